"""The driver that records densities at given times."""

import math

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.cells import FINE, STIFF, answer_alarm, input_value, load_cell, next_switch
from scanner.kernel.stepping.pool import pool_driver

_REVIEW_STEPS = 1e5
_HOPELESS_STEPS = 1e8  # a cell fails as stiff if, at its recent pace, it needs more than these


@compiled
def _record(cell: Cell, failure: int) -> bool:
    job = cell.job
    job.failure[cell.index] = failure
    job.hit_zero[cell.index] = cell.hit_zero
    while failure == FINE and cell.next_time < job.time_count:
        if cell.time < job.times[cell.next_time]:
            cell.stop_time = min(job.times[cell.next_time], next_switch(cell))
            return True
        row = (cell.index * job.time_count + cell.next_time) * job.states
        for j in range(job.states):
            given = input_value(job, job.parameters + j, cell.index)
            job.density[row + j] = math.exp(cell.level[j]) if cell.time > 0.0 else given
        cell.next_time += 1
    return False


@compiled
def _start(cell: Cell, index: int) -> bool:
    cell.next_time = 0
    cell.next_check = _REVIEW_STEPS
    cell.check_time = 0.0
    return _record(cell, load_cell(cell, index))


@compiled
def _attend(cell: Cell) -> bool:
    job = cell.job
    failure = answer_alarm(cell) if cell.alarm else FINE
    if cell.steps >= cell.next_check:
        left = job.times[job.time_count - 1] - cell.time
        if job.dt == 0.0 and left * _REVIEW_STEPS > _HOPELESS_STEPS * (cell.time - cell.check_time):
            failure = STIFF
        cell.check_time = cell.time
        cell.next_check += _REVIEW_STEPS
    return _record(cell, failure)


trace = pool_driver(_start, _attend)
