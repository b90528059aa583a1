"""Which axis of a map goes where in a figure."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from scanner.errors import ScannerError, nearest_match
from scanner.maps.view import MapView, is_log
from scanner.names import find_name

MAX_PANELS = 64


@dataclass(frozen=True)
class Layout:
    x: Hashable | None  # None only for the basins of a single cell
    y: Hashable | None
    col: Hashable | None
    row: Hashable | None
    columns: list[object]  # the values of `col`, or [None]
    rows: list[object]
    log: frozenset[Hashable]

    @property
    def axes(self) -> list[Hashable]:
        return [name for name in (self.x, self.y) if name is not None]

    @property
    def is_faceted(self) -> bool:
        return self.col is not None or self.row is not None

    @property
    def panel_count(self) -> int:
        return len(self.columns) * len(self.rows)


def lay_out(view: MapView, places: dict[str, Hashable | None], scales: dict[str, str | None]) -> Layout:
    """`places` holds the user's choices for x, y, col and row, and `scales` those for x and y."""
    dataset = view.dataset
    if any(dataset.sizes[dim] == 0 for dim in view.dims):
        raise ScannerError("There are no cells to draw: the selection is empty.")
    chosen = _checked(view, places)
    free = [name for name in (view.columns if view.is_points else view.dims) if name not in chosen.values()]
    varying = [name for name in free if np.unique(dataset[name].values).size > 1]
    if not varying and not {"x", "y"} & set(chosen):
        varying = free[:1]
    for place in ("x", "y"):
        if place not in chosen and varying:
            chosen[place] = varying.pop(0)
    if "x" not in chosen and "y" in chosen:
        chosen["x"] = chosen.pop("y")
    if varying and not view.is_points:
        extra = str(varying[0])
        raise ScannerError(
            f"A panel shows two axes, and this map also has {', '.join(map(str, varying))}. Draw facets with "
            f"col={extra!r} or row=, or slice it first, as in .isel({extra}=0)."
        )
    if "x" not in chosen and not view.is_basins:
        raise ScannerError("There is no axis left to draw along: a figure needs a scan of at least one.")

    col, row = chosen.get("col"), chosen.get("row")
    columns, rows = _facet_values(view, col), _facet_values(view, row)
    if len(columns) * len(rows) > MAX_PANELS:
        raise ScannerError(
            f"That makes {len(columns) * len(rows):,} panels, past the limit of {MAX_PANELS}. Pick some "
            f"first, as in .isel({col or row}=slice(None, None, {math.ceil(len(columns) * len(rows) / 6)}))."
        )
    log = frozenset(
        chosen[place]
        for place in "xy"
        if place in chosen and _on_log_scale(view, chosen[place], scales[place])
    )
    return Layout(chosen.get("x"), chosen.get("y"), col, row, columns, rows, log)


def _checked(view: MapView, places: dict[str, Hashable | None]) -> dict[str, Hashable]:
    dataset = view.dataset
    known = list(view.dims)
    if view.is_points:
        known = [name for name, coord in dataset.coords.items() if coord.dims == ("point",)]
    chosen: dict[str, Hashable] = {}
    for place, name in places.items():
        if name is None:
            continue
        name = find_name(name, map(str, known)) or name
        is_panel_per_regime = view.is_basins and name == "regime" in dataset.dims and place in ("col", "row")
        if name not in known and not is_panel_per_regime:
            hint = nearest_match(str(name), map(str, known))
            raise ScannerError(f"{place}={name!r} is not an axis of this map. {hint}")
        if name in chosen.values():
            raise ScannerError(f"{name!r} is given twice: x, y, col and row must differ.")
        chosen[place] = name
    return chosen


def _facet_values(view: MapView, name: Hashable | None) -> list[object]:
    if name is None:
        return [None]
    if name == "regime":
        fraction = view.dataset["fraction"]
        occurs = (fraction > 0).any(view.dims).values
        return fraction["regime"].values[occurs if occurs.any() else slice(1)].tolist()
    values = view.dataset[name].values
    return np.unique(values).tolist() if view.is_points else values.tolist()


def _on_log_scale(view: MapView, name: Hashable, scale: str | None) -> bool:
    coordinate = view.dataset[name]
    if coordinate.dtype.kind not in "iuf":
        raise ScannerError(f"{name!r} is not numeric, so it can only be given as col= or row=.")
    if scale not in (None, "linear", "log"):
        raise ScannerError(f"A scale is 'linear' or 'log', not {scale!r}.")
    if scale == "log" and (coordinate.values <= 0).any():
        raise ScannerError(
            f"A log scale needs values above zero, and {name} reaches {coordinate.values.min():g}."
        )
    return is_log(coordinate) if scale is None else scale == "log"
