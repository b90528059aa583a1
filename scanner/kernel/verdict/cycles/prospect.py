"""Whether a lap is worth its replays. They take a lap for each state, in which the cell gets no further."""

from scanner.kernel.linear import copy, count_of
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.verdict.cycles.judge import SMALL_JUMP, find_residents, leap_reach, longest_jump
from scanner.kernel.verdict.cycles.lap import Lap, looseness, yardstick
from scanner.kernel.verdict.cycles.returns import past_return

_NEARLY_CLOSED = 0.03  # yardsticks: a first lap's drift, times the laps that a round takes
_LEAP_GAIN = 2.0  # a leap must stand for this many times the laps that it costs


class Prospect(Notes):
    is_known: int
    drift: Vector  # of the lap before


@compiled
def expect_nothing(cell: Cell) -> None:
    Prospect(cell).is_known = False


@compiled
def expect_from_returns(cell: Cell, lag: int) -> None:
    own = Prospect(cell)
    own.is_known = True
    for j in range(cell.job.states):
        own.drift[j] = past_return(cell, 0)[j] - past_return(cell, lag)[j]


@compiled
def expect_from_lap(cell: Cell) -> None:
    own = Prospect(cell)
    own.is_known = True
    copy(own.drift, Lap(cell).drift, cell.job.states)


@compiled
def is_promising(cell: Cell) -> bool:
    """Whether a jump or a long leap is likely to come of the planned nudges."""
    own, lap, n = Prospect(cell), Lap(cell), cell.job.states
    residents, laps = find_residents(cell), 1.0 + count_of(lap.to_nudge)
    scale = yardstick(cell, residents)
    drift, earlier, change, can_leap = 0.0, 0.0, 0.0, True
    for j in range(n):
        if residents >> j & 1:
            unit = scale * looseness(cell, j)
            drift, earlier = max(drift, abs(lap.drift[j]) / unit), max(earlier, abs(own.drift[j]) / unit)
            change = max(change, abs(lap.drift[j] - own.drift[j]) / unit)
            can_leap &= _LEAP_GAIN * laps * abs(lap.drift[j]) < leap_reach(cell, j, scale)
    if not own.is_known:
        return drift * laps < _NEARLY_CLOSED
    distance = drift * earlier / change  # how far the drifts have to go, if they shrink by one factor
    if SMALL_JUMP < distance < longest_jump(cell):
        return distance * (drift / earlier) ** laps > SMALL_JUMP  # or plain laps get there as soon
    return can_leap or distance <= SMALL_JUMP
