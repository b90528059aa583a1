"""The equilibria along one parameter, as data."""

from collections.abc import Iterator, Mapping
from os import PathLike

import numpy as np
import xarray as xr

from scanner.analysis.diagram import Diagram
from scanner.analysis.labels import branch_columns, branch_row
from scanner.analysis.problem import Problem, table
from scanner.analysis.progress import Progress
from scanner.model import Model


def equilibrium_branches(
    model: Model | str | PathLike[str],
    name: str,
    span: tuple[float, float],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The curves of equilibria as the parameter `name` runs through `span`, cut where stability changes.

    `value` is over (branch, vertex) and `density` over (branch, vertex, species), both padded with NaN.
    Each branch is `stable` or not throughout. The arguments are those of `thresholds`.
    """
    problem = Problem.checked(model, parameters, initial)
    field, checked = problem.field, problem.span(name, span)
    with np.errstate(all="ignore"):
        diagram = Diagram(problem, checked, progress=Progress.of(field, progress))
        pieces = sorted(_pieces(diagram), key=lambda piece: (np.count_nonzero(piece[0][0]), not piece[2]))
        value = np.full((len(pieces), max((len(piece[0]) for piece in pieces), default=0)), np.nan)
        density = np.full((*value.shape, len(field.model.states)), np.nan)
        rows = []
        for k, (hidden, values, stable) in enumerate(pieces):
            value[k, : len(values)] = values[:, checked.index]
            density[k, : len(values)] = list(map(field.shown, hidden, values))
            rows.append(branch_row(field, hidden[0] > 0, stable))
    result = table("branch", branch_columns("equilibria"), rows, problem, [checked])
    result["value"] = (("branch", "vertex"), value, {"long_name": "the parameter's value"})
    result["density"] = (
        ("branch", "vertex", "species"),
        density,
        {"long_name": "density at the equilibrium"},
    )
    return result.assign_attrs(diagram.attributes())


def _pieces(diagram: Diagram) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """Rows of densities and of parameters, less what a closer look near zero gives again."""
    looks = {branch.equations.spans[0] for branch in diagram.branches} - {diagram.span}
    for branch in diagram.branches:
        for density, values, stable in branch.stretches():
            kept, value = np.ones(len(values), dtype=bool), values[:, diagram.span.index]
            for look in looks if branch.equations.spans[0] == diagram.span else ():
                kept &= (value < look.low) | (value > look.high)
            if kept.sum() > 1:
                order = slice(None, None, 1 if value[0] <= value[-1] else -1)
                yield density[kept][order], values[kept][order], stable
