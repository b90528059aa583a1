"""Accept lasting motion that the laps cannot close: two windows in a row give the same extremes and means."""

import math

from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.stepping.timed.history import longest_lag
from scanner.kernel.verdict.agenda import AVERAGING, check_in, enter, seek
from scanner.kernel.verdict.cycles.returns import Returns
from scanner.kernel.verdict.local.absence import go_unnoticed
from scanner.kernel.verdict.local.ratios import ratios_matter
from scanner.kernel.verdict.moves import never_lost
from scanner.kernel.verdict.periods import CHANGING, QUASIPERIODIC
from scanner.kernel.verdict.scales import RATIO_GAP, real_swing
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, begin_stretch, end_stretch, extend_stretch, swing

NO_AGREEMENT = -1

# In steps, or in shares of the steps so far.
_FIRST_WINDOW, _WINDOW_LENGTH, _PAUSE = 3000.0, 0.6, 0.1
_PUT_OFF = 1.5  # times the steps so far, for evidence that is getting somewhere
_STEPS_PER_STATE = 1500.0  # by which laps may put off a window
_LONG_SILENCE = 10.0  # times the steps until the last turn
_FEWEST_TURNS = 150  # or a cycle that takes many steps would pass for chaos

_AGREEMENT = 0.01  # of the peaks, times the number of windows so far
_PEAK_PER_SWING, _PEAK_FLOOR = 0.1, 0.1  # a peak varies more with a deep swing, and less with a slight one
_MEAN_SLACK, _TROUGH_SLACK = 3.0, 0.1  # times the agreement
_TROUGH_PER_SWING = 0.25
_TIME_TO_RESPOND = 10.0  # in a shorter window, a state stays the same only because it is slow
_OVERTAKING = 2.0 * RATIO_GAP  # a gain in one window by which a lost state could pass another
_GONE = 1e-4  # how far a lost state may move any level in a whole window
_FALL_PER_SWING, _STEADY_FALL = 0.6, 0.5


class Windows(Notes):
    count: int
    due: float
    # The last one.
    low: Vector
    high: Vector
    mean: Vector
    growth: Vector


@compiled
def start_windows(cell: Cell) -> None:
    own = Windows(cell)
    own.count, own.due = 0, max(_FIRST_WINDOW, cell.steps)


@compiled
def put_off_window(cell: Cell) -> None:
    Windows(cell).due = max(Windows(cell).due, _PUT_OFF * cell.steps)


@compiled
def steps_to_window(cell: Cell) -> float:
    """Infinity once one is due."""
    left = Windows(cell).due - cell.steps
    return left if left > 0.0 else math.inf


@compiled
def _has_turned_enough(cell: Cell) -> bool:
    return Returns(cell).total >= _FEWEST_TURNS or Season(cell).period == QUASIPERIODIC


@compiled
def is_overdue(cell: Cell) -> bool:
    """Whether the laps have had more than their share."""
    return cell.steps > Windows(cell).due + _STEPS_PER_STATE * cell.job.states and _has_turned_enough(cell)


@compiled
def wants_window(cell: Cell) -> bool:
    """Whether the other tests have had their chance: after many turns, or long after the last."""
    is_silent = cell.steps > _LONG_SILENCE * (_FIRST_WINDOW + Returns(cell).steps_at_last)
    is_due = cell.steps >= Windows(cell).due and Season(cell).period != CHANGING
    return is_due and (_has_turned_enough(cell) or is_silent)


@compiled
def open_window(cell: Cell) -> None:
    seek(cell)
    enter(cell, AVERAGING, math.inf)
    begin_stretch(cell)
    check_in(cell, _WINDOW_LENGTH * cell.steps)


@compiled
def _recurs(cell: Cell, j: int) -> bool:
    own, now, width = Windows(cell), Stretch(cell), swing(cell, j)
    slack = _AGREEMENT * own.count
    size = cell.unit[j] if cell.job.signed >> j & 1 else now.mean[j]
    return (
        (now.response[j] > _TIME_TO_RESPOND or now.response[j] == 0.0)
        and abs(now.high[j] - own.high[j]) < slack * min(1.0 + _PEAK_PER_SWING * width, _PEAK_FLOOR + width)
        and abs(now.low[j] - own.low[j]) < _TROUGH_SLACK * slack + _TROUGH_PER_SWING * width
        and abs(now.mean[j] - own.mean[j]) <= _MEAN_SLACK * slack * max(size, abs(now.mean[j]))
    )


@compiled
def _falls_steadily(cell: Cell, j: int) -> bool:
    now, fall = Stretch(cell), -Stretch(cell).growth[j]
    return (
        not never_lost(cell.job) >> j & 1
        and now.effect[j] < _GONE
        and fall * now.span > _FALL_PER_SWING * swing(cell, j)
        and abs(fall + Windows(cell).growth[j]) < _STEADY_FALL * fall
    )


@compiled
def _find_survivors(cell: Cell) -> int:
    """The states that recur as in the last window, if all others fall steadily."""
    job, now, survivors = cell.job, Stretch(cell), 0
    if now.span < max(Season(cell).beat if Season(cell).period == QUASIPERIODIC else 0.0, longest_lag(cell)):
        return NO_AGREEMENT
    for j in range(job.states):
        if now.present >> j & 1:
            if _recurs(cell, j) and (swing(cell, j) <= real_swing(cell) or _has_turned_enough(cell)):
                survivors |= 1 << j
            elif not _falls_steadily(cell, j):
                return NO_AGREEMENT
    return survivors if are_gone(cell, now.present & ~survivors) else NO_AGREEMENT


@compiled
def are_gone(cell: Cell, lost: int) -> bool:
    """Whether the lost no longer matter in the last stretch, and none gains on another in a ratio."""
    job, now = cell.job, Stretch(cell)
    for i in range(job.states if ratios_matter(job, lost | ~now.present) else 0):
        for j in range(job.states):
            is_gaining = (now.growth[j] - now.growth[i]) * now.span > _OVERTAKING
            if lost >> i & lost >> j & 1 and is_gaining and cell.level[j] < cell.level[i]:
                return False
    return go_unnoticed(cell, lost)


@compiled
def close_window(cell: Cell) -> int:
    """The survivors, if this window agrees with the last. `Stretch` then has the extremes of both."""
    own, now = Windows(cell), Stretch(cell)
    end_stretch(cell, cell.level, cell.time)
    survivors = _find_survivors(cell) if own.count else NO_AGREEMENT
    own.count += 1
    if survivors != NO_AGREEMENT:
        extend_stretch(cell, own.low, own.high, survivors)
        return survivors
    for j in range(cell.job.states):
        own.low[j], own.high[j], own.mean[j], own.growth[j] = (
            now.low[j],
            now.high[j],
            now.mean[j],
            now.growth[j],
        )
    own.due = (1.0 + _PAUSE) * cell.steps
    return NO_AGREEMENT
