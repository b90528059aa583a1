"""What `scan`, `integrate` and `basins` have in common: a model, its cells and its fixed values."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from scanner.errors import ScannerError
from scanner.model import Model
from scanner.model.timed.checking import check_spans
from scanner.settings import Settings
from scanner.store.schema import Coordinate, Schema, build_schema
from scanner.store.variables import Variable
from scanner.sweep.cells import Cells, grid
from scanner.sweep.points import table


@dataclass(frozen=True)
class Request:
    model: Model
    cells: Cells
    fixed: Mapping[str, float]  # every parameter and start that does not vary
    settings: Settings

    def schema(self, kind: str, variables: Sequence[Variable], *own: Coordinate, **attrs: str) -> Schema:
        """`own` are the coordinates that the variables run along, other than `species`."""
        model = self.model
        if any("species" in variable.along for variable in variables):
            own = (*own, names_coordinate("species", "state of the model", model.states))
        described = {
            "model": json.dumps(model.to_dict()),
            "parameters": json.dumps(
                {name: self.fixed[name] for name in model.parameters if name in self.fixed}
            ),
            "initial": json.dumps({name: self.fixed[name] for name in model.states if name in self.fixed}),
            "settings": json.dumps(asdict(self.settings)),
            "cells": self.cells.describe(),
            "variables": json.dumps([variable.name for variable in variables]),
        }
        return build_schema(
            kind, self.cells.shape, self.cells.coordinates(model), own, variables, described | attrs
        )


def names_coordinate(dim: str, long_name: str, names: Sequence[str]) -> Coordinate:
    return Coordinate(dim, dim, np.array(names, dtype=object), {"long_name": long_name})


def make_request(
    model: Model,
    vary: Mapping[str, Any] | None,
    points: Any,
    parameters: Mapping[str, float] | None,
    initial: Mapping[str, float] | None,
    settings: Settings,
    sampled: Sequence[str] = (),
) -> Request:
    """With neither `vary` nor `points` there is one cell. `sampled` are the states that a basin map draws."""
    if vary is not None and points is not None:
        raise ScannerError("Give vary (a grid) or points (a table), not both.")
    cells = table(model, points) if points is not None else grid(model, {} if vary is None else vary)
    parameters = as_mapping("parameters", parameters)
    resolved = model.resolve(parameters, initial)
    named = {model.lookup(name) for name in (*parameters, *(initial if isinstance(initial, Mapping) else ()))}
    varied = [*cells.columns, *sampled]
    for name in varied:
        if name in named:
            raise ScannerError(f"{name} is both varied and given a fixed value. Leave one of the two out.")
    check_spans(model, resolved, cells.columns, cells.is_grid)
    return Request(
        model, cells, {name: value for name, value in resolved.items() if name not in varied}, settings
    )


def as_mapping(argument: str, given: Any) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise ScannerError(
            f"{argument} maps names to values, as a dict does, but it is a {type(given).__name__}."
        )
    return {} if given is None else dict(given.items())
