"""The driver that runs each cell until one kind of evidence knows its fate. It says which looks when."""

from scanner.kernel.layout import BEAT
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.alarms import FINE, NOT_FINITE, Alarm, answer_alarm
from scanner.kernel.stepping.cells import load_cell, pass_breaks, stop_at, take_trouble
from scanner.kernel.stepping.pool import ENDS, GOES_ON, pool_driver
from scanner.kernel.verdict.agenda import (
    INVADING,
    LEADING,
    SEEKING,
    WATCHING,
    Agenda,
    check_in,
    is_check_due,
    seek,
)
from scanner.kernel.verdict.checks import FIRST_CHECK, SHORTEST_GAP, check, seek_rest, set_next_stop
from scanner.kernel.verdict.cycles.rounds import (
    Rounds,
    on_return,
    resume_by_echo,
    retreat,
    start_rounds,
)
from scanner.kernel.verdict.dives import start_dives
from scanner.kernel.verdict.endings import conclude, give_up
from scanner.kernel.verdict.equilibria.leap import start_leaps
from scanner.kernel.verdict.fate import IRREGULAR, Fate, has_finding, start_fate
from scanner.kernel.verdict.invasion import end_span
from scanner.kernel.verdict.irregular.lyapunov import (
    drop_shadow,
    end_segment,
    is_hardly_chaotic,
)
from scanner.kernel.verdict.irregular.windows import (
    start_windows,
)
from scanner.kernel.verdict.moves import (
    reset_extremes,
    restore_totals,
    start_moves,
    time_limit,
)
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.reasons import (
    NO_REASON,
    start_progress,
)
from scanner.kernel.verdict.seasons import Season, start_seasons
from scanner.kernel.verdict.totals import note_totals


@compiled
def _heed_failure(cell: Cell, failure: int, culprits: int) -> bool:
    """Returns whether the cell can go on, as it was off its own trajectory."""
    return retreat(cell) or drop_shadow(cell) or give_up(cell, failure, NO_REASON, culprits)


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
        if cell.stopped != stopped and has_finding(cell):
            start_fate(cell)
            start_windows(cell)
        if Agenda(cell).mode != SEEKING and (has_rescaled or not retreat(cell)):
            seek(cell)
            check_in(cell, SHORTEST_GAP)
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
        outcome = conclude(cell)
    elif is_check_due(cell) or cell.time >= time_limit(cell):
        outcome = check(cell)
    if outcome == GOES_ON:
        set_next_stop(cell)
    return outcome


@compiled
def _start(cell: Cell, index: int) -> bool:
    not_finite = load_cell(cell, index)
    start_moves(cell)
    seek(cell)
    if not_finite:
        return give_up(cell, NOT_FINITE, NO_REASON, not_finite)
    start_fate(cell)
    note_totals(cell)
    start_seasons(cell)
    start_leaps(cell)
    start_rounds(cell)
    start_dives(cell)
    start_windows(cell)
    start_progress(cell)
    check_in(cell, FIRST_CHECK)
    stop_at(cell, cell.job.t_max)
    return True


classify = pool_driver(_start, _attend, seek_rest, BEAT)
