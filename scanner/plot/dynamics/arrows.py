"""Arrowheads that show which way a trajectory runs, in two dimensions or three."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from mpl_toolkits.mplot3d import proj3d

# In shares of the panel's sides.
_SPACING = 0.45  # along a path
_APART = 0.11  # between any two arrows, so that a cycle gets a few and not some for each lap
_SHORTEST = 0.03  # a path that moves less has no direction to show
_CHORD = 0.012
_MOST_ON_A_PATH = 7
_MOST_TRIED = 200
_ON_THE_ATTRACTOR = 2  # arrows, placed first so that a long approach does not use them all


class Arrow(FancyArrowPatch):
    def __init__(self, ends: np.ndarray, colour: Any, size: float) -> None:
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": size, "shrinkA": 0, "shrinkB": 0}
        super().__init__(ends[0, :2], ends[1, :2], color=colour, linewidth=0.5, zorder=3, **style)  # type: ignore[arg-type]
        self.ends = ends
        self.set_in_layout(False)

    def do_3d_projection(self) -> float:
        x, y, depth = proj3d.proj_transform(*self.ends.T, self.axes.M)  # type: ignore[union-attr]
        self.set_positions((x[0], y[0]), (x[1], y[1]))
        return float(depth.min())


def draw_arrows(ax: Axes, paths: np.ndarray, colours: list[Any], size: float) -> None:
    """`paths` is over (path, time, axis), and the limits are final."""
    limits = np.array([getattr(ax, f"get_{axis}lim")() for axis in "xyz"[: paths.shape[-1]]])
    sides = np.abs(limits[:, 1] - limits[:, 0])
    taken = np.full((1, len(sides)), np.inf)
    for path, colour in zip(paths, colours, strict=True):
        places = path[np.isfinite(path).all(axis=1)] / sides
        length = np.append(0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum())
        if length[-1] < _SHORTEST:
            continue
        count = 0
        for far in _distances(places, length[-1]):
            ends = np.column_stack([np.interp([far - _CHORD, far], length, side) for side in places.T])
            is_clear = np.linalg.norm(taken - ends[1], axis=1).min() > _APART
            if (is_clear or not count) and count < _MOST_ON_A_PATH:
                ax.add_artist(Arrow(ends * sides, colour, size))
                taken, count = np.vstack([taken, ends[1]]), count + 1


def _distances(places: np.ndarray, length: float) -> np.ndarray:
    """How far along the path an arrow may stand, the best first."""
    first = min(_SPACING / 2.5, length / 2)
    steps = first + _SPACING * np.arange(_MOST_TRIED)
    steps = steps[steps < length]
    keeps_moving = np.ptp(places[-(len(places) // 10 + 1) :], axis=0).max() > _APART
    return np.append(length - steps[: _ON_THE_ATTRACTOR * keeps_moving], steps)
