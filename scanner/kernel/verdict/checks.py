"""The regular check of a cell: the tests for an equilibrium, and what to try until the next."""

from scanner.kernel.simd.lanes import lane_numbers
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job
from scanner.kernel.stepping.alarms import FINE, STIFF
from scanner.kernel.stepping.cells import stop_at
from scanner.kernel.stepping.implicit import go_implicit
from scanner.kernel.stepping.pool import GOES_ON, WAITS, dismiss
from scanner.kernel.stepping.probe import tie_lag
from scanner.kernel.stepping.seats import take_seat, turn_to
from scanner.kernel.verdict.agenda import (
    AVERAGING,
    INVADING,
    SEEKING,
    WATCHING,
    Agenda,
    check_in,
    seek,
)
from scanner.kernel.verdict.cycles.returns import Returns, choose_marker
from scanner.kernel.verdict.cycles.rounds import (
    Rounds,
    is_on_first_lap,
    keep_watching,
    resume_rounds,
    retreat,
    watch,
)
from scanner.kernel.verdict.dives import is_diving
from scanner.kernel.verdict.endings import conclude, give_up
from scanner.kernel.verdict.equilibria.approach import approach_roots
from scanner.kernel.verdict.equilibria.continuum import rests
from scanner.kernel.verdict.equilibria.isolated import accepts_root
from scanner.kernel.verdict.equilibria.leap import Landing, find_leap
from scanner.kernel.verdict.equilibria.points import Here, linearise_all_here
from scanner.kernel.verdict.fate import has_finding
from scanner.kernel.verdict.irregular.lyapunov import (
    begin_shadowing,
)
from scanner.kernel.verdict.irregular.windows import (
    NO_AGREEMENT,
    close_window,
    open_window,
    start_windows,
    steps_to_window,
    wants_window,
)
from scanner.kernel.verdict.local.stiffness import is_held_back
from scanner.kernel.verdict.moves import (
    follow_marker,
    move_to,
    reset_extremes,
    restore_totals,
    shrink_units,
    time_limit,
)
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.reasons import (
    NO_REASON,
    STEP_LIMIT,
    find_reason,
    is_crawling,
    is_hopeless,
    note_progress,
)
from scanner.kernel.verdict.seasons import Season, update_season
from scanner.kernel.verdict.timed.past import linearise_with_past

# All in steps.
FIRST_CHECK = 16.0
SHORTEST_GAP, _GAP_SHARE = 8.0, 0.25  # between checks; later the gap is a share of the steps so far
_PLAIN_STEPPING = 60.0  # most cells are done by then, so leaps and laps would not pay
_AFTER_LEAP = 8.0  # for the fast motions to die down again
_PATIENCE = 60.0  # for the marker's next turn, besides that share
_DIVING_PATIENCE = 300.0  # a dive has few turns, and each overtaking on the way takes many steps
_LEAPS_WHILE_WATCHING = 2000.0
_FIRST_UNITS = 200.0  # until which a signed state may keep a unit that has become too large


@compiled
def _drop_stale_work(cell: Cell) -> None:
    """Give up a lap that is overdue, and a marker that has stopped turning."""
    if is_on_first_lap(cell):
        return
    retreat(cell)
    mode, patience = Agenda(cell).mode, _DIVING_PATIENCE if is_diving(cell) else _PATIENCE
    is_silent = cell.steps - Rounds(cell).watched_at > patience + _GAP_SHARE * cell.steps
    if mode > WATCHING or (mode == WATCHING and is_silent and Season(cell).period <= 0.0):
        seek(cell)


@compiled
def _choose_work(cell: Cell) -> None:
    """With no verdict at a check: what to try until the next."""
    season, is_seeking = Season(cell).period, Agenda(cell).mode == SEEKING
    check_in(cell, max(SHORTEST_GAP, min(_GAP_SHARE * cell.steps, steps_to_window(cell))))
    if is_on_first_lap(cell):
        return
    if season == STEADY and is_held_back(cell, Here(cell).rate, Here(cell).jacobian):
        go_implicit(cell)
    if cell.job.signed and is_seeking and cell.steps > _FIRST_UNITS and shrink_units(cell):
        start_windows(cell)
        reset_extremes(cell)
    elif wants_window(cell):
        open_window(cell)
    elif season > 0.0 and is_seeking:
        watch(cell)
    elif season == STEADY and cell.steps >= _PLAIN_STEPPING:
        if is_seeking:
            follow_marker(cell, choose_marker(cell))
            reset_extremes(cell)
            if cell.marker >= 0.0:
                watch(cell)
        # Leaps blur the returns, so they stop with the first, unless all states are diving.
        is_early = Returns(cell).count == 0 and cell.steps < _LEAPS_WHILE_WATCHING
        if (Agenda(cell).mode == SEEKING or is_diving(cell) or is_early) and find_leap(cell):
            move_to(cell, Landing(cell).level, Landing(cell).time)
            check_in(cell, _AFTER_LEAP)
            if is_diving(cell):
                keep_watching(cell)
    elif is_seeking:
        reset_extremes(cell)


@compiled
def _is_last_chance(cell: Cell) -> bool:
    return cell.time >= time_limit(cell) or cell.steps >= cell.job.step_budget


@compiled
def _is_late(cell: Cell) -> bool:
    return cell.steps >= _PLAIN_STEPPING or _is_last_chance(cell)


@compiled
def _carry_on(cell: Cell) -> bool:
    """At a check that has found nothing. Returns whether the cell goes on."""
    if _is_last_chance(cell) or is_hopeless(cell):
        reason, states = find_reason(cell)
        if reason == STEP_LIMIT and is_crawling(cell):
            return give_up(cell, STIFF, NO_REASON, states)
        return give_up(cell, FINE, reason, states)
    if _is_late(cell):
        note_progress(cell)
    _choose_work(cell)
    return True


@compiled
def check(cell: Cell) -> int:
    """The regular look at a cell. One that may be near an equilibrium waits for `seek_rest`."""
    last_chance = _is_last_chance(cell)
    if Agenda(cell).mode == INVADING or (has_finding(cell) and (last_chance or wants_window(cell))):
        return conclude(cell)
    if Agenda(cell).mode == AVERAGING and not last_chance:
        survivors = close_window(cell)
        if survivors == NO_AGREEMENT:
            resume_rounds(cell)
        elif begin_shadowing(cell, survivors):
            return conclude(cell)
        return GOES_ON
    _drop_stale_work(cell)
    update_season(cell)
    if Agenda(cell).mode <= WATCHING and _is_late(cell):
        restore_totals(cell)
    return WAITS if Season(cell).period == STEADY else int(_carry_on(cell))


@compiled
def set_next_stop(cell: Cell) -> None:
    stop_at(cell, min(Agenda(cell).appointment, time_limit(cell)))


@compiled
def seek_rest(job: Job, count: int) -> None:
    """The rest of the check, for the first seated cells."""
    for seat in range(count if job.delays else 0):
        linearise_with_past(turn_to(job, seat))
    for seat in range(count):
        take_seat(turn_to(job, seat))
    if not job.delays:
        linearise_all_here(job, count)
    near = approach_roots(job.probe, lane_numbers() < count)
    for seat in range(count):
        cell = turn_to(job, seat)
        is_found = (near >> seat & 1 == 1 and accepts_root(cell)) or (_is_late(cell) and rests(cell))
        for k in range(job.delays):
            tie_lag(cell, k, 0.0)
        if conclude(cell) if is_found else _carry_on(cell):
            set_next_stop(cell)
        else:
            dismiss(cell)
