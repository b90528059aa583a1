"""The compiled code of the drivers and of each model, built or loaded once a process."""

from __future__ import annotations

import json
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from scanner.kernel.compiling.cache import Compiled, cached
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.process import meanwhile
from scanner.kernel.compiling.stages import to_bitcode, to_machine_code
from scanner.kernel.layout import FIXABLE

if TYPE_CHECKING:
    from scanner.facts.system import System

_DRIVERS = {"classify": "scanner.kernel.verdict.driver", "trace": "scanner.kernel.stepping.trace"}
_MOST_UNROLLED_STATES = 4
_loaded: dict[str, Library] = {}
_bitcode: dict[str, bytes] = {}
_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)


def _library(description: str, build: Callable[[], Compiled], source: str | None = None) -> Library:
    with _locks[description]:
        if description not in _loaded:
            _loaded[description] = Library(*cached(description, build, source))
    return _loaded[description]


def _source(name: str) -> str:
    return f"from {_DRIVERS[name]} import {name}"


def driver_bitcode(name: str) -> bytes:
    with _locks[name]:
        if name not in _bitcode:
            source = _source(name)
            _bitcode[name] = cached(name, lambda: (to_bitcode(source, [name]), {}), source)[0]
    return _bitcode[name]


def driver(name: str, system: System) -> Library:
    """The "classify" or "trace" loop, which calls a model's code through pointers.

    numba compiles it once for all models. LLVM then makes a quicker copy for each small, common shape.
    """
    if name not in _bitcode:
        with meanwhile(lambda: model_code(system)):  # on a new machine, both compile at once
            driver_bitcode(name)
    facts = model_code(system).facts
    fixed = {name: facts[name] for name in FIXABLE}
    if fixed["states"] > _MOST_UNROLLED_STATES or any(fixed[name] for name in FIXABLE if name != "states"):
        fixed = {}
    return _library(
        json.dumps([name, fixed]),
        lambda: (to_machine_code(driver_bitcode(name), fixed, processor()), {}),
        _source(name),
    )


def model_code(system: System, pinned: bool = False) -> Library:
    """A model's functions for the drivers or, if `pinned`, its own loop for steps of one length."""

    def build() -> Compiled:
        from scanner.kernel.symbolic.program import level_program, pinned_program

        program = pinned_program(system) if pinned else level_program(system)
        return to_machine_code(to_bitcode(program.source, program.entries), {}, processor()), program.facts

    return _library(json.dumps([pinned, system.key]), build)
