"""The rates of the levels, and their derivatives."""

import math

from scanner.auditing.solver import wide
from scanner.auditing.solver.history import load_delayed
from scanner.auditing.solver.interpreter import interpret, read, write
from scanner.auditing.solver.jit import Cell, Work, compiled, floats_at, inlined, integers_at
from scanner.auditing.solver.records import ZERO_LEVEL
from scanner.auditing.solver.wide import Wide
from scanner.auditing.tape.opcodes import FIRST_STATE_SLOT, TIME_SLOT, WIDTH_SLOT


@compiled
def load_parameters(work: Work, cell: Cell) -> None:
    slots, values = floats_at(work.slots), floats_at(cell.values)
    write(slots, WIDTH_SLOT, wide.of(cell.width))
    for k in range(work.parameters):
        write(slots, FIRST_STATE_SLOT + work.states + k, wide.of(values[k]))
    interpret(work, work.fixed_code)


@inlined
def is_zero(work: Work, cell: Cell, j: int) -> bool:
    return cell.level[j] <= ZERO_LEVEL and not work.signed[j]


@inlined
def density(work: Work, j: int) -> Wide:
    """At the point last evaluated, as is `result`."""
    return read(floats_at(work.slots), FIRST_STATE_SLOT + j)


@inlined
def result(work: Work, k: int) -> Wide:
    return read(floats_at(work.slots), integers_at(work.results.address)[k])


@inlined
def _per_level(work: Work, j: int, change: Wide) -> float:
    return wide.plain(change if work.signed[j] else wide.divide(change, density(work, j)))


@compiled
def load_point(work: Work, time: float) -> None:
    """The `trial` levels."""
    slots = floats_at(work.slots)
    write(slots, TIME_SLOT, wide.of(time))
    for j in range(work.states):
        level = work.trial[j]
        write(slots, FIRST_STATE_SLOT + j, wide.of(level) if work.signed[j] else wide.exp(level))


@compiled
def evaluate(work: Work, cell: Cell, time: float, stage: int) -> None:
    """At the `trial` levels. A state at zero is held there, and has an infinite rate if it is being fed."""
    load_point(work, time)
    if work.delays.rows:
        load_delayed(work, cell, time)
    interpret(work, work.rates_code)
    for j in range(work.states):
        if is_zero(work, cell, j):
            work.rate[stage, j] = math.inf if wide.is_positive(result(work, j)) else 0.0
        else:
            work.rate[stage, j] = _per_level(work, j, result(work, j))
        work.measure[stage, j] = wide.plain(density(work, j))
    for k in range(work.states, work.results.rows):
        work.measure[stage, k] = wide.plain(result(work, k))


@compiled
def evaluate_start(work: Work, cell: Cell) -> None:
    for j in range(work.states):
        work.trial[j] = cell.level[j]
    evaluate(work, cell, cell.time, 0)


@inlined
def unit(work: Work, cell: Cell, j: int) -> float:
    """The change of level that counts as large."""
    return cell.peak[j] if work.signed[j] else 1.0


@compiled
def differentiate(work: Work, cell: Cell) -> None:
    """The exact Jacobian at the cell's levels. Differences would lose the slow rates of a stiff cell."""
    count = work.states
    for i in range(count):
        work.trial[i] = cell.level[i]
        for j in range(count + 1):
            work.jacobian[i, j] = 0.0
    load_point(work, cell.time)
    if work.delays.rows:
        load_delayed(work, cell, cell.time)
    interpret(work, work.slopes_code)
    slots, slopes = floats_at(work.slots), integers_at(work.slopes.address)
    for row in range(work.slopes.rows):
        slot, i, j = slopes[3 * row], slopes[3 * row + 1], slopes[3 * row + 2]
        if not is_zero(work, cell, i) and (j == count or not is_zero(work, cell, j)):
            work.jacobian[i, j] = _per_level(work, i, read(slots, slot))
    cell.fastest = 0.0
    for i in range(count):
        if not work.signed[i] and not is_zero(work, cell, i):
            work.jacobian[i, i] -= work.rate[0, i]
        for j in range(count):
            if unit(work, cell, i) > 0:
                speed = abs(work.jacobian[i, j]) * unit(work, cell, j) / unit(work, cell, i)
                cell.fastest = max(cell.fastest, speed)
