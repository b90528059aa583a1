"""What already stands in a panel, so that marks and names can keep clear of it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

_STEP = 1.0  # points between the samples of a line
_MOST_MARKS = 4000


class Crowd:
    """Places are in points from the panel's lower left corner."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._scale = 72 / ax.figure.dpi  # type: ignore[union-attr]
        self.size = np.array(ax.bbox.size) * self._scale
        self.taken = np.empty((0, 2))

    def follow_panel(self) -> None:
        """After its size has changed."""
        size = np.array(self.ax.bbox.size) * self._scale
        self.taken, self.size = self.taken * size / self.size, size

    def places(self, data: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (self.ax.transData.transform(data) - self.ax.bbox.min) * self._scale

    def data(self, places: np.ndarray) -> np.ndarray:
        return self.ax.transData.inverted().transform(places / self._scale + self.ax.bbox.min)

    def margin(self, places: np.ndarray) -> np.ndarray:
        """The distance to the panel's edge; negative outside."""
        return np.minimum(places, self.size - places).min(axis=-1)

    def along(self, data: np.ndarray) -> np.ndarray:
        """Close places on the part of a line that is in view."""
        places = self.places(data)
        start, step = places[:-1], np.diff(places, axis=0)
        with np.errstate(all="ignore"):
            ends = np.stack([-start / step, (self.size - start) / step])
        first = np.nan_to_num(ends.min(axis=0), nan=0).max(axis=1).clip(0, 1)
        last = np.nan_to_num(ends.max(axis=0), nan=1).min(axis=1).clip(0, 1)
        shown = np.flatnonzero((first < last) & np.isfinite(step).all(axis=1))
        counts = np.ceil(np.hypot(*step[shown].T) * (last - first)[shown] / _STEP).astype(int)
        segment = np.repeat(shown, counts)
        share = (np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts) + 0.5) / np.repeat(
            counts, counts
        )
        return start[segment] + step[segment] * (first[segment] + share * (last - first)[segment])[:, None]

    def take(self, places: np.ndarray, size: tuple[float, float] = (0, 0)) -> None:
        """Takes a box of this size around each place."""
        sides = (np.linspace(-side / 2, side / 2, int(side / _STEP) + 1) for side in size)
        box = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
        self.taken = np.concatenate([self.taken, (places.reshape(-1, 1, 2) + box).reshape(-1, 2)])

    def take_marks(self) -> None:
        """Takes the markers that stand alone, and a legend that lies inside."""
        for line in self.ax.lines:
            if line.get_linestyle() == "None":
                pixels = line.get_transform().transform(np.asarray(line.get_xydata())[:_MOST_MARKS])
                self.take((pixels - self.ax.bbox.min) * self._scale, (line.get_markersize(),) * 2)
        if (legend := self.ax.get_legend()) is not None and not legend.get_in_layout():
            box: Any = legend.get_window_extent()
            self.take(
                (box.min + box.size / 2 - self.ax.bbox.min) * self._scale, tuple(box.size * self._scale)
            )

    def room(self, places: np.ndarray) -> np.ndarray:
        """The distance to the edge, or to the nearest thing taken."""
        return np.minimum(self.margin(places), distance(places, self.taken))


def distance(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    return KDTree(others).query(places)[0] if len(others) else np.full(len(places), np.inf)
