"""Reads as much of a map as a figure can show. No cell without a verdict is lost on the way."""

import math
from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from scanner.codes import NOT_COMPUTED
from scanner.maps.view import REGIME_CODES, MapView, stream
from scanner.plot.maps.layout import Layout
from scanner.plot.style import NO_VERDICT, VISIBLE_CELLS

MAX_SIDE = 1500
MAX_POINTS = 100_000
_MAX_FLAGGED_POINTS = 5_000  # of each kind, beyond those in the sample


class Cells:
    """The layers of a figure in memory, thinned to one cell in `steps[axis]` along each axis.

    `layers` holds `regime` and `flags`, with bit i set where a cell of kind NO_VERDICT[i] lies in the block
    that the drawn cell stands for. It may also hold `attractor`, `survivors`, `mixed` and the `extras`. Its
    dimensions are called x, y, col, row or point, so that no name of the user's can meet one of ours.
    """

    def __init__(self, view: MapView, layout: Layout, extras: Mapping[str, xr.DataArray]) -> None:
        places = {"x": layout.x, "y": layout.y, "col": layout.col, "row": layout.row}
        places = {place: name for place, name in places.items() if name is not None}
        self.edges: dict[str, np.ndarray] = {}
        self.limits: dict[str, tuple[float, float]] = {}
        arrays = {**(_of_basins(view) if view.is_basins else _of_scan(view)), **extras}
        if view.is_points:
            arrays |= {place: view.dataset[name] for place, name in places.items() if name != "regime"}
        names = {"regime": "fate", "species": "species", "point": "point"}
        names |= {name: place for place, name in places.items() if not view.is_points or name == "regime"}  # type: ignore[misc]
        layers = xr.Dataset({key: _renamed(values, names) for key, values in arrays.items()})
        if view.is_points:
            self.layers = _some_points(layers)
            for place in [place for place in "xy" if place in places]:
                self.limits[place] = _padded(self.layers[place].values, places[place] in layout.log)
            return
        steps = {}
        for place in [place for place in "xy" if place in places]:
            values = view.dataset[places[place]].values
            if (np.diff(values) < 0).any():
                order = np.argsort(values, kind="stable")
                backwards = (np.diff(values) < 0).all()
                layers, values = (
                    layers.isel({place: slice(None, None, -1) if backwards else order}),
                    values[order],
                )
            steps[place] = step = math.ceil(values.size / (MAX_SIDE / math.sqrt(layout.panel_count)))
            edges = _edges(values, places[place] in layout.log)
            self.edges[place] = np.append(edges[:-1:step], edges[-1])
            # Half a cell is cut from each end of a fine axis, so that it ends at the values scanned.
            self.limits[place] = (
                (values[0], values[-1]) if values.size > VISIBLE_CELLS else (edges[0], edges[-1])
            )
            layers = layers.assign_coords({place: values})
        self.layers = _thinned(layers, steps)


def _renamed(values: xr.DataArray, names: Mapping[Hashable, str] | Mapping[str, str]) -> xr.Variable:
    variable = values.variable.to_base_variable()
    variable = variable.squeeze([dim for dim in variable.dims if dim not in names])
    renamed = variable.copy(deep=False)  # not from `.data`, which would load a store opened without dask
    renamed.dims = tuple(names[dim] for dim in variable.dims)  # type: ignore[index]
    return renamed


def _of_scan(view: MapView) -> dict[str, xr.DataArray]:
    layers = {"regime": view.regime}
    if "attractor" in view.dataset.data_vars:
        layers["attractor"] = view.codes("attractor")
    if view.names_survivors:
        layers["survivors"] = view.named_survivors
    return layers


def _of_basins(view: MapView) -> dict[str, xr.DataArray]:
    fraction = view.dataset["fraction"]
    if "regime" not in fraction.dims:
        fraction = fraction.expand_dims("regime")
    codes = np.array([REGIME_CODES[name] for name in fraction["regime"].values], np.int8)
    regime, flags, mixed = xr.apply_ufunc(
        partial(_commonest, codes=codes),
        fraction.drop_vars("regime"),
        input_core_dims=[["regime"]],
        output_core_dims=[[], [], []],
        dask="parallelized",
        output_dtypes=[np.int8, np.uint8, bool],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    if "attractor_count" in view.dataset:  # a store of 0.1.0 has none
        mixed = mixed | (view.dataset["attractor_count"].drop_vars("regime", errors="ignore") > 1)
    return {"regime": regime, "flags": flags, "mixed": mixed}


def _commonest(fraction: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    missing = np.isnan(fraction).any(axis=-1)
    regime = np.where(missing, np.int8(NOT_COMPUTED), codes[np.nan_to_num(fraction).argmax(axis=-1)])
    occurs = fraction > 0
    flags = np.bitwise_or.reduce(occurs * _flags(codes), axis=-1) | missing * _flags(regime)
    return regime, flags, (occurs & (_flags(codes) == 0)).sum(axis=-1) > 1


def _flags(regime: np.ndarray) -> np.ndarray:
    flags = np.zeros(np.shape(regime), np.uint8)
    for bit, code in enumerate(NO_VERDICT):
        flags |= np.asarray(regime == code).astype(np.uint8) << bit
    return flags


def _with_flags(layers: xr.Dataset) -> xr.Dataset:
    layers = layers.compute()
    if "flags" in layers:
        return layers
    return layers.assign(flags=(layers["regime"].dims, _flags(layers["regime"].values)))


def _edges(values: np.ndarray, log: bool) -> np.ndarray:
    centres = np.log(values) if log else values.astype(float)
    if centres[0] == centres[-1]:
        half = abs(centres[0]) / 10 or 0.5
        edges = np.linspace(centres[0] - half, centres[0] + half, centres.size + 1)
    else:
        middles = (centres[:-1] + centres[1:]) / 2
        edges = np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
    return np.exp(edges) if log else edges


def _padded(values: np.ndarray, log: bool) -> tuple[float, float]:
    low, high = np.log([values.min(), values.max()]) if log else (values.min(), values.max())
    pad = (high - low) / 30 or abs(low) / 10 or 0.5
    return (math.exp(low - pad), math.exp(high + pad)) if log else (low - pad, high + pad)


def _thinned(layers: xr.Dataset, steps: dict[str, int]) -> xr.Dataset:
    if all(step == 1 for step in steps.values()):
        return _with_flags(layers)
    sample = layers.isel({place: slice(None, None, step) for place, step in steps.items()}).compute()
    has_flags = "flags" in layers
    source = layers["flags" if has_flags else "regime"]
    strides = [steps.get(str(dim), 1) for dim in source.dims]

    def pool(corner: tuple[int, ...], block: np.ndarray) -> tuple[tuple[slice, ...], np.ndarray] | None:
        flags = block if has_flags else _flags(block)
        if not flags.any():
            return None
        window = []
        for axis, (start, stride) in enumerate(zip(corner, strides, strict=True)):
            owners, firsts = np.unique((start + np.arange(flags.shape[axis])) // stride, return_index=True)
            flags = np.bitwise_or.reduceat(flags, firsts, axis)
            window.append(slice(owners[0], owners[-1] + 1))
        return tuple(window), flags

    pooled = np.zeros(sample["regime"].shape, np.uint8)
    for window, flags in filter(None, stream(pool, source)):
        pooled[window] |= flags
    return sample.assign(flags=(source.dims, pooled))


def _some_points(layers: xr.Dataset) -> xr.Dataset:
    count = layers.sizes["point"]
    if count <= MAX_POINTS:
        return _with_flags(layers)
    has_flags = "flags" in layers

    def flagged(corner: tuple[int, ...], block: np.ndarray) -> list[np.ndarray]:
        flags = block if has_flags else _flags(block)
        return [corner[0] + _spread(np.flatnonzero(flags >> bit & 1)) for bit in range(len(NO_VERDICT))]

    kinds = zip(*stream(flagged, layers["flags" if has_flags else "regime"]), strict=True)
    # Every n-th row of a table that lists a grid would draw stripes.
    sample = np.random.default_rng(0).choice(count, MAX_POINTS, replace=False)
    chosen = np.unique(np.concatenate([sample, *(_spread(np.concatenate(kind)) for kind in kinds)]))
    return _with_flags(layers.isel(point=chosen))


def _spread(indices: np.ndarray) -> np.ndarray:
    return indices[:: indices.size // _MAX_FLAGGED_POINTS + 1]
