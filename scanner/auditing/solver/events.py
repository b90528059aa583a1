"""Events: when the next is due, where a trigger turns, and what each does."""

import math

from scanner.auditing.solver import wide
from scanner.auditing.solver.equations import evaluate_start, is_zero, load_point
from scanner.auditing.solver.history import cubic
from scanner.auditing.solver.interpreter import interpret, read, write
from scanner.auditing.solver.jit import Cell, Work, compiled, floats_at, inlined, integers_at
from scanner.auditing.solver.records import END, ZERO_LEVEL
from scanner.auditing.solver.window import include, weight_at
from scanner.auditing.tape.opcodes import FIRST_STATE_SLOT, NO_SLOT, TIME_SLOT

_EVERY, _FIRST, _WHEN = range(3)
_SAME_MOMENT = 1e-13  # of the time: 3*0.1 and 0.3 differ by rounding
_LOOKS_IN_A_STEP = 16  # a trigger can turn and turn back between the ends of a step


@inlined
def _slot(work: Work, event: int, part: int) -> int:
    return integers_at(work.events.address)[3 * event + part]


@inlined
def _value(work: Work, event: int, part: int, absent: float) -> float:
    slot = _slot(work, event, part)
    return absent if slot == NO_SLOT else wide.plain(read(floats_at(work.slots), slot))


@compiled
def _due(work: Work, cell: Cell, event: int) -> float:
    first, fired = _value(work, event, _FIRST, math.inf), cell.fired[event]
    return first + fired * _value(work, event, _EVERY, math.inf) if fired else first


@inlined
def _holds(work: Work, event: int) -> bool:
    slot = _slot(work, event, _WHEN)
    return slot != NO_SLOT and wide.is_positive(read(floats_at(work.slots), slot))


@compiled
def survey_events(work: Work, cell: Cell) -> None:
    for event in range(work.events.rows):
        cell.calm = max(cell.calm, _value(work, event, _FIRST, 0.0))
        cell.season = max(cell.season, _value(work, event, _EVERY, 0.0))


@compiled
def time_to_next_event(work: Work, cell: Cell) -> float:
    soonest = math.inf
    for event in range(work.events.rows):
        soonest = min(soonest, _due(work, cell, event))
    return soonest - cell.time


@compiled
def _sense(work: Work, cell: Cell) -> None:
    """Note the triggers that have turned true. None is armed until it has been seen false."""
    for j in range(work.states):
        work.trial[j] = cell.level[j]
    load_point(work, cell.time)
    interpret(work, work.trigger_code)
    for event in range(work.events.rows):
        holds = _holds(work, event)
        cell.pending[event] |= holds and cell.armed[event] == 1
        cell.armed[event] = not holds


@compiled
def fire(work: Work, cell: Cell) -> bool:
    """One round of the events that are due or triggered, in order. False if there is none."""
    _sense(work, cell)
    has_fired = False
    for event in range(work.events.rows):
        if cell.pending[event] or _due(work, cell, event) <= cell.time * (1 + _SAME_MOMENT):
            cell.pending[event], has_fired = False, True
            cell.fired[event] += 1
            _act(work, cell, event)
            _sense(work, cell)
    if has_fired:
        evaluate_start(work, cell)
    return has_fired


@compiled
def _act(work: Work, cell: Cell, event: int) -> None:
    """The slots hold the state just before the event, and keep it while the levels change."""
    interpret(work, work.effect_code)
    effects = integers_at(work.effects.address)
    for row in range(work.effects.rows):
        k, value = effects[3 * row + 1], read(floats_at(work.slots), effects[3 * row + 2])
        if effects[3 * row] != event:
            continue
        if k >= work.states:
            cell.total[k] += weight_at(cell, cell.time) * wide.plain(value)
            continue
        if work.signed[k] or value[0] != value[0]:  # what is not a number ends the run
            cell.level[k] = wide.plain(value)
        else:
            level = wide.log(value) if wide.is_positive(value) else ZERO_LEVEL
            cell.level[k] = ZERO_LEVEL if level < min(cell.cut_level, cell.level[k]) else level
        include(work, cell, k, cell.level[k])


@compiled
def turns_at(work: Work, cell: Cell, step: float, u: float, only_to_true: bool) -> bool:
    """Whether a trigger has turned by the share `u` of the step that was just tried."""
    slots = floats_at(work.slots)
    write(slots, TIME_SLOT, wide.of(cell.time + u * step))
    for j in range(work.states):
        level = cell.level[j]
        if not is_zero(work, cell, j):
            level = cubic(level, work.trial[j], step * work.rate[0, j], step * work.rate[END, j], u)
        write(slots, FIRST_STATE_SLOT + j, wide.of(level) if work.signed[j] else wide.exp(level))
    interpret(work, work.trigger_code)
    turns = False
    for event in range(work.events.rows):
        holds = _holds(work, event)
        turns |= holds == (cell.armed[event] == 1) and (holds or not only_to_true)
    return turns


@compiled
def first_turn(work: Work, cell: Cell, step: float) -> float:
    """The share of the step by which a trigger has turned, either way; 1 if none does sooner."""
    for look in range(1, _LOOKS_IN_A_STEP):
        if turns_at(work, cell, step, look / _LOOKS_IN_A_STEP, False):
            return look / _LOOKS_IN_A_STEP
    return 1.0
