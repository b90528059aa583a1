"""Put a cell in a lane, move it by hand, and find out why it raised the alarm."""

import math

from scanner.codes import Failure
from scanner.kernel.layout import DEAD
from scanner.kernel.simd.lanes import lowest_bit
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, address_of, call, cell_of, floats_at
from scanner.kernel.stepping.probe import evaluate, probe_at
from scanner.kernel.stepping.step import BLOW_UP_LEVEL, EMPTY_LEVEL, FILLING_STEP, has_stalled

FINE, STEP_ERROR, BLOW_UP, NOT_FINITE, STIFF = (int(failure) for failure in Failure)
_STEPS_PER_WAVE, _STEPS_PER_PULSE = 16, 64  # so that no season is stepped over


@compiled
def input_value(job: Job, column: int, index: int) -> float:
    """One cell's parameter or, past the parameters, its starting density."""
    return floats_at(job.columns[column])[index * job.column_strides[column]]


@compiled
def refresh_rates(cell: Cell) -> bool:
    """Evaluate the rates after the levels were set by hand. False if they are not finite."""
    job = cell.job
    probe = probe_at(cell, cell.level)
    for j in range(job.states):
        if job.additive >> j & 1 and cell.level[j] == DEAD:
            probe.stage_level[j] = EMPTY_LEVEL
            probe.mantissa[j] = 0.0
    evaluate(probe)
    finite = True
    for j in range(job.states):
        cell.rate[j] = cell_of(probe, 0).slope[0, j]
        finite &= abs(cell.rate[j]) < math.inf or cell.level[j] == DEAD
    return finite


@compiled
def load_cell(cell: Cell, index: int) -> int:
    """Start the job's cell `index` in this lane. Returns a failure, or FINE."""
    job = cell.job
    probe = job.probe
    cell.index = job.probed_cell = index
    for k in range(job.parameters):
        probe.constant[k] = input_value(job, k, index)
    call(job.derive_constants, (address_of(probe), 0))
    for k in range(job.constants):
        cell.constant[k] = cell_of(probe, 0).constant[k]
    for j in range(job.states):
        density = input_value(job, job.parameters + j, index)
        level = math.log(density)
        cell.level[j] = DEAD if density == 0.0 or level < job.cutoff_level else level
    cell.time = cell.steps = cell.worst_error = cell.measuring = cell.error_memory = 0.0
    cell.accepted = 1.0
    cell.hit_zero = 0
    cell.marker = -1.0
    cell.longest_step, cell.rtol = longest_step(cell), job.rtol
    finite = refresh_rates(cell)
    fastest = 1e-3
    for j in range(job.states):
        if cell.level[j] != DEAD:
            fastest = max(fastest, abs(cell.rate[j]))
    cell.step = job.dt if job.dt > 0.0 else min(max(0.2 / fastest, FILLING_STEP), cell.longest_step)
    return FINE if finite else NOT_FINITE


@compiled
def longest_step(cell: Cell) -> float:
    job = cell.job
    longest = math.inf
    for k in range(job.first_period, job.first_switch):
        limit = abs(cell.constant[k]) / (_STEPS_PER_PULSE if job.has_jumps else _STEPS_PER_WAVE)
        if 0.0 < limit < longest:
            longest = limit
    return longest


@compiled
def next_switch(cell: Cell) -> float:
    """The next moment that the equations name. A step ends there, so that it cannot skip a pulse."""
    job = cell.job
    soonest = math.inf
    for k in range(job.first_switch, job.constants):
        if cell.time < cell.constant[k] < soonest:
            soonest = cell.constant[k]
    return soonest


@compiled
def answer_alarm(cell: Cell) -> int:
    """Set to zero what has reached zero. Returns a failure if the cell cannot go on, or FINE."""
    job = cell.job
    stalled = job.dt == 0.0 and has_stalled(cell)
    exploding = False
    fastest, plunging = 0.0, 0
    for j in range(job.states):
        if cell.level[j] > BLOW_UP_LEVEL:
            return BLOW_UP
        if cell.level[j] == DEAD:
            cell.hit_zero |= int(cell.level_before[j] != DEAD) << j
        elif cell.level[j] < job.cutoff_level:
            cell.level[j] = DEAD
        elif stalled and abs(cell.rate[j]) * cell.time > max(fastest, 1e9):
            # A rate without bound, at a time within reach: the density is about to be infinite or zero.
            fastest = abs(cell.rate[j]) * cell.time
            exploding, plunging = cell.rate[j] > 0.0, 1 << j
    if exploding:
        return BLOW_UP
    if plunging:
        cell.level[lowest_bit(plunging)] = DEAD
        cell.hit_zero |= plunging
        cell.step = 1e-9 * cell.time
    elif stalled:
        return STIFF if cell.error < math.inf else NOT_FINITE
    elif job.dt > 0.0 and cell.accepted == 0.0:
        return STEP_ERROR
    return FINE if refresh_rates(cell) else NOT_FINITE
