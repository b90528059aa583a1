"""The one place that moves a cell other than by a step, and that can take it back."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, Vector
from scanner.kernel.stepping.alarms import rescale
from scanner.kernel.stepping.calendar import longest_step, pause_after_jump, plan_break
from scanner.kernel.stepping.cells import pass_breaks, set_rtol
from scanner.kernel.stepping.rates import refresh_rates
from scanner.kernel.stepping.timed.events import arm_events
from scanner.kernel.stepping.timed.history import shift_history
from scanner.kernel.verdict.totals import Constraints, find_constraints
from scanner.settings import SMALLEST_RTOL

SHORTER_STEPS, _SHARPENING = 2.0, 30.0  # when sharpened; the second is what that does to the error
_MENDINGS, _LARGEST_MENDING = 2, 0.5  # passes at restoring the totals, and the share of a density in one
_SLIGHT_MENDING = 1e-3  # one pass is exact, but for a logarithm or a share that was cut
_TYPICAL_MEMORY = -4.0  # of the step controller, so that a replay starts as its original did
_SMALL_LEVEL = 1 / 16  # a signed state that stays within this is measured in too large a unit
_SMALLEST_UNIT = 1e-6  # of the largest that it has had, as it may be on its way to zero


class Clock(Notes):
    skipped: float  # whole laps that were leapt over: the equations cannot tell, so `time` leaves them out


class Extremes(Notes):
    anchor: Vector  # the levels when the cell's `low` and `high` were last reset
    largest_unit: Vector


class Base(Notes):
    """The start of a stretch, with all that the stepper needs to take the same steps again."""

    level: Vector
    side: Vector
    time: float
    step: float
    steps: float
    implicit: float
    held_back: float
    in_levels: float
    until_trial: float
    trial_gap: float
    straight: Vector


class Safe(Notes):
    """The last point known to be on the trajectory."""

    level: Vector
    pinched: Vector
    time: float
    skipped: float
    hit_zero: int
    stopped: int


@compiled
def never_lost(job: Job) -> int:
    """The signed states, except those that are logarithms: the verdict treats these as the densities."""
    return job.signed & ~job.logarithms


@compiled
def level_change(job: Job, j: int, move: float) -> float:
    """What a `move` does to a level. It is a relative change of a density, or a change in units."""
    return move if never_lost(job) >> j & 1 else math.log(1.0 + move)


@compiled
def time_limit(cell: Cell) -> float:
    """The cell's `time` at t_max."""
    return cell.job.t_max - Clock(cell).skipped


@compiled
def elapsed(cell: Cell) -> float:
    return cell.time + Clock(cell).skipped


@compiled
def start_moves(cell: Cell) -> None:
    Clock(cell).skipped = 0.0
    for j in range(cell.job.states):
        if cell.job.signed >> j & 1:
            Extremes(cell).largest_unit[j] = 0.0


@compiled
def reset_extremes(cell: Cell) -> None:
    anchor, cell.triggered = Extremes(cell).anchor, 0
    for j in range(cell.job.states):
        cell.low[j] = cell.high[j] = anchor[j] = cell.level[j]


@compiled
def follow_marker(cell: Cell, marker: int) -> None:
    """Have the stepper report the troughs of this state from now on, or of none for -1.

    Past the states come the triggers, whose firings it then reports.
    """
    cell.marker, is_state = marker, 0 <= marker < cell.job.states
    cell.heading = cell.rate[marker] if is_state else 0.0
    cell.crest = cell.level[marker] if is_state else DEAD


@compiled
def place_at(cell: Cell, level: Vector, time: float) -> None:
    """Put the cell here to be looked at. It must be moved again before it takes a step."""
    copy(cell.level, level, cell.job.states)
    cell.time = time


@compiled
def move_to(cell: Cell, level: Vector, time: float) -> None:
    """Put the cell at these levels, or as near as its totals allow."""
    job = cell.job
    if job.delays:
        shift_history(cell, level)
    copy(cell.level, level, job.states)
    for _ in range(_MENDINGS if job.totals else 0):
        due, count = Constraints(cell), find_constraints(cell, cell.level)
        is_slight = largest(due.shortfall, -1, count) < _SLIGHT_MENDING
        for j in range(job.states):
            move = 0.0
            for which in range(count):
                move += due.direction[which, j] * due.shortfall[which]
            cell.level[j] += level_change(job, j, max(move, -_LARGEST_MENDING))
        if is_slight:
            break
    cell.time = time
    plan_break(cell)
    refresh_rates(cell)
    if job.events:
        arm_events(cell, time)
    pass_breaks(cell)
    if job.watches or job.events:  # a lap may start on a jump
        pause_after_jump(cell)
    follow_marker(cell, int(cell.marker))
    cell.turned = 0.0


@compiled
def restore_totals(cell: Cell) -> None:
    """Undo their drift, which the errors of the steps add to for ever.

    A past could not follow, and a cell that has just passed a trigger could be put back before it.
    """
    job = cell.job
    if job.totals and not (job.delays or (job.triggers and cell.crossed)):
        move_to(cell, cell.level, cell.time)


@compiled
def skip_time(cell: Cell, span: float) -> None:
    Clock(cell).skipped += span


@compiled
def _take_course(cell: Cell) -> None:
    """Give the stepper the memory that it has at the base."""
    own = Base(cell)
    cell.accepted, cell.error_memory, cell.review_step = 1.0, _TYPICAL_MEMORY, cell.step
    cell.in_levels, cell.until_trial, cell.trial_gap = own.in_levels, own.until_trial, own.trial_gap
    cell.step_before_trial, cell.roughness = 0.0, math.inf
    for j in range(cell.job.states):
        if cell.job.additive >> j & 1:
            cell.next_straight[j] = cell.is_linear[j] = 1.0 if cell.level[j] == DEAD else own.straight[j]


@compiled
def save_base(cell: Cell) -> None:
    own = Base(cell)
    copy(own.level, cell.level, cell.job.states)
    copy(own.side, cell.side, cell.job.switches)
    own.time, own.step, own.steps = cell.time, cell.step, cell.steps
    own.implicit, own.held_back = cell.implicit, cell.held_back
    own.in_levels = 1.0 - cell.in_levels if cell.step_before_trial else cell.in_levels
    own.until_trial, own.trial_gap = cell.until_trial, cell.trial_gap
    copy(own.straight, cell.next_straight, cell.job.states)
    _take_course(cell)


@compiled
def restart(cell: Cell, level: Vector, time: float) -> None:
    """Go on from here as the cell did from its base. At the base's time it takes the same steps, so that
    the errors of the two runs cancel in their difference."""
    own = Base(cell)
    copy(cell.side, own.side, cell.job.switches)
    cell.step, cell.implicit, cell.held_back = min(own.step, cell.longest_step), own.implicit, own.held_back
    if cell.job.dt > 0.0:
        cell.step = cell.job.dt
    move_to(cell, level, time)
    _take_course(cell)


@compiled
def mark_safe(cell: Cell, level: Vector, time: float) -> None:
    own = Safe(cell)
    copy(own.level, level, cell.job.states)
    copy(own.pinched, cell.pinched, cell.job.states)
    own.time, own.skipped, own.hit_zero, own.stopped = time, Clock(cell).skipped, cell.hit_zero, cell.stopped


@compiled
def forget_stops(cell: Cell) -> None:
    """Take back what has reached zero since the last safe point."""
    own = Safe(cell)
    cell.hit_zero, cell.stopped = own.hit_zero, own.stopped
    copy(cell.pinched, own.pinched, cell.job.states)


@compiled
def undo(cell: Cell) -> None:
    """Take back every move since the last safe point."""
    own = Safe(cell)
    Clock(cell).skipped = own.skipped
    forget_stops(cell)
    restart(cell, own.level, own.time)


@compiled
def set_precision(cell: Cell, rtol: float, longest: float) -> None:
    set_rtol(cell, rtol)
    cell.longest_step = min(longest, longest_step(cell))
    if cell.job.dt == 0.0:
        cell.step = min(cell.step, cell.longest_step)


@compiled
def sharpen(cell: Cell) -> None:
    """Shorten the steps, to tell their error from a true drift. Pinned steps stay as they are."""
    if cell.job.dt == 0.0:
        set_precision(cell, max(cell.rtol / _SHARPENING, SMALLEST_RTOL), cell.longest_step / SHORTER_STEPS)


@compiled
def lift_cutoff(cell: Cell) -> None:
    cell.cutoff = -math.inf


@compiled
def forget_depth(cell: Cell) -> None:
    cell.lowest_top = math.inf


@compiled
def shrink_units(cell: Cell) -> bool:
    """Magnify the signed states that have grown too small to be seen. Returns whether there were any."""
    widest, shrunk = Extremes(cell).largest_unit, False
    for j in range(cell.job.states):
        if never_lost(cell.job) >> j & 1:
            widest[j] = max(widest[j], cell.unit[j])
            if max(cell.high[j], -cell.low[j]) < _SMALL_LEVEL and cell.unit[j] > _SMALLEST_UNIT * widest[j]:
                rescale(cell, j, _SMALL_LEVEL)
                shrunk = True
    if shrunk:
        refresh_rates(cell)
    return shrunk
