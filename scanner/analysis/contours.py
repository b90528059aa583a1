"""Curves on which a sampled rate changes sign, for boundaries that have no equations to continue."""

from collections.abc import Callable

import contourpy
import numpy as np

from scanner.analysis.problem import WIDTH

HALVINGS = 9
INSET = 1e-4

Rate = Callable[[np.ndarray], np.ndarray]  # rows of places to values, NaN where there is none


def grid_of(count: int) -> np.ndarray:
    axis = np.linspace(INSET, WIDTH - INSET, count)
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def sign_changes(rate: Rate, on_grid: np.ndarray) -> list[np.ndarray]:
    """The places along each curve, given the rate's values on `grid_of`."""
    count = round(len(on_grid) ** 0.5)
    axis = grid_of(count)[:count, 0]
    signs = np.ma.masked_array(np.where(on_grid > 0, 1.0, -1.0), np.isnan(on_grid)).reshape(count, count)
    lines = contourpy.contour_generator(axis, axis, signs, corner_mask=False).lines(0.0)
    return [_sharpen(rate, np.asarray(line), axis) for line in lines]


def _sharpen(rate: Rate, line: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Each vertex of a contour lies on an edge of the grid: bisect that edge."""
    index = (line - axis[0]) / (axis[1] - axis[0])
    low, high = axis[np.floor(index + 0.25).astype(int)], axis[np.ceil(index - 0.25).astype(int)]
    positive_at_low = rate(low) > 0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        same = ((rate(middle) > 0) == positive_at_low)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return (low + high) / 2


def runs(chosen: np.ndarray) -> list[slice]:
    """Each run of chosen vertices with one more at either end, to meet the curve that carries on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [slice(max(first - 1, 0), last + 1) for first, last in edges.reshape(-1, 2)]
