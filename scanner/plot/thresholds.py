"""Thresholds along one parameter: their entries in a legend, and their values over a panel."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import ScaledTranslation
from scipy.optimize import isotonic_regression

from scanner.plot.lettering import LINE, Lettering, distinct_numbers
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import FAINT, INK, Palette

UNSTABLE = "between unstable states"
_SAME = 1e-7  # relative: one threshold, met on several branches
_LEADER = 6.0  # points


class Threshold(NamedTuple):
    value: float
    kind: str
    label: str
    rising: str
    stable: bool


def threshold_entries(
    thresholds: Sequence[Threshold], palette: Palette, lettering: Lettering
) -> list[tuple[dict[str, Any], str]]:
    """Each mark's style, and what happens there as the parameter rises."""
    happenings: dict[tuple[str, str], dict[str, None]] = {}
    for one in sorted(thresholds):
        if one.stable:
            happenings.setdefault((one.kind, one.label), {})[one.rising] = None
    return [
        (
            palette.threshold(kind, label),
            lettering.sentence(
                f"{', then '.join(risings)} ({kind.replace('hopf', 'Hopf').replace('_', ' ')})",
                palette.states,
            ),
        )
        for (kind, label), risings in happenings.items()
    ]


class ThresholdValues:
    """Call it when the panel's size changes. Close values move apart, and turn upright when they must.

    Those between unstable states are grey, and are given only if there is room for them all.
    """

    def __init__(self, sheet: Sheet, ax: Axes, thresholds: Sequence[Threshold]) -> None:
        self._sheet, self._ax = sheet, ax
        self._stable: dict[float, bool] = {}
        for is_stable, value in sorted(((one.stable, one.value) for one in thresholds), reverse=True):
            if not np.isclose(value, list(self._stable), rtol=_SAME, atol=0).any():
                self._stable[value] = is_stable
        self._drawn: list[Annotation] = []

    def __call__(self) -> None:
        ax, size = self._ax, self._sheet.small
        while self._drawn:
            self._drawn.pop().remove()
        figure: Any = ax.figure
        room = ax.bbox.width * 72 / figure.dpi
        values = sorted(self._stable)
        if len(values) * LINE * size > room / 2:
            values = [value for value in values if self._stable[value]]
        values = values[:: int(len(values) * LINE * size / room) + 1]
        if not values:
            return
        texts = distinct_numbers(values)
        lengths = np.array([self._sheet.lettering.width(text, size) for text in texts])
        is_upright = (lengths + size / 2).sum() > 0.8 * room
        widths = np.full(len(texts), LINE * size) if is_upright else lengths + size / 2
        wanted = (ax.get_xaxis_transform() - ax.transAxes).transform([(x, 1) for x in values])[:, 0] * room
        above = ax.transAxes + ScaledTranslation(0, _LEADER / 72, figure.dpi_scale_trans)
        for value, text, place in zip(values, texts, _spread(wanted, widths, room), strict=True):
            ink = INK if self._stable[value] else FAINT
            leader = {"arrowstyle": "-", "lw": 0.5, "color": ink, "shrinkA": 0, "shrinkB": 0}
            note = ax.annotate(
                text,
                (value, 1),
                (place / room, 1),
                xycoords=ax.get_xaxis_transform(),
                textcoords=above,
                arrowprops=leader | {"relpos": (0.5, 0), "patchA": None},
                annotation_clip=False,
            )
            note.set(ha="center", va="bottom", fontsize=size, color=ink, rotation=90 * is_upright)
            self._drawn.append(note)
        if ax.get_title():
            height = _LEADER + (lengths.max() if is_upright else LINE * size)
            style = {"fontsize": ax.title.get_fontsize(), **self._sheet.lettering.style}
            ax.set_title(ax.get_title(), pad=height + size / 2, **style)


def _spread(wanted: np.ndarray, widths: np.ndarray, room: float) -> np.ndarray:
    """The nearest centres, in the same order, at which boxes of these widths lie in the room and apart."""
    packed = np.cumsum(widths) - widths / 2
    return packed + isotonic_regression(wanted - packed).x.clip(0, max(0, room - widths.sum()))
