"""Ticks whose labels stand apart."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import (
    FormatStrFormatter,
    Formatter,
    Locator,
    LogFormatterSciNotation,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
)

_GAP = 0.6  # between labels, in font sizes
_MOST_STEPS = 8
_AT_THE_END = 1e-9  # of an axis: a tick that rounding puts this far outside is still drawn
_PLAIN_RANGE = (1e-4, 1e5)  # a log axis within it is labelled 0.02, not 2 x 10^-2
_SHORT_LOG_AXIS = 2.5  # decades; powers of ten alone would be too few


def space_out(axis: Any, fontsize: float, typeset: bool) -> None:
    """Takes the finest ticks that fit. If not even two fit, or they are names, the labels are turned."""
    fit = _thin_out(axis, fontsize)
    if not fit and axis.axis_name == "x":
        axis.set_tick_params(labelrotation=90)
        _thin_out(axis, fontsize)
    if typeset and isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
        formatter.set_useMathText(bool(formatter.get_offset()))


def _thin_out(axis: Axis, fontsize: float) -> bool:
    """Whether the labels now stand apart, and are enough to read a scale from."""
    for _ in _coarser_ticks(axis):
        spans = _spans(axis)
        gap = _GAP * fontsize * axis.figure.dpi / 72  # type: ignore[union-attr]
        if all(second[0] - first[1] >= gap for first, second in pairwise(spans)):
            return len(spans) > 1 or not isinstance(axis.get_major_locator(), MaxNLocator | LogLocator)
    return False


def _coarser_ticks(axis: Axis) -> Iterator[None]:
    """Sets each choice in turn. Ticks that were set by hand are the only choice."""
    locator = axis.get_major_locator()
    if axis.get_scale() == "log" and isinstance(locator, MaxNLocator | LogLocator):
        axis.set_minor_formatter(NullFormatter())
        for locator, formatter in _log_ticks(*sorted(axis.get_view_interval())):
            axis.set(major_locator=locator, major_formatter=formatter)
            yield
    elif isinstance(locator, MaxNLocator):
        for count in range(min(max(axis.get_tick_space(), 3), _MOST_STEPS), 0, -1):
            locator.set_params(nbins=count, steps=[1, 2, 5, 10], min_n_ticks=min(count, 2))
            yield
    else:
        yield


def _log_ticks(low: float, high: float) -> Iterator[tuple[Locator, Formatter]]:
    decades = math.log10(high) - math.log10(low)
    is_plain = _PLAIN_RANGE[0] <= low and high <= _PLAIN_RANGE[1]

    def labels() -> Formatter:
        if is_plain:
            return FormatStrFormatter("%g")
        if decades < 1:
            return ScalarFormatter()
        return LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf))

    if decades < 1:
        yield from ((MaxNLocator(count, steps=[1, 2, 5, 10]), labels()) for count in (5, 3, 2, 1))
        return
    if decades < _SHORT_LOG_AXIS:
        yield from ((LogLocator(subs=subs, numticks=99), labels()) for subs in ((1, 2, 5), (1, 3)))
    yield from ((LogLocator(numticks=count), labels()) for count in (9, 6, 4, 3, 2))


def _spans(axis: Any) -> list[tuple[float, ...]]:
    """Where each label that is in view begins and ends along the axis, in pixels."""
    low, high = sorted(axis.get_view_interval())
    slack = _AT_THE_END * (high - low) * (axis.get_scale() == "linear")
    side = "xy".index(axis.axis_name)
    return sorted(
        tuple(label.get_window_extent().get_points()[:, side])
        for label in axis.get_majorticklabels()
        if label.get_text() and low - slack <= label.get_position()[side] <= high + slack
    )
