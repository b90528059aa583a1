"""Accept a cycle without replays. A delay's past cannot be nudged, a nudge may fire a trigger twice, and on
some laps the nudges tell nothing true.

The cell is watched over spans of whole laps, each longer than every lag. In two in a row the returns,
extremes and means must repeat, and what is left of their change must be dying away.
"""

import math

from scanner.kernel.layout import DEAD, TINY
from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.stepping.measure import add_to_sums
from scanner.kernel.stepping.timed.history import longest_lag
from scanner.kernel.verdict.agenda import seek
from scanner.kernel.verdict.cycles.accept import hold_if_unforced
from scanner.kernel.verdict.cycles.lap import looseness
from scanner.kernel.verdict.cycles.returns import LONGEST_ECHO, Returns, find_lag, past_return, point_size
from scanner.kernel.verdict.fate import CYCLE, find_motion, has_finding
from scanner.kernel.verdict.irregular.windows import are_gone, put_off_window
from scanner.kernel.verdict.moves import Base, never_lost, place_at, reset_extremes, set_precision, sharpen
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.scales import real_swing
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, begin_stretch, end_stretch, swing

_SPAN_SHARE = 0.25  # of the returns so far
_STEPS_PER_TURN = 16  # longer steps would blur the returns
# Shares of the swing, or of one level.
_CLOSED, _CLOSED_AT_LENGTH, _SAME_SHAPE, _SAME_POINT = 1e-3, 3e-3, 1e-2, 6e-3
_NEARLY_CLOSED = 0.03  # in a lap: such a motion is no chaos, and worth the wait
_DYING = 0.5  # the change in a span against that in the last, which was no longer
_MANY_LAPS = 30.0  # in which no drift that matters could hide
_PATIENCE = 1e5  # steps, after which the windows take over in any case
_DRAWING_IN = 0.8  # a cycle that closes more slowly would take thousands of turns
_FIRST_TURNS, _MORE_TURNS = 2.5 * LONGEST_ECHO, 2.0  # in which to better a finding; times those so far
_ERROR_MARGIN = 3.0  # over the estimates, which miss what a long lap magnifies
_OWN_HOLD = 0.01  # of its effect: a rare state that drifts by more is not at its own level
_STEADY_FALL, _FAINT, _GONE = 0.1, 0.02, 1e-4  # the first two are shares of the fall, the last is for a lap


class Echo(Notes):
    lag: int  # returns in a lap, or 0 while none is known
    opened_at: int  # the count of returns
    base: Vector
    flow: Vector  # at the ends of the laps, or zero while no implicit step has placed one
    wander: Vector  # the furthest that a return has been from the span's base
    stride: Vector  # and from the lap before
    last_turn: float  # the count at which an earlier finding stands
    best_lag: int
    best_stride: float  # the least that a span with that lag has had
    # Of the last span.
    change: float
    high: Vector
    mean: Vector
    growth: Vector


class _Spare(Scratch):
    level: Vector


@compiled
def _note_flow(cell: Cell) -> None:
    if cell.implicit and Season(cell).period <= 0.0 and cell.marker < cell.job.states:
        copy(Echo(cell).flow, Returns(cell).flow, cell.job.states)


@compiled
def _open_span(cell: Cell, lag: int) -> None:
    """From the last return, which lies within the last step."""
    job, own, returns, spare, now = cell.job, Echo(cell), Returns(cell), _Spare(cell), cell.time
    own.lag, own.opened_at = lag, returns.count
    if Season(cell).period == STEADY and cell.marker < job.states:
        set_precision(cell, cell.rtol, returns.turn_time / _STEPS_PER_TURN)
    copy(spare.level, cell.level, job.states)
    place_at(cell, returns.point, returns.time)
    begin_stretch(cell)
    place_at(cell, spare.level, now)
    add_to_sums(cell, returns.time, 1.0)
    for j in range(point_size(cell)):
        own.base[j], own.wander[j], own.stride[j], own.flow[j] = returns.point[j], 0.0, 0.0, 0.0
    _note_flow(cell)


@compiled
def _find_lost(cell: Cell, laps: float) -> int:
    own, now, lost = Echo(cell), Stretch(cell), 0
    for j in range(cell.job.states):
        fall = -now.growth[j]
        is_steady = abs(fall + own.growth[j]) < _STEADY_FALL * fall and Returns(cell).point[j] != DEAD
        lost |= int(is_steady and now.effect[j] < min(_FAINT * fall * now.span, _GONE * laps)) << j
    return lost & now.present & ~never_lost(cell.job)


@compiled
def _shortest_lag(cell: Cell, survivors: int, scale: float) -> int:
    """The lap may have gone round more than once."""
    whole = Echo(cell).lag
    for lag in range(1, whole):
        n, is_same = cell.job.states, whole % lag == 0
        if cell.job.delays:
            is_same &= abs(past_return(cell, 0)[n] - past_return(cell, lag)[n]) < _SAME_POINT
        for j in range(cell.job.states):
            gap = abs(past_return(cell, 0)[j] - past_return(cell, lag)[j])
            is_same &= not survivors >> j & 1 or gap < _SAME_POINT * scale * looseness(cell, j)
        if is_same:
            return lag
    return whole


@compiled
def _may_close(cell: Cell, survivors: int, laps: float) -> bool:
    """Whether the laps repeat within their errors, or clearly better than before. Those of a torus do not."""
    own, n = Echo(cell), cell.job.states
    stride, is_same_lag = largest(own.stride, survivors, n), own.lag == own.best_lag
    if cell.rtol == cell.job.rtol and stride * laps < _ERROR_MARGIN * largest(
        Stretch(cell).error, survivors, n
    ):
        sharpen(cell)
        return True
    if is_same_lag and stride > _DRAWING_IN * own.best_stride:
        return stride < _CLOSED
    own.best_lag, own.best_stride = own.lag, stride
    return is_same_lag or stride < _CLOSED_AT_LENGTH


@compiled
def _close_span(cell: Cell) -> bool:
    """Returns whether the fate is found."""
    job, own, returns, now = cell.job, Echo(cell), Returns(cell), Stretch(cell)
    turns, widest, change, is_alike = returns.count - own.opened_at, 0.0, 0.0, True
    add_to_sums(cell, returns.time, -1.0)
    end_stretch(cell, returns.point, returns.time)
    laps, is_orderly = turns / own.lag, True
    if job.delays:
        change, is_orderly = own.wander[job.states], own.stride[job.states] < _NEARLY_CLOSED
    lost = _find_lost(cell, laps)
    survivors, is_seasonal = now.present & ~lost, Season(cell).period > 0.0
    for j in range(job.states):
        widest = max(widest, swing(cell, j) if survivors >> j & 1 else 0.0)
    scale = 1.0 if is_seasonal or cell.marker >= job.states else min(widest, 1.0)
    for j in range(job.states):
        if survivors >> j & 1:
            change = max(change, own.wander[j] / (scale * looseness(cell, j)))
            is_steady = abs(now.growth[j]) * now.span > (1.0 - _STEADY_FALL) * own.stride[j] * laps
            is_orderly &= is_steady or own.stride[j] < _NEARLY_CLOSED * scale * looseness(cell, j)
            size = cell.unit[j] if job.signed >> j & 1 else now.mean[j]
            is_alike &= abs(now.high[j] - own.high[j]) < _SAME_SHAPE * scale
            is_alike &= abs(now.mean[j] - own.mean[j]) <= _SAME_SHAPE * scale * size
            is_alike &= abs(returns.point[j] - Base(cell).level[j]) <= _OWN_HOLD * now.effect[j]
        own.high[j], own.mean[j], own.growth[j] = now.high[j], now.mean[j], now.growth[j]
    has_closed = (
        change < _CLOSED_AT_LENGTH if laps >= _MANY_LAPS else change <= min(_CLOSED, _DYING * own.change)
    )
    own.change = change
    if is_orderly and (_may_close(cell, survivors, laps) if has_finding(cell) else cell.steps < _PATIENCE):
        put_off_window(cell)
        own.last_turn = max(own.last_turn, _MORE_TURNS * returns.count)
    if not (is_alike and (has_closed or change < job.rtol) and are_gone(cell, lost)):
        return False
    period = now.span / turns * _shortest_lag(cell, survivors, scale)
    find_motion(cell, CYCLE, survivors, now.growth, period, math.nan)
    hold_if_unforced(cell, survivors, returns.point, widest)
    return True


@compiled
def widen_gaps(cell: Cell, earlier: Vector, gaps: Vector) -> None:
    """Take in how far the last return is from an earlier one. A trough may be misplaced along the flow."""
    flow, point, n, along, speed = Echo(cell).flow, Returns(cell).point, cell.job.states, 0.0, TINY
    for j in range(n):
        if abs(point[j] - earlier[j]) < _NEARLY_CLOSED and point[j] != DEAD:
            along, speed = along + flow[j] * (point[j] - earlier[j]), speed + flow[j] * flow[j]
    for j in range(point_size(cell)):
        shift = flow[j] * along / speed if j < n and point[j] != DEAD else 0.0
        gaps[j] = max(gaps[j], abs(point[j] - earlier[j] - shift))


@compiled
def echoes(cell: Cell) -> bool:
    """At each return while the cell is watched. Returns whether the fate is found."""
    job, own, returns, widest = cell.job, Echo(cell), Returns(cell), 0.0
    if returns.count == 1:
        own.lag, own.best_lag, own.change, own.last_turn = 0, 0, math.nan, _FIRST_TURNS
        for j in range(job.states):
            own.high[j] = math.nan
    if own.lag:
        turns = returns.count - own.opened_at
        if turns % own.lag:
            return False
        _note_flow(cell)
        widen_gaps(cell, own.base, own.wander)
        widen_gaps(cell, past_return(cell, own.lag), own.stride)
        if turns < _SPAN_SHARE * returns.count or returns.time - Base(cell).time < longest_lag(cell):
            return False
        if _close_span(cell):
            return True
    if has_finding(cell) and returns.count > own.last_turn:
        return True
    for j in range(job.states):
        widest = max(widest, cell.high[j] - cell.low[j])
    if (
        returns.count > 1
        and Season(cell).period == STEADY
        and cell.marker < job.states
        and widest < real_swing(cell)
    ):
        seek(cell)
        return False
    amplitude = 1.0 if Season(cell).period > 0.0 else min(widest, 1.0)
    own.lag = find_lag(cell, amplitude, True, min(returns.count // 2, LONGEST_ECHO))
    if own.lag:
        _open_span(cell, own.lag)
    else:
        reset_extremes(cell)
    return False
