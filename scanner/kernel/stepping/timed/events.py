"""Events: when each is due, and what it does to a cell. A trigger is a switch, so the steps end on it."""

import math

from scanner.codes import Failure
from scanner.kernel.layout import DEAD, RESOLUTION
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.lanes import raised, spread
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, address_of, call, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_now
from scanner.kernel.stepping.rates import refresh_rates
from scanner.kernel.stepping.switches import ABOVE, overshoot

_NOT_FINITE, _PILE_UP = int(Failure.NOT_FINITE), int(Failure.PILE_UP)
_MOST_AT_ONCE = 64  # firings in one moment, each of which sets off the next
_TOO_SOON = 1e-11  # of the time: the clock could not tell many more such intervals apart
_CLEAR_OF_TRIGGER = 10.0  # overshoots: an event that takes the cell back by less would be missed next time
# Intervals that shrink by one factor again and again have a finite sum.
_SAME_FACTOR, _SHRUNK = 0.1, 2e-3


@compiled
def _next_time(cell: Cell, e: int, since: float) -> float:
    """Just before the event's first moment after `since`."""
    first, every = cell.constant[cell.job.first_moment + e], cell.constant[cell.job.first_every + e]
    turn = max(math.floor((since - first) / every) - 1.0, 0.0) if every > 0.0 else 0.0
    for later in range(4 if every > 0.0 else 1):
        time = (first + (turn + later) * every) * (1.0 - RESOLUTION)
        if time > since:
            return time
    if every > 0.0:
        cell.trouble = _PILE_UP
    return math.inf


@compiled
def _plan_events(cell: Cell, since: float) -> None:
    cell.next_event = math.inf
    for e in range(cell.job.events):
        cell.event_time[e] = _next_time(cell, e, since)
        cell.next_event = min(cell.next_event, cell.event_time[e])


@apart("cell", "float")
def arm_events(cell: Cell, since: float) -> None:
    """For a cell that was put where it is: no event is due for what went before."""
    job = cell.job
    _plan_events(cell, since)
    for k in range(job.triggers):
        cell.armed[k] = cell.side[job.switches - job.triggers + k]
        if since < 0.0:
            cell.fired_at[k] = cell.interval[k] = cell.shrinking[k] = cell.shrunk[k] = math.nan


@compiled
def _fire(cell: Cell, e: int) -> None:
    job, probe = cell.job, probe_now(cell)
    evaluate_with(probe, job.evaluate_events)
    outcome = cell_of(probe, 0).constant
    if cell.measuring:
        call(job.evaluate_kicks, (address_of(probe), 0))
        for k in range(job.kicks):
            slope = outcome[job.first_kick + k]
            cell.constant[job.first_sum + job.entries + k] += slope if abs(slope) < math.inf else 0.0
    for k in range(job.changes):
        j, level, sign = (
            job.outcome_targets[k],
            outcome[job.first_outcome + 2 * k],
            outcome[job.first_outcome + 2 * k + 1],
        )
        if job.outcome_events[k] == e:
            if not abs(level) < math.inf:
                cell.trouble = _NOT_FINITE
            elif sign < 0.0 or (DEAD < level < cell.cutoff and not (job.uncut | job.signed) >> j & 1):
                cell.hit_zero |= int(sign < 0.0) << j
                cell.stopped |= 1 << j
                level = DEAD
            cell.level[j], cell.low[j], cell.high[j] = (
                level,
                min(cell.low[j], level),
                max(cell.high[j], level),
            )
    for k in range(job.changes, job.changes + job.counts):
        if job.outcome_events[k] == e and cell.measuring:
            cell.output_sum[job.outcome_targets[k]] += outcome[job.first_outcome + job.changes + k]
    cell.firings += 1.0
    if refresh_rates(cell):
        cell.trouble = _NOT_FINITE


@compiled
def _piles_up(cell: Cell, k: int) -> bool:
    """Note a trigger's firing. Returns whether its firings will come without end before some time."""
    interval = cell.time - cell.fired_at[k]
    factor = interval / cell.interval[k]
    is_steady = factor < 1.0 and abs(factor - cell.shrinking[k]) < _SAME_FACTOR * min(factor, 1.0 - factor)
    cell.shrunk[k] = cell.shrunk[k] * factor if is_steady else factor
    cell.fired_at[k], cell.interval[k], cell.shrinking[k] = cell.time, interval, factor
    return interval <= _TOO_SOON * cell.time or (is_steady and cell.shrunk[k] < _SHRUNK)


@compiled
def _sense_triggers(cell: Cell) -> int:
    """A bit for each whose condition has turned true since the last call."""
    job, turned = cell.job, 0
    for k in range(job.triggers):
        side = cell.side[job.switches - job.triggers + k]
        turned, cell.armed[k] = turned | int(side > cell.armed[k]) << k, side
    return turned


@compiled
def _fire_trigger(cell: Cell, k: int) -> None:
    job = cell.job
    switch = job.switches - job.triggers + k
    before = cell.margin[switch]
    _fire(cell, job.trigger_events[k])
    # The true event comes on the very switch. If it leaves the cell there, heading up, it is due again.
    is_above, margin = cell.side[switch] == ABOVE, cell.margin[switch]
    was_close = raised(before < _CLEAR_OF_TRIGGER * overshoot(spread(cell.rtol))) != 0
    is_back = was_close and margin < before if is_above else abs(margin) < _TOO_SOON
    if _piles_up(cell, k) or (is_back and cell.margin_slope[switch] * (1.0 if is_above else -1.0) > 0.0):
        cell.trouble = _PILE_UP
    cell.triggered |= 1 << k
    cell.turned = 1.0 if cell.marker == job.states + k else cell.turned


@apart("cell")
def pass_events(cell: Cell) -> None:
    """Fire all that are due. A trigger that has turned true fires, whatever the others do first."""
    job, waiting = cell.job, _sense_triggers(cell)
    if cell.time >= cell.next_event:
        cell.time = max(cell.time, cell.next_event * (1.0 + 2.0 * RESOLUTION))
    for _ in range(_MOST_AT_ONCE):
        due, waiting, k = waiting, 0, 0
        for e in range(job.events):
            if k < job.triggers and job.trigger_events[k] == e:
                if due >> k & 1:
                    _fire_trigger(cell, k)
                k += 1
            elif cell.event_time[e] <= cell.time:
                _fire(cell, e)
            waiting |= _sense_triggers(cell)
        if cell.time >= cell.next_event:
            _plan_events(cell, cell.time)
        if cell.trouble or not waiting:
            return
    cell.trouble = _PILE_UP
