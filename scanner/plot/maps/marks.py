"""The marks that a grid of cells is drawn with. Arrays are indexed [y, x]."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from scipy.ndimage import maximum_filter, minimum_filter

from scanner.codes import NOT_COMPUTED
from scanner.plot.maps.key import TEXTURES, UNFINISHED_HATCH, Key
from scanner.plot.style import COLOURS, INK, NO_VERDICT, OSCILLATIONS, VISIBLE_CELLS

_MAX_VECTOR_RUNS = 20_000


class Grid:
    """Cells with these edges on these axes. A strip's `y` is in shares of the panel's height."""

    def __init__(self, ax: Axes, x: np.ndarray, y: np.ndarray, key: Key, is_strip: bool = False) -> None:
        self.ax, self.x, self.y, self.key, self.is_strip = ax, x, y, key, is_strip
        self.transform = ax.get_xaxis_transform() if is_strip else ax.transData

    def fill(self, values: np.ndarray, **style: Any) -> ScalarMappable:
        """Numbers or RGBA colours, as a picture even in a vector file."""
        ax, x, y = self.ax, self.x, self.y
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
        patch.set_rasterized(len(corners) > _MAX_VECTOR_RUNS)
        self.ax.add_artist(_finely_hatched(patch))

    def texture(self, where: np.ndarray, label: str, hatch: str, rank: int = 0) -> None:
        if where.any():
            self.hatch(where, hatch)
            handle = Patch(facecolor="white", edgecolor=INK, linewidth=0.5, hatch=hatch)
            self.key.note(TEXTURES, label, _finely_hatched(handle), rank)

    def oscillations(self, attractor: np.ndarray) -> None:
        for code, (label, hatch, _) in OSCILLATIONS.items():
            self.texture(attractor == code, label, hatch, code)

    def missing_verdicts(self, regime: np.ndarray, flags: np.ndarray) -> None:
        """Marks each cell without a verdict that its own colour would not show."""
        self.hatch(regime == NOT_COMPUTED, **UNFINISHED_HATCH)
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
            self.key.note_kind(self.key.kind_of(code))
            core = minimum_filter((regime == code) & roomy, thickness, mode="constant")
            rows, columns = np.nonzero(flagged & ~maximum_filter(core, [2 * size - 1 for size in thickness]))
            blocks = rows // spacing[0] * regime.shape[1] + columns // spacing[1]
            firsts = np.unique(blocks, return_index=True)[1]
            if firsts.size:
                places = x_centres[columns[firsts]], y_centres[rows[firsts]]
                mark_missing(self.ax, *places, code, transform=self.transform)


def mark_missing(ax: Axes, x: np.ndarray, y: np.ndarray, code: int, size: float = 4.5, **style: Any) -> None:
    rim = INK if code == NOT_COMPUTED else "white"
    # Kinds differ in shape and size, so that none hides another at the same place.
    rank = NO_VERDICT.index(code)
    style |= {"marker": "DXs"[rank], "markersize": size * (1.0, 1.25, 0.9)[rank], "zorder": (6, 7, 5)[rank]}
    ax.plot(x, y, linestyle="none", color=COLOURS[code], mec=rim, mew=0.4, clip_on=False, **style)


def _finely_hatched(patch: Patch) -> Patch:
    if hasattr(patch, "set_hatch_linewidth"):  # matplotlib 3.10
        patch.set_hatch_linewidth(0.45)
    return patch


def _is_even(edges: np.ndarray) -> bool:
    """Whether evenly spaced edges would be within a thousandth of the panel of these."""
    even = np.linspace(edges[0], edges[-1], edges.size)
    return bool(np.abs(edges - even).max() <= (edges[-1] - edges[0]) / 1000)


def _geometry(edges: np.ndarray, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells' centres, and their widths as shares of the panel."""
    scaled = np.log(edges) if log else edges
    centres = (scaled[:-1] + scaled[1:]) / 2
    return np.exp(centres) if log else centres, np.diff(scaled) / (scaled[-1] - scaled[0])
