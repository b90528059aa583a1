"""The panels of one figure, and the fitting of all their text to its size. Lengths are in points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from scanner.plot import legend, ticks
from scanner.plot.legend import SMALLEST, Entry
from scanner.plot.lettering import Lettering
from scanner.plot.look import INSIDE, MM, Look
from scanner.plot.room import PAD, Room, decorated, frame, lays_itself_out

_PRINT_FONT = 8.0
_PAGE = (200 * MM * 72, 230 * MM * 72)  # the most that a journal prints
_SMALL_PANEL = 120 * MM * 72  # matplotlib's own font is too large for a narrower one
_MARGINS = 45.0  # roughly what ticks and labels take of a side
# The most that a legend takes: of the width, unasked and on request, and of the height.
_BESIDE, _BESIDE_ON_REQUEST, _BELOW = 0.27, 0.33, 0.3
_ROUNDS = 5  # text and panels shape each other, and usually agree after two or three


@dataclass(frozen=True)
class Shape:
    """What suits a kind of figure, as far as the user leaves its size open."""

    width: float  # of the figure, in inches
    aspect: float  # a panel's height over its width
    heights: tuple[float, float]  # the least and the most for a panel
    count: int = 1
    across: int = 1

    @property
    def down(self) -> int:
        return math.ceil(self.count / self.across)

    def panel_height(self, width: float) -> float:
        return float(np.clip(self.aspect * width, *self.heights))


class Sheet:
    """Draw on `panels`, name them with `label`, and then `finish`."""

    def __init__(self, look: Look, shape: Shape, axes: Sequence[Axes] | None = None, **subplots: Any) -> None:
        self.look, self._shape, self.lettering = look, shape, Lettering(look.typeset)
        self.is_ours = axes is None
        self._grows = self.is_ours and look.inches[1] is None
        self.panels = _new_panels(look, shape, subplots) if axes is None else list(axes)
        self.figure: Any = self.panels[0].figure
        self._room = None if lays_itself_out(self.panels[0]) else Room(self.panels)
        self._extent = self._points(self._whole())
        self.fontsize = look.fontsize or self._usual_fontsize()
        self.small = max(min(SMALLEST, self.fontsize), 0.875 * self.fontsize)
        self.bars: list[Axes] = []
        self.on_resize: list[Callable[[], None]] = []  # for text that depends on a panel's size
        self._labels: list[tuple[Text, str, list[Axes], int, float]] = []
        self._title = ""
        self._legend: Legend | None = None
        for ax in self.panels:
            self.letter(ax)

    def _whole(self) -> Bbox:
        if self.is_ours:
            return self.figure.bbox
        if self._room is not None:
            return self._room.box
        self._lay_out()
        return Bbox.union([decorated(ax) for ax in self.panels])

    def _points(self, box: Bbox) -> np.ndarray:
        return box.size * 72 / self.figure.dpi

    def _usual_fontsize(self) -> float:
        usual = mpl.rcParams["font.size"]
        if usual != mpl.rcParamsDefault["font.size"]:
            return usual
        if self.look.width is not None:  # the same in one column and in two, and larger on a poster
            return _PRINT_FONT * max(1, self._extent[0] / _PAGE[0])
        return _PRINT_FONT if self._extent[0] < _SMALL_PANEL else usual

    def letter(self, ax: Axes) -> None:
        ax.tick_params(labelsize=self.fontsize, pad=0.3 * self.fontsize)
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_offset_text().set_fontsize(self.fontsize)

    def label(self, text: Text, content: str, along: Sequence[Axes], side: str) -> None:
        """`text` is to say `content`, centred on the "x" or "y" side of these panels and no longer."""
        text.set(text=content, fontsize=self.fontsize, **self.lettering.style)
        self._labels.append((text, content, list(along), "xy".index(side), self.fontsize))

    def title_panels(self, titles: Sequence[Sequence[str]]) -> None:
        """A title has one part, or its column's and its row's. If both do not fit, they go in the margins."""
        across = self._shape.across
        room = (self._extent[0] - _MARGINS) / across * (1 - _BESIDE * (self._extent[0] > _SMALL_PANEL))
        fit = all(self.lettering.width(", ".join(parts), self.fontsize) < room for parts in titles)
        for i, (ax, parts) in enumerate(zip(self.panels, titles, strict=True)):
            is_whole = fit or len(parts) == 1
            if is_whole or i < across:
                ax.set_title(" ", pad=self.fontsize / 2)
                self.label(ax.title, ", ".join(parts) if is_whole else parts[0], [ax], "x")
            if not is_whole and i % across == across - 1:
                note = ax.annotate(
                    "", (1, 0.5), (PAD, 0), xycoords="axes fraction", textcoords="offset points"
                )
                note.set(rotation=270, ha="center", va="bottom", rotation_mode="anchor")
                self.label(note, parts[1], [ax], "y")

    def add_bar(self, shading: ScalarMappable, label: str) -> None:
        bar = self.figure.colorbar(shading, ax=self.panels, aspect=30, pad=0.03)
        self.bars.append(bar.ax)
        self.letter(bar.ax)
        self.label(bar.ax.yaxis.label, label, [bar.ax], "y")

    def label_axes(self, x: str, y: str | Sequence[str], title: str = "") -> None:
        """The user's text goes before these. `y` is for all panels, or a list with one for each."""
        words, look = self.lettering.words, self.look
        x = x if look.xlabel is None else words(look.xlabel)
        y = y if look.ylabel is None else words(look.ylabel)
        title = title if look.title is None else words(look.title)
        if self.is_ours:
            self._label_side(x, 0)
        for ax in self.panels if not self.is_ours else ():
            self.label(ax.xaxis.label, x, [ax], "x")
        if isinstance(y, str) and self.is_ours:
            self._label_side(y, 1)
        else:
            for ax, text in zip(
                self.panels, [y] * len(self.panels) if isinstance(y, str) else y, strict=True
            ):
                self.label(ax.yaxis.label, text, [ax], "y")
        if title and self.is_ours and self.panels[0].get_title():
            self._title = self.lettering.wrapped(title, self._extent[0] - 2 * PAD, self.fontsize)
        elif title:
            self.label(self.panels[0].title, title, self.panels[:1], "x")

    def _label_side(self, content: str, side: int) -> None:
        """On each outer panel if it is short, and otherwise once, on the middle one."""
        across = self._shape.across
        outer = self.panels[::across] if side else self.panels[-across:]
        room = (self._extent[0] - _MARGINS) / across * (1 - _BESIDE)
        if self.lettering.width(content, self.fontsize) < room * (self._shape.aspect if side else 1):
            for ax in outer:
                self.label((ax.xaxis, ax.yaxis)[side].label, content, [ax], "xy"[side])
            return
        line = outer if side else self.panels[(self._shape.down - 1) * across :]
        middle = line[min(len(line) - 1, len(outer) // 2)]
        self.label((middle.xaxis, middle.yaxis)[side].label, content, self.panels, "xy"[side])

    def finish(self, entries: Sequence[Entry], on_figure: bool = False) -> None:
        """Fits everything. The legend is the figure's, or a panel's. It may be called again with another."""
        if self._legend is not None:
            self._legend.remove()
            self._legend = None
        if self._title and not (on_figure and entries and self.look.legend == "above"):
            self.figure.suptitle(self._title, fontsize=self.fontsize, **self.lettering.style)
        self._fit_text()
        self._lay_out()
        anchor = self._add_legend(entries, on_figure) if entries and self.look.legend else None
        for _ in range(_ROUNDS):
            before = self._points(frame(self.panels[:1]))
            self._fit_text()
            if anchor is not None:
                anchor()
            self._lay_out()
            if self._grows:
                self._grow()
            if np.abs(self._points(frame(self.panels[:1])) - before).max() < 1:
                break

    def _lay_out(self) -> None:
        if self._room is None:
            self.figure.figure.get_layout_engine().execute(self.figure.figure)
        else:
            self._room.fit(self.panels + self.bars)

    def _grow(self) -> None:
        width, height = self._points(frame(self.panels[:1]))
        total, down = self._points(self.figure.bbox)[1], self._shape.down
        scale = max(1, self._extent[0] / _PAGE[0]) if self.look.inches[0] else 1
        wanted = scale * self._shape.panel_height(width / scale)
        if self.look.inches[0] is not None:
            wanted = max(min(wanted, height + (scale * _PAGE[1] - total) / down), self._shape.heights[0])
        if abs(wanted - height) > 0.5:
            self._set_height(total + down * (wanted - height))
            self._lay_out()

    def _set_height(self, height: float) -> None:
        self.figure.set_figheight(height / 72)

    def _fit_text(self) -> None:
        for ax in self.panels + self.bars:
            if ax.name != "3d":
                for axis in (ax.xaxis, ax.yaxis):
                    if axis.get_majorticklabels():
                        ticks.space_out(axis, self.fontsize)
        for text, content, along, side, size in self._labels:
            span = frame(along)
            length = self._points(span)[side]
            if len(along) > 1:
                # Beyond its own panel, the label would push the next one away.
                own = frame([ax for ax in along if text is (ax.xaxis, ax.yaxis)[side].label])
                ends = span.get_points()[:, side]
                centre = np.clip(ends.mean(), own.min[side], own.max[side])
                (text.set_x, text.set_y)[side]((centre - own.min[side]) / own.size[side])
                length *= 2 * np.abs(ends - centre).min() / span.size[side]
            if side == 0 and text is not along[0].title and along[-1].xaxis.get_offset_text().get_text():
                length -= 2 * self.lettering.width(along[-1].xaxis.get_offset_text().get_text(), size)
            if len(self.lettering.lines(content, length, size)) > 2 or (
                self.lettering.longest_word(content, size) > length
            ):
                size = self.small
            text.set(text=self.lettering.wrapped(content, length, size), fontsize=size)
        for refit in self.on_resize:
            refit()

    def _add_legend(self, entries: Sequence[Entry], on_figure: bool) -> Callable[[], None] | None:
        """Returns what keeps the legend clear of its panel's labels."""
        place, shape = self._plan_legend([label for _, label in entries], on_figure)
        ax = self.panels[-1 if place == "below" else 0]
        if place in INSIDE:
            loc = "best" if place == "inside" else place
            self._legend = legend.draw(ax, entries, shape, self.lettering, loc=loc, edgecolor="#BBBBBB")
            self._legend.set(zorder=10, in_layout=False)
            return None
        if self._grows and place != "right":
            self._set_height(self._points(self.figure.bbox)[1] + shape.height)
        options = {"frameon": False, "borderaxespad": 0.4}
        if on_figure:
            loc = {"right": "right center", "below": "lower center", "above": "upper center"}[place]
            self._legend = legend.draw(
                self.figure, entries, shape, self.lettering, loc=f"outside {loc}", **options
            )
            if place == "above" and self._title:  # matplotlib would print the two in one place
                self._legend.set_title(self._title)
                self._legend.get_title().set(fontsize=self.fontsize, **self.lettering.style)
            return None
        loc = {"right": "upper left", "below": "upper center", "above": "lower center"}[place]
        self._legend = drawn = legend.draw(ax, entries, shape, self.lettering, loc=loc, **options)
        return lambda: _anchor(drawn, ax, place, self.bars)

    def _plan_legend(self, labels: list[str], on_figure: bool) -> tuple[str, legend.Plan]:
        place = self.look.legend if isinstance(self.look.legend, str) else None
        width, height = self._extent
        if place in INSIDE:
            room = self._points(frame(self.panels[:1])) * (0.6, 0.9)
            return place, legend.plan(labels, self.lettering, self.small, tuple(room), narrow=True)  # type: ignore[return-value]
        tall = self._points(frame(self.panels if on_figure else self.panels[:1]))[1]
        if self._grows:
            panel = ((1 - _BESIDE) * width - _MARGINS) / self._shape.across
            tall = self._shape.panel_height(panel) * (self._shape.down if on_figure else 1)
        if place == "right" or (place is None and not self.bars and width > _SMALL_PANEL):
            share = _BESIDE_ON_REQUEST if place else _BESIDE
            shape = legend.plan(labels, self.lettering, self.small, (share * width, tall), narrow=True)
            if shape.height <= tall and (place or shape.fontsize == self.small):
                return "right", shape
            if place and self._grows:
                self._shape = replace(self._shape, heights=(shape.height, math.inf))
                self._set_height(height + self._shape.down * (shape.height - tall))
                return "right", shape
        if place in (None, "right"):
            place = "above" if len(self.panels) > 1 and not on_figure else "below"
        if not on_figure:
            width = min(width, self._points(decorated(self.panels[-1 if place == "below" else 0]))[0])
        room = width - 2 * PAD, math.inf if self._grows else _BELOW * height
        return place, legend.plan(labels, self.lettering, self.small, room, narrow=False)  # type: ignore[return-value]


def _anchor(drawn: Legend, ax: Axes, place: str, bars: list[Axes]) -> None:
    """Beyond the labels, by a distance that stays the same when the panel changes its size."""
    drawn.set_in_layout(False)
    box, inner = decorated(ax), ax.bbox
    drawn.set_in_layout(True)
    if place == "right":
        corner, shift = (1, 1), (Bbox.union([box, *map(decorated, bars)]).x1 - inner.x1, 0.0)
    else:
        across = (box.x0 + box.x1 - inner.x0 - inner.x1) / 2
        corner = (0.5, 0) if place == "below" else (0.5, 1)  # type: ignore[assignment]
        shift = across, box.y0 - inner.y0 if place == "below" else box.y1 - inner.y1
    figure: Any = ax.figure
    inches = ScaledTranslation(shift[0] / figure.dpi, shift[1] / figure.dpi, figure.dpi_scale_trans)
    drawn.set_bbox_to_anchor(corner, ax.transAxes + inches)


def _new_panels(look: Look, shape: Shape, subplots: dict[str, Any]) -> list[Axes]:
    import matplotlib.pyplot as plt

    width, height = look.inches
    width = width or shape.width
    panel = shape.panel_height((72 * width - _MARGINS) / shape.across)
    height = height or (shape.down * (panel + _MARGINS) + _MARGINS) / 72
    grid = plt.subplots(
        shape.down, shape.across, squeeze=False, layout="constrained", figsize=(width, height), **subplots
    )[1]
    for spare in range(shape.count, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - shape.across].tick_params(labelbottom=True)
    return list(grid.flat[: shape.count])
