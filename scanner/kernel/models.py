"""A model's cells in, their fates or trajectories out."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from scanner.codes import Attractor, Failure, Regime
from scanner.facts.system import core_system, whole_system
from scanner.kernel.compiling.drivers import driver
from scanner.kernel.results import Fates, Trajectories
from scanner.kernel.runs import Arrays, Stop, Values, find_paths, of_cells
from scanner.kernel.tallies import fates_with_tallies
from scanner.model import Model
from scanner.model.tallies import clock_speeds
from scanner.settings import Settings

_HOPELESS_STEPS = 1e8  # a trajectory fails as stiff if, at its recent pace, it needs more than these

Clocks = tuple[str, ...]


def prepare(model: Model) -> None:
    """Compile, or load from the cache, what `classify` needs."""
    driver("classify", core_system(model, tuple(clock_speeds(model))))


def classify(model: Model, values: Values, cells: int, settings: Settings, stop: Stop = None) -> Fates:
    """The fate of each cell. `values` maps parameters and states to one value, or to one a cell."""

    def run(clocks: Clocks, values: Values, cells: int) -> Arrays:
        return fates_with_tallies(model, clocks, values, cells, settings, stop)

    out = _by_clocks(model, values, cells, run)
    regime = model.regime_of(out["survivors"])
    regime[out["attractor"] == Attractor.UNKNOWN.value] = Regime.UNDECIDED
    regime[out["failure"] != Failure.NONE.value] = Regime.FAILED
    return Fates(regime=regime, outputs=out.pop("output_means"), **out)


def trace(
    model: Model, values: Values, cells: int, times: ArrayLike, settings: Settings, stop: Stop = None
) -> Trajectories:
    """Each cell's densities at `times`, which increase from 0 or later."""
    moments = np.ascontiguousarray(times, np.float64)
    budget = _HOPELESS_STEPS if settings.dt is None else math.inf

    def run(clocks: Clocks, values: Values, cells: int) -> Arrays:
        return find_paths(
            whole_system(model, clocks), values, moments, np.ones(cells), settings, budget, stop
        )

    return Trajectories(**_by_clocks(model, values, cells, run))


@lru_cache(maxsize=64)
def _speed_of(model: Model, clock: str) -> Callable[..., ArrayLike]:
    ours = sp.symbols(f"p:{len(model.parameters)}", real=True)
    speed = clock_speeds(model)[clock].xreplace(dict(zip(model.parameter_symbols, ours, strict=True)))
    return sp.lambdify(ours, speed, ["scipy", "numpy"])


def _by_clocks(
    model: Model, given: Values, cells: int, run: Callable[[Clocks, Values, int], Arrays]
) -> Arrays:
    """Run the cells with their clocks written as time. One that runs down stops at zero, so stays a state."""
    values, clocks = {**model.parameters, **model.initial, **given}, tuple(clock_speeds(model))
    runs_down = np.zeros(cells, bool)
    with np.errstate(all="ignore"):
        for clock in set(clocks) - set(model.signed):
            speed = _speed_of(model, clock)(*(np.asarray(values[name], float) for name in model.parameters))
            runs_down |= ~np.greater_equal(speed, 0)
    if runs_down.all() or not runs_down.any():
        return run(() if runs_down.any() else clocks, values, cells)
    whole: Arrays = {}
    for chosen, usable in ((runs_down, ()), (~runs_down, clocks)):
        for name, array in run(usable, of_cells(values, cells, chosen), int(chosen.sum())).items():
            whole.setdefault(name, np.empty((cells, *array.shape[1:]), array.dtype))[chosen] = array
    return whole
