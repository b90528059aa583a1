"""The titles and the axes' labels of a figure, each cut to the length of what it names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from scanner.plot.lettering import LINE
from scanner.plot.page.canvas import Canvas
from scanner.plot.page.room import PAD, frame

X, Y = range(2)


class Labels:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._lettering = canvas, canvas.lettering
        self._labels: list[tuple[Text, str, Sequence[Axes], int]] = []
        self._headings: list[str] = []
        self.figure_title = ""  # for the top of the figure, when its first panel has something over it

    def add(self, text: Text, content: str, along: Sequence[Axes], side: int) -> None:
        """`text` is to say `content`, centred on this side of these panels and no longer."""
        text.set(text=content, fontsize=self._canvas.fontsize, **self._lettering.style)
        self._labels.append((text, content, along, side))

    def title_panels(self, titles: Sequence[Sequence[str]]) -> None:
        """A title has one part, or its column's and its row's. If both do not fit, they go in the margins."""
        canvas, across = self._canvas, self._canvas.shape.across
        width, whole = canvas.least_panel_width - 2 * PAD, [", ".join(parts) for parts in titles]
        if len(titles[0]) == 1 or all(self._lettering.width(one, canvas.fontsize) < width for one in whole):
            tops, sides = self._briefly(whole, width, "panels"), []
        else:
            tops = self._briefly([parts[0] for parts in titles[:across]], width, "columns")
            height = canvas.shape.panel_height(width)
            sides = self._briefly([parts[1] for parts in titles[::across]], height, "rows")
        for ax, text in zip(canvas.panels, tops, strict=False):
            self.add(ax.set_title("", pad=canvas.fontsize / 2), text, [ax], X)
        for ax, text in zip(canvas.panels[across - 1 :: across], sides, strict=False):
            note = ax.annotate("", (1, 0.5), (PAD, 0), xycoords="axes fraction", textcoords="offset points")
            note.set(rotation=270, ha="center", va="bottom", rotation_mode="anchor")
            self.add(note, text, [ax], Y)

    def _briefly(self, titles: list[str], room: float, what: str) -> list[str]:
        """If "name = value" is too long, the values alone. The figure's title then gives the names."""
        longest = max(self._lettering.longest_word(title, self._canvas.small) for title in titles)
        if longest < room or " = " not in titles[0] or not self._canvas.is_ours:
            return titles
        settings = [[one.rpartition(" = ") for one in title.split(", ")] for title in titles]
        self._headings.append(f"{what}: {', '.join(name for name, _, _ in settings[0] if name)}")
        return [", ".join(value for _, _, value in some) for some in settings]

    def name_axes(self, x: str, y: str | Sequence[str], title: str = "") -> None:
        """The user's text goes before these. `y` is for all panels, or a list with one for each."""
        canvas, look, words = self._canvas, self._canvas.look, self._lettering.words
        panels = canvas.panels
        self._name_side(x if look.xlabel is None else words(look.xlabel), X)
        y = y if look.ylabel is None else words(look.ylabel)
        if isinstance(y, str):
            self._name_side(y, Y)
        else:
            for ax, text in zip(panels, y, strict=True):
                self.add(ax.yaxis.label, text, [ax], Y)
            if canvas.is_ours:
                canvas.figure.align_ylabels(panels)
        title = "; ".join(filter(None, [title if look.title is None else words(look.title), *self._headings]))
        if canvas.is_ours and (
            panels[0].get_title() or canvas.shape.across > 1 or (canvas.bars and canvas.is_narrow)
        ):
            self.figure_title = self._lettering.wrapped(title, canvas.extent[0] - 2 * PAD, canvas.fontsize)
        elif title:
            self.add(panels[0].title, title, panels[:1], X)

    def _name_side(self, content: str, side: int) -> None:
        """On each outer panel if it is short, and otherwise once, on the middle one."""
        canvas, shape = self._canvas, self._canvas.shape
        panels, room = canvas.panels, canvas.least_panel_width * (shape.aspect if side else 1) - 2 * PAD
        if canvas.is_ours:
            outer = panels[:: shape.across] if side else panels[-shape.across :]
        else:
            lowest = frame(panels).y0
            outer = [ax for ax in panels if side or frame([ax]).y0 < lowest + PAD]
        if not canvas.is_ours or self._lettering.width(content, canvas.fontsize) < room:
            for ax in outer:
                self.add(_axis(ax, side).label, content, [ax], side)
            return
        line = outer if side else panels[(shape.down - 1) * shape.across :]
        self.add(_axis(line[min(len(line) - 1, len(outer) // 2)], side).label, content, panels, side)

    def fit(self) -> list[Text]:
        canvas, lettering = self._canvas, self._lettering
        for text, content, along, side in self._labels:
            length, size = self._centre(text, along, side), canvas.fontsize
            if (
                len(lettering.lines(content, length, size)) > 2
                or lettering.longest_word(content, size) > length
            ):
                size = canvas.small
            text.set(text=lettering.wrapped(content, length, size), fontsize=size)
            for ax in along:
                factor = ax.xaxis.get_offset_text().get_text()  # such as 1e-5, at the end of the axis
                if factor and text is ax.xaxis.label:
                    wide = lettering.width(text.get_text(), size) + 2 * lettering.width(
                        factor, canvas.fontsize
                    )
                    ax.xaxis.labelpad = PAD + LINE * canvas.fontsize * (wide > length or len(along) > 1)
        return [label[0] for label in self._labels]

    def _centre(self, text: Text, along: Sequence[Axes], side: int) -> float:
        """Returns the length that the label may have."""
        span = frame(along)
        length = self._canvas.points(span)[side]
        if len(along) == 1:
            return length
        # Beyond its own panel, the label's centre would push the next panel away.
        own = frame([ax for ax in along if text is _axis(ax, side).label]).get_points()[:, side]
        ends = span.get_points()[:, side]
        centre = np.clip(ends.mean(), *own)
        (text.set_x, text.set_y)[side]((centre - own[0]) / (own[1] - own[0]))
        return length * 2 * np.abs(ends - centre).min() / (ends[1] - ends[0])


def _axis(ax: Axes, side: int) -> Any:
    return ax.yaxis if side else ax.xaxis
