"""The driver that runs each cell until one of the tests knows its fate."""

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.cells import FINE, STIFF, answer_alarm, load_cell, next_switch, refresh_rates
from scanner.kernel.stepping.pool import pool_driver
from scanner.kernel.stepping.sums import note_sums, restore_sums
from scanner.kernel.verdict.cycle import FIRST_LAP_TRUST
from scanner.kernel.verdict.equilibrium import rests, settles
from scanner.kernel.verdict.laps import FIRST_WAIT, on_return, retreat, seek, watch
from scanner.kernel.verdict.leap import FIRST_TRUST, leap_along_flow
from scanner.kernel.verdict.measure import AVERAGING, DEEP_LEVEL, LEADING, SEEKING, WATCHING, reset_extremes
from scanner.kernel.verdict.record import record_no_verdict
from scanner.kernel.verdict.seasons import STEADY, find_season
from scanner.kernel.verdict.section import choose_marker
from scanner.kernel.verdict.survivors import largest, living
from scanner.kernel.verdict.windows import FIRST_WINDOW, close_window, end_segment, open_window, wants_window

# All in steps.
_FIRST_CHECK = 24.0
_SHORTEST_GAP = 14.0  # between checks; later the gap is a quarter of the steps so far
_PLAIN_STEPPING = 60.0  # most cells are done by then, so leaps and laps would not pay
_AFTER_LEAP = 8.0  # for the fast motions to die down again
_PATIENCE = 60.0  # for the marker's next turn
_DIVING_PATIENCE = 300.0  # a dive has few turns, and each overtaking on the way takes many steps
_LEAPS_WHILE_WATCHING = 2000.0
_FAIR_TRIAL = 3e4


@compiled
def _check(cell: Cell) -> bool:
    """The regular look at a cell. Returns whether it goes on."""
    job = cell.job
    retreat(cell)
    last_chance = cell.time >= job.t_max or cell.steps >= job.step_budget
    if cell.mode == AVERAGING and not last_chance:
        close_window(cell)
        return True
    diving = job.has_ratios and min(cell.lowest_top, cell.last_depth) < DEEP_LEVEL
    silent = cell.steps - cell.return_steps > (_DIVING_PATIENCE if diving else _PATIENCE) + 0.25 * cell.steps
    if cell.mode > WATCHING or (cell.mode == WATCHING and silent):
        seek(cell)
    if cell.mode == SEEKING:
        cell.season = find_season(cell)
    if job.sums and cell.mode == SEEKING:
        restore_sums(cell)
        refresh_rates(cell)
    late = cell.steps >= _PLAIN_STEPPING
    if cell.season == STEADY and (settles(cell) or ((late or last_chance) and rests(cell))):
        return False
    # The cell is stiff if its steps are far shorter than its motion, and cannot get it anywhere.
    hopeless = cell.steps > _FAIR_TRIAL and cell.step * job.step_budget < 0.01 * cell.time
    if last_chance or hopeless:
        crawling = largest(cell.rate, living(cell), job.states) * cell.step < 0.01
        held_back = job.dt > 0.0 or cell.step >= cell.longest_step or cell.season < STEADY
        stiff = crawling and cell.time < job.t_max and not held_back
        if last_chance or stiff:
            record_no_verdict(cell, STIFF if stiff else FINE)
            return False

    cell.next_check = cell.steps + max(_SHORTEST_GAP, 0.25 * cell.steps)
    if wants_window(cell):
        open_window(cell)
    elif cell.season > 0.0 and cell.mode == SEEKING:
        watch(cell)
    elif cell.season == STEADY and late:
        if cell.mode == SEEKING:
            cell.marker = choose_marker(cell)
            reset_extremes(cell)
            if cell.marker >= 0.0:
                watch(cell)
        # Leaps blur the returns, so they stop with the first, unless all states are diving.
        may_leap = (
            cell.mode == SEEKING or diving or (cell.returns == 0 and cell.steps < _LEAPS_WHILE_WATCHING)
        )
        if may_leap and leap_along_flow(cell):
            cell.return_steps = cell.steps if diving else cell.return_steps
            cell.next_check = cell.steps + _AFTER_LEAP
    elif cell.mode == SEEKING:
        reset_extremes(cell)
    return True


@compiled
def _attend(cell: Cell) -> bool:
    job = cell.job
    if cell.alarm:
        alive = living(cell)
        failure = answer_alarm(cell)
        if failure != FINE:
            record_no_verdict(cell, failure)
            return False
        note_sums(cell)
        if cell.mode != SEEKING and alive & ~living(cell) and not retreat(cell):
            # Someone was cut off, so what was measured no longer holds.
            seek(cell)
            cell.next_check = cell.steps + _SHORTEST_GAP
    due = cell.time >= cell.appointment
    if cell.mode >= LEADING:
        if due and not end_segment(cell):
            return False
    elif (due or (cell.turned and cell.marker >= 0.0)) and not on_return(cell):
        return False
    cell.next_check = min(cell.next_check, job.step_budget)
    if (cell.steps >= cell.next_check or cell.time >= job.t_max) and not _check(cell):
        return False
    cell.stop_time = max(min(cell.appointment, min(next_switch(cell), job.t_max)), cell.time)
    return True


@compiled
def _start(cell: Cell, index: int) -> bool:
    failure = load_cell(cell, index)
    if failure != FINE:
        record_no_verdict(cell, failure)
        return False
    seek(cell)
    note_sums(cell)
    cell.season = cell.return_steps = cell.last_return = cell.lowest_top = cell.last_depth = 0.0
    cell.windows = cell.turns = 0
    cell.turn_steps = 0.0
    cell.trust, cell.lap_trust = FIRST_TRUST, FIRST_LAP_TRUST
    cell.wait, cell.window_due, cell.next_check = FIRST_WAIT, FIRST_WINDOW, _FIRST_CHECK
    cell.stop_time = min(next_switch(cell), cell.job.t_max)
    return True


classify = pool_driver(_start, _attend)
