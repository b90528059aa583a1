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
from dask.array.overlap import ensure_minimum_chunksize, overlap

from scanner.errors import ScannerError, nearest_match
from scanner.maps.view import MapView, in_blocks, is_log
from scanner.names import respelled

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
        distance = _on_grid(blocks, {labels.dims.index(name): at for name, at in positions.items()}, reach)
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
    for name, unit in respelled(units, list(map(str, axes))).items():
        if name not in axes:
            raise ScannerError(f"This map has no axis {name!r}. {nearest_match(str(name), map(str, axes))}")
        coordinate = view.dataset[name]
        if coordinate.dtype.kind not in "iuf":
            raise ScannerError(f"The axis {name!r} is not numeric: name the axes to measure along.")
        values = np.log10(coordinate.values) if is_log(coordinate) else coordinate.values
        positions[name] = values / check_positive(f"The amount for {name}", unit)
    return positions


def _on_grid(labels: da.Array, positions: dict[int, np.ndarray], reach: float) -> da.Array:
    """Each chunk is done by itself, with a rim of the labels within reach of it."""
    for axis, position in positions.items():
        steps = np.diff(position)
        if not ((steps > 0).all() or (steps < 0).all()):
            order = np.argsort(position)
            if (np.diff(position[order]) == 0).any():
                raise ScannerError("An axis of this map repeats a value: use drop_duplicates first.")
            in_order = _on_grid(da.take(labels, order, axis), positions | {axis: position[order]}, reach)
            return da.take(in_order, np.argsort(order), axis)

    positions = {axis: np.abs(position - position[0]) for axis, position in positions.items()}
    rims, chunks = dict.fromkeys(range(labels.ndim), 0), list(labels.chunks)
    for axis, position in positions.items():
        depth = int((np.searchsorted(position, position + reach, "right") - np.arange(position.size)).max())
        if 2 * depth >= position.size:
            chunks[axis] = (position.size,)
        else:
            rims[axis], chunks[axis] = depth, ensure_minimum_chunksize(2 * depth, chunks[axis])
    bounds = [np.cumsum((0, *sizes)) for sizes in chunks]

    def of_block(block: np.ndarray, block_id: tuple[int, ...]) -> np.ndarray:
        block, squared, inner = np.array(block, order="C"), np.full(block.shape, math.inf), []
        for axis, index in enumerate(block_id):
            start, stop = bounds[axis][index : index + 2]
            first = max(start - rims[axis], 0)
            inner.append(slice(start - first, stop - first))
            if axis in positions:
                shape = (math.prod(block.shape[:axis]), block.shape[axis], -1)
                position = positions[axis][first : first + block.shape[axis]]
                _compiled_pass()(squared.reshape(shape), block.reshape(shape), position)
        return np.sqrt(squared[tuple(inner)])

    with_rims = overlap(labels.rechunk(tuple(chunks)), rims, "none", allow_rechunk=False)
    return with_rims.map_blocks(of_block, chunks=tuple(chunks), meta=np.empty((0,) * labels.ndim))


@cache
def _compiled_pass() -> Any:
    import numba

    return numba.njit(_pass_lines, nogil=True, error_model="numpy")


def _pass_lines(all_squared: np.ndarray, all_labels: np.ndarray, position: np.ndarray) -> None:
    """In place and along the middle axis, squared[i] = min over j of (position[i] - position[j])**2 +
    squared[j], where a cell j with another label counts as zero.

    This is the lower envelope of parabolas of Felzenszwalb and Huttenlocher. Nothing beyond the two cells
    that bound a run of one label can be nearer than they are, so each run is done by itself.
    """
    length = position.size
    centre, height, begins = np.empty(length), np.empty(length), np.empty(length)
    for before, after in np.ndindex(all_labels.shape[0], all_labels.shape[2]):
        squared, labels = all_squared[before, :, after], all_labels[before, :, after]
        start = 0
        while start < length:
            stop = start + 1
            while stop < length and labels[stop] == labels[start]:
                stop += 1
            top = -1
            for j in range(max(start - 1, 0), min(stop + 1, length)):
                value = squared[j] if start <= j < stop else 0.0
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
                squared[i] = (position[i] - centre[lowest]) ** 2 + height[lowest]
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
