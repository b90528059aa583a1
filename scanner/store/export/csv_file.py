"""A dataset as a tidy CSV table: species go across, and every other dimension goes down."""

import math
import re
from collections.abc import Hashable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from scanner.codes import NOT_COMPUTED, Regime
from scanner.store.export.computing import cluster_holding

_ACROSS = "species"
_VALUES_READ_AT_ONCE = 4_000_000
_VALUES_WRITTEN_AT_ONCE = 200_000
# A spreadsheet runs a cell that starts like this, unless it is just a number.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    variables = [*dataset.data_vars.values(), *dataset.coords.values()]
    down = {dim: dataset.sizes[dim] for each in variables for dim in each.dims if dim != _ACROSS}
    dataset = dataset.assign_coords(
        {dim: pd.RangeIndex(size) for dim, size in down.items() if dim not in dataset.coords}
    )
    others = [name for name in dataset.coords if name not in down and name not in dataset.dims]
    names = [*down, *others, *dataset.data_vars]
    headings = _headings(dataset, names)
    scheduler = cluster_holding(dataset) or "threads"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_text, headings)) + "\n")
        for block in _blocks(down, max(1, _VALUES_READ_AT_ONCE // max(1, len(headings)))):
            part = dataset.isel(block).compute(scheduler=scheduler)
            file.writelines(_lines(part, names, {dim: part.sizes[dim] for dim in down}))


def _headings(dataset: xr.Dataset, names: list[Hashable]) -> list[str]:
    taken = {str(name) for name in names}
    headings = []
    for name in names:
        if _ACROSS not in dataset[name].dims:
            headings.append(str(name))
            continue
        for species in dataset[_ACROSS].values:
            heading = f"{name}_{species}"
            while heading in taken:
                heading += "_"
            taken.add(heading)
            headings.append(heading)
    return headings


def _blocks(sizes: Mapping[Hashable, int], rows: int) -> Iterator[dict[Hashable, slice]]:
    """Slices of at most `rows` cells each, which follow one another in the order of the rows."""
    if 0 in sizes.values():
        return
    steps = {}
    for dim, size in reversed(list(sizes.items())):
        steps[dim] = max(1, min(size, rows))
        rows //= size
    for corner in product(*(range(0, size, steps[dim]) for dim, size in sizes.items())):
        yield {dim: slice(start, start + steps[dim]) for dim, start in zip(sizes, corner, strict=True)}


def _lines(part: xr.Dataset, names: list[Hashable], down: dict[Hashable, int]) -> Iterator[str]:
    rows = math.prod(down.values())

    def spread(name: Hashable) -> NDArray[Any]:
        """One row of the result for each column of the table."""
        variable = part.variables[name].to_base_variable()
        across = {_ACROSS: part.sizes[_ACROSS]} if _ACROSS in variable.dims else {}
        return variable.set_dims({**across, **down}).values.reshape(-1, rows)

    columns = [(name, values) for name in names for values in spread(name)]
    regime = spread("regime")[0] if "regime" in part.data_vars else np.zeros(rows, np.int8)
    # Where there is no verdict, a set of no states would read as an extinction.
    unknown: dict[Hashable, NDArray[np.bool_]] = {
        "survivors": np.isin(regime, (NOT_COMPUTED, Regime.UNDECIDED, Regime.FAILED)),
        "hit_zero": regime == NOT_COMPUTED,
        "unsettled_states": regime == NOT_COMPUTED,
    }
    if "refinement" in part.attrs and "computed" in part.data_vars:
        unknown["step_count"] = ~spread("computed")[0].astype(bool)
    step = max(1, _VALUES_WRITTEN_AT_ONCE // max(1, len(columns)))
    for start in range(0, rows, step):
        window = slice(start, start + step)
        cells = []
        for name, values in columns:
            blank = unknown[name][window] if name in unknown else None
            cells.append(_cells(values[window], part.variables[name].attrs, blank))
        yield "\n".join(map(",".join, zip(*cells, strict=True))) + "\n"


def _cells(values: NDArray[Any], attrs: Mapping[str, Any], blank: NDArray[np.bool_] | None) -> list[str]:
    # Most columns repeat a few values, and formatting is the slow part.
    codes, distinct = pd.factorize(values.astype(object) if values.dtype.kind in "UT" else values)
    if blank is not None:
        codes[blank] = -1
    if "flag_meanings" in attrs and values.dtype.kind in "iuf":
        texts = [_text(_flag_names(int(value), attrs)) for value in distinct]
    elif values.dtype.kind in "iuf":
        texts = list(map(repr, distinct.tolist()))
    elif values.dtype.kind == "b":
        texts = ["TRUE" if value else "FALSE" for value in distinct]
    else:
        texts = [_text(str(value)) for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _flag_names(value: int, attrs: Mapping[str, Any]) -> str:
    meanings = str(attrs["flag_meanings"]).split()
    if "flag_masks" in attrs:
        masks = np.atleast_1d(attrs["flag_masks"]).tolist()
        return "+".join(name for name, mask in zip(meanings, masks, strict=False) if value & mask) or "none"
    names = dict(zip(np.atleast_1d(attrs.get("flag_values", ())).tolist(), meanings, strict=False))
    return names.get(value, "not_computed" if value == NOT_COMPUTED else str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
