"""The cycles along one parameter, as data."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner.analysis.along import Along
from scanner.analysis.cycles.events import CycleEvent
from scanner.analysis.cycles.orbit import Orbit
from scanner.analysis.labels import branch_columns, branch_row, survivor_names
from scanner.analysis.problem import table_of
from scanner.model import Model

_AT_VERTICES = {
    "value": "the parameter's value",
    "period": "period of the cycle",
    "multiplier": "the largest Floquet multiplier among the species present",
    "density_mean": "mean density over the cycle",
    "density_min": "lowest density on the cycle",
    "density_max": "highest density on the cycle",
}


def cycle_branches(
    model: Model | str | PathLike[str],
    name: str,
    span: tuple[float, float],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The curves of cycles as the parameter `name` runs through `span`, cut where stability changes.

    `value`, `period` and `multiplier` are over (branch, vertex), and `density_mean`, `density_min` and
    `density_max` also over species, all padded with NaN. Each branch is `stable` or not throughout.
    The arguments are those of `thresholds`.
    """
    along = Along(model, name, span, parameters, initial, cycles=True).search(progress)
    pieces = along.cycles.pieces() if along.cycles else []
    rows, shape = [], (len(pieces), max((len(cycles) for cycles, _ in pieces), default=0))
    arrays = {
        key: np.full((*shape, len(along.model.states)) if key.startswith("density") else shape, np.nan)
        for key in _AT_VERTICES
    }
    arrays["multiplier"] = arrays["multiplier"].astype(complex)
    for k, (cycles, stable) in enumerate(pieces):
        rows.append(branch_row(cycles[0].orbit.flow, cycles[0].orbit.face, stable))
        for vertex, cycle in enumerate(cycles):
            with np.errstate(all="ignore"):
                found = _measures(cycle.orbit) | {"multiplier": [*cycle.multipliers, np.nan][0]}
            for key, value in found.items():
                arrays[key][k, vertex] = value
    result = table_of(along.model, "branch", branch_columns("cycles"), rows, along.attributes())
    for key, array in arrays.items():
        result[key] = (("branch", "vertex", "species")[: array.ndim], array, {"long_name": _AT_VERTICES[key]})
    return result


def described(event: CycleEvent) -> dict[str, Any]:
    """A row of `thresholds`."""
    orbit = event.cycle.orbit
    measures = _measures(orbit)
    return measures | {
        "value": event.value,
        "kind": event.kind,
        "label": event.label,
        "rising": event.rising,
        "density": measures["density_mean"],
        "present": survivor_names(orbit.flow, orbit.face),
        "stable": event.stable,
        "period": np.inf if event.kind == "homoclinic" else orbit.period,
        "lyapunov_coefficient": np.nan,
        "criticality": "",
    }


def _measures(orbit: Orbit) -> dict[str, Any]:
    densities = np.full((3, len(orbit.flow.model.states)), np.nan)
    densities[:, orbit.flow.columns] = orbit.mean, *orbit.extremes
    return {
        "value": orbit.flow.spans[0].value(orbit.places[0]),
        "period": orbit.period,
        **dict(zip(("density_mean", "density_min", "density_max"), densities, strict=True)),
    }
