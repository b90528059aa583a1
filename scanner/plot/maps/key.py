"""The colour of each cell, and a legend of all that has been drawn."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scanner.codes import NOT_COMPUTED, Regime
from scanner.maps.view import LEFT_OUT, MapView
from scanner.plot.style import COLOURS, INK, LABELS, PLAIN, SURVIVOR_COLOURS, wrapped

UNFINISHED_HATCH: dict[str, Any] = {"hatch": "...", "edgecolor": "#8C8C8C"}

# The parts of a legend, in order.
FILLS, TEXTURES, LINES = range(3)


class Key:
    """Shared by the panels of one figure. A kind is a regime, or a set of survivors."""

    def __init__(self, view: MapView, layers: xr.Dataset) -> None:
        self._survivor_sets = _colours_of_sets(view, layers)
        self._codes = list(COLOURS)
        self.labels = [LABELS[code] for code in self._codes]
        self.labels += [view.survivors_name(bits) for bits in self._survivor_sets]
        self.colours = [*COLOURS.values(), *self._survivor_sets.values()]
        self._entries: dict[tuple[int, str], tuple[float, Artist]] = {}

    def kind_of(self, code: int) -> int:
        return self._codes.index(code)

    def kinds(self, panel: xr.Dataset) -> np.ndarray:
        """Each cell's index into `labels` and `colours`; -1 for a cell that is left out."""
        regime = panel["regime"].values
        table = np.full(len(Regime) - LEFT_OUT, -1, np.int8)
        table[[code - LEFT_OUT for code in self._codes]] = range(len(self._codes))
        kinds = table[regime - LEFT_OUT]
        for kind, bits in enumerate(self._survivor_sets, start=len(self._codes)):
            kinds[(regime == Regime.OTHER) & (panel["survivors"].values == bits)] = kind
        return kinds

    def paint(self, kinds: np.ndarray) -> np.ndarray:
        """The RGBA bytes of these kinds, which now belong in the legend."""
        for kind in np.flatnonzero(np.bincount(kinds[kinds >= 0])):
            self.note_kind(int(kind))
        return np.round(255 * to_rgba_array([*self.colours, "none"])).astype(np.uint8)[kinds]

    def note_kind(self, kind: int) -> None:
        style = UNFINISHED_HATCH if kind == self.kind_of(NOT_COMPUTED) else {"edgecolor": INK}
        rank = kind if kind < len(self._codes) else kind / len(self.colours)  # sets follow extinction
        self.note(FILLS, self.labels[kind], Patch(facecolor=self.colours[kind], linewidth=0.5, **style), rank)

    def note(self, part: int, label: str, handle: Artist, rank: float = 0) -> None:
        self._entries.setdefault((part, label), (rank, handle))

    def draw_legend(self, parent: Axes | Figure, **placement: Any) -> None:
        entries = sorted(self._entries.items(), key=lambda entry: (entry[0][0], entry[1][0]))
        if not entries:
            return
        handles = [handle for _, (_, handle) in entries]
        legend = parent.legend(
            handles, ["-"] * len(handles), frameon=False, handleheight=1.2, handlelength=2.2, **placement
        )
        # Set afterwards, because matplotlib would drop a label that starts with an underscore.
        for text, ((_, label), _) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=wrapped(label, 28), **PLAIN)


def _colours_of_sets(view: MapView, layers: xr.Dataset) -> dict[int, str]:
    if "survivors" not in layers:
        return {}
    sets, counts = np.unique(
        layers["survivors"].values[layers["regime"].values == Regime.OTHER], return_counts=True
    )
    if 2 ** len(view.counted_states) - 2 <= len(SURVIVOR_COLOURS):
        return {int(bits): SURVIVOR_COLOURS[bits - 1] for bits in sets}
    # There are more sets than safe colours, so the rarer ones stay `other`.
    commonest = np.sort(sets[np.argsort(-counts, kind="stable")[: len(SURVIVOR_COLOURS)]])
    return dict(zip(commonest.tolist(), SURVIVOR_COLOURS, strict=False))
