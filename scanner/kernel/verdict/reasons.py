"""Why a cell has no verdict, and which states are to blame."""

import math

from scanner.codes import Undecided
from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.stepping.probe import linearise, living, value_at
from scanner.kernel.verdict.cycles.returns import Returns
from scanner.kernel.verdict.moves import elapsed, never_lost, time_limit
from scanner.kernel.verdict.periods import CHANGING
from scanner.kernel.verdict.seasons import Season, trend_levels_off

NO_REASON, TIME_LIMIT, STEP_LIMIT, STILL_CHANGING, GROWING, THRESHOLD, DEEPENING, CHATTER = map(
    int, Undecided
)

_AGE_RATIO = 4.0  # between the times of two snapshots
_OLD = 1e3  # the time, in units of the quickest motion, after which a trend is no transient
# A state that follows a power of the time has its exponent in this range.
_SLOWEST_POWER, _FASTEST_POWER = 0.05, 5.0
_CLEAR_POWER = 0.7  # on a cycle, a smaller one may be the phases of the snapshots
_POWER_FITS = 0.1
_STILL_TURNING = 0.5  # of the steps: the last return came later than that
_TROUGH_LEVEL, _DEEP_TROUGH_LEVEL, _MANY_TROUGHS = -30.0, -300.0, 3
_STILL_MOVING = 0.1  # of the fastest state's rate

_FAIR_TRIAL = 3e4  # steps
_CRAWL = 0.01  # of a level, in a step
_HOPELESS = 0.01  # the share of the time so far that a whole budget of such steps would add


class Progress(Notes):
    """Two snapshots of the cell, of which the older is a few times younger than the cell."""

    older: Vector
    older_time: float
    newer: Vector
    newer_time: float
    rising: int  # the states that rose at the last check
    returned: int  # the states that have turned up again in a deep trough
    surfaced: int  # those of them that have come up again
    troughs: int


class _Look(Scratch):
    rate: Vector
    jacobian: Matrix


@compiled
def start_progress(cell: Cell) -> None:
    own = Progress(cell)
    own.older_time = own.newer_time = 0.0
    own.rising = own.returned = own.surfaced = own.troughs = 0


@compiled
def _size(cell: Cell, j: int) -> float:
    """The logarithm of a state's size."""
    is_signed = never_lost(cell.job) >> j & 1
    return math.log(abs(value_at(cell, j, cell.level[j]))) if is_signed else cell.level[j]


@compiled
def note_progress(cell: Cell) -> None:
    own, n, rising = Progress(cell), cell.job.states, 0
    for j in range(n):
        rising |= int(cell.rate[j] > 0.0) << j
        if (rising & ~own.rising) >> j & 1 and DEAD < cell.level[j] < _TROUGH_LEVEL:
            own.returned |= 1 << j
            own.troughs += 1
        own.surfaced |= own.returned & int(cell.level[j] > _TROUGH_LEVEL) << j
    own.rising = rising
    if elapsed(cell) > _AGE_RATIO * own.newer_time:
        copy(own.older, own.newer, n)
        own.older_time, own.newer_time = own.newer_time, elapsed(cell)
        for j in range(n):
            own.newer[j] = _size(cell, j)


@compiled
def is_crawling(cell: Cell) -> bool:
    """Whether the steps are far shorter than the cell's motion, for no reason that the user gave."""
    is_held = cell.job.dt > 0.0 or cell.step >= cell.longest_step
    return not is_held and largest(cell.rate, living(cell), cell.job.states) * cell.step < _CRAWL


@compiled
def is_hopeless(cell: Cell) -> bool:
    """Whether the cell crawls, at a pace that cannot get it anywhere."""
    is_slow = cell.steps > _FAIR_TRIAL and cell.step * cell.job.step_budget < _HOPELESS * cell.time
    return is_slow and is_crawling(cell)


@compiled
def _power_of_time(cell: Cell, j: int, is_old: bool) -> float:
    """The exponent of the time that a state follows, or 0 if it follows none."""
    own, size = Progress(cell), _size(cell, j)
    power = (size - own.older[j]) / math.log(elapsed(cell) / own.older_time)
    is_steady = (size - own.newer[j]) * power >= 0.0 and (own.newer[j] - own.older[j]) * power > 0.0
    # Without a quick motion to compare with, only the present rate can tell a power from a slow transient.
    fits_now = abs(_Look(cell).rate[j] * elapsed(cell) - power) < _POWER_FITS * abs(power)
    is_swinging = Returns(cell).steps_at_last > _STILL_TURNING * cell.steps and abs(power) < _CLEAR_POWER
    is_back_from_trough = power > 0.0 and own.older[j] < _TROUGH_LEVEL
    return power if is_steady and (is_old or fits_now) and not (is_swinging or is_back_from_trough) else 0.0


@compiled
def find_reason(cell: Cell) -> tuple[int, int]:
    """The reason, and the states that it is about."""
    job, own, look, alive = cell.job, Progress(cell), _Look(cell), living(cell)
    n, season, out_of_time = job.states, Season(cell), cell.time >= time_limit(cell)
    linearise(cell, cell.level, look.rate, look.jacobian)
    quickest, moving, growing, fading, deep = 0.0, 0, 0, 0, 0
    for j in range(n):
        quickest = max(quickest, largest(look.jacobian[j], alive, n))
    for j in range(n):
        if alive >> j & 1:
            moving |= int(abs(look.rate[j]) >= _STILL_MOVING * largest(look.rate, alive, n)) << j
            power = _power_of_time(cell, j, elapsed(cell) * quickest > _OLD)
            growing |= int(power > _SLOWEST_POWER) << j
            fading |= int(_SLOWEST_POWER < -power < _FASTEST_POWER) << j
            deep |= int(cell.level[j] < _DEEP_TROUGH_LEVEL) << j
    if season.period == CHANGING:
        if cell.time >= season.last_event and not trend_levels_off(cell):
            return STILL_CHANGING, 0
    elif not out_of_time and (job.has_jumps or job.switches) and is_crawling(cell):
        return CHATTER, moving
    elif deep and own.surfaced and own.troughs >= _MANY_TROUGHS:
        return DEEPENING, own.returned | deep
    elif growing:
        return GROWING, growing
    elif fading:
        return THRESHOLD, fading
    return TIME_LIMIT if out_of_time else STEP_LIMIT, moving
