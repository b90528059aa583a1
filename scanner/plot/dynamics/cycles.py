"""Branches of cycles in a bifurcation diagram, as the lines of their peaks and troughs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.analysis.cycles.diagram import CycleDiagram
from scanner.analysis.problem import WIDTH
from scanner.plot.page.legend import Entry
from scanner.plot.style import INK
from scanner.plot.thresholds import Threshold

_NARROWEST = 0.03 * WIDTH  # the thresholds of narrower windows would crowd the figure
_LINES: dict[bool, dict[str, Any]] = {
    True: {"linestyle": "-", "linewidth": 1.0, "zorder": 2.5},
    False: {"linestyle": (0, (1, 1.5)), "linewidth": 0.8, "zorder": 1.9},
}


class CycleLines:
    def __init__(self, diagram: CycleDiagram) -> None:
        self._names, (span,) = diagram.flow.names, diagram.flow.spans
        self._pieces = [
            (
                span.value(np.array([cycle.orbit.places[0] for cycle in cycles])),
                np.array([cycle.orbit.extremes for cycle in cycles]),
                stable,
            )
            for cycles, stable in diagram.pieces()
        ]
        events = [event for event in diagram.events if diagram.prominence(event) > _NARROWEST]
        self.thresholds = [
            Threshold(one.value, one.kind, one.label, one.rising, one.stable) for one in events
        ]
        self._peaks = [event.cycle.orbit.extremes[1] for event in events]

    def draw(self, ax: Axes, state: str, colour: str) -> list[float]:
        """Returns the densities that are worth showing."""
        shown = []
        for values, extremes, stable in self._pieces if state in self._names else ():
            own = extremes[:, :, self._names.index(state)]
            ax.plot(values, own, color=colour, **_LINES[stable])
            shown += [np.nanmin(own), np.nanmax(own)]
        return shown

    def marks(self, state: str) -> list[tuple[Threshold, float]]:
        """A threshold is marked on the line of peaks."""
        if state not in self._names:
            return []
        return [
            (one, peaks[self._names.index(state)])
            for one, peaks in zip(self.thresholds, self._peaks, strict=True)
        ]

    def entries(self) -> list[Entry]:
        return [
            (Line2D([], [], color=INK, **_LINES[stable]), label)
            for stable, label in ((True, "stable cycle"), (False, "unstable cycle"))
            if any(piece[2] == stable for piece in self._pieces)
        ]
