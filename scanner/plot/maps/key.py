"""The fill of each cell, and the legend's entries for all that can be seen."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from scanner.codes import Regime
from scanner.maps.view import LEFT_OUT, MapView
from scanner.plot.lettering import Lettering
from scanner.plot.page.legend import Entry
from scanner.plot.style import INK, LABELS, SURVIVOR_COLOURS, Palette

# The parts of a legend, in order.
FILLS, TEXTURES, LINES = range(3)

PATTERN_INK = "#8C8C8C"
_HATCH_WIDTH = 0.45


class Key:
    """Shared by the panels of one figure. A kind is a regime, or a set of survivors."""

    def __init__(self, view: MapView, layers: xr.Dataset, palette: Palette, lettering: Lettering) -> None:
        self.palette, self.lettering = palette, lettering
        self._survivor_sets = _numbered_sets(view, layers, palette.own)
        self._codes = list(LABELS)
        self.names = [*LABELS.values(), *map(view.survivors_name, self._survivor_sets)]
        self.labels = [self.spelt(name) for name in self.names]
        fills = [palette.regime(code) for code in self._codes]
        fills += [palette.survivors(view.survivors_name(bits), n) for bits, n in self._survivor_sets.items()]
        self.colours, self.patterns = zip(*fills, strict=True)
        self.textures: dict[int, tuple[str, Artist]] = {}  # those drawn, by rank
        self._kinds: set[int] = set()
        self._entries: dict[tuple[int, str], tuple[float, Artist]] = {}

    def spelt(self, text: str) -> str:
        return self.lettering.sentence(text, self.palette.states)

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
        """The RGBA bytes of these kinds."""
        return np.round(255 * to_rgba_array([*self.colours, "none"])).astype(np.uint8)[kinds]

    def pattern(self, kind: int) -> dict[str, Any]:
        is_pale = to_rgba_array(self.colours[kind])[0, :3].mean() > 0.85
        return {"hatch": self.patterns[kind] or None, "edgecolor": PATTERN_INK if is_pale else "white"}

    def note_kinds(self, kinds: Any) -> None:
        self._kinds |= {int(kind) for kind in np.unique(kinds) if kind >= 0}

    def note(self, part: int, label: str, handle: Artist, rank: float = 0) -> None:
        self._entries.setdefault((part, label), (rank, handle))

    def entries(self, tags: Mapping[int, str], without: Collection[int] = ()) -> list[Entry]:
        """`tags` are the user's own names for some kinds."""
        entries: list[Entry] = []
        for kind in sorted(self._kinds - set(without), key=self._rank):
            swatch: Any = Patch(facecolor=self.colours[kind], edgecolor=INK, linewidth=0.5)
            if self.patterns[kind]:
                swatch = finely_hatched(Patch(facecolor=self.colours[kind], **self.pattern(kind)))
                swatch = (swatch, Patch(fill=False, edgecolor=INK, linewidth=0.5))
            entries.append(
                (swatch, f"{tags[kind]}: {self.labels[kind]}" if kind in tags else self.labels[kind])
            )
        others = sorted(self._entries.items(), key=lambda entry: (entry[0][0], entry[1][0]))
        return entries + [(handle, label) for (_, label), (_, handle) in others]

    def _rank(self, kind: int) -> float:
        return kind if kind < len(self._codes) else kind / len(self.colours)  # sets follow extinction


def finely_hatched(patch: Patch) -> Patch:
    if hasattr(patch, "set_hatch_linewidth"):  # matplotlib 3.10
        patch.set_hatch_linewidth(_HATCH_WIDTH)
    return patch


def _numbered_sets(view: MapView, layers: xr.Dataset, chosen: Collection[str]) -> dict[int, int]:
    """The number of each set's usual fill. Those that the user has `chosen` a colour for need none."""
    if "survivors" not in layers:
        return {}
    sets, counts = np.unique(
        layers["survivors"].values[layers["regime"].values == Regime.OTHER], return_counts=True
    )
    usual = len(SURVIVOR_COLOURS)
    if 2 ** len(view.counted_states) - 2 <= usual:
        return {int(bits): int(bits) - 1 for bits in sets}
    # There are more sets than safe colours, so the rarer ones stay `other`. A set has a colour that it
    # prefers, and gives it up only to a commoner set.
    numbers: dict[int, int] = {}
    free = list(range(usual))
    for bits in sets[np.argsort(-counts, kind="stable")].tolist():
        if view.survivors_name(bits) in chosen:
            numbers[bits] = 0
        elif free:
            numbers[bits] = min(free, key=lambda number: (number - bits % (2 * usual - 1)) % usual)
            free.remove(numbers[bits])
    return dict(sorted(numbers.items()))
