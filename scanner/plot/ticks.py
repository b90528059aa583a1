"""Ticks whose labels stand apart."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.ticker import (
    FixedLocator,
    Formatter,
    FuncFormatter,
    Locator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
)

_GAP = 0.6  # between labels, in font sizes
_PLAIN_RANGE = (1e-4, 1e5)  # a log axis within it is labelled 0.02, not 2 x 10^-2
_SHORT_LOG_AXIS = 2.5  # decades; powers of ten alone would be too few


def space_out(axis: Axis, fontsize: float) -> None:
    """Takes the finest ticks that fit. Names, which cannot be left out, are turned."""
    locator = axis.get_major_locator()
    if isinstance(locator, StrCategoryLocator | FixedLocator):
        if axis.axis_name == "x" and _is_crowded(axis, fontsize):  # type: ignore[attr-defined]
            axis.set_tick_params(labelrotation=90)
        return
    if axis.get_scale() == "log":
        axis.set_minor_formatter(NullFormatter())
        for locator, formatter in _log_ticks(*sorted(axis.get_view_interval())):
            axis.set(major_locator=locator, major_formatter=formatter)
            if not _is_crowded(axis, fontsize):
                return
    elif isinstance(locator, MaxNLocator):
        for count in range(min(max(axis.get_tick_space(), 3), 8), 0, -1):
            locator.set_params(nbins=count, steps=[1, 2, 5, 10], min_n_ticks=min(count, 2))
            if not _is_crowded(axis, fontsize):
                return


def _log_ticks(low: float, high: float) -> Iterator[tuple[Locator, Formatter]]:
    decades = math.log10(high) - math.log10(low)
    is_plain = _PLAIN_RANGE[0] <= low and high <= _PLAIN_RANGE[1]

    def labels() -> Formatter:
        if is_plain or decades < 1:
            return FuncFormatter(lambda value, _: f"{value:g}")
        return LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))

    if decades < 1:
        yield from ((MaxNLocator(count, steps=[1, 2, 5, 10]), labels()) for count in (5, 3, 2, 1))
        return
    if decades < _SHORT_LOG_AXIS:
        yield from ((LogLocator(subs=subs, numticks=99), labels()) for subs in ((1, 2, 5), (1, 3)))
    yield from ((LogLocator(numticks=count), labels()) for count in (9, 6, 4, 3, 2))


def _is_crowded(axis: Any, fontsize: float) -> bool:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low) * (axis.get_scale() == "linear")
    side = "xy".index(axis.axis_name)
    spans = sorted(
        tuple(label.get_window_extent().get_points()[:, side])
        for label in axis.get_majorticklabels()
        if label.get_text() and low - slack <= label.get_position()[side] <= high + slack
    )
    gap = _GAP * fontsize * axis.figure.dpi / 72
    return any(second[0] - first[1] < gap for first, second in pairwise(spans))
