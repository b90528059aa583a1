"""The best of the cells that meet some conditions, and the cells that are as good."""

import json
import math
import warnings
from collections.abc import Hashable

import numpy as np
import xarray as xr

from scanner.codes import Attractor
from scanner.errors import ScannerError
from scanner.maps.questions import Conditions, mask
from scanner.maps.refined import require_numbers
from scanner.maps.view import MapView, is_decided, stream

# Values closer than these shares differ only by the scan's own error.
TIE_AT_REST = 1e-7
TIE_IN_MOTION = 1e-4  # a mean or an extreme of an oscillation


def best(
    view: MapView, variable: Hashable | xr.DataArray, conditions: Conditions, minimize: bool
) -> xr.Dataset:
    values = view.field(variable)
    allowed = mask(view, conditions) & is_decided(view.regime)
    require_numbers(view, values, allowed)
    score = (values.astype(float) * (1 if minimize else -1)).where(allowed).transpose(*view.dims)
    candidates = [candidate for candidate in stream(_lowest, score) if candidate]
    if not candidates:
        raise ScannerError(
            f"No cell meets these conditions and has a value of {values.name!r}: relax one, or scan a wider "
            "range."
        )
    lowest, place = min(candidates)
    if lowest == -math.inf and str(values.name).startswith("density_"):
        raise ScannerError(
            "That state has no bound in some of these cells, as a tally that counts for ever has none. Add "
            "its rate to the model's outputs, and ask for the best of that."
        )
    cell = view.dataset.isel(dict(zip(view.dims, place, strict=True))).compute()
    is_exact = values.name in view.dataset.coords or values.dtype.kind != "f" or math.isinf(lowest)
    in_motion = "attractor" in cell and cell["attractor"] != int(Attractor.EQUILIBRIUM)
    slack = 0.0 if is_exact else abs(lowest) * (TIE_IN_MOTION if in_motion else TIE_AT_REST)
    ties, ranges = _ties(view, score <= lowest + slack)
    if ties:
        spread = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in ranges.items())
        warnings.warn(
            f"{ties + 1:,} cells tie for the best{f', with {spread}' if spread else ''}. This is only one of "
            "them: add a condition to choose.",
            stacklevel=3,
        )
    return cell.assign_attrs(ties=ties, tie_ranges=json.dumps(ranges))


def _lowest(corner: tuple[int, ...], score: np.ndarray) -> tuple[float, tuple[int, ...]] | None:
    known = np.flatnonzero(~np.isnan(score))
    if not known.size:
        return None
    index = np.unravel_index(known[np.argmin(score.flat[known])], score.shape)
    return float(score[index]), tuple(int(start + i) for start, i in zip(corner, index, strict=True))


def _ties(view: MapView, tied: xr.DataArray) -> tuple[int, dict[str, tuple[float, float]]]:
    """How many other cells tie, and the range of each axis or column in which they differ."""
    count, used = 0, {dim: np.zeros(size, bool) for dim, size in tied.sizes.items()}
    for more, indices in stream(_where, tied):
        count += more
        for dim, index in zip(used, indices, strict=True):
            used[dim][index] = True
    ranges = {}
    for name, coordinate in view.dataset.coords.items():
        if coordinate.ndim == 1 and coordinate.dims[0] in used and coordinate.dtype.kind == "f":
            values = coordinate.values[used[coordinate.dims[0]]]
            if values.min() < values.max():
                ranges[str(name)] = (float(values.min()), float(values.max()))
    return count - 1, ranges


def _where(corner: tuple[int, ...], tied: np.ndarray) -> tuple[int, list[np.ndarray]]:
    axes = set(range(len(corner)))
    indices = [start + np.flatnonzero(tied.any(tuple(axes - {axis}))) for axis, start in enumerate(corner)]
    return int(np.count_nonzero(tied)), indices
