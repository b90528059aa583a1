"""One figure, from its empty panels to the fitting of all its text."""

from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from scanner.plot.look import Look
from scanner.plot.page import ticks
from scanner.plot.page.canvas import Canvas, Shape
from scanner.plot.page.labels import Labels, X, Y
from scanner.plot.page.legend import Entry
from scanner.plot.page.places import PlacedLegend

_ROUNDS = 5  # text and panels shape each other, and usually agree after one or two


class Sheet(Canvas):
    """Draw on `panels`, name them through `labels`, and then `finish`."""

    def __init__(self, look: Look, shape: Shape, axes: Sequence[Axes] | None = None, **subplots: Any) -> None:
        super().__init__(look, shape, axes, **subplots)
        self.labels = Labels(self)
        self.on_resize: list[Callable[[], None]] = []  # for other text that depends on a panel's size
        self._legend: PlacedLegend | None = None
        for ax in self.panels:
            self._letter(ax)

    def _letter(self, ax: Axes) -> None:
        ax.tick_params(labelsize=self.fontsize, pad=0.3 * self.fontsize)
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_offset_text().set_fontsize(self.fontsize)

    def add_bar(self, shading: ScalarMappable, label: str) -> None:
        """Over a narrow figure, which has no width to spare, if its layout can keep a title clear of it."""
        is_over = self.is_narrow and self.is_constrained
        bar = self.figure.colorbar(
            shading,
            ax=self.panels if len(self.panels) > 1 else self.panels[0],
            location="top" if is_over else "right",
            aspect=30,
            fraction=0.05,
            pad=0.03,
        ).ax
        self.bars.append(bar)
        self._letter(bar)
        bar.yaxis.set_offset_position("left")
        self.labels.add(bar.xaxis.label if is_over else bar.yaxis.label, label, [bar], X if is_over else Y)

    def finish(self, entries: Sequence[Entry], on_figure: bool = False) -> None:
        """Fits everything. The legend is the figure's, or a panel's. It may be called again with another."""
        if self._legend is not None:
            self._legend.drawn.remove()
        has_legend, title = bool(entries and self.look.legend), self.labels.figure_title
        # matplotlib would print a figure's title and a legend over its panels in one place.
        is_title_in_legend = has_legend and on_figure and self.look.legend == "above"
        style = {"fontsize": self.fontsize, **self.lettering.style}
        if title and not is_title_in_legend:
            self.figure.suptitle(title, **style)
        self._fit_text()
        self.lay_out()
        self._legend = legend = PlacedLegend(self, entries, on_figure) if has_legend else None
        if legend is not None and title and is_title_in_legend:
            legend.drawn.set_title(title)
            legend.drawn.get_title().set(**style)
        choices = self._fit_text()
        for _ in range(_ROUNDS):
            if legend is not None:
                legend.keep_clear()
            self.lay_out()
            has_grown, before = self.grow(), choices
            if (choices := self._fit_text()) == before and not has_grown:
                break

    def _fit_text(self) -> list[object]:
        """Returns all that it chose, for comparing."""
        choices: list[object] = []
        for ax in self.panels + self.bars:
            for axis in (ax.xaxis, ax.yaxis) if ax.name != "3d" else ():
                if axis.majorTicks[0].label1.get_visible() or axis.majorTicks[0].label2.get_visible():
                    ticks.space_out(axis, self.fontsize, self.look.typeset)
                    choices.append(list(axis.get_majorticklocs()))
        texts = self.labels.fit()
        for refit in self.on_resize:
            refit()
        texts += [text for ax in self.panels for text in ax.texts]
        return choices + [(text.get_text(), text.get_rotation()) for text in texts]
