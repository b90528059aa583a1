"""The solver's two entries. Each takes the addresses of the workspace and of one cell."""

import math

from scanner.auditing.solver.calendar import survey, time_to_next_mark
from scanner.auditing.solver.equations import differentiate, evaluate_start, is_zero, load_parameters, unit
from scanner.auditing.solver.events import fire, first_turn, survey_events, time_to_next_event, turns_at
from scanner.auditing.solver.history import draft_step, longest_read, survey_lags
from scanner.auditing.solver.jit import Cell, Work, cell_at, compiled, work_at
from scanner.auditing.solver.methods import take_step
from scanner.auditing.solver.records import BLOWN_UP, END, OUT_OF_STEPS, RUNNING, STUCK, ZERO_LEVEL
from scanner.auditing.solver.section import note_passage
from scanner.auditing.solver.window import longest_step, open_window, record_step
from scanner.auditing.solver.zeros import cross, cut_the_rare, is_negligible, is_sudden

_ROUNDING = 1e-15  # of a level or a time
_ROUNDINGS_IN_A_STEP = 100
_MARK_GAP = 1e-13  # of the time: a step ends this far before a mark, and the next starts as far after it
_INSTANT = 1e-13  # of the recent steps: far shorter than a process that is 1e8 times faster than they
_PACE_MEMORY = 0.99  # fades more slowly than the steps shrink on the way to zero
_SAFETY, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.2, 5.0
_STIFF_TRIAL_EVERY = 50  # steps
# Explicit steps jitter about an equilibrium, enough to fail a trial. A few implicit ones calm that.
_CALMING_EVERY, _CALMING_STEPS = 500, 20
_STIFF_GAIN = 3.0  # an implicit step costs this many explicit ones
_STABLE = 1.0  # an explicit step is stable while it times the fastest rate is under this
_MOST_CROSSINGS = 1000  # in a row; filling a chain of all states takes fewer, and so do events that end
_HALVINGS = 36  # of the step in which a trigger turns true
_FILLING = 10.0  # a density that has just left zero grows as a power of the time since, up to this one
_BLOW_UP = 1e100


def begin(work_address: int, cell_address: int) -> None:
    work, cell = work_at(work_address), cell_at(cell_address)
    load_parameters(work, cell)
    survey(work, cell)
    survey_events(work, cell)
    survey_lags(work, cell)
    evaluate_start(work, cell)
    differentiate(work, cell)
    fastest = cell.fastest
    for j in range(work.states):
        if not work.signed[j] and not is_zero(work, cell, j):
            fastest = max(fastest, abs(work.rate[0, j]))
    cell.step = cell.pace = 1 / fastest if 0 < fastest < math.inf else 1.0


def advance(work_address: int, cell_address: int) -> None:
    """Run one window, to the time `until`."""
    work, cell = work_at(work_address), cell_at(cell_address)
    load_parameters(work, cell)
    open_window(work, cell)
    evaluate_start(work, cell)
    crossings, is_blocked = 0, False
    while cell.time < cell.until and cell.status == RUNNING:
        cell.steps += 1
        instant = max(_INSTANT * cell.pace, _ROUNDING * cell.time if work.marks.rows else 0.0)
        wait = time_to_next_mark(work, cell.time) if work.marks.rows else math.inf
        if cell.steps > cell.most_steps:
            cell.status = OUT_OF_STEPS
        elif work.events.rows and fire(work, cell):
            crossings, is_blocked = crossings + 1, False
            if crossings > _MOST_CROSSINGS:
                cell.status = STUCK
        elif wait < 2 * _MARK_GAP * cell.time:
            cell.time += wait + _MARK_GAP * cell.time
            evaluate_start(work, cell)
        elif is_blocked or is_sudden(work, instant):
            crossings += 1
            instant = max(instant, cell.step / _LEAST_FACTOR if is_blocked else 0.0)
            if not cross(work, cell, instant) or crossings > _MOST_CROSSINGS:
                cell.status = STUCK
            cell.step, is_blocked = instant, False
        elif _try_step(
            work, cell, min(wait * (1 - _MARK_GAP) - _MARK_GAP * cell.time, cell.until - cell.time)
        ):
            crossings = 0
        else:
            is_blocked = cell.step < _LEAST_FACTOR * instant or is_negligible(work, cell)


@compiled
def _try_step(work: Work, cell: Cell, room: float) -> bool:
    """Now and then a longer, implicit step is tried. The cell keeps that method while it needs it."""
    if cell.steps % _CALMING_EVERY == 0:
        cell.stiff_steps = _CALMING_STEPS
    is_trial = cell.stiff_steps == 0 and cell.steps % _STIFF_TRIAL_EVERY == 0
    if work.delays.rows:
        room = min(room, longest_read(work, cell))
        if is_trial:
            differentiate(work, cell)
        # An implicit step cannot read itself, so it gains only where a lag spans several explicit ones.
        if cell.shortest_lag * cell.fastest < _STIFF_GAIN**2 * _STABLE:
            is_trial, cell.stiff_steps = False, 0
    is_stiff = is_trial or cell.stiff_steps > 0
    wanted = cell.step * (_STIFF_GAIN if is_trial else 1.0)
    room = min(room, time_to_next_event(work, cell), cell.shortest_lag if is_stiff else math.inf)
    step = min(wanted, room, longest_step(work, cell, is_stiff))
    take_step(work, cell, step, is_stiff)
    error = _error(work, cell)
    factor = min(max(_SAFETY * error ** (-1 / 4 if is_stiff else -1 / 5), _LEAST_FACTOR), _MOST_FACTOR)
    if error > 1:
        if not is_trial:
            cell.step = step * factor
        return False
    cell.step = max(step * factor, cell.step if step < wanted and factor > 1 else 0.0)
    cell.stiff_steps = max(cell.stiff_steps - 1, int(is_stiff and cell.step * cell.fastest > _STABLE))
    if work.has_triggers:
        step = _to_first_turn(work, cell, step, is_stiff)
    record_step(work, cell, step, is_stiff)
    if cell.passages:
        note_passage(work, cell, step)
    if work.delays.rows:
        draft_step(work, cell, step, END)
        cell.kept += 1
    _move(work, cell, step)
    return True


@compiled
def _to_first_turn(work: Work, cell: Cell, step: float, is_stiff: bool) -> float:
    """Take the step again, to where a trigger has turned false, or to just after one turns true."""
    short, long = 0.0, step * first_turn(work, cell, step)
    if long < step:
        take_step(work, cell, long, is_stiff)
    if turns_at(work, cell, long, 1.0, True):
        for _ in range(_HALVINGS):
            middle = (short + long) / 2
            take_step(work, cell, middle, is_stiff)
            short, long = (short, middle) if turns_at(work, cell, middle, 1.0, True) else (middle, long)
        take_step(work, cell, long, is_stiff)
    return long


@compiled
def _error(work: Work, cell: Cell) -> float:
    """As a share of what is allowed."""
    worst = 0.0
    for j in range(work.states):
        if not math.isfinite(work.error[j] + work.rate[END, j]):
            return math.inf
        if work.error[j] != 0:
            size = abs(work.trial[j])
            allowed = cell.tolerance * max(unit(work, cell, j), size if work.signed[j] else 0.0)
            if not work.signed[j] and abs(work.rate[0, j]) * (cell.time - cell.crossed) < _FILLING:
                size += abs(work.rate[0, j]) * cell.time  # the moment that it left zero is rounded too
            worst = max(worst, abs(work.error[j]) / (allowed + _ROUNDINGS_IN_A_STEP * _ROUNDING * size))
    return worst


@compiled
def _move(work: Work, cell: Cell, step: float) -> None:
    cell.time = cell.until if step >= cell.until - cell.time else cell.time + step
    cell.pace = max(step, _PACE_MEMORY * cell.pace)
    for j in range(work.states):
        if not is_zero(work, cell, j):
            cell.level[j] = work.trial[j]
        work.rate[0, j] = work.rate[END, j]
        if abs(work.measure[END, j]) > _BLOW_UP:
            cell.status = BLOWN_UP
    for k in range(work.results.rows):
        work.measure[0, k] = work.measure[END, k]
    if cell.cut_level > ZERO_LEVEL:
        cut_the_rare(work, cell)
