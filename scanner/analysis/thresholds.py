"""The values of one parameter at which equilibria appear, meet or change stability."""

from bisect import insort
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner.analysis.along import Along
from scanner.analysis.cycles.table import described
from scanner.analysis.events import Event
from scanner.analysis.hopf import Birth, birth_of_cycles
from scanner.analysis.labels import survivor_names
from scanner.analysis.problem import table_of
from scanner.analysis.rising import as_it_rises
from scanner.model import Model

_COLUMNS = {
    "value": (float, None, "the parameter's value"),
    "kind": (str, None, "the kind of bifurcation"),
    "label": (str, None, "the sort of threshold, whichever way it is crossed"),
    "rising": (str, None, "what happens as the parameter rises"),
    "density": (float, "species", "density at the threshold"),
    "present": (str, None, "the species present at the threshold"),
    "stable": (bool, None, "whether an equilibrium or a cycle attracts on one side"),
    "period": (float, None, "period of the cycle that is born or changes"),
    "lyapunov_coefficient": (float, None, "first Lyapunov coefficient of a Hopf point"),
    "criticality": (str, None, "of a Hopf point: supercritical, subcritical or degenerate"),
}
_OF_CYCLES = {
    "density_min": (float, "species", "lowest density at the threshold"),
    "density_max": (float, "species", "highest density at the threshold"),
}


def thresholds(
    model: Model | str | PathLike[str],
    name: str,
    span: tuple[float, float],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    cycles: bool = False,
    progress: bool | None = None,
) -> xr.Dataset:
    """The bifurcations of equilibria with the parameter `name` strictly inside `span`, along `threshold`.

    Each has its `value`, `kind`, `label` and `density`, and `rising` says what happens as the parameter
    rises. Those that change where trajectories go are `stable`: an equilibrium attracts on one side.
    A Hopf point has a `period` and a `criticality`.
    `cycles=True` adds the folds, period doublings, tori, invasions and ends of cycles, also under seasons.
    `initial` centres the search, and sets any total that the equations conserve. `progress` is as in
    `equilibria`.
    """
    along = Along(model, name, span, parameters, initial, cycles).search(progress)
    with np.errstate(all="ignore"):
        rows = [_describe(event) for event in along.equilibria.events] if along.equilibria else []
        for event in along.cycles.events if along.cycles else ():
            insort(rows, described(event), key=lambda row: row["value"])
    columns = _COLUMNS | _OF_CYCLES if cycles else _COLUMNS
    return table_of(along.model, "threshold", columns, rows, along.attributes())


def _describe(event: Event) -> dict[str, Any]:
    field, (span,) = event.equations.problem.field, event.equations.spans
    values = event.equations.unpack(event.point)[1]
    birth = (
        birth_of_cycles(field, event.density, values) if event.kind == "hopf" else Birth(np.nan, np.nan, "")
    )
    return {
        "value": values[span.index],
        "kind": event.kind,
        "label": event.label,
        "rising": as_it_rises(event, birth.criticality),
        **dict.fromkeys(["density", *_OF_CYCLES], field.shown(event.density, values)),
        "present": survivor_names(field, event.density > 0),
        "stable": event.stable,
        **birth._asdict(),
    }
