"""The exact Euclidean distance from each cell to the nearest cell with another label."""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from numbers import Real
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr

from scanner.analysis.map_view import MapView, in_blocks, is_log
from scanner.errors import ScannerError, nearest_match

Along = str | Iterable[str] | Mapping[str, float] | None


def check_positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ScannerError(f"{name} must be a finite number above zero, not {value!r}.")
    return float(value)


def distance_to_other_label(
    view: MapView, labels: xr.DataArray, along: Along, limit: float | None = None
) -> xr.DataArray:
    """Infinite where there is no other label within `limit`. Lazy when `labels` is."""
    positions = _positions(view, along)
    reach = math.inf if limit is None else check_positive("limit", limit)
    blocks = in_blocks(labels)
    if labels.size == 0:
        distance = da.zeros_like(blocks, dtype=float)
    elif view.is_points:
        fixed = [view.dataset[name].data for name in view.columns if name not in positions]
        task = dask.delayed(_among_points)(blocks, list(positions.values()), fixed)
        distance = da.from_delayed(task, labels.shape, float)
    else:
        squared = da.full_like(blocks, math.inf, dtype=float)
        for name, position in positions.items():
            squared = _pass_along(squared, blocks, position, labels.dims.index(name), reach)
        distance = da.sqrt(squared)
    distance = da.where(distance <= reach, distance, math.inf)
    if labels.chunks is None:
        distance = distance.compute(scheduler="threads")
    return xr.DataArray(distance, labels.coords, labels.dims)


def _positions(view: MapView, along: Along) -> dict[Hashable, np.ndarray]:
    """Where the cells lie along each axis that may move, in units of distance."""
    axes = view.columns if view.is_points else view.dims
    if not axes:
        raise ScannerError("A distance needs a map with at least one axis, and this is a single cell.")
    names: Any = axes if along is None else [along] if isinstance(along, str) else along
    units = names if isinstance(names, Mapping) else dict.fromkeys(names, 1.0)
    if not units:
        raise ScannerError(f"Name at least one axis to measure along: {', '.join(map(str, axes))}.")
    positions = {}
    for name, unit in units.items():
        if name not in axes:
            raise ScannerError(f"This map has no axis {name!r}. {nearest_match(str(name), map(str, axes))}")
        coordinate = view.dataset[name]
        if coordinate.dtype.kind not in "iuf":
            raise ScannerError(f"The axis {name!r} is not numeric: name the axes to measure along.")
        values = np.log10(coordinate.values) if is_log(coordinate) else coordinate.values
        positions[name] = values / check_positive(f"The amount for {name}", unit)
    return positions


def _pass_along(
    squared: da.Array, labels: da.Array, position: np.ndarray, axis: int, reach: float
) -> da.Array:
    steps = np.diff(position)
    if not ((steps > 0).all() or (steps < 0).all()):
        order = np.argsort(position)
        if (np.diff(position[order]) == 0).any():
            raise ScannerError("An axis of this map repeats a value: drop the repeats with drop_duplicates.")
        squared, labels = da.take(squared, order, axis), da.take(labels, order, axis)
        return da.take(_pass_along(squared, labels, position[order], axis, reach), np.argsort(order), axis)

    position = np.abs(position - position[0])
    depth = int((np.searchsorted(position, position + reach, "right") - np.arange(position.size)).max())
    whole_lines = 2 * depth >= position.size
    if whole_lines:
        squared = squared.rechunk(
            {i: -1 if i == axis else "auto" for i in range(squared.ndim)}, block_size_limit=2**25
        )
    line = da.from_array(position, chunks=(squared.chunks[axis],))
    line = line[tuple(slice(None) if i == axis else None for i in range(squared.ndim))]
    arrays = (squared, labels.rechunk(squared.chunks), da.broadcast_to(line, squared.shape, squared.chunks))
    options: dict[str, Any] = {"along": axis, "dtype": float, "meta": np.empty((0,) * squared.ndim)}
    if whole_lines:
        return da.map_blocks(_pass_block, *arrays, **options)
    return da.map_overlap(_pass_block, *arrays, depth={axis: depth}, boundary="none", **options)


def _pass_block(squared: np.ndarray, labels: np.ndarray, position: np.ndarray, along: int) -> np.ndarray:
    squared, labels, position = (np.moveaxis(block, along, -1) for block in (squared, labels, position))
    length = squared.shape[-1]
    lines = np.array(squared, float, order="C").reshape(-1, length)
    _compiled_pass()(
        lines,
        np.array(labels, np.int64, order="C").reshape(-1, length),
        np.array(position[(0,) * (position.ndim - 1)], float),
    )
    return np.moveaxis(lines.reshape(squared.shape), -1, along)


@cache
def _compiled_pass() -> Any:
    import numba

    return numba.njit(_pass_lines, nogil=True, error_model="numpy")


def _pass_lines(squared: np.ndarray, labels: np.ndarray, position: np.ndarray) -> None:
    """In place, squared[i] = min over j of (position[i] - position[j])**2 + squared[j], where a cell j with
    another label counts as zero.

    This is the lower envelope of parabolas of Felzenszwalb and Huttenlocher. Nothing beyond the two cells
    that bound a run of one label can be nearer than they are, so each run is done by itself.
    """
    length = position.size
    centre, height, begins = np.empty(length), np.empty(length), np.empty(length)
    for line in range(squared.shape[0]):
        start = 0
        while start < length:
            stop = start + 1
            while stop < length and labels[line, stop] == labels[line, start]:
                stop += 1
            top = -1
            for j in range(max(start - 1, 0), min(stop + 1, length)):
                value = squared[line, j] if start <= j < stop else 0.0
                if value == math.inf:
                    continue
                crossing = -math.inf
                while top >= 0:
                    gap = position[j] - centre[top]
                    crossing = centre[top] + (gap + (value - height[top]) / gap) / 2
                    if crossing > begins[top]:
                        break
                    top -= 1
                top += 1
                centre[top], height[top], begins[top] = position[j], value, crossing
            lowest = 0
            for i in range(start, stop if top >= 0 else start):
                while lowest < top and begins[lowest + 1] < position[i]:
                    lowest += 1
                squared[line, i] = (position[i] - centre[lowest]) ** 2 + height[lowest]
            start = stop


def _among_points(labels: np.ndarray, moving: list[np.ndarray], fixed: list[np.ndarray]) -> np.ndarray:
    from scipy.spatial import KDTree

    places = np.column_stack(moving)
    apart = 2 * np.linalg.norm(np.ptp(places, axis=0)) + 1
    if fixed:
        # Points that differ in a column that may not move are put out of each other's reach.
        group = np.unique(np.column_stack(fixed), axis=0, return_inverse=True)[1]
        places = np.column_stack([places, 2 * apart * group])
    distance = np.full(labels.shape, math.inf)
    for label in np.unique(labels):
        same = labels == label
        if not same.all():
            distance[same] = KDTree(places[~same]).query(places[same], distance_upper_bound=apart)[0]
    return distance
