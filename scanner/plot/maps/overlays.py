"""Lines over a map: boundary curves, thresholds and contours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from scanner.errors import ScannerError
from scanner.maps.view import users_name
from scanner.plot.maps.key import LINES, Key
from scanner.plot.style import INK

_DASHES = {"transcritical": "-", "hopf": "--", "fold": "-.", "singular": ":"}
_MARKERS = "os^Dv<>ph"
_CONTOUR_INK = "#3D3D3D"


class Boundaries:
    """Dashes tell the kind of a curve, and markers tell curves of one kind apart, in every panel alike."""

    def __init__(self, key: Key) -> None:
        self._key = key
        self._labels: list[str] = []

    def draw(self, ax: Axes, curves: xr.Dataset, axes: list[xr.DataArray]) -> None:
        if "threshold" in curves.dims:
            for i in range(curves.sizes["threshold"]):
                one = curves.isel(threshold=i)
                line = ax.axvline(float(one["value"]), linewidth=0.9)
                self._style(line, one, marked=False)
            return
        x, y = (users_name(axis) for axis in axes)
        for i in range(curves.sizes["curve"]):
            one = curves.isel(curve=i)
            self._style(ax.plot(one[x].values, one[y].values, linewidth=1.1)[0], one, marked=True)

    def _style(self, line: Line2D, curve: xr.Dataset, marked: bool) -> None:
        kind = str(curve["kind"].item())
        line.set(linestyle=_DASHES.get(kind, "-"), color=INK, zorder=3)
        if not curve["stable"].item():
            line.set(color="#707070", linewidth=0.5, zorder=2.5)
            self._key.note(LINES, "between unstable states", Line2D([], [], color="#707070", lw=0.5), rank=3)
            return
        label = str(curve["label"].item()) if marked else kind.replace("hopf", "Hopf")
        if marked:
            if label not in self._labels:
                self._labels.append(label)
            rank = self._labels.index(label)
            line.set(marker=_MARKERS[rank % len(_MARKERS)], markersize=4.5, markeredgewidth=0.8)
            line.set(markerfacecolor="white" if rank < len(_MARKERS) else INK)
        handle = Line2D([], [])
        handle.update_from(line)
        if marked:
            line.set_markevery(_evenly_along(line))
        self._key.note(LINES, label, handle, rank=2)


def _evenly_along(line: Line2D) -> list[int]:
    """The vertices for a few markers, one at least, on the part of a curve that is in view."""
    ax: Any = line.axes
    with np.errstate(all="ignore"):
        places = (ax.transScale + ax.transLimits).transform(line.get_xydata())
    shown = np.flatnonzero(((places >= 0) & (places <= 1)).all(axis=1))
    if not shown.size:
        return []
    length = np.cumsum(np.linalg.norm(np.diff(places[shown], axis=0, prepend=places[shown[:1]]), axis=1))
    count = max(1, round(3 * length[-1]))
    targets = (np.arange(count) + 0.5) / count * length[-1]
    return shown[np.abs(length[:, None] - targets).argmin(axis=0)].tolist()


def check_boundaries(curves: object, axes: list[xr.DataArray]) -> None:
    names = [users_name(axis) for axis in axes]
    if not isinstance(curves, xr.Dataset) or not {"curve", "threshold"} & set(curves.dims):
        raise ScannerError("`boundaries` is True, or a result of scanner.boundaries or scanner.thresholds.")
    if "threshold" in curves.dims:
        if len(names) != 1 or curves.attrs.get("parameter", names[0]) != names[0]:
            raise ScannerError(
                "Thresholds go over a figure whose one axis is the parameter that they follow."
            )
    elif len(names) != 2 or not set(names) <= set(curves.variables):
        raise ScannerError(
            f"These boundaries lie in the plane of {' and '.join(curves.attrs.get('axes', ['two others']))}, "
            f"and the figure shows {' and '.join(names)}."
        )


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


def draw_contours(ax: Axes, panel: xr.Dataset, levels: np.ndarray, label: str, key: Key) -> None:
    values = panel["contours"].values
    known = np.isfinite(values)
    if not known.any():
        return
    levels = levels[(levels > values[known].min()) & (levels < values[known].max())]
    if not levels.size:
        return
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
    ax.clabel(lines, fmt="%g", fontsize="small", colors=INK)
    key.note(LINES, label, Line2D([], [], color=_CONTOUR_INK, linewidth=0.6), rank=4)
