"""The cells of a scan: a grid of axes or a table of points, checked."""

import json
import math
from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.model import Model
from scanner.model.entries import SIGNED_ADVICE
from scanner.names import respelled
from scanner.store.digest import digest
from scanner.store.schema import Coordinate

MAX_CELLS = 10**12
MAX_AXES = 30
MAX_AXIS_LENGTH = 10**8  # an axis is held in memory
_LOG_STEPS_VARY = 0.05  # of their mean, at most: a log axis may have been typed with three digits
_MORE_EVEN_AS_LOG = 0.1  # a narrow axis is nearly even both ways, and then stays linear

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Cells:
    """In a grid each column is an axis. Points have one dimension, which all columns share."""

    columns: Mapping[str, Values]
    is_grid: bool = True
    labels: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = tuple(len(column) for column in self.columns.values())
        return sizes if self.is_grid else sizes[:1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def within(self, region: tuple[slice, ...]) -> "Cells":
        cuts = region if self.is_grid else region * len(self.columns)
        columns = zip(self.columns.items(), cuts, strict=True)
        return Cells({name: column[cut] for (name, column), cut in columns}, self.is_grid)

    def at(self, positions: NDArray[np.intp]) -> "Cells":
        """The cells of a grid at these flat positions, as points."""
        places = zip(self.columns.items(), np.unravel_index(positions, self.shape), strict=True)
        return Cells({name: column[place] for (name, column), place in places}, is_grid=False)

    def per_cell(self) -> dict[str, Values]:
        """Each name's value in each cell, with the last axis changing fastest."""
        if not self.is_grid or len(self.columns) < 2:
            return dict(self.columns)
        spread = np.meshgrid(*self.columns.values(), indexing="ij")
        return {name: values.reshape(-1) for name, values in zip(self.columns, spread, strict=True)}

    def coordinates(self, model: Model) -> list[Coordinate]:
        dim = "" if self.is_grid else "point"
        found = []
        for name, values in self.columns.items():
            meaning = model.meanings.get(name, name)
            long_name = f"starting value of {meaning}" if name in model.states else meaning
            found.append(Coordinate(name, dim, values, {"long_name": long_name, "scale": scale_of(values)}))
        return found + [
            Coordinate(name, dim, values, {"long_name": name}) for name, values in self.labels.items()
        ]

    def describe(self) -> str:
        """JSON that tells these cells from any others."""
        columns = [
            {
                "name": name,
                "size": len(values),
                "first": values[0],
                "last": values[-1],
                "sha256": digest(values),
            }
            for name, values in self.columns.items()
        ]
        columns += [
            {"name": name, "size": len(values), "label": True, "sha256": digest(values)}
            for name, values in self.labels.items()
        ]
        return json.dumps({"layout": "grid" if self.is_grid else "points", "columns": columns})


def scale_of(values: Values) -> str:
    """Values in a constant ratio, up to rounding, are "log"."""
    if len(values) < 3:
        return "linear"
    for sample in (values[:16], values):  # most columns are settled by their first few values
        if sample.min() <= 0:
            return "linear"
        ratios = np.diff(np.log(sample))
        if np.ptp(ratios) >= _LOG_STEPS_VARY * abs(ratios.mean()):
            return "linear"
    steps = np.diff(values)
    as_log, as_linear = np.ptp(ratios) / abs(ratios.mean()), np.ptp(steps) / abs(steps.mean())
    return "log" if as_log < _MORE_EVEN_AS_LOG * as_linear else "linear"


def grid(model: Model, vary: Mapping[str, Any]) -> Cells:
    if not isinstance(vary, Mapping):
        raise ScannerError(
            f"vary maps names to values, as in {{'a': numpy.linspace(0, 1, 100)}}, but it is a "
            f"{type(vary).__name__}."
        )
    if len(vary) > MAX_AXES:
        raise ScannerError(f"A grid has at most {MAX_AXES} axes, not {len(vary)}. Use points for more names.")
    vary = {model.lookup(name): values for name, values in respelled(vary, names_of(model)).items()}
    check_grid_size({name: _length(values) for name, values in vary.items()})
    return Cells({name: checked_column(model, name, values) for name, values in vary.items()})


def check_grid_size(lengths: Mapping[str, int]) -> None:
    """From the lengths alone, before any array is made."""
    if math.prod(lengths.values()) > MAX_CELLS:
        raise ScannerError(
            f"A grid of {' x '.join(f'{n:,}' for n in lengths.values())} cells is past the limit of "
            f"{MAX_CELLS:.0e} cells. Use fewer values, then scan a smaller window at a finer grid."
        )
    for name, length in lengths.items():
        if length > MAX_AXIS_LENGTH:
            raise ScannerError(
                f"{name} has {length:,} values, past the limit of {MAX_AXIS_LENGTH:,}. Use fewer."
            )


def _length(values: Any) -> int:
    try:
        return len(values) if isinstance(values, Sized) else 1
    except TypeError:  # an array without dimensions
        return 1
    except OverflowError:
        return 2**63


def names_of(model: Model) -> list[str]:
    return [*model.parameters, *model.states]


def checked_column(model: Model, name: str, values: Any) -> Values:
    column = finite_values(f"The values of {name}", values)
    if name in model.states and name not in model.signed and column.min() < 0:
        raise ScannerError(
            f"{name} is a density, so it cannot start at the negative value {column.min():g}. {SIGNED_ADVICE}"
        )
    return column


def finite_values(what: str, values: Any) -> Values:
    """A copy as float64, so that a result never shares memory with its arguments."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "fiuO" or (given.dtype.kind == "O" and any(map(_is_text, given.flat))):
            raise TypeError(given.dtype)
        column = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ScannerError(
            f"{what} must be a list or an array of real numbers, not {_brief(values)}."
        ) from None
    if column.ndim != 1:
        raise ScannerError(
            f"{what} must have one dimension, as numpy.linspace(0, 1, 100) has, not the shape {column.shape}."
        )
    if not column.size:
        raise ScannerError(f"{what} are empty. Give at least one.")
    if np.ma.is_masked(values):
        column[np.ma.getmaskarray(values)] = np.nan
    if not np.isfinite(column).all():
        at = int(np.argmin(np.isfinite(column)))
        raise ScannerError(f"{what} must be finite, but value {at + 1} of {len(column)} is {column[at]}.")
    return column


def _is_text(value: Any) -> bool:
    return isinstance(value, str | bytes)


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
