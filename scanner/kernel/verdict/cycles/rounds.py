"""The order of the work on a cycle: watch for repeats, measure a lap, replay it nudged, and move on."""

import math

from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.measure import add_to_sums, stop_sums
from scanner.kernel.verdict.agenda import LAPPING, NUDGING, WATCHING, Agenda, check_in, enter, seek
from scanner.kernel.verdict.cycles.echo import echoes
from scanner.kernel.verdict.cycles.judge import (
    ACCEPTED,
    GAVE_UP,
    JUMPED,
    JUMPED_A_LITTLE,
    LEAPT,
    NEEDS_PRECISION,
    Target,
    distrust,
    forget_rounds,
    has_closed,
    judge_lap,
    start_judging,
)
from scanner.kernel.verdict.cycles.lap import (
    Lap,
    amplitude,
    begin_lap,
    close_lap,
    close_nudge,
    expect_lap,
    next_nudge,
    plan_nudges,
)
from scanner.kernel.verdict.cycles.prospect import (
    expect_from_lap,
    expect_from_returns,
    expect_nothing,
    is_promising,
)
from scanner.kernel.verdict.cycles.returns import (
    LONGEST_LAG,
    Returns,
    choose_marker,
    find_lag,
    forget_returns,
    note_return,
    note_turn_time,
    start_returns,
)
from scanner.kernel.verdict.dives import dives_for_good, may_dive
from scanner.kernel.verdict.equilibria.funnel import forget_turns, note_turn, spirals_in
from scanner.kernel.verdict.equilibria.isolated import settles
from scanner.kernel.verdict.equilibria.points import linearise_here
from scanner.kernel.verdict.fate import GOLDEN
from scanner.kernel.verdict.irregular.windows import is_overdue, put_off_window
from scanner.kernel.verdict.moves import (
    SHORTER_STEPS,
    Base,
    Extremes,
    follow_marker,
    mark_safe,
    move_to,
    place_at,
    reset_extremes,
    restart,
    set_precision,
    sharpen,
    skip_time,
    undo,
)
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.scales import real_swing
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, begin_stretch, end_stretch

_FIRST_WAIT, _LONGEST_WAIT = 3, 4 * LONGEST_LAG  # returns before a lap is measured
_EAGER_LAPS = 4  # measured one after the other from the first return on, as most cycles attract strongly
_STEPS_PER_TURN = 12  # longer steps would damp a small cycle
_LAP_PATIENCE, _SPARE_STEPS = 4.0, 50.0  # a lap that takes this much longer than the last is not coming back
_OFF_EVENTS = GOLDEN  # of a season: there rounding cannot put a return on either side of an event
_MOST_ROUNDS, _NEWTON_ROUNDS = 100, 4
_MOST_LULLS = 4  # a swing that comes back so often comes in bursts
_WINDOW_LAPS = 32.0  # a leap over more laps than these gets further than a window would


class Rounds(Notes):
    wait: int
    eager_laps: int  # still to be measured without waiting
    is_tentative: int  # the lap is replayed only if that looks promising
    deadline: float  # the steps by which a first lap must be back
    is_echoing: int  # the cell is only watched
    has_failed: int  # some round has come to nothing
    lulls: int  # how often the swing has died down
    count: int
    is_guess: int  # the cell got here by a jump
    sharpenings: int  # how often the steps have been shortened
    is_slow: int  # the last round found a slow drift
    reuses: int  # this round takes the last one's derivatives
    watched_at: float  # the steps at the last sign of life while watching


@compiled
def start_rounds(cell: Cell) -> None:
    own = Rounds(cell)
    own.wait, own.watched_at = _FIRST_WAIT, 0.0
    own.eager_laps, own.has_failed, own.lulls = _EAGER_LAPS, False, 0
    own.is_echoing = cell.job.delays + cell.job.triggers > 0
    start_returns(cell)
    forget_turns(cell)
    start_judging(cell)


@compiled
def keep_watching(cell: Cell) -> None:
    Rounds(cell).watched_at = cell.steps


@compiled
def watch(cell: Cell) -> None:
    """Collect returns, by the cell's marker or its season."""
    season = Season(cell).period
    ahead = _OFF_EVENTS if cell.job.events else 1.0
    enter(
        cell, WATCHING, (math.floor(cell.time / season + 0.5) + ahead) * season if season > 0.0 else math.inf
    )
    forget_returns(cell, False)
    keep_watching(cell)
    reset_extremes(cell)


@compiled
def resume_rounds(cell: Cell) -> None:
    """After a window. The laps start afresh, as what they failed on may have been a transient."""
    marker = choose_marker(cell)
    seek(cell)
    check_in(cell, 0.0)
    Rounds(cell).wait = _FIRST_WAIT
    start_judging(cell)
    if Season(cell).period == STEADY and marker >= 0:
        follow_marker(cell, marker)
        watch(cell)


@compiled
def resume_by_echo(cell: Cell) -> None:
    """Before a motion is called irregular: see whether it closes when it is only watched."""
    Rounds(cell).is_echoing = True
    move_to(cell, cell.level, cell.time)
    put_off_window(cell)
    resume_rounds(cell)


@compiled
def _watch_longer(cell: Cell) -> None:
    """Go on from the last point known to be on the trajectory, and wait for more returns before the next."""
    own = Rounds(cell)
    stop_sums(cell)
    set_precision(cell, cell.job.rtol, math.inf)
    undo(cell)
    watch(cell)
    own.wait, own.eager_laps, own.has_failed = min(2 * own.wait, _LONGEST_WAIT), 0, True
    check_in(cell, 0.0)


@compiled
def retreat(cell: Cell) -> bool:
    """After a lap that never came back, undo the leap or nudge that may have crossed a basin's edge."""
    mode = Agenda(cell).mode
    if not (mode == NUDGING or (mode == LAPPING and Rounds(cell).count > 0)):
        return False
    Rounds(cell).is_echoing = mode == NUDGING and has_closed(cell)
    distrust(cell)
    _watch_longer(cell)
    return True


@compiled
def is_on_first_lap(cell: Cell) -> bool:
    """Then the cell is on its own trajectory, and the other tests go on."""
    own = Rounds(cell)
    return Agenda(cell).mode == LAPPING and own.count == 0 and cell.steps < own.deadline


@compiled
def _run_lap(cell: Cell, mode: int) -> None:
    season, patience = Season(cell).period, _LAP_PATIENCE * Lap(cell).steps + _SPARE_STEPS
    enter(cell, mode, cell.time + season if season > 0.0 else math.inf)
    forget_returns(cell, True)
    Rounds(cell).deadline = cell.steps + patience
    if not is_on_first_lap(cell):
        check_in(cell, patience)


@compiled
def _measure_lap(cell: Cell) -> None:
    begin_stretch(cell)
    begin_lap(cell)
    _run_lap(cell, LAPPING)


@compiled
def _first_lap(cell: Cell) -> None:
    """Measure a lap from the last return."""
    own, returns = Rounds(cell), Returns(cell)
    is_paced = Season(cell).period <= 0.0 and returns.turn_time > 0.0
    set_precision(cell, cell.job.rtol, returns.turn_time / _STEPS_PER_TURN if is_paced else math.inf)
    own.reuses = own.is_guess = own.sharpenings = own.is_slow = own.count = 0
    own.is_tentative, own.eager_laps = True, max(own.eager_laps - 1, 0)
    forget_rounds(cell)
    move_to(cell, returns.point, returns.time)
    mark_safe(cell, returns.point, returns.time)
    _measure_lap(cell)


@compiled
def _has_died_down(cell: Cell, swing: float) -> bool:
    """Stop watching a swing that is too small for laps, and small enough for the linearised flow."""
    own = Rounds(cell)
    if not (Season(cell).period == STEADY and swing < real_swing(cell) and own.lulls < _MOST_LULLS):
        return False
    own.lulls += 1
    seek(cell)
    return True


@compiled
def _passes_over(cell: Cell) -> bool:
    """Go on without replays if the lap does not look worth them. Returns whether the cell does so."""
    own, lap, season = Rounds(cell), Lap(cell), Season(cell).period
    if lap.lag == 1 and _has_died_down(cell, amplitude(cell, Stretch(cell).present)):
        return True
    is_coarse = season <= 0.0 and Returns(cell).turn_time == 0.0 and lap.steps < 2 * _STEPS_PER_TURN
    note_turn_time(cell, Stretch(cell).span if lap.lag == 1 else Returns(cell).turn_time)
    if is_promising(cell) and not is_coarse:
        return False
    if own.eager_laps and lap.lag == 1 and not may_dive(cell):
        expect_from_lap(cell)
        _first_lap(cell)
    else:
        set_precision(cell, cell.job.rtol, math.inf)
        watch(cell)
        own.wait, own.eager_laps = min(own.wait + lap.lag, _LONGEST_WAIT), 0
    return True


@compiled
def _after_round(cell: Cell) -> bool:
    """Judge the lap, and go where the judge says. Returns whether the fate is found."""
    job, own, lap, target = cell.job, Rounds(cell), Lap(cell), Target(cell)
    place_at(cell, lap.image, lap.image_time)
    own.count += 1
    forget_turns(cell)
    outcome = judge_lap(cell, own.sharpenings)
    if outcome == ACCEPTED:
        return True
    is_confirming = outcome == NEEDS_PRECISION and own.sharpenings > 0
    own.reuses, own.is_tentative = is_confirming or (outcome == JUMPED_A_LITTLE and not own.reuses), False
    # No window could do better than the laps of a slow map, or than Newton's method while it converges.
    is_converging = outcome in (JUMPED, JUMPED_A_LITTLE) and own.count <= _NEWTON_ROUNDS
    is_spent = own.count > _MOST_ROUNDS or (is_overdue(cell) and not (own.is_slow or is_converging))
    own.is_slow = outcome == NEEDS_PRECISION or (outcome == LEAPT and target.laps > _WINDOW_LAPS)
    if outcome == GAVE_UP or is_spent:
        own.is_echoing = own.sharpenings > 0 and has_closed(cell)
        _watch_longer(cell)
    elif outcome == NEEDS_PRECISION:
        own.sharpenings += 1
        sharpen(cell)
        if job.dt == 0.0:
            expect_lap(cell, lap.lag, SHORTER_STEPS * lap.steps, True)
        restart(cell, lap.image, lap.image_time)
        _measure_lap(cell)
    else:
        own.is_guess = outcome != LEAPT
        skip_time(cell, (target.laps - 1.0) * Stretch(cell).span)
        restart(cell, target.level, lap.image_time)
        if Season(cell).period == STEADY:
            linearise_here(cell)
            if settles(cell):
                return True
        _measure_lap(cell)
    return False


@compiled
def _after_watched_return(cell: Cell) -> bool:
    """Start a lap if the returns nearly repeat. Returns whether the fate is found."""
    job, own, returns, season = cell.job, Rounds(cell), Returns(cell), Season(cell).period
    widest = 0.0
    for j in range(job.states):
        trend = abs(cell.level[j] - Extremes(cell).anchor[j])
        widest = max(widest, cell.high[j] - cell.low[j] - trend)
    if may_dive(cell):
        own.eager_laps = 0
    if dives_for_good(cell):
        return True
    if returns.count > 1 and _has_died_down(cell, widest):
        return False
    lag = (
        find_lag(cell, 1.0 if season > 0.0 else min(widest, 1.0), own.has_failed == 1)
        if returns.count >= own.wait
        else 0
    )
    turn_steps = cell.steps - own.watched_at
    keep_watching(cell)
    reset_extremes(cell)
    if own.eager_laps:
        expect_lap(cell, 1, cell.steps)
        expect_nothing(cell)
        _first_lap(cell)
    elif lag:
        expect_lap(cell, lag, lag * turn_steps)
        expect_from_returns(cell, lag)
        _first_lap(cell)
    return False


@compiled
def on_return(cell: Cell) -> bool:
    """The marker has turned, or a season has passed. Returns whether the fate is found."""
    own, returns, mode, season = Rounds(cell), Returns(cell), Agenda(cell).mode, Season(cell).period
    if season > 0.0:
        enter(cell, mode, Agenda(cell).appointment + season)
    is_exact = own.eager_laps > 0 or returns.count + 1 >= (own.wait if mode == WATCHING else Lap(cell).lag)
    if not note_return(cell, mode == WATCHING, is_exact or own.is_echoing == 1):
        return False
    if own.is_echoing:
        keep_watching(cell)
        return dives_for_good(cell) or echoes(cell)
    if season == STEADY and (mode == WATCHING or is_on_first_lap(cell)):
        note_turn(cell, returns.point, returns.time)
        if spirals_in(cell):
            return True
    if mode == WATCHING:
        return _after_watched_return(cell)
    if returns.count < Lap(cell).lag:
        return False
    if mode == NUDGING:
        close_nudge(cell)
    else:
        add_to_sums(cell, returns.time, -1.0)
        end_stretch(cell, returns.point, returns.time)
        if not own.is_guess:
            mark_safe(cell, returns.point, returns.time)
        if not close_lap(cell):
            _watch_longer(cell)
            return False
        if not own.reuses:
            plan_nudges(cell, own.sharpenings > 0)
        if own.is_tentative and _passes_over(cell):
            return False
    if not next_nudge(cell):
        return _after_round(cell)
    restart(cell, Lap(cell).start, Base(cell).time)
    _run_lap(cell, NUDGING)
    return False
