"""`integrate`: every cell's densities at chosen times."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from scanner import kernel
from scanner.codes import Failure
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.settings import INTEGRATE_RTOL, PINNED_INTEGRATE_RTOL, T_MAX, Settings
from scanner.store.location import StorePath
from scanner.store.schema import Coordinate
from scanner.store.variables import trajectory_variables
from scanner.sweep.cells import Values, finite_values
from scanner.sweep.job import Arrays, Question, StopFlag, union_of_bits
from scanner.sweep.request import make_request
from scanner.sweep.run import Execution, sweep


@dataclass(frozen=True)
class _Trajectory(Question):
    times: Values

    def prepare(self) -> None:
        kernel.trace(self.model, {}, 1, np.zeros(1), self.settings)

    @property
    def bytes_per_run(self) -> int:
        return 8 * (len(self.times) * len(self.model.states) + 2)

    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        paths = kernel.trace(
            self.model, {**self.fixed, **values}, cells, self.times, self.settings, stop=stop
        )
        arrays = [paths.density, paths.failure != Failure.NONE.value, paths.failure, paths.hit_zero]
        return arrays, union_of_bits(paths.hit_zero)


def integrate(
    model: Model | StorePath,
    vary: Mapping[str, Any] | None = None,
    *,
    times: Any,
    points: Any = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    dt: float | None = None,
    rtol: float | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Follow each cell from t = 0, and give its densities at the increasing `times`.

    The other arguments are those of `scan`. With neither `vary` nor `points` there is one cell, at the
    model's defaults. `rtol` is 1e-8 unless given or, with `dt`, 1e-3.

    Returns:
        `density(..., time, species)`, which is NaN once a cell has failed, and for each cell `failed`, the
        reason as `failure`, and `hit_zero`.
    """
    model = load_model(model)
    times = _checked_times(times)
    if rtol is None:
        rtol = INTEGRATE_RTOL if dt is None else PINNED_INTEGRATE_RTOL
    settings = Settings(dt, rtol, t_max=max(T_MAX, float(times[-1])))
    request = make_request(model, vary, points, parameters, initial, settings)
    time = Coordinate("time", "time", times, {"long_name": "time"})
    schema = request.schema("trajectories", trajectory_variables(model.states), time)
    question = _Trajectory(model, request.fixed, settings, times)
    return sweep(question, request.cells, schema, Execution(workers=workers, progress=False))


def _checked_times(given: Any) -> Values:
    times = finite_values("The times", [given] if isinstance(given, Real) else given)
    if times.min() < 0:
        raise ScannerError(
            f"The start is at time 0, so the times cannot include the negative {times.min():g}."
        )
    if (np.diff(times) <= 0).any():
        at = int(np.argmax(np.diff(times) <= 0))
        raise ScannerError(
            f"The times must increase, but {times[at + 1]:g} follows {times[at]:g}. Use numpy.unique."
        )
    return times
