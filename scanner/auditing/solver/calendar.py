"""When the equations change: the next moment that a step must end on, and the last one-off event."""

import math

import numpy as np

from scanner.auditing.solver import wide
from scanner.auditing.solver.interpreter import interpret, read, write
from scanner.auditing.solver.jit import Cell, Work, compiled, floats_at, inlined, integers_at
from scanner.auditing.tape.opcodes import TIME_SLOT

_SOONEST, _LATEST = 2.0**-30, 2.0**60  # trends are followed between these times, which suits any unit
_TREND_LEFT = 1e-4  # of a trend's range: too little to move a density by what the audit compares


@compiled
def _set_time(work: Work, time: float) -> None:
    write(floats_at(work.slots), TIME_SLOT, wide.of(time))
    interpret(work, work.time_code)


@inlined
def _value(work: Work, slot: int) -> float:
    return wide.plain(read(floats_at(work.slots), slot))


@inlined
def _mark(work: Work, row: int) -> tuple[float, float, int, int]:
    marks = integers_at(work.marks.address)
    return (
        _value(work, marks[4 * row]),
        _value(work, marks[4 * row + 1]),
        marks[4 * row + 2],
        marks[4 * row + 3],
    )


@compiled
def time_to_next_mark(work: Work, time: float) -> float:
    """Exact for what is linear in time. Other roots are closed in on, step by step."""
    _set_time(work, time)
    soonest = math.inf
    for row in range(work.marks.rows):
        value, slope, count, _ = _mark(work, row)
        if count:
            passed = count * (value if slope > 0 else -value)
            wait = (np.floor(passed) + 1 - passed) / (count * abs(slope))
        else:
            wait = -value / slope
        if 0 < wait < soonest:
            soonest = wait
    return soonest


@compiled
def survey(work: Work, cell: Cell) -> None:
    """Find the cell's `calm` and `season`."""
    cell.calm = cell.season = 0.0
    _set_time(work, 0.0)
    for row in range(work.marks.rows):
        value, slope, count, is_linear = _mark(work, row)
        if is_linear and slope != 0:
            if count:
                cell.season = max(cell.season, 1 / abs(slope))
            else:
                cell.calm = max(cell.calm, -value / slope)
    last_event = cell.calm
    for row in range(work.trends.rows):
        cell.calm = max(cell.calm, _end_of_trend(work, integers_at(work.trends.address)[row], last_event))


@compiled
def _end_of_trend(work: Work, slot: int, last_event: float) -> float:
    """Zero for a trend without end, which is left for the windows to see."""
    _set_time(work, 0.0)
    first = _value(work, slot)
    _set_time(work, _LATEST)
    final = _value(work, slot)
    wait, end, extent = _SOONEST, 0.0, abs(first - final)
    while wait < _LATEST:
        _set_time(work, last_event + wait)
        left = abs(_value(work, slot) - final)
        extent = max(extent, left)
        wait *= 2
        if left > _TREND_LEFT * extent:
            end = last_event + wait
    return end if end < _LATEST else 0.0
