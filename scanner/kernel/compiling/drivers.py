"""The loops that all models share, in parts. Those that a model needs are compiled side by side.

numba compiles each part once. LLVM then makes a quicker copy for each small, common shape of model.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from scanner.kernel.compiling.libraries import library, model_code, shared_bitcode
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.process import meanwhile, usable_cores
from scanner.kernel.compiling.stages import to_machine_code
from scanner.kernel.layout import FIXABLE, MOST_UNROLLED_STATES

if TYPE_CHECKING:
    from scanner.facts.system import System


@dataclass(frozen=True)
class Part:
    """`fact` is the one without which a model does not need it. `context` is a module to import first."""

    module: str
    entries: tuple[str, ...]
    fact: str = ""
    context: str = ""

    @property
    def source(self) -> str:
        first = f"import scanner.kernel.{self.context}\n" if self.context else ""
        return f"{first}from scanner.kernel.{self.module} import {', '.join(self.entries)}"

    def bitcode(self) -> bytes:
        return shared_bitcode(self.source, self.entries)


STEPS = Part("stepping.advance", ("step_all",))
_SWITCHES = Part(
    "stepping.switches", ("review_crossings", "keep_margins", "margins_at", "choose_sides"), "switches"
)
# Notes get their places in the order of their import, which must be the driver's.
_SEASONS = Part(
    "verdict.seasons",
    ("survey_events", "find_season", "trend_levels_off", "is_unforced_at"),
    "is_forced",
    context="verdict.driver",
)
# Every model needs these. They are apart so that a second core can share the work.
_EQUILIBRIA = Part(
    "verdict.checks",
    ("linearise_all_here", "approach_roots", "accepts_root", "rests", "find_leap"),
    context=_SEASONS.context,
)
_SPECTRUM = Part("francis", ("solve_spectrum",), "is_large")
_STEPPING = (
    STEPS,
    _SWITCHES,
    _SPECTRUM,
    Part(
        "stepping.timed.history",
        (
            "place_lags",
            "begin_implicit_lags",
            "heed_lags",
            "record_steps",
            "recall_in_probe",
            "shift_history",
        ),
        "delays",
    ),
    Part("stepping.timed.kinks", ("start_history", "break_history", "pass_kink"), "delays"),
    Part("stepping.timed.events", ("arm_events", "pass_events"), "events"),
)
_TIMED = (
    ("roots", ("characteristic_roots",), "delays"),
    ("past", ("linearise_with_past", "distance_of_past"), "delays"),
    ("pulses", ("last_beginning", "season_with_events", "is_unkicked_at", "counted_at"), "events"),
)
PARTS = {
    "classify": (
        Part("verdict.driver", ("classify",)),
        *_STEPPING,
        _EQUILIBRIA,
        _SEASONS,
        *(Part(f"verdict.timed.{name}", entries, fact, _SEASONS.context) for name, entries, fact in _TIMED),
    ),
    "trace": (Part("stepping.trace", ("trace",)), *_STEPPING),
}
_ANY_SHAPE = {"is_unrolled": 0}
_found: dict[tuple[str, str], dict[str, Library]] = {}


def _shape(system: System) -> dict[str, int]:
    facts = model_code(system).facts
    extras = {name: facts[name] for name in FIXABLE if name not in ("states", "is_unrolled")}
    if facts["states"] > MOST_UNROLLED_STATES or any(extras.values()):
        return _ANY_SHAPE
    return {"is_unrolled": 1, "states": facts["states"], **extras}


def _entries(part: Part, system: System) -> dict[str, Library]:
    if part.fact and not model_code(system).facts[part.fact]:
        return {}
    bitcode = part.bitcode()  # first, so that the model compiles meanwhile
    fixed = _ANY_SHAPE if part.fact else _shape(system)
    code = library(
        json.dumps([part.module, fixed]),
        lambda: (to_machine_code(bitcode, fixed, processor()), {}),
        part.source,
    )
    return dict.fromkeys(part.entries, code)


def _build(parts: Sequence[Part], system: System) -> None:
    for part in parts:
        _entries(part, system)


def driver(name: str, system: System) -> dict[str, Library]:
    """The "classify" or "trace" loop and the functions that it calls, each with the code that holds it."""
    if (name, system.key) not in _found:
        first, *others = PARTS[name]
        with ExitStack() as waits:
            # The first part takes longest, so it gets a core of its own.
            spare = min(max(usable_cores() - 1, 1), len(others))
            for k in range(spare):
                waits.enter_context(meanwhile(partial(_build, others[k::spare], system)))
            _build([first, *reversed(others)], system)
        _found[name, system.key] = {k: v for part in PARTS[name] for k, v in _entries(part, system).items()}
    return _found[name, system.key]
