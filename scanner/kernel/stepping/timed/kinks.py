"""The moments at which a lag brings back a jump or a kink of the past. A step ends on each of them."""

import math

from scanner.kernel.layout import KINK_SLOTS, RESOLUTION
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Cell, Vector, address_of, floats_at
from scanner.kernel.stepping.timed.history import END, NUMBER, hold_from, lag_of, longest_lag

_TIME, _RETURNS = 0, 1  # the second is how often it must still be heeded


@inlined
def _kink(cell: Cell, number: float) -> Vector:
    """Their ring lies just before the segments'. One that is lost from it is left to the error control."""
    return floats_at(address_of(cell.job.history) + 8 * (int(cell.ring) - 2 - 2 * (int(number) % KINK_SLOTS)))


@compiled
def _note_kink(cell: Cell, returns: float) -> None:
    if not (cell.kinks and cell.time <= _kink(cell, cell.kinks - 1.0)[_TIME]):
        cell.kinks += 1.0
    kink = _kink(cell, cell.kinks - 1.0)
    kink[_TIME], kink[_RETURNS] = cell.time, returns


@compiled
def _plan_kink(cell: Cell) -> float:
    """Find the next. Returns the most returns of those that have come back by now."""
    returns, cell.next_kink = 0.0, math.inf
    for k in range(cell.job.delays):
        number = max(cell.kink_cursor[k], cell.kinks - KINK_SLOTS)
        while number < cell.kinks:
            time = _kink(cell, number)[_TIME] + lag_of(cell, k)
            if time * (1.0 - RESOLUTION) > cell.time:
                cell.next_kink = min(cell.next_kink, time * (1.0 - RESOLUTION))
                break
            returns, number = max(returns, _kink(cell, number)[_RETURNS]), number + 1.0
        cell.kink_cursor[k] = number
    return returns


@apart("cell")
def start_history(cell: Cell) -> None:
    cell.segments = cell.kinks = 0.0
    for k in range(cell.job.delays):
        cell.kink_cursor[k] = cell.recalled[NUMBER, k] = cell.lag_shift[k] = 0.0
        cell.recalled[END, k] = -math.inf
    hold_from(cell, -1.0 - 2.0 * longest_lag(cell))


@apart("cell")
def break_history(cell: Cell) -> None:
    """The cell's levels or rates were changed by something other than a step."""
    hold_from(cell, cell.time)
    _note_kink(cell, cell.job.kink_returns)
    _plan_kink(cell)


@apart("cell", gives="bool")
def pass_kink(cell: Cell) -> bool:
    """Take a cell that has reached one to its other side. Returns whether a delayed value may have jumped."""
    cell.time = max(cell.time, cell.next_kink * (1.0 + 2.0 * RESOLUTION))
    returns = _plan_kink(cell)
    if returns > 1.0:
        _note_kink(cell, returns - 1.0)
        _plan_kink(cell)
    return returns == cell.job.kink_returns
