"""The trajectories of a figure, and what tells them apart."""

import json
import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner.errors import ScannerError
from scanner.maps.view import users_name
from scanner.model import Model, load_model
from scanner.plot.lettering import Lettering, distinct_numbers
from scanner.sweep.integrate import integrate

Source = Model | str | PathLike[str] | xr.Dataset
Numbers = Mapping[str, float]

UNTIL = 500.0
SAMPLES = 10_001
MOST_RUNS = 200
_MOST_LISTED, _SAMPLED = 12, 5  # a legend lists every run, or a few from the first to the last


@dataclass(frozen=True)
class Runs:
    model: Model
    times: np.ndarray
    density: np.ndarray  # over (run, time, state)
    values: dict[str, np.ndarray]  # of each parameter, start or label, in each run
    sliced: dict[str, Any]  # the one value that is left of an axis

    def __len__(self) -> int:
        return len(self.density)

    @property
    def varied(self) -> list[str]:
        return [name for name, values in self.values.items() if len(set(values.tolist())) > 1]

    @property
    def shared_parameters(self) -> Numbers | None:
        """None if they differ between runs."""
        names = self.model.parameters
        if set(names) & set(self.varied) or not set(names) <= set(self.values):
            return None
        return {name: float(self.values[name][0]) for name in names}

    @property
    def listed(self) -> list[int]:
        count = len(self) if len(self) <= _MOST_LISTED else _SAMPLED
        return np.linspace(0, len(self) - 1, count).round().astype(int).tolist()

    def labels(self, lettering: Lettering) -> list[str]:
        columns = [self._settings(lettering, name, self.values[name].tolist()) for name in self.varied]
        return [", ".join(column[i] for column in columns) or f"run {i + 1}" for i in range(len(self))]

    def title(self, lettering: Lettering) -> str:
        return ", ".join(self._settings(lettering, name, [value])[0] for name, value in self.sliced.items())

    def _settings(self, lettering: Lettering, name: str, values: list[Any]) -> list[str]:
        texts = distinct_numbers(values) if isinstance(values[0], float) else values
        return [lettering.setting(name, text, is_start=name in self.model.states) for text in texts]


def read_runs(
    source: Source,
    vary: Mapping[str, Any] | None,
    until: float | None,
    parameters: Numbers | None,
    initial: Numbers | Sequence[Numbers] | None,
) -> Runs:
    if isinstance(source, xr.Dataset):
        if any(given is not None for given in (vary, until, parameters, initial)):
            raise ScannerError(
                "`vary`, `until`, `parameters` and `initial` are for a model. Give them to integrate instead."
            )
        return _runs_of(source)
    model, until = load_model(source), UNTIL if until is None else until
    if not isinstance(until, Real) or not 0 < float(until) < math.inf:
        raise ScannerError(f"`until` must be a finite time above zero, not {until!r}.")
    starts: Any = initial if isinstance(initial, Sequence) and len(initial) else [initial or None]
    if not all(start is None or isinstance(start, Mapping) for start in starts):
        raise ScannerError("`initial` is a start such as {state: density}, or a list of such starts.")
    axes = vary.values() if isinstance(vary, Mapping) else ()
    _check_count(
        len(starts)
        * math.prod(len(axis) for axis in axes if isinstance(axis, Sized) and getattr(axis, "ndim", 1))
    )
    times = np.linspace(0, until, SAMPLES)
    parts = [
        _runs_of(integrate(model, vary, times=times, parameters=parameters, initial=start))
        for start in starts
    ]
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
    return Runs(model, times, np.concatenate([part.density for part in parts]), values, parts[0].sliced)


def _runs_of(run: xr.Dataset) -> Runs:
    if (
        "density" not in run
        or "model" not in run.attrs
        or not {"time", "species"} <= set(run["density"].dims)
    ):
        raise ScannerError(
            "Give a model, or a result of scanner.integrate that still has `time` and `species`."
        )
    model = Model.from_dict(json.loads(run.attrs["model"]))
    density = run["density"].reindex(species=list(model.states)).transpose(..., "time", "species")
    if not density.size:
        raise ScannerError("There is no trajectory to draw: the selection is empty.")
    cells = dict(zip(density.dims[:-2], density.shape[:-2], strict=True))
    count = math.prod(cells.values())
    _check_count(count)
    values, sliced = {}, {}
    for coordinate in density.coords.values():
        if set(coordinate.dims) <= set(cells) and coordinate.name != "point":
            values[users_name(coordinate)] = coordinate.variable.set_dims(cells).values.ravel()
            if coordinate.size == 1:
                sliced[users_name(coordinate)] = coordinate.item()
    for attribute in ("parameters", "initial"):
        for name, value in json.loads(run.attrs.get(attribute, "{}")).items():
            values.setdefault(name, np.full(count, float(value)))
    return Runs(model, run["time"].values, density.values.reshape(count, *density.shape[-2:]), values, sliced)


def _check_count(count: int) -> None:
    if count > MOST_RUNS:
        raise ScannerError(
            f"That is more than {MOST_RUNS} trajectories. Vary less, or choose some with isel."
        )
