"""The band between the troughs and the peaks of an oscillation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from scanner.plot.style import INK, tint

_STRENGTH = 0.22
_EDGE = 0.5  # points


def draw_band(ax: Axes, x: np.ndarray, low: np.ndarray, high: np.ndarray, colour: str) -> None:
    """Bands are opaque, so a wider one lies further back, and the edges of all lie in front."""
    with np.errstate(invalid="ignore"):
        width = np.nan_to_num(high - low, posinf=0)
    depth = 1.2 + 0.2 * np.exp(-np.arcsinh(width.max()) / 10)
    ax.fill_between(x, low, high, color=tint(colour, _STRENGTH), linewidth=0, zorder=depth)
    style = {"facecolor": "none", "edgecolor": colour, "linewidth": _EDGE, "zorder": 1.6}
    ax.fill_between(x, low, high, where=width > 0, **style)  # type: ignore[arg-type]


def band_swatch(colour: str = INK) -> Patch:
    return Patch(facecolor=tint(colour, _STRENGTH), edgecolor=colour, linewidth=_EDGE)
