"""Contours over a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scanner.errors import ScannerError
from scanner.plot.maps.key import LINES, Key
from scanner.plot.page.crowd import Crowd, distance
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import INK

_CONTOUR_INK = "#3D3D3D"
_MOST_LABELS = 30


def contour_levels(values: np.ndarray, levels: int | Sequence[float] | None) -> np.ndarray:
    """The same levels for all panels."""
    if levels is not None and not isinstance(levels, int):
        return np.unique(np.asarray(levels, float))
    values = values[np.isfinite(values)]
    if not values.size or values.min() == values.max():
        return np.array([])
    ticks = np.asarray(
        MaxNLocator((levels or 6) + 1, steps=[1, 2, 2.5, 5, 10]).tick_values(values.min(), values.max())
    )
    return ticks[(ticks > values.min()) & (ticks < values.max())]


def draw_contours(ax: Axes, panel: xr.Dataset, levels: np.ndarray, label: str, key: Key) -> ContourSet | None:
    values = panel["contours"].values
    known = np.isfinite(values)
    if not known.any():
        return None
    levels = levels[(levels > values[known].min()) & (levels < values[known].max())]
    if not levels.size:
        return None
    style: dict[str, Any] = {"colors": _CONTOUR_INK, "linewidths": 0.6, "linestyles": "solid"}
    lines: ContourSet
    if "point" in panel.dims:
        try:
            lines = ax.tricontour(
                panel["x"].values[known], panel["y"].values[known], values[known], levels, **style
            )
        except (RuntimeError, ValueError) as error:
            raise ScannerError("Contours need points that do not all lie on one line.") from error
    else:
        field = np.ma.masked_invalid(panel["contours"].transpose("y", "x").values)
        lines = ax.contour(panel["x"], panel["y"], field, levels, **style)
    key.note(LINES, label, Line2D([], [], color=_CONTOUR_INK, linewidth=0.6), rank=4)
    return lines


def label_contours(sheet: Sheet, lines: ContourSet, crowd: Crowd) -> None:
    """Each long piece where it has most room. One that has none goes without."""
    pieces = [
        (level, piece) for level, some in zip(lines.levels, lines.allsegs, strict=True) for piece in some
    ]
    pieces = sorted(pieces, key=lambda piece: -len(piece[1]))[:_MOST_LABELS]
    courses = [crowd.along(piece) for _, piece in pieces]
    chosen = []
    for i in reversed(range(len(courses))):
        course = courses[i]
        reach = np.hypot(sheet.lettering.width(f"{pieces[i][0]:g}", sheet.small), sheet.small) / 2
        if np.linalg.norm(np.diff(course, axis=0), axis=1).sum() < 4 * reach:
            continue
        room = crowd.room(course)
        apart = distance(course, np.concatenate([np.empty((0, 2)), *courses[:i], *courses[i + 1 :]]))
        score = np.where(room > reach, 2 * apart.clip(max=reach) + room.clip(max=3 * reach) / 2, 0)
        if score.any():
            score *= 1 - 0.1 * np.abs(np.linspace(-1, 1, len(course)))  # else the middle
            chosen.append(course[score.argmax()])
            crowd.take(chosen[-1], (2 * reach, 2 * reach))
    if chosen:
        places = crowd.data(np.array(chosen)).tolist()
        style: dict[str, Any] = {"fontsize": sheet.small, "colors": INK, "inline_spacing": 2}
        for text in crowd.ax.clabel(lines, fmt="%g", manual=places, **style):
            text.set_in_layout(False)
    for course in courses:
        crowd.take(course)
