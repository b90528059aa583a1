"""What a window keeps of the steps in it: extremes and means."""

import math

from scanner.auditing.solver.equations import is_zero
from scanner.auditing.solver.history import cubic
from scanner.auditing.solver.jit import Cell, Work, compiled, inlined
from scanner.auditing.solver.methods import MIX, TIMES
from scanner.auditing.solver.records import END

_FEWEST_STEPS = 4
# A level can move in a straight line, so that any step is exact. The mean of its density needs shorter ones.
_MOST_CHANGE, _MOST_STIFF_CHANGE = 1.0, 0.25
_FAINT = 20.0  # levels under its peak at which a state adds nothing to a mean
_FAINT_IN_ANY_UNIT = -70.0


@compiled
def open_window(work: Work, cell: Cell) -> None:
    cell.start, cell.weight = cell.time, 0.0
    for j in range(work.states):
        cell.top[j] = cell.bottom[j] = cell.level[j]
    for k in range(work.results.rows):
        cell.total[k] = 0.0


@compiled
def longest_step(work: Work, cell: Cell, is_stiff: bool) -> float:
    longest = (cell.until - cell.start) / _FEWEST_STEPS
    change = _MOST_STIFF_CHANGE if is_stiff else _MOST_CHANGE
    for j in range(work.states):
        rate, depth = work.rate[0, j], max(cell.peak[j] - _FAINT, _FAINT_IN_ANY_UNIT) - cell.level[j]
        if not work.signed[j] and rate != 0 and (depth < 0 or rate > 0):
            longest = min(longest, max(change, depth) / abs(rate))
    return longest


@compiled
def record_step(work: Work, cell: Cell, step: float, is_stiff: bool) -> None:
    """Call before the cell moves to the step's end."""
    if is_stiff:  # its inner stages are not points of the path
        _add(work, cell, 0, step, 0.5)
        _add(work, cell, END, step, 0.5)
    else:
        for stage in range(END):
            _add(work, cell, stage, step, MIX[END, stage])
    for k in range(work.results.rows):
        cell.largest[k] = max(cell.largest[k], abs(work.measure[END, k]))
    for j in range(work.states):
        include(work, cell, j, work.trial[j])
        before, after = step * work.rate[0, j], step * work.rate[END, j]
        if before * after < 0 and not is_stiff and not is_zero(work, cell, j):
            include(
                work, cell, j, cubic(cell.level[j], work.trial[j], before, after, before / (before - after))
            )


@inlined
def include(work: Work, cell: Cell, j: int, level: float) -> None:
    cell.top[j], cell.bottom[j] = max(cell.top[j], level), min(cell.bottom[j], level)
    cell.peak[j] = max(cell.peak[j], abs(level) if work.signed[j] else level)


@inlined
def weight_at(cell: Cell, time: float) -> float:
    """It fades at both ends of the window, so that a part of a lap does not tilt the mean."""
    u = (time - cell.start) / (cell.until - cell.start)
    return math.fabs(u * (1 - u)) ** 3


@compiled
def _add(work: Work, cell: Cell, stage: int, step: float, share: float) -> None:
    if share != 0:
        weight = share * step * weight_at(cell, cell.time + TIMES[stage] * step)
        cell.weight += weight
        for k in range(work.results.rows):
            cell.total[k] += weight * work.measure[stage, k]
