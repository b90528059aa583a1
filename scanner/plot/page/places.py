"""Where the legend goes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.transforms import Bbox, ScaledTranslation

from scanner.plot.look import INSIDE
from scanner.plot.page import legend
from scanner.plot.page.canvas import BESIDE, Canvas
from scanner.plot.page.legend import Entry, Plan
from scanner.plot.page.room import PAD, decorated, frame

# The most that a legend takes: of the width on request, of a given height, and of a panel that it lies in.
_BESIDE_ON_REQUEST, _BELOW, _INSIDE = 0.33, 0.3, (0.6, 0.9)
_FEW = 2  # entries, which are not worth a column of their own
_OF_FIGURE = {
    "right": "outside right center",
    "below": "outside lower center",
    "above": "outside upper center",
}
_OF_PANEL = {"right": "upper left", "below": "upper center", "above": "lower center"}


class PlacedLegend:
    """Beside the panels if it is slim. Otherwise, or if it cannot fit where it was asked for, below them.

    It belongs to the figure, or to a panel. That of a stack of panels stands over the first.
    """

    def __init__(self, canvas: Canvas, entries: Sequence[Entry], on_figure: bool) -> None:
        self._canvas, self._labels, self._on_figure = canvas, [label for _, label in entries], on_figure
        self.place, plan = self._choose()
        self._ax = canvas.panels[-1 if self.place == "below" else 0]
        options: dict[str, Any]
        if self.place in INSIDE:
            self._on_figure = False
            options = {"loc": "best" if self.place == "inside" else self.place, "edgecolor": "#BBBBBB"}
        else:
            canvas.grow(**{"beside": plan.width + PAD} if self.place == "right" else {"below": plan.height})
            loc = (_OF_FIGURE if on_figure else _OF_PANEL)[self.place]
            options = {"loc": loc, "frameon": False, "borderaxespad": 0.4}
        parent = canvas.figure if self._on_figure else self._ax
        self.drawn = legend.draw(parent, entries, plan, canvas.lettering, **options)
        self.drawn.set(zorder=10, in_layout=self.place not in INSIDE)

    def _plan(self, width: float, height: float, narrow: bool) -> Plan:
        return legend.plan(self._labels, self._canvas.lettering, self._canvas.small, (width, height), narrow)

    def _choose(self) -> tuple[str, Plan]:
        canvas = self._canvas
        asked = canvas.look.legend if isinstance(canvas.look.legend, str) else ""
        if asked in INSIDE:
            width, height = canvas.points(frame(canvas.panels[:1])) * _INSIDE
            if (plan := self._plan(width, height, narrow=True)).height <= height:
                return asked, plan
        is_short = canvas.grows and len(self._labels) <= _FEW
        may_be_beside = asked == "right" or not (asked or canvas.bars or canvas.is_narrow or is_short)
        if may_be_beside and (slim := self._beside(is_asked=bool(asked))):
            return "right", slim
        is_stack = len(canvas.panels) > 1 and not self._on_figure
        place = asked if asked in ("above", "below") else "above" if is_stack else "below"
        width, height = canvas.extent
        if not self._on_figure:
            width = min(width, canvas.points(decorated(canvas.panels[-1 if place == "below" else 0]))[0])
        return place, self._plan(width - 2 * PAD, math.inf if canvas.grows else _BELOW * height, narrow=False)

    def _beside(self, is_asked: bool) -> Plan | None:
        canvas, shape = self._canvas, self._canvas.shape
        height = canvas.points(frame(canvas.panels if self._on_figure else canvas.panels[:1]))[1]
        rows = shape.down if self._on_figure else 1
        if canvas.grows:
            height = rows * shape.panel_height(canvas.least_panel_width)
        plan = self._plan(
            (_BESIDE_ON_REQUEST if is_asked else BESIDE) * canvas.extent[0], height, narrow=True
        )
        if plan.height <= height:
            return plan if is_asked or plan.fontsize == canvas.small else None
        if is_asked and canvas.grows:
            canvas.shape = replace(shape, heights=(plan.height / rows, math.inf))
            return plan
        return None

    def keep_clear(self) -> None:
        """Beyond its panel's labels, by a distance that stays the same when the panel changes its size."""
        if self._on_figure or self.place in INSIDE:
            return
        self.drawn.set_in_layout(False)
        box, inner = decorated(self._ax), self._ax.bbox
        self.drawn.set_in_layout(True)
        centre = (box.x0 + box.x1 - inner.x0 - inner.x1) / 2
        corner, (x, y) = {
            "right": ((1, 1), (Bbox.union([box, *map(decorated, self._canvas.bars)]).x1 - inner.x1, 0)),
            "below": ((0.5, 0), (centre, box.y0 - inner.y0)),
            "above": ((0.5, 1), (centre, box.y1 - inner.y1)),
        }[self.place]
        figure = self._canvas.figure
        inches = ScaledTranslation(x / figure.dpi, y / figure.dpi, figure.dpi_scale_trans)
        self.drawn.set_bbox_to_anchor(corner, self._ax.transAxes + inches)
