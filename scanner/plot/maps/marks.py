"""The marks that a grid of cells is drawn with. Arrays are indexed [y, x]."""

import math
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from scipy.ndimage import binary_opening, maximum_filter, minimum_filter

from scanner.plot.maps.key import Key, finely_hatched
from scanner.plot.style import INK, NO_VERDICT, OSCILLATIONS, VISIBLE_CELLS, ink_on

_MAX_VECTOR_RUNS = 20_000
_OUTLINE_WIDTH = 0.5
_TOO_DARK = 0.3  # the grey value of a fill on which hatching must be white
_MOST_OUTLINE = 40  # panel sides; a longer outline is that of specks, and would black their region out


class Grid:
    """Cells with these edges on these axes. A strip's `y` is in shares of the panel's height."""

    def __init__(self, ax: Axes, x: np.ndarray, y: np.ndarray, key: Key, is_strip: bool = False) -> None:
        self.ax, self.x, self.y, self.key, self.is_strip = ax, x, y, key, is_strip
        self.transform = ax.get_xaxis_transform() if is_strip else ax.transData
        self._is_bare = True
        self.textures = np.zeros((y.size - 1, x.size - 1), np.int8)  # the `rank` of each cell's, or 0

    def fill(self, values: np.ndarray, **style: Any) -> ScalarMappable:
        """Numbers or RGBA colours, as a picture even in a vector file."""
        ax, x, y = self.ax, self.x, self.y
        if self._is_bare:  # EPS would print a gap in the lowest picture black
            if values.ndim == 3:
                values = np.where(values[..., 3:] == 0, np.uint8(255), values)
            elif (colours := mpl.colormaps.get_cmap(style["cmap"])).get_bad()[3] == 0:
                style["cmap"] = colours.with_extremes(bad="white")
        self._is_bare = False
        is_linear = ax.get_xscale() == ax.get_yscale() == "linear"
        if is_linear and not self.is_strip and _is_even(x) and _is_even(y):
            extent = (x[0], x[-1], y[0], y[-1])
            return ax.imshow(
                values, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **style
            )
        mesh = ax.pcolormesh(x, y, values, shading="flat", rasterized=True, **style)
        mesh.set_transform(self.transform)
        return mesh

    def hatch(self, where: np.ndarray, hatch: str, edgecolor: str = INK) -> None:
        """One patch made of each row's runs, so that the hatching ends exactly where the cells do."""
        rows, columns = np.nonzero(np.diff(where, axis=1, prepend=False, append=False))
        if not rows.size:
            return
        left, right = self.x[columns[::2]], self.x[columns[1::2]]
        bottom, top = self.y[rows[::2]], self.y[rows[::2] + 1]
        corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]]).transpose(2, 0, 1)
        patch = PathPatch(Path.make_compound_path_from_polys(corners), transform=self.transform, snap=False)
        patch.set(facecolor="none", edgecolor=edgecolor, linewidth=0, hatch=hatch)
        if len(corners) > _MAX_VECTOR_RUNS:
            # With all that lies beneath it, for in EPS a picture has no transparent part.
            for artist in (*self.ax.images, *self.ax.artists, *self.ax.patches, patch):
                artist.set_rasterized(True)
        self.ax.add_artist(finely_hatched(patch)).set_in_layout(False)

    def outline(self, where: np.ndarray, width: float = _OUTLINE_WIDTH) -> None:
        """Along the edges of the cells, but not where the map ends."""
        core, thickness = where, 2
        while sum(np.diff(core, axis=k).sum() / core.shape[1 - k] for k in (0, 1)) > _MOST_OUTLINE:
            core, thickness = binary_opening(where, np.ones((thickness, thickness))), 2 * thickness
        strokes = []
        for cells, along, across, order in ((core, self.x, self.y, 1), (core.T, self.y, self.x, -1)):
            rows, ends = np.nonzero(np.diff(np.diff(cells, axis=0), axis=1, prepend=False, append=False))
            strokes.append(np.column_stack([along[ends], across[rows + 1]])[:, ::order])
        if len(corners := np.concatenate(strokes)):
            path = Path(corners, np.tile([Path.MOVETO, Path.LINETO], len(corners) // 2))
            patch = PathPatch(path, transform=self.transform, fill=False, edgecolor=INK, snap=False)
            patch.set(linewidth=width, capstyle="projecting", zorder=1.5, in_layout=False)
            self.ax.add_artist(patch)

    def regimes(self, kinds: np.ndarray) -> None:
        """Greys are harder to tell apart than colours, so they get outlines."""
        self.fill(self.key.paint(kinds))
        for kind in np.flatnonzero(np.bincount(kinds[kinds >= 0])).tolist():
            if self.key.patterns[kind]:
                self.hatch(kinds == kind, **self.key.pattern(kind))
            if self.key.palette.grey:
                self.outline(kinds == kind, _OUTLINE_WIDTH / 2)

    def texture(self, where: np.ndarray, kinds: np.ndarray, label: str, hatch: str, rank: int = 1) -> None:
        if not where.any():
            return
        is_dark = np.array([ink_on(colour, _TOO_DARK) != INK for colour in self.key.colours])[kinds]
        self.hatch(where & ~is_dark, hatch)
        self.hatch(where & is_dark, hatch, "white")
        self.outline(where)
        self.textures[where] = rank
        handle = Patch(facecolor="white", edgecolor=INK, linewidth=_OUTLINE_WIDTH, hatch=hatch)
        self.key.textures[rank] = (label, finely_hatched(handle))

    def oscillations(self, attractor: np.ndarray, kinds: np.ndarray) -> None:
        for code, (label, hatch, _) in OSCILLATIONS.items():
            self.texture(attractor == code, kinds, label, hatch, code)

    def missing_verdicts(self, regime: np.ndarray, flags: np.ndarray) -> None:
        """Marks each cell without a verdict that its own colour would not show."""
        x_centres, x_widths = _geometry(self.x, self.ax.get_xscale() == "log")
        y_centres, y_widths = _geometry(self.y, not self.is_strip and self.ax.get_yscale() == "log")
        spacing = [math.ceil(size / VISIBLE_CELLS) for size in regime.shape]
        thickness = [size | 1 for size in spacing]
        roomy = np.outer(
            y_widths * thickness[0] > 0.5 / VISIBLE_CELLS, x_widths * thickness[1] > 0.5 / VISIBLE_CELLS
        )
        for bit, code in enumerate(NO_VERDICT):
            flagged = (flags >> bit & 1).astype(bool)
            if not flagged.any():
                continue
            self.key.note_kinds(self.key.kind_of(code))
            core = minimum_filter((regime == code) & roomy, thickness, mode="constant")
            rows, columns = np.nonzero(flagged & ~maximum_filter(core, [2 * size - 1 for size in thickness]))
            blocks = rows // spacing[0] * regime.shape[1] + columns // spacing[1]
            firsts = np.unique(blocks, return_index=True)[1]
            if firsts.size:
                places = x_centres[columns[firsts]], y_centres[rows[firsts]]
                self.ax.plot(*places, transform=self.transform, **self.key.palette.no_verdict(code))


def _is_even(edges: np.ndarray) -> bool:
    """Whether evenly spaced edges would be within a thousandth of the panel of these."""
    even = np.linspace(edges[0], edges[-1], edges.size)
    return bool(np.abs(edges - even).max() <= (edges[-1] - edges[0]) / 1000)


def _geometry(edges: np.ndarray, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells' centres, and their widths as shares of the panel."""
    scaled = np.log(edges) if log else edges
    centres = (scaled[:-1] + scaled[1:]) / 2
    return np.exp(centres) if log else centres, np.diff(scaled) / (scaled[-1] - scaled[0])
