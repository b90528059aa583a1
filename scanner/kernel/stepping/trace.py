"""The driver that records densities at given times, which each cell multiplies by its own time unit."""

from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.alarms import FINE, NOT_FINITE, STIFF, answer_alarm
from scanner.kernel.stepping.cells import input_value, load_cell, pass_breaks, stop_at, take_trouble
from scanner.kernel.stepping.pool import pool_driver
from scanner.kernel.stepping.probe import value_at

_REVIEW_STEPS = 1e5


class Trace(Notes):
    recorded: int  # the number of times so far
    reviewed_at: float


@compiled
def _record(cell: Cell, failure: int) -> bool:
    job, own = cell.job, Trace(cell)
    job.failure[cell.index] = failure
    job.hit_zero[cell.index] = cell.hit_zero
    while failure == FINE and own.recorded < job.time_count:
        time = job.times[own.recorded] * job.time_units[cell.index]
        if cell.time < time:
            stop_at(cell, time)
            return True
        row = (cell.index * job.time_count + own.recorded) * job.states
        for j in range(job.states):
            given = input_value(job, job.parameters + j, cell.index)
            job.density[row + j] = value_at(cell, j, cell.level[j]) if time > 0.0 or cell.firings else given
        own.recorded += 1
    return False


@compiled
def _start(cell: Cell, index: int) -> bool:
    own = Trace(cell)
    own.recorded, own.reviewed_at, cell.next_check = 0, 0.0, _REVIEW_STEPS
    return _record(cell, NOT_FINITE if load_cell(cell, index) else take_trouble(cell))


@compiled
def _attend(cell: Cell) -> bool:
    job, own = cell.job, Trace(cell)
    failure = answer_alarm(cell) if cell.alarm else FINE
    pass_breaks(cell)
    failure = failure or take_trouble(cell)
    if cell.steps >= cell.next_check and failure == FINE:
        # A cell fails if, at its recent pace, it would overrun its budget.
        left = job.times[job.time_count - 1] * job.time_units[cell.index] - cell.time
        if left * _REVIEW_STEPS > job.step_budget * (cell.time - own.reviewed_at):
            failure = STIFF
        own.reviewed_at = cell.time
        cell.next_check += _REVIEW_STEPS
    return _record(cell, failure)


trace = pool_driver(_start, _attend)
