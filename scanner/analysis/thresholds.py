"""The values of one parameter at which equilibria appear, meet or change stability."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner.analysis.diagram import Diagram
from scanner.analysis.events import Event
from scanner.analysis.hopf import Birth, birth_of_cycles
from scanner.analysis.labels import survivor_names
from scanner.analysis.problem import Problem, table
from scanner.analysis.progress import Progress
from scanner.analysis.rising import as_it_rises
from scanner.model import Model

_COLUMNS = {
    "value": (float, None, "the parameter's value"),
    "kind": (str, None, "transcritical, hopf, fold or singular"),
    "label": (str, None, "the sort of threshold, whichever way it is crossed"),
    "rising": (str, None, "what happens as the parameter rises"),
    "density": (float, "species", "density at the threshold"),
    "present": (str, None, "the species present at the threshold"),
    "stable": (bool, None, "whether an equilibrium attracts on one side"),
    "period": (float, None, "period of the cycle born at a Hopf point"),
    "lyapunov_coefficient": (float, None, "first Lyapunov coefficient of a Hopf point"),
    "criticality": (str, None, "of a Hopf point: supercritical, subcritical or degenerate"),
}


def thresholds(
    model: Model | str | PathLike[str],
    name: str,
    span: tuple[float, float],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The bifurcations of equilibria with the parameter `name` strictly inside `span`, along `threshold`.

    Each has its `value`, `kind`, `label` and `density`, and `rising` says what happens as the parameter
    rises. Those that change where trajectories go are `stable`: an equilibrium attracts on one side.
    A Hopf point has a `period` and a `criticality`.
    `initial` centres the search, and sets any total that the equations conserve. `progress` is as in
    `equilibria`.
    """
    problem = Problem.checked(model, parameters, initial)
    checked = problem.span(name, span)
    with np.errstate(all="ignore"):
        diagram = Diagram(problem, checked, progress=Progress.of(problem.field, progress))
        rows = [_describe(event) for event in diagram.events]
    result = table("threshold", _COLUMNS, rows, problem, [checked])
    return result.assign_attrs(diagram.attributes())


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
        "density": field.shown(event.density, values),
        "present": survivor_names(field, event.density > 0),
        "stable": event.stable,
        **birth._asdict(),
    }
