"""Whether the cells of a scan give every delay, period and time of an event a value that it may have."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import sympy
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.model.model import Model
from scanner.model.timed.ranges import Span

_CELLS_AT_ONCE = 1 << 20
Columns = Mapping[str, NDArray[np.float64]]


def check_spans(model: Model, fixed: Mapping[str, float], columns: Columns, is_grid: bool = True) -> None:
    """`columns` are the axes of a grid, or else those of a table. They take the place of `fixed` values."""
    for span in _spans(model):
        used = sorted(span.value.free_symbols, key=str)
        ours = sympy.symbols(f"p:{len(used)}", real=True)  # so that no name of the user's becomes code
        value_at = sympy.lambdify(ours, span.value.xreplace(dict(zip(used, ours, strict=True))), "scipy")
        varied = {each.name: columns[each.name] for each in used if each.name in columns}
        for block in _blocks(varied, is_grid):
            values = [
                block[each.name] if each.name in block else np.full(1, fixed[each.name]) for each in used
            ]
            with np.errstate(all="ignore"):
                lengths, *values = np.broadcast_arrays(np.atleast_1d(value_at(*values)), *values)
            if (bad := np.flatnonzero(~span.allows(lengths))).size:
                cell = {each.name: value[bad[0]] for each, value in zip(used, values, strict=True)}
                raise ScannerError(f"In this model {span.complaint(lengths[bad[0]], cell)}")


def _spans(model: Model) -> list[Span]:
    spans = [Span("delay", delay.lag) for delay in model.delays]
    for event in model.events:
        parts = (("period", event.every), ("time", event.first))
        spans += [Span(what, value) for what, value in parts if value is not None]
    return list(dict.fromkeys(spans))


def _blocks(columns: Columns, is_grid: bool) -> Iterator[Columns]:
    if not is_grid or len(columns) < 2:
        yield columns
        return
    shape = [len(axis) for axis in columns.values()]
    for first in range(0, size := math.prod(shape), _CELLS_AT_ONCE):
        places = np.unravel_index(np.arange(first, min(first + _CELLS_AT_ONCE, size)), shape)
        yield {name: axis[place] for (name, axis), place in zip(columns.items(), places, strict=True)}
