"""The part of a user's figure that is ours to draw in, and a way to stay inside it. Boxes are in pixels."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox, BboxTransform

PAD = 3.0  # points, to the edge of the figure or to a neighbour
_LEAST_SHARE = 0.3  # of each side: axes that would have to shrink further overflow instead


def frame(axes: Sequence[Axes]) -> Bbox:
    return Bbox.union([ax.get_position(original=True).transformed(ax.figure.transSubfigure) for ax in axes])  # type: ignore[union-attr]


def decorated(ax: Axes) -> Bbox:
    """With its ticks, labels and legend, but for the length of labels, which are cut to fit."""
    return Bbox.union([ax.get_tightbbox(for_layout_only=True) or ax.bbox, ax.bbox])


class Room:
    """Around axes of the user's, up to their neighbours."""

    def __init__(self, axes: Sequence[Axes]) -> None:
        figure: Any = axes[0].figure
        self._first = own = frame(axes)
        pad = PAD * figure.dpi / 72
        others = [decorated(ax) for ax in figure.axes if ax.get_visible() and not _meet(frame([ax]), own)]
        others += [artist.get_window_extent() for artist in (*figure.texts, *figure.legends)]
        (left, bottom), (right, top) = figure.bbox.padded(-pad).get_points()
        for box in others:
            if box.y0 < own.y1 and box.y1 > own.y0 and not box.containsx((own.x0 + own.x1) / 2):
                if box.x0 < own.x0:
                    left = max(left, box.x1 + pad)
                else:
                    right = min(right, box.x0 - pad, own.x1 + 2 * pad)
            elif box.x0 < own.x1 and box.x1 > own.x0 and not box.containsy((own.y0 + own.y1) / 2):
                if box.y0 < own.y0:
                    bottom = max(bottom, box.y1 + pad)
                else:
                    top = min(top, box.y0 - pad)
        self.box = Bbox([[left, bottom], [right, top]])
        # Margins that nobody chose may go. Otherwise the axes only ever shrink.
        usual = [mpl.rcParamsDefault[f"figure.subplot.{side}"] for side in ("left", "bottom", "right", "top")]  # type: ignore[index]
        if len(figure.axes) == len(axes) and np.allclose(
            own.transformed(figure.transSubfigure.inverted()).extents, usual
        ):
            self._first = self.box

    def fit(self, axes: Sequence[Axes]) -> None:
        """Moves the axes as one, so that all that they bear lies in the room."""
        now, outer = frame(axes), Bbox.union([decorated(ax) for ax in axes])
        first = self._first.get_points()
        least = _LEAST_SHARE * (first[1] - first[0])
        low, high = self.box.get_points() + now.get_points() - outer.get_points()
        low = np.clip(low, first[0], first[1] - least)
        high = np.clip(high, low + least, first[1])
        for ax in axes:
            move = BboxTransform(now, Bbox([low, high])) + ax.figure.transSubfigure.inverted()  # type: ignore[union-attr]
            ax.set_position(frame([ax]).transformed(move))
            ax.set_in_layout(True)  # a later tight_layout may still move it


def _meet(one: Bbox, other: Bbox) -> bool:
    return bool(one.padded(-1).overlaps(other))
