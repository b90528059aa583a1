"""The box of a figure in three dimensions, whose labels matplotlib's layouts do not see."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Bbox

from scanner.plot.page.sheet import Sheet

_EDGE = 0.72  # the length of an edge of the whole box, as a share of the panel's side
_ZOOMS = (0.4, 1.0)
_TRIES = 4


class Box:
    """Call it when the panel's size changes: the box shrinks until its labels lie inside the panel."""

    def __init__(self, sheet: Sheet, x: str, y: str, z: str) -> None:
        self._sheet, self._zoom = sheet, 0.85
        self._ax: Any = sheet.panels[0]
        self._axes = [getattr(self._ax, f"{name}axis") for name in "xyz"]
        given = (sheet.look.xlabel, sheet.look.ylabel, None)
        self._labels = [
            ours if own is None else sheet.lettering.words(own)
            for own, ours in zip(given, (x, y, z), strict=True)
        ]
        self._ax.locator_params(nbins=4)
        self._ax.tick_params(pad=0)
        for axis in self._axes:
            axis.set_pane_color("#F7F7F7", alpha=1)

    def __call__(self) -> None:
        ax = self._ax
        ax.apply_aspect()
        renderer = RendererAgg(1, 1, ax.figure.dpi)
        for _ in range(_TRIES):
            self._write_labels()
            ax.set_box_aspect(None, zoom=self._zoom)
            ax.draw(renderer)  # only drawing puts the labels in their places
            outer = Bbox.union([axis.get_tightbbox(renderer) for axis in self._axes])
            reach = np.abs(outer.get_points() - ax.bbox.get_points().mean(axis=0)).max() / (ax.bbox.width / 2)
            if 0.93 < reach <= 0.99:
                break
            self._zoom = float(np.clip(self._zoom * (0.97 / reach) ** 1.3, *_ZOOMS))

    def _write_labels(self) -> None:
        ax, sheet = self._ax, self._sheet
        edge = _EDGE * self._zoom * ax.bbox.width * 72 / ax.figure.dpi
        for axis, label in zip(self._axes, self._labels, strict=True):
            text = sheet.lettering.wrapped(label, edge, sheet.fontsize)
            axis.set_label_text(text, fontsize=sheet.fontsize, **sheet.lettering.style)
            axis.labelpad = sheet.fontsize * (0.6 * text.count("\n") + 0.4) - 4
