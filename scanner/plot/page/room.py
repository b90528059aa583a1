"""The part of a user's figure that is ours to draw in, and a way to stay inside it. Boxes are in pixels."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.transforms import Bbox, BboxTransform

PAD = 3.0  # points, to the edge of the figure or to a neighbour
_SIDES = (("bottom", "top", "hspace"), ("left", "right", "wspace"))
_LEAST_SHARE = 0.3  # of each side: axes that would have to shrink further overflow instead


def frame(axes: Sequence[Axes]) -> Bbox:
    return Bbox.union([ax.get_position(original=True).transformed(ax.figure.transSubfigure) for ax in axes])  # type: ignore[union-attr]


def decorated(ax: Axes) -> Bbox:
    """With its ticks, labels and legend, but for the length of labels, which are cut to fit."""
    return Bbox.union([ax.get_tightbbox(for_layout_only=True) or ax.bbox, ax.bbox])


def grid_cells(axes: Sequence[Axes]) -> Bbox | None:
    """The part of the figure that a grid allots to these axes, whatever their neighbours have drawn."""
    places: list[Any] = [ax.get_subplotspec() for ax in axes]
    if any(place is None or place != place.get_topmost_subplotspec() for place in places):
        return None
    figure: Any = axes[0].figure
    return Bbox.union([_share(place) for place in places]).transformed(figure.transSubfigure)


def _share(place: Any) -> Bbox:
    grid = place.get_gridspec()
    (left, right), (top, bottom) = (
        (np.cumsum([0, *ratios]) / np.sum(ratios))[[span.start, span.stop]]
        for ratios, span in (
            (grid.get_width_ratios(), place.colspan),
            (grid.get_height_ratios(), place.rowspan),
        )
    )
    return Bbox([[left, 1 - bottom], [right, 1 - top]])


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
        self._figure = figure
        self._is_grid = figure is figure.figure and all(map(_follows_the_margins, figure.axes))
        # Margins that nobody chose may go. Otherwise the axes only ever shrink.
        self._least = {name: getattr(figure.subplotpars, name) for side in _SIDES for name in side}
        usual: Any = mpl.rcParamsDefault
        self._is_free = (
            len(figure.axes) == len(axes)
            and not others
            and all(value == usual[f"figure.subplot.{name}"] for name, value in self._least.items())
        )

    def fit(self, axes: Sequence[Axes]) -> None:
        if self._is_grid:
            self._widen_margins()
        else:
            self._move(axes)

    def _widen_margins(self) -> None:
        """Subplots stay in line this way, and a later tight_layout still measures them rightly."""
        figure = self._figure
        TightLayoutEngine(pad=PAD / mpl.rcParams["font.size"]).execute(figure)
        if self._is_free:
            return
        grids = [ax.get_subplotspec().get_topmost_subplotspec().get_geometry()[:2] for ax in figure.axes]
        for names, count in zip(_SIDES, np.max(grids, axis=0), strict=True):
            low, high, space = (getattr(figure.subplotpars, name) for name in names)
            gap = space * (high - low) / (count + space * (count - 1))  # `space` is a share of a subplot
            low, high = max(low, self._least[names[0]]), min(high, self._least[names[1]])
            if (left := high - low - gap * (count - 1)) > 0:
                space = max(gap * count / left, self._least[names[2]])
                figure.subplots_adjust(**dict(zip(names, (low, high, space), strict=True)))

    def _move(self, axes: Sequence[Axes]) -> None:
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
            ax.set_in_layout(True)  # or a tight box would leave it out


def _follows_the_margins(ax: Axes) -> bool:
    place: Any = ax.get_subplotspec()
    return (
        place is not None
        and not place.get_topmost_subplotspec().get_gridspec().locally_modified_subplot_params()
        and np.allclose(place.get_position(ax.figure).extents, ax.get_position(original=True).extents)
    )


def _meet(one: Bbox, other: Bbox) -> bool:
    return bool(one.padded(-1).overlaps(other))
