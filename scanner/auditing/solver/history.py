"""A cell's past, as a ring of steps. Each holds the cubic through the levels and rates at its two ends."""

import math

from scanner.auditing.solver import wide
from scanner.auditing.solver.interpreter import read, write
from scanner.auditing.solver.jit import Cell, Work, compiled, floats_at, inlined, integers_at
from scanner.auditing.solver.records import HISTORY_STEPS, OUT_OF_STEPS, STEP_HEAD, STEP_STATE, ZERO_LEVEL

_MOST_STEPS_READ = 4  # in one step, or it could pass over the echo of something brief


@inlined
def cubic(first: float, last: float, before: float, after: float, u: float) -> float:
    """At the share `u` of a step. `before` and `after` are the rates at its ends, times its length."""
    change = last - first
    return first + u * change + u * (1 - u) * ((1 - u) * (before - change) + u * (change - after))


@inlined
def _place(work: Work, number: int) -> int:
    return number % HISTORY_STEPS * (STEP_HEAD + STEP_STATE * work.states)


@inlined
def _lag(work: Work, row: int) -> float:
    return wide.plain(read(floats_at(work.slots), integers_at(work.delays.address)[4 * row + 1]))


@compiled
def survey_lags(work: Work, cell: Cell) -> None:
    cell.shortest_lag, cell.longest_lag = math.inf, 0.0
    for row in range(work.delays.rows):
        lag = _lag(work, row)
        if lag > 0:
            cell.shortest_lag, cell.longest_lag = min(cell.shortest_lag, lag), max(cell.longest_lag, lag)


@compiled
def draft_step(work: Work, cell: Cell, step: float, end: int) -> None:
    """Write the step to the `trial` levels, which has the rates of the stage `end`, after those kept."""
    history, at = floats_at(cell.history), _place(work, cell.kept)
    history[at], history[at + 1] = cell.time, step
    for j in range(work.states):
        is_held = cell.level[j] <= ZERO_LEVEL and not work.signed[j]
        history[at + 4 * j + 2] = cell.level[j]
        history[at + 4 * j + 3] = cell.level[j] if is_held else work.trial[j]
        history[at + 4 * j + 4] = 0.0 if is_held else step * work.rate[0, j]
        history[at + 4 * j + 5] = 0.0 if is_held else step * work.rate[end, j]
    cell.drafted = cell.kept + 1


@compiled
def _seek(work: Work, cell: Cell, row: int, time: float) -> int:
    """The number of the last step that began by `time`. A run that has forgotten it is over."""
    history, number = floats_at(cell.history), min(cell.reading[row], cell.drafted - 1)
    oldest = max(cell.kept + 1 - HISTORY_STEPS, 0)
    number = max(number, oldest)
    while number > oldest and history[_place(work, number)] > time:
        number -= 1
    while number + 1 < cell.drafted and history[_place(work, number + 1)] <= time:
        number += 1
    if number > 0 and history[_place(work, number)] > time:
        cell.status = OUT_OF_STEPS
    cell.reading[row] = number
    return number


@compiled
def load_delayed(work: Work, cell: Cell, time: float) -> None:
    """Each delayed value and its rate. The tape sees to a lag of zero, and to times before 0."""
    slots, delays, history = floats_at(work.slots), integers_at(work.delays.address), floats_at(cell.history)
    for row in range(work.delays.rows):
        j, then = delays[4 * row], time - _lag(work, row)
        level, rate = cell.level[j], 0.0
        if cell.drafted > 0 and 0 <= then < time:
            at = _place(work, _seek(work, cell, row, then))
            u = min(max((then - history[at]) / history[at + 1], 0.0), 1.0)
            first, last = history[at + 4 * j + 2], history[at + 4 * j + 3]
            before, after = history[at + 4 * j + 4], history[at + 4 * j + 5]
            level = cubic(first, last, before, after, u)
            bend = 6 * u * (1 - u) * (last - first) + (1 - u) * (1 - 3 * u) * before + u * (3 * u - 2) * after
            rate = bend / history[at + 1]
        value = wide.of(level) if work.signed[j] else wide.exp(level)
        write(slots, delays[4 * row + 2], value)
        write(
            slots,
            delays[4 * row + 3],
            wide.of(rate) if work.signed[j] else wide.multiply(value, wide.of(rate)),
        )


@compiled
def longest_read(work: Work, cell: Cell) -> float:
    longest = math.inf
    for row in range(work.delays.rows):
        then = cell.time - _lag(work, row)
        if cell.kept > 0 and 0 <= then < cell.time:
            number = _seek(work, cell, row, then) + _MOST_STEPS_READ
            if number < cell.kept:
                longest = min(longest, floats_at(cell.history)[_place(work, number)] - then)
    return longest
