"""Returns to a section: the troughs of a marker state or, under periodic forcing, the turns of the year."""

import math
from typing import Annotated, Any

from scanner.codes import MAX_STATES
from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy
from scanner.kernel.simd.lanes import lane_numbers, lowest_bit
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, cell_of
from scanner.kernel.stepping.probe import probe_in_step
from scanner.kernel.stepping.step import part_way
from scanner.kernel.tableau import SOLUTION
from scanner.kernel.verdict.moves import Extremes, follow_marker
from scanner.kernel.verdict.scales import jitter, real_swing
from scanner.kernel.verdict.seasons import Season

LONGEST_LAG, LONGEST_ECHO = 16, 64  # returns in a lap that is replayed, and in one that is only watched
_HISTORY = 2 * LONGEST_ECHO + 4  # two laps must fit, as their gains are compared
_REPEAT = 0.15  # of the amplitude: returns that repeat this well are worth a closer look
# A longer lag must leave this share of a shorter one's mismatch. It is dear, so the shorter is tried first.
_LONGER_LAG, _LONGER_LAG_AT_FIRST = 0.25, 0.03
_SHALLOWEST_TROUGH = 0.5  # of the jitter
_LAST_RESORT = 2.0  # times the least swing
# A lap may start just before the section. In turns or, until their length is known, in steps.
_DEAF, _DEAF_STEPS = 0.3, 3.0
# Shares of a step.
_SPACING, _DIFFERENCE, _LONGEST_CORRECTION = 0.01, 1e-4, 0.1

History = Annotated[Any, "float", (_HISTORY, MAX_STATES)]


class Returns(Notes):
    count: int  # since they were last forgotten
    history: History
    point: Vector  # the last of them
    flow: Vector  # there, from the path of an implicit step, as the rates would be mostly error
    time: float
    turn_time: float  # between the last two that were watched
    deaf_until: float
    total: int  # in the cell's whole run
    steps_at_last: float


@compiled
def point_size(cell: Cell) -> int:
    return cell.job.states + (cell.job.delays > 0)


@compiled
def start_returns(cell: Cell) -> None:
    own = Returns(cell)
    own.total, own.steps_at_last, own.time = 0, 0.0, 0.0


@compiled
def forget_returns(cell: Cell, starts_on_section: bool) -> None:
    own = Returns(cell)
    deaf = _DEAF * own.turn_time if own.turn_time > 0.0 else _DEAF_STEPS * cell.step
    own.count, own.deaf_until = 0, cell.time + deaf if starts_on_section else 0.0


@compiled
def choose_marker(cell: Cell) -> int:
    """Since the extremes were reset: a trigger that has fired, the state that has turned back most, or -1."""
    if cell.triggered:
        return cell.job.states + lowest_bit(cell.triggered)
    marker, widest = -1, real_swing(cell)
    for j in range(cell.job.states):
        first, last = Extremes(cell).anchor[j], cell.level[j]
        swing = max(min(first, last) - cell.low[j], cell.high[j] - max(first, last))
        if cell.low[j] == DEAD and cell.high[j] != DEAD:  # its trough is flat, so any other is better
            swing = _LAST_RESORT * real_swing(cell)
        if swing > widest:
            marker, widest = j, swing
    return marker


@compiled
def _locate_trough(cell: Cell, is_exact: bool) -> float:
    """Put the marker's trough within the last step in `point`, and return its time."""
    point, marker, taken = Returns(cell).point, int(cell.marker), cell.taken
    first, last = cell.slope[0, marker], cell.slope[SOLUTION, marker]
    is_smooth = first < 0.0 <= last and cell.level[marker] != DEAD and cell.level_before[marker] != DEAD
    share = first / (first - last) if is_smooth else 1.0 * (first < 0.0)
    for _ in range((1 + is_exact) * is_smooth):
        behind, ahead = part_way(cell, marker, share - _SPACING), part_way(cell, marker, share + _SPACING)
        bend = ahead - 2.0 * part_way(cell, marker, share) + behind
        share = min(max(share - 0.5 * _SPACING * (ahead - behind) / bend, 0.0), 1.0) if bend > 0.0 else share
    for j in range(cell.job.states if cell.implicit else 0):
        moved = part_way(cell, j, share + _SPACING) - part_way(cell, j, share - _SPACING)
        mantissa = 1.0 + cell.straight[j] * part_way(cell, j, share) if cell.job.additive >> j & 1 else 1.0
        Returns(cell).flow[j] = moved / (2.0 * _SPACING * taken * mantissa)
    if not (is_exact or cell.job.additive):
        for j in range(cell.job.states):
            point[j] = DEAD if cell.level[j] == DEAD else cell.level_before[j] + part_way(cell, j, share)
        return cell.time - (1.0 - share) * taken
    # The quartic's slope is less exact than its value, so one Newton step along the flow follows. In a
    # stiff cell the true rates magnify the quartic's error instead.
    probe = probe_in_step(cell, share + _DIFFERENCE * lane_numbers())
    here, next_to_it = cell_of(probe, 0), cell_of(probe, 1)
    delay = (
        _DIFFERENCE * taken * here.slope[0, marker] / (here.slope[0, marker] - next_to_it.slope[0, marker])
    )
    if cell.implicit or not (is_smooth and abs(delay) < _LONGEST_CORRECTION * taken):
        delay = 0.0
    for j in range(cell.job.states):
        is_zero = cell.level[j] == DEAD or (share == 0.0 and cell.level_before[j] == DEAD)
        point[j] = DEAD if is_zero else here.stage_level[j] + delay * here.slope[0, j]
    return cell.time - (1.0 - share) * taken + delay


@compiled
def note_return(cell: Cell, is_watched: bool, is_exact: bool) -> bool:
    """The marker has turned, or a season has passed. Returns whether that counts as a return.

    Only one that may start or end a lap need be exact.
    """
    own, n, time = Returns(cell), cell.job.states, cell.time
    if Season(cell).period > 0.0 or cell.marker >= n:
        copy(own.point, cell.level, n)
    else:
        marker = int(cell.marker)
        depth = cell.crest - min(cell.level_before[marker], cell.level[marker])
        if cell.time < own.deaf_until or depth < _SHALLOWEST_TROUGH * jitter(cell):
            return False
        time = _locate_trough(cell, is_exact)
        follow_marker(cell, marker)
    if is_watched:
        own.turn_time = time - own.time if own.count else 0.0
    if cell.job.delays:  # a trigger may leave the same state each time, and only its timing tells of the past
        own.point[n] = math.log(time - own.time) if cell.marker >= n and own.count else 0.0
    copy(own.history[own.count % _HISTORY], own.point, point_size(cell))
    own.time, own.steps_at_last = time, cell.steps
    own.count += 1
    own.total += 1
    return True


@compiled
def note_turn_time(cell: Cell, span: float) -> None:
    Returns(cell).turn_time = span


@compiled
def past_return(cell: Cell, age: int) -> Vector:
    """The levels at the return `age` before the last."""
    own = Returns(cell)
    return own.history[(own.count - 1 - age) % _HISTORY]


@compiled
def gain(cell: Cell, age: int, j: int) -> float:
    """How far state j moved between the return `age` before the last and the one before it."""
    return past_return(cell, age)[j] - past_return(cell, age + 1)[j]


@compiled
def find_lag(cell: Cell, amplitude: float, has_failed: bool = False, longest: int = LONGEST_LAG) -> int:
    """After how many returns the motion nearly repeats, or 0. Gains are compared, so that drift is no bar."""
    count, best, limit = Returns(cell).count, 0, _REPEAT * amplitude
    longer = _LONGER_LAG if has_failed else _LONGER_LAG_AT_FIRST
    for lag in range(1, min(count - 2, longest) + 1):
        mismatch = 0.0
        for age in range(min(lag, count - 1 - lag)):
            for j in range(point_size(cell)):
                mismatch = max(mismatch, abs(gain(cell, age, j) - gain(cell, age + lag, j)))
            if mismatch >= limit:
                break
        if mismatch < limit:
            best, limit = lag, longer * mismatch
    return best
