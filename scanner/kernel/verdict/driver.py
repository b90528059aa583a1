"""The driver that runs each cell until one kind of evidence knows its fate. It says which looks when."""

from scanner.kernel.layout import BEAT
from scanner.kernel.simd.lanes import lane_numbers
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job
from scanner.kernel.stepping.alarms import FINE, NOT_FINITE, STIFF, Alarm, answer_alarm
from scanner.kernel.stepping.cells import load_cell, pass_breaks, stop_at, take_trouble
from scanner.kernel.stepping.implicit import go_implicit
from scanner.kernel.stepping.pool import ENDS, GOES_ON, WAITS, dismiss, pool_driver
from scanner.kernel.stepping.probe import tie_lag
from scanner.kernel.stepping.seats import take_seat, turn_to
from scanner.kernel.verdict.agenda import (
    AVERAGING,
    INVADING,
    LEADING,
    SEEKING,
    WATCHING,
    Agenda,
    check_in,
    is_check_due,
    seek,
)
from scanner.kernel.verdict.cycles.returns import Returns, choose_marker
from scanner.kernel.verdict.cycles.rounds import (
    Rounds,
    is_on_first_lap,
    keep_watching,
    on_return,
    resume_by_echo,
    resume_rounds,
    retreat,
    start_rounds,
    watch,
)
from scanner.kernel.verdict.dives import is_diving, start_dives
from scanner.kernel.verdict.equilibria.approach import approach_roots
from scanner.kernel.verdict.equilibria.continuum import rests
from scanner.kernel.verdict.equilibria.isolated import accepts_root
from scanner.kernel.verdict.equilibria.leap import Landing, find_leap, start_leaps
from scanner.kernel.verdict.equilibria.points import Here, linearise_all_here
from scanner.kernel.verdict.fate import IRREGULAR, Fate, find_nothing, has_finding, record, start_fate
from scanner.kernel.verdict.invasion import begin_invasion, end_span
from scanner.kernel.verdict.irregular.lyapunov import (
    begin_shadowing,
    drop_shadow,
    end_segment,
    is_hardly_chaotic,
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
    start_moves,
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
    start_progress,
)
from scanner.kernel.verdict.seasons import Season, start_seasons, update_season
from scanner.kernel.verdict.timed.past import linearise_with_past
from scanner.kernel.verdict.totals import note_totals

# All in steps.
_FIRST_CHECK = 16.0
_SHORTEST_GAP, _GAP_SHARE = 8.0, 0.25  # between checks; later the gap is a share of the steps so far
_PLAIN_STEPPING = 60.0  # most cells are done by then, so leaps and laps would not pay
_AFTER_LEAP = 8.0  # for the fast motions to die down again
_PATIENCE = 60.0  # for the marker's next turn, besides that share
_DIVING_PATIENCE = 300.0  # a dive has few turns, and each overtaking on the way takes many steps
_LEAPS_WHILE_WATCHING = 2000.0
_FIRST_UNITS = 200.0  # until which a signed state may keep a unit that has become too large


@compiled
def _give_up(cell: Cell, failure: int, reason: int, states: int) -> bool:
    if Agenda(cell).mode != INVADING:
        find_nothing(cell)
        record(cell, failure, reason, states)
    else:
        record(cell, FINE, NO_REASON, 0)
    return False


@compiled
def _conclude(cell: Cell) -> bool:
    """Record the finding, once it is complete. Returns whether the cell goes on."""
    if Fate(cell).unknown_growth and Agenda(cell).mode != INVADING:
        begin_invasion(cell)
        return True
    record(cell, FINE, NO_REASON, 0)
    return False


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
    check_in(cell, max(_SHORTEST_GAP, min(_GAP_SHARE * cell.steps, steps_to_window(cell))))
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
            return _give_up(cell, STIFF, NO_REASON, states)
        return _give_up(cell, FINE, reason, states)
    if _is_late(cell):
        note_progress(cell)
    _choose_work(cell)
    return True


@compiled
def _check(cell: Cell) -> int:
    """The regular look at a cell. One that may be near an equilibrium waits for `_seek_rest`."""
    last_chance = _is_last_chance(cell)
    if Agenda(cell).mode == INVADING or (has_finding(cell) and (last_chance or wants_window(cell))):
        return _conclude(cell)
    if Agenda(cell).mode == AVERAGING and not last_chance:
        survivors = close_window(cell)
        if survivors == NO_AGREEMENT:
            resume_rounds(cell)
        elif begin_shadowing(cell, survivors):
            return _conclude(cell)
        return GOES_ON
    _drop_stale_work(cell)
    update_season(cell)
    if Agenda(cell).mode == SEEKING and _is_late(cell):
        restore_totals(cell)
    return WAITS if Season(cell).period == STEADY else int(_carry_on(cell))


@compiled
def _set_next_stop(cell: Cell) -> None:
    stop_at(cell, min(Agenda(cell).appointment, time_limit(cell)))


@compiled
def _seek_rest(job: Job, count: int) -> None:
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
        if _conclude(cell) if is_found else _carry_on(cell):
            _set_next_stop(cell)
        else:
            dismiss(cell)


@compiled
def _heed_failure(cell: Cell, failure: int, culprits: int) -> bool:
    """Returns whether the cell can go on, as it was off its own trajectory."""
    return retreat(cell) or drop_shadow(cell) or _give_up(cell, failure, NO_REASON, culprits)


@compiled
def _heed_alarm(cell: Cell) -> bool:
    """Returns whether the cell can go on."""
    stopped, failure = cell.stopped, answer_alarm(cell)
    if failure != FINE:
        return _heed_failure(cell, failure, Alarm(cell).culprits)
    has_rescaled = Alarm(cell).has_rescaled
    if has_rescaled:
        start_windows(cell)
    # What was measured no longer holds, unless the state is one that touches zero again and again.
    if (has_rescaled or cell.stopped != stopped) and Agenda(cell).mode != INVADING:
        if Agenda(cell).mode != SEEKING and (has_rescaled or not retreat(cell)):
            seek(cell)
            check_in(cell, _SHORTEST_GAP)
        elif has_rescaled:
            reset_extremes(cell)
    return True


@compiled
def _may_yet_close(cell: Cell) -> bool:
    is_untried = not Rounds(cell).is_echoing and Season(cell).period >= STEADY
    return is_untried and Fate(cell).attractor == IRREGULAR and is_hardly_chaotic(cell)


@compiled
def _attend(cell: Cell) -> int:
    agenda = Agenda(cell)
    if cell.alarm and not _heed_alarm(cell):
        return ENDS
    pass_breaks(cell)
    if cell.trouble and not _heed_failure(cell, take_trouble(cell), 0):
        return ENDS
    is_due, is_found = cell.time >= agenda.appointment, False
    if agenda.mode == INVADING:
        is_found = is_due and end_span(cell)
    elif agenda.mode >= LEADING:
        is_found = is_due and end_segment(cell)
        if is_found and _may_yet_close(cell):
            resume_by_echo(cell)
            is_found = False
    elif is_due or (cell.turned and cell.marker >= 0.0):
        is_found = on_return(cell)
        if not is_found and agenda.mode == WATCHING:
            restore_totals(cell)
    outcome = GOES_ON
    if is_found:
        outcome = _conclude(cell)
    elif is_check_due(cell) or cell.time >= time_limit(cell):
        outcome = _check(cell)
    if outcome == GOES_ON:
        _set_next_stop(cell)
    return outcome


@compiled
def _start(cell: Cell, index: int) -> bool:
    not_finite = load_cell(cell, index)
    start_moves(cell)
    seek(cell)
    if not_finite:
        return _give_up(cell, NOT_FINITE, NO_REASON, not_finite)
    start_fate(cell)
    note_totals(cell)
    start_seasons(cell)
    start_leaps(cell)
    start_rounds(cell)
    start_dives(cell)
    start_windows(cell)
    start_progress(cell)
    check_in(cell, _FIRST_CHECK)
    stop_at(cell, cell.job.t_max)
    return True


classify = pool_driver(_start, _attend, _seek_rest, BEAT)
