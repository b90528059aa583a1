"""Fates where an output changes in time by itself, as a price may. It must not hold up the verdict."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from scanner.facts.calendar import calendar_of
from scanner.facts.system import System
from scanner.kernel.runs import Arrays, Stop, Values, find_fates, step_budget
from scanner.settings import Settings

_SHARE_OF_STEPS = 0.1  # of a cell's budget, in which the outputs' own changes must end


@lru_cache(maxsize=64)
def _without_trends(system: System) -> tuple[System, list[int]]:
    """The system with zero for each output that changes in a way of its own, and their positions."""
    shared = set(calendar_of(replace(system, outputs=())).signals)

    def has_own_signal(output: sp.Expr) -> bool:
        calendar = calendar_of(replace(system, rates=(), pulses=(), outputs=(output,)))
        return not shared.issuperset(calendar.signals)

    found = [
        k for k, output in enumerate(system.outputs) if output.has(system.time) and has_own_signal(output)
    ]
    outputs = tuple(sp.S.Zero if k in found else output for k, output in enumerate(system.outputs))
    return replace(system, key=f"{system.key} without trends", outputs=outputs) if found else system, found


@lru_cache(maxsize=64)
def _has_trend(system: System) -> bool:
    return calendar_of(system).has_trend


def fates_with_trends(system: System, values: Values, cells: int, settings: Settings, stop: Stop) -> Arrays:
    """Such outputs come from a second run, and are NaN if they never settle."""
    (plain, trending), budget = _without_trends(system), step_budget(settings)
    out = find_fates(plain, values, cells, settings, budget, stop)
    if trending:
        budget *= _SHARE_OF_STEPS if _has_trend(system) else 1.0
        late = find_fates(system, values, cells, settings, budget, stop)
        same = (late["survivors"] == out["survivors"])[:, None]
        out["output_means"][:, trending] = np.where(same, late["output_means"][:, trending], np.nan)
    return out
