"""Run a system's compiled code: arrays of cells in, arrays out."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.codes import Failure
from scanner.facts.system import System
from scanner.kernel.compiling.drivers import driver
from scanner.kernel.compiling.libraries import model_code
from scanner.kernel.compiling.native import Library
from scanner.kernel.job import history_fields, run_job
from scanner.kernel.layout import RETRY
from scanner.settings import T_MAX, Settings

Values = Mapping[str, ArrayLike]  # one value a name, or one a cell
Arrays = dict[str, NDArray[Any]]  # the first axis of each runs over the cells
Stop = NDArray[np.uint8] | None

_RTOL_FOR_HIDDEN_TOTALS = 1e-7  # such a total drifts with the errors of all steps
_SHORT_HISTORY, LONGEST_HISTORY = 2**8, 2**15  # steps within the longest lag
STEP_BUDGET = 1e6  # for one cell's fate at the default t_max, and in proportion above it


def of_cells(values: Values, cells: int, chosen: NDArray[Any]) -> dict[str, NDArray[Any]]:
    return {name: np.broadcast_to(value, cells)[chosen] for name, value in values.items()}


def step_budget(settings: Settings) -> float:
    return STEP_BUDGET * max(1.0, settings.t_max / T_MAX)


def _inputs(system: System, values: Values) -> list[ArrayLike]:
    return [values[name] for name in (*system.parameter_names, *system.state_names)]


def _checked_code(system: System) -> Library:
    code = model_code(system)
    if names := [name for j, name in enumerate(system.state_names) if code.facts["inexact"] >> j & 1]:
        warnings.warn(
            f"The compiled rate of {', '.join(names)} loses digits at some very small or very large "
            "densities. Check the results with audit, or write the equation without terms that cancel.",
            stacklevel=1,
        )
    return code


def _with_enough_history(
    run: Callable[[Values, NDArray[np.intp], int], Arrays], values: Values, cells: int
) -> Arrays:
    """A short history stays in the processor's cache. Cells that outgrow it run again with a long one."""
    out = run(values, np.arange(cells), _SHORT_HISTORY)
    again = np.flatnonzero(out["failure"] == Failure.LONG_DELAY.value)
    if len(again):
        for name, array in run(of_cells(values, cells, again), again, LONGEST_HISTORY).items():
            out[name][again] = array
    return out


def find_fates(
    system: System, values: Values, cells: int, settings: Settings, budget: float, stop: Stop
) -> Arrays:
    def run(values: Values, chosen: NDArray[np.intp], slots: int) -> Arrays:
        fields = {"step_budget": budget, **history_fields(len(system.lags), slots)}
        return _classified(system, values, len(chosen), settings, stop, fields)

    return _with_enough_history(run, values, cells)


def _classified(
    system: System, values: Values, cells: int, settings: Settings, stop: Stop, fields: Mapping[str, Any]
) -> Arrays:
    n = len(system.states)
    out: Arrays = {
        **{name: np.empty((cells, n)) for name in ("density_mean", "density_min", "density_max", "growth")},
        **{name: np.empty(cells) for name in ("period", "stability", "time_simulated", "step_size")},
        **{name: np.empty(cells, np.int64) for name in ("survivors", "hit_zero", "unsettled_states")},
        **{name: np.empty(cells, np.int8) for name in ("attractor", "failure", "undecided_reason")},
        "error_estimate": np.empty(cells),
        "step_count": np.empty(cells, np.int32),
        "output_means": np.empty((cells, len(system.outputs))),
    }
    functions, code = driver("classify", system), _checked_code(system)
    if code.facts["has_hidden_totals"] and settings.dt is None:
        settings = replace(settings, rtol=min(settings.rtol, _RTOL_FOR_HIDDEN_TOTALS))
    run_job(functions, "classify", code, _inputs(system, values), cells, settings, stop, {**out, **fields})
    return out


def find_paths(
    system: System,
    values: Values,
    times: NDArray[np.float64],
    time_units: NDArray[np.float64],
    settings: Settings,
    budget: float,
    stop: Stop,
    uncut: int = 0,
) -> Arrays:
    """Each cell at `times` in its own time unit. It fails if it would need more than `budget` steps.

    `uncut` has a bit for each state that `extinct_below` leaves alone.
    """

    def run(values: Values, units: NDArray[np.float64], pinned: bool, slots: int = 0) -> Arrays:
        cells, code = len(units), model_code(system, pinned)
        out = {
            "density": np.full((cells, len(times), len(system.states)), np.nan),
            "failure": np.zeros(cells, np.int8),
            "hit_zero": np.zeros(cells, np.int64),
        }
        functions, entry = ({"march": code}, "march") if pinned else (driver("trace", system), "trace")
        fields: dict[str, Any] = {
            **out,
            "times": times,
            "time_count": len(times),
            "time_units": units,
            "step_budget": budget,
            "uncut": uncut,
            **history_fields(len(system.lags), slots),
        }
        run_job(functions, entry, code, _inputs(system, values), cells, settings, stop, fields)
        return out

    if system.lags or system.pulses:
        return _with_enough_history(
            lambda v, chosen, slots: run(v, time_units[chosen], False, slots), values, len(time_units)
        )
    in_step = settings.dt is not None and bool((time_units == 1).all())
    out = run(values, time_units, pinned=in_step and not model_code(system, True).facts["needs_levels"])
    # Plain densities are quicker, but a cell that leaves their safe range needs the levels.
    again = np.flatnonzero(out["failure"] == RETRY)
    if len(again):
        for name, array in run(of_cells(values, len(time_units), again), time_units[again], False).items():
            out[name][again] = array
    return out
