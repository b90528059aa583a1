"""Boundary curves and thresholds over a map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from scanner.analysis.special_points import BOGDANOV_TAKENS, CUSP, GENERALISED_HOPF
from scanner.errors import ScannerError
from scanner.maps.view import users_name
from scanner.plot.maps.key import LINES, Key
from scanner.plot.page.crowd import Crowd, distance
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import FAINT, INK
from scanner.plot.thresholds import UNSTABLE, Threshold, ThresholdValues, threshold_entries

_FAINT_LINE: dict[str, Any] = {"color": FAINT, "linewidth": 0.5}
_SPECIAL_POINT: dict[str, Any] = {"linestyle": "", "mfc": INK, "mec": "white", "mew": 0.7, "markersize": 7}
_SPECIAL_MARKS = {CUSP: "^", BOGDANOV_TAKENS: "s", GENERALISED_HOPF: "D"}
_WIDTHS = {"basin": 1.6, "chaos": 0.5}  # points; without marks, these differ by their weight
_SHORTEST = 2.0  # points in view; less of a curve cannot be told from a speck
_MARK = 6.0  # points: the room of a mark
_MARKS_APART = 0.55  # of the panel's longer side, along a curve
_MARK_HEIGHT = 0.95  # of the panel, on a threshold


class Curves:
    """Those of one panel. They are marked once the panel has its size."""

    def __init__(self, sheet: Sheet, ax: Axes, key: Key) -> None:
        self._sheet, self._ax, self._key = sheet, ax, key
        self._lines: list[tuple[np.ndarray, dict[str, Any] | None]] = []
        self._points: list[np.ndarray] = []

    def draw(self, curves: xr.Dataset, axes: list[xr.DataArray]) -> None:
        limits = {"xlim": self._ax.get_xlim(), "ylim": self._ax.get_ylim()}
        if "threshold" in curves.dims:
            self._thresholds(curves)
        else:
            self._curves(curves, *(users_name(axis) for axis in axes))
        self._ax.set(**limits)

    def _curves(self, curves: xr.Dataset, x: str, y: str) -> None:
        crowd = Crowd(self._ax)
        for i in range(curves.sizes["curve"]):
            one = curves.isel(curve=i)
            data = np.column_stack([one[x].values, one[y].values])
            places = crowd.along(data)
            places = places[crowd.margin(places) > _SHORTEST / 4]  # the frame hides a curve that runs on it
            if not len(places) or np.hypot(*np.ptp(places, axis=0)) < _SHORTEST:
                continue
            style: Any = None
            if one["stable"].item():
                label = str(one["label"].item())
                style = self._key.palette.threshold(str(one["kind"].item()), label)
                style["linewidth"] = _WIDTHS.get(one["kind"].item(), 1.0)
                # White between the dashes, or the outline of a region would fill them in.
                self._ax.plot(*data.T, **style | {"marker": "", "gapcolor": "white", "zorder": 3})
                self._key.note(LINES, self._key.spelt(label), Line2D([], [], **style), rank=2)
            else:
                self._ax.plot(*data.T, **_FAINT_LINE, zorder=2.5)
                self._key.note(LINES, UNSTABLE, Line2D([], [], **_FAINT_LINE), rank=3)
            self._lines.append((data, style))
            if "special_point" in one:
                self._special_points(data, one["special_point"].values, crowd)

    def _special_points(self, data: np.ndarray, names: np.ndarray, crowd: Crowd) -> None:
        for name, marker in _SPECIAL_MARKS.items():
            at = data[names == name]
            at = at[crowd.margin(crowd.places(at)) > 0]
            if len(at):
                style: Any = _SPECIAL_POINT | {"marker": marker}
                self._ax.plot(*at.T, **style, zorder=4)
                self._key.note(LINES, f"{name} point", Line2D([], [], **style), rank=4)
                self._points.append(at)

    def _thresholds(self, found: xr.Dataset) -> None:
        low, high = self._ax.get_xlim()
        columns = ("value", "kind", "label", "rising" if "rising" in found else "label", "stable")
        rows = map(Threshold._make, zip(*(found[name].values.tolist() for name in columns), strict=True))
        shown = [row for row in rows if low <= row.value <= high]
        style: Any
        for row in shown:
            style = self._key.palette.threshold(row.kind, row.label) | {"linewidth": 0.9, "markevery": [1]}
            place = [row.value] * 3, [0, _MARK_HEIGHT, 1]
            self._ax.plot(
                *place, transform=self._ax.get_xaxis_transform(), **(style if row.stable else _FAINT_LINE)
            )
            self._lines.append((np.column_stack([place[0][:2], self._ax.get_ylim()]), None))
        for style, label in threshold_entries(shown, self._key.palette, self._key.lettering):
            self._key.note(LINES, label, Line2D([], [], linewidth=0.9, **style), rank=2)
        if not all(row.stable for row in shown):
            self._key.note(LINES, UNSTABLE, Line2D([], [], **_FAINT_LINE), rank=3)
        self._sheet.on_resize.append(ThresholdValues(self._sheet, self._ax, shown))

    def mark(self, crowd: Crowd) -> None:
        """A mark goes where its curve runs alone, so that it is plain whose it is. Short ones go first."""
        for at in self._points:
            crowd.take(crowd.places(at), (_MARK, _MARK))
        courses = [crowd.along(data) for data, _ in self._lines]
        for i in sorted(range(len(courses)), key=lambda i: len(courses[i])):
            course, style = courses[i], self._lines[i][1]
            if style is None or not style["marker"] or not len(course):
                continue
            others = np.concatenate([np.empty((0, 2)), *courses[:i], *courses[i + 1 :]])
            length = np.linalg.norm(np.diff(course, axis=0), axis=1).clip(max=1).sum()
            marks: list[np.ndarray] = []
            for part in np.array_split(course, max(1, round(length / crowd.size.max() / _MARKS_APART))):
                room = crowd.room(part)
                alone = distance(part, others).clip(max=1.5 * _MARK) + 3 * room.clip(max=_MARK)
                best = (alone - np.abs(np.linspace(-1, 1, len(part)))).argmax()
                if room[best] >= _MARK / 2 or not marks:
                    marks.append(part[best])
                    crowd.take(part[best], (_MARK, _MARK))
            style = style | {"linestyle": "", "zorder": 3.5, "clip_on": False, "in_layout": False}
            style["path_effects"] = [withStroke(linewidth=1.8, foreground="white")]
            self._ax.plot(*crowd.data(np.array(marks)).T, scalex=False, scaley=False, **style)
        for course in courses:
            crowd.take(course)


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
