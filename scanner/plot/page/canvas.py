"""A figure's panels, their size, and the size of their letters. Lengths are in points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.transforms import Bbox

from scanner.plot.lettering import Lettering
from scanner.plot.look import MM, Look
from scanner.plot.page.legend import SMALLEST
from scanner.plot.page.room import Room, decorated, frame, grid_cells

MARGINS = 45.0  # roughly what ticks and labels take of a side
BESIDE = 0.27  # the most of the width that a legend takes unasked
_PRINT_FONT = 8.0
_PAGE = (200 * MM * 72, 230 * MM * 72)  # the most that a journal prints
_NARROW = 120 * MM * 72  # under this there is no room for matplotlib's own font, or beside a panel
_NEAR_ENOUGH = 0.06  # a panel may be this much lower than would suit it, which saves laying out again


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


class Canvas:
    """A new figure, or the user's `axes`. A new one `grows` to the height that suits it, unless given one."""

    def __init__(self, look: Look, shape: Shape, axes: Sequence[Axes] | None = None, **subplots: Any) -> None:
        self.look, self.shape, self.lettering = look, shape, Lettering(look.typeset)
        self.is_ours = axes is None
        self.grows = self.is_ours and look.inches[1] is None
        self.panels = _new_panels(look, shape, subplots) if axes is None else list(axes)
        self.bars: list[Axes] = []
        self.figure: Any = self.panels[0].figure
        self._engine: Any = self.figure.figure.get_layout_engine()
        self.is_constrained = isinstance(self._engine, ConstrainedLayoutEngine)
        lays_itself_out = self.is_constrained or isinstance(self._engine, TightLayoutEngine)
        self._room = None if lays_itself_out else Room(self.panels)
        cells = None if self.is_ours else grid_cells(self.panels)
        self.extent = self.points(self._whole(cells))
        self.is_narrow = (self.extent if cells is None else self.points(cells))[0] < _NARROW
        self._poster = max(1, self.extent[0] / _PAGE[0]) if look.inches[0] else 1
        self.fontsize = look.fontsize or self._usual_fontsize()
        self.small = max(min(SMALLEST, self.fontsize), 0.875 * self.fontsize)

    def _whole(self, cells: Bbox | None) -> Bbox:
        if self.is_ours:
            return self.figure.bbox
        if self._room is not None:
            return self._room.box
        self.lay_out()
        return Bbox.union([decorated(ax) for ax in self.panels]) if cells is None else cells

    def _usual_fontsize(self) -> float:
        usual = mpl.rcParams["font.size"]
        if usual != mpl.rcParamsDefault["font.size"]:
            return usual
        if self.look.width is not None:  # the same in one column and in two
            return _PRINT_FONT * self._poster
        return _PRINT_FONT if self.is_narrow else usual

    def points(self, box: Bbox) -> np.ndarray:
        return np.array(box.size) * 72 / self.figure.dpi

    @property
    def least_panel_width(self) -> float:
        """An estimate, for choices that come before the layout."""
        return (self.extent[0] * (1 - BESIDE * (not self.is_narrow)) - MARGINS) / self.shape.across

    def lay_out(self) -> None:
        if self._room is None:
            self._engine.execute(self.figure.figure)
        else:
            self._room.fit(self.panels + self.bars)

    def grow(self, beside: float = 0, below: float = 0) -> bool:
        """Whether the height had to change. `beside` and `below` are for what is about to join the panels."""
        if not self.grows:
            return False
        width, height = self.points(frame(self.panels[:1]))
        total, shape, scale = self.points(self.figure.bbox)[1] + below, self.shape, self._poster
        wanted = scale * shape.panel_height((width - beside / shape.across) / scale)
        if self.look.inches[0] is not None:
            wanted = max(min(wanted, height + (scale * _PAGE[1] - total) / shape.down), shape.heights[0])
        if not below and -_NEAR_ENOUGH * height < height - wanted < 1:
            return False
        self.figure.set_figheight((total + shape.down * (wanted - height)) / 72)
        return True


def _new_panels(look: Look, shape: Shape, subplots: dict[str, Any]) -> list[Axes]:
    import matplotlib.pyplot as plt

    width, height = look.inches
    width = width or shape.width
    panel = shape.panel_height((72 * width - MARGINS) / shape.across)
    height = height or (shape.down * (panel + MARGINS) + MARGINS) / 72
    grid = plt.subplots(
        shape.down, shape.across, squeeze=False, layout="constrained", figsize=(width, height), **subplots
    )[1]
    for spare in range(shape.count, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - shape.across].tick_params(labelbottom=True)
    return list(grid.flat[: shape.count])
