"""A legend, shaped to the room that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.legend import Legend

from scanner.plot.lettering import LINE, Lettering

Entry = tuple[Artist, str]

SMALLEST = 6.0  # points: the least that journals print
_MOST_COLUMNS = 8
_MOST_LINES = 4
# In font sizes.
_HANDLE, _TEXT_GAP, _COLUMN_GAP, _ROW_GAP, _BORDER = 2.2, 0.5, 1.0, 0.3, 0.2


@dataclass(frozen=True)
class Plan:
    """Sizes are in points."""

    labels: list[str]
    columns: int
    fontsize: float
    width: float
    height: float

    @property
    def raggedness(self) -> float:
        """The height that it is worth to have no label broken."""
        return 0.45 * self.fontsize * sum(label.count("\n") for label in self.labels)


def plan(
    labels: Sequence[str], lettering: Lettering, fontsize: float, room: tuple[float, float], narrow: bool
) -> Plan:
    """The lowest legend that is no wider than `room`, or if `narrow` the one of fewest columns that fits.

    Its letters shrink while it is too high.
    """
    while True:
        plans = [
            _in_columns(labels, lettering, fontsize, room[0], count, is_wrapped)
            for count in range(1, min(len(labels), _MOST_COLUMNS) + 1)
            for is_wrapped in (False, True)
        ]
        fitting = [one for one in plans if one is not None and one.width <= room[0]]
        low_enough = [one for one in fitting if one.height <= room[1]]
        if narrow and low_enough:
            return low_enough[0]
        if low_enough or (fitting and fontsize <= SMALLEST):
            return min(low_enough or fitting, key=lambda one: one.height + bool(low_enough) * one.raggedness)
        if fontsize <= SMALLEST:
            width = room[0] - (_HANDLE + _TEXT_GAP + 2 * _BORDER) * fontsize
            cut = [lettering.wrapped(label, width, fontsize, _MOST_LINES) for label in labels]
            return _measured(cut, lettering, fontsize, 1)
        fontsize = max(SMALLEST, fontsize * 0.92)


def _in_columns(
    labels: Sequence[str], lettering: Lettering, size: float, room: float, count: int, is_wrapped: bool
) -> Plan | None:
    if not is_wrapped:
        return _measured(list(labels), lettering, size, count)
    # Columns of short labels leave their spare room to the others.
    left = room - size * (2 * _BORDER + count * (_HANDLE + _TEXT_GAP) + (count - 1) * _COLUMN_GAP)
    needs = sorted(max(lettering.width(label, size) for label in part) for part in _split(labels, count))
    while len(needs) > 1 and needs[0] < left / len(needs):
        left -= needs.pop(0)
    width = left / len(needs)
    if any(lettering.longest_word(label, size) > width for label in labels):
        return None
    wrapped = [lettering.lines(label, width, size) for label in labels]
    if max(map(len, wrapped)) > _MOST_LINES:
        return None
    return _measured(["\n".join(lines) for lines in wrapped], lettering, size, count)


def _split(labels: Sequence[str], count: int) -> list[list[str]]:
    """Into columns, as matplotlib does."""
    return [[labels[i] for i in part] for part in np.array_split(np.arange(len(labels)), count)]


def _measured(labels: list[str], lettering: Lettering, size: float, count: int) -> Plan:
    parts = _split(labels, count)
    width = sum(max(lettering.width(label, size) for label in part) for part in parts)
    width += size * (2 * _BORDER + count * (_HANDLE + _TEXT_GAP) + (count - 1) * _COLUMN_GAP)
    height = max(sum(1.1 + _ROW_GAP + LINE * label.count("\n") for label in part) for part in parts)
    return Plan(labels, count, size, width, size * (height + 2 * _BORDER))


def draw(
    parent: Axes | FigureBase, entries: Sequence[Entry], shape: Plan, lettering: Lettering, **placement: Any
) -> Legend:
    # Blank first: matplotlib drops a label that starts with "_".
    legend = parent.legend(
        [handle for handle, _ in entries],
        [" "] * len(entries),
        ncols=shape.columns,
        fontsize=shape.fontsize,
        handlelength=_HANDLE,
        handleheight=1.1,
        handletextpad=_TEXT_GAP,
        columnspacing=_COLUMN_GAP,
        labelspacing=_ROW_GAP,
        borderpad=_BORDER,
        framealpha=1,
        fancybox=False,
        **placement,
    )
    for text, label in zip(legend.get_texts(), shape.labels, strict=True):
        text.set(text=label, **lettering.style)
    return legend
