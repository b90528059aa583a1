"""The checked arguments of an analysis, and the dataset that carries its answer."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner._version import __version__
from scanner.analysis.faces import search_limit
from scanner.analysis.field import Field, field_of
from scanner.analysis.sliding import switch_limit
from scanner.analysis.timed.delays import delay_limit
from scanner.analysis.timed.events import event_limit, refuse_triggers
from scanner.errors import ScannerError, nearest_match
from scanner.model import Model, load_model
from scanner.model.timed import ranges
from scanner.names import find_name

WIDTH = 10.0  # of a span, in the coordinate that curves are followed in; a factor e in a density is 1
EDGE = 1e-9  # curves stop this short of a span's ends, where models are often degenerate
LAG_CHECKS = 33  # along each span
MOST_LISTED = 5  # values in a note


@dataclass(frozen=True)
class Span:
    """A parameter's range, as a coordinate from 0 to WIDTH: logarithmic if it covers decades."""

    name: str
    index: int
    low: float
    high: float
    is_close_look: bool = False  # at one side of zero

    @property
    def is_logarithmic(self) -> bool:
        return self.is_close_look or (self.low > 0 and self.high > 200 * self.low)

    def value(self, place: Any) -> Any:
        if self.is_logarithmic:
            return self.low * np.exp(place / WIDTH * math.log(self.high / self.low))
        return self.low + place / WIDTH * (self.high - self.low)

    def place(self, value: float) -> float:
        if self.is_logarithmic:
            return WIDTH * math.log(value / self.low) / math.log(self.high / self.low)
        return WIDTH * (value - self.low) / (self.high - self.low)

    def listed(self, places: Iterable[float]) -> str:
        """For a note, such as "h = 0.1, 0.2"."""
        values = list(dict.fromkeys(f"{self.value(place):.4g}" for place in sorted(places)))
        more = f" and {len(values) - MOST_LISTED} more" if len(values) > MOST_LISTED else ""
        return f"{self.name} = {', '.join(values[:MOST_LISTED])}{more}"

    def slope(self, value: float) -> float:
        return (
            value * math.log(self.high / self.low) if self.is_logarithmic else self.high - self.low
        ) / WIDTH


def checked_span(model: Model, name: str, ends: Any) -> Span:
    name = find_name(name, [*model.parameters, *model.states]) or name
    if name in model.states:
        raise ScannerError(
            f"{name!r} is a state, and its start does not move the equilibria. Choose a parameter, or "
            "use basins to see what the start decides."
        )
    if not isinstance(name, str) or name not in model.parameters:
        raise ScannerError(
            f"The model has no parameter {name!r}. {nearest_match(str(name), model.parameters)}"
        )
    try:
        low, high = (float(end) for end in (None if isinstance(ends, str) else ends))  # type: ignore[union-attr]
    except (TypeError, ValueError):
        raise ScannerError(f"Give the range of {name!r} as two numbers, (low, high).") from None
    if not (math.isfinite(high - low) and low < high):
        raise ScannerError(f"The range of {name!r} must be finite with low < high, not ({low:g}, {high:g}).")
    refuse_triggers(model)
    return Span(name, list(model.parameters).index(name), low, high)


@dataclass(frozen=True)
class Problem:
    field: Field
    values: np.ndarray
    start: np.ndarray

    @classmethod
    def checked(
        cls,
        source: Model | str | PathLike[str],
        parameters: Mapping[str, float] | None,
        initial: Mapping[str, float] | None,
    ) -> "Problem":
        model = load_model(source)
        resolved = model.resolve(parameters, initial)
        field = field_of(model)
        return cls(field, field.values(resolved), field.start(resolved))

    def span(self, name: str, ends: Any) -> Span:
        return checked_span(self.field.model, name, ends)

    def check_lags(self, spans: Sequence[Span]) -> None:
        """Refuse a delay that is negative or no number anywhere on a grid over the spans."""
        model = self.field.model
        places = np.array(list(product(np.linspace(EDGE, WIDTH - EDGE, LAG_CHECKS), repeat=len(spans))))
        rows = self.values_at(spans, places)
        with np.errstate(all="ignore"):
            lags = self.field.lags(np.ones((len(rows), self.field.size)), rows)
        for delay, lengths in zip(model.delays, lags.T, strict=True):
            rule = ranges.Span("delay", delay.lag)
            for row in np.flatnonzero(~rule.allows(lengths))[:1]:
                known = dict(zip(model.parameters, rows[row].tolist(), strict=False))
                raise ScannerError(f"In this range {rule.complaint(lengths[row], known)}")

    def values_at(self, spans: Sequence[Span], places: np.ndarray) -> np.ndarray:
        """The parameter values at one place or at rows of places, which have one column a span."""
        values = np.empty((*places.shape[:-1], len(self.values)))
        values[...] = self.values
        for k, span in enumerate(spans):
            values[..., span.index] = span.value(places[..., k])
        return values

    def attributes(self, varied: Sequence[Span] = ()) -> dict[str, Any]:
        model = self.field.model
        notes = [search_limit(self.field), switch_limit(self.field, is_followed=bool(varied))]
        notes += [delay_limit(self.field), event_limit(model)]
        if tallies := ", ".join(model.states[j] for j in self.field.scope.tallies):
            notes.append(f"No rate depends on the count kept in {tallies}, which is left out of the search.")
        for total in self.field.scope.totals:
            names = ", ".join(
                name for name, weight in zip(self.field.names, total, strict=True) if weight != 0
            )
            notes.append(f"The equations conserve a total of {names}, which is held at its starting value.")
        values = dict(zip(model.parameters, self.values.tolist(), strict=False))
        return model_attributes(model, values, varied) | {"notes": " ".join(filter(None, notes))}


def model_attributes(model: Model, values: Mapping[str, float], varied: Sequence[Span]) -> dict[str, Any]:
    fixed = {
        name: float(values[name]) for name in model.parameters if all(name != span.name for span in varied)
    }
    return {
        "model": json.dumps(model.to_dict()),
        "parameters": json.dumps(fixed),
        "notes": "",
        "scanner_version": __version__,
    }


def table(
    dimension: str,
    columns: Mapping[str, tuple[type, str | None, str]],
    rows: Sequence[Mapping[str, Any]],
    problem: Problem,
    varied: Sequence[Span] = (),
) -> xr.Dataset:
    return table_of(
        problem.field.model, dimension, columns, rows, problem.attributes(varied), problem.field.size
    )


def table_of(
    model: Model,
    dimension: str,
    columns: Mapping[str, tuple[type, str | None, str]],
    rows: Sequence[Mapping[str, Any]],
    attributes: Mapping[str, Any],
    modes: int = 0,
) -> xr.Dataset:
    """Rows as a dataset. A column is (type, second dimension, long name)."""
    variables = {}
    sizes = {"species": len(model.states), "mode": modes}
    for name, (kind, second, long_name) in columns.items():
        data: np.ndarray = np.array([row[name] for row in rows], dtype=kind)
        if second:
            data = data.reshape(len(rows), sizes[second])
        variables[name] = ((dimension, second) if second else (dimension,), data, {"long_name": long_name})
    species = ("species", list(model.states), {"long_name": "species"})
    return xr.Dataset(variables, {"species": species}, attributes)
