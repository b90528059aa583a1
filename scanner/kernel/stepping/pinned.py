"""Steps of one length on plain densities, with a model's equations inlined: the quickest way to a time.

A cell whose densities leave the range in which that is safe is marked RETRY.
"""

import math
from collections.abc import Callable

from scanner.kernel.layout import BLOCKS, RETRY, STAGES, WIDTH
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, raised, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Job, address_of, call, cell_of, job_at
from scanner.kernel.stepping.alarms import STEP_ERROR
from scanner.kernel.stepping.blocks import nth_block
from scanner.kernel.stepping.cells import input_value
from scanner.kernel.stepping.step import weighted
from scanner.kernel.tableau import ERROR, NODES, SOLUTION

_SMALLEST, _LARGEST = 1e-250, 1e100
_SHIFT, _SHIFTED_CEILING = 1e100, 1e-120


@compiled
def _load(job: Job, first: int) -> None:
    """Fill the blocks with the cells from `first` on. Spare lanes repeat the last cell."""
    for number in range(BLOCKS):
        block = nth_block(job, number)
        for lane in range(WIDTH):
            cell, index = cell_of(block, lane), min(first + number * WIDTH + lane, job.cells - 1)
            for k in range(job.parameters):
                cell.constant[k] = input_value(job, k, index)
            for j in range(job.states):
                cell.stage_density[0, j] = input_value(job, job.parameters + j, index)
        call(job.derive_constants, (address_of(block), 0))
        block.alarm = block.stage_time = 0.0
        for j in range(job.states):
            block.shifts[j], block.high[j] = 0.0, _LARGEST


@compiled
def _record(job: Job, first: int, moment: int) -> None:
    for lane in range(min(BLOCKS * WIDTH, job.cells - first)):
        cell = cell_of(nth_block(job, lane // WIDTH), lane % WIDTH)
        job.failure[first + lane] = int(cell.alarm)
        if cell.alarm == 0.0:
            for j in range(job.states):
                density = cell.stage_density[0, j] * (1.0 / _SHIFT) ** cell.shifts[j]
                job.density[((first + lane) * job.time_count + moment) * job.states + j] = density


@compiled
def _shift_tiny(block: Block, j: int) -> None:
    """Hold a tiny density 1e100 times too large, where it still affects nobody, until it has grown back."""
    density, shifts = block.stage_density[0, j], block.shifts[j]
    change = where(
        (density > 0.0) & (density < _SMALLEST),
        1.0,
        where((shifts > 0.0) & (density > _SHIFTED_CEILING), -1.0, 0.0),
    )
    factor = where(change == 0.0, 1.0, where(change > 0.0, _SHIFT, 1.0 / _SHIFT))
    block.stage_density[0, j] *= factor
    block.slope[0, j] *= factor
    block.shifts[j] = shifts + change
    block.high[j] = where(shifts + change > 0.0, _SHIFTED_CEILING, _LARGEST)


@compiled
def _look_closer(block: Block, states: int, sound: Lanes, may_shift: bool) -> None:
    """Set `block.alarm` to each cell's first failure."""
    safe = block.alarm == 0.0
    for j in range(states):
        if may_shift:
            _shift_tiny(block, j)
        density = block.stage_density[0, j]
        safe &= (density <= _LARGEST) & ((density >= _SMALLEST) | (density == 0.0))
    block.alarm = where(block.alarm == 0.0, where(safe, where(sound, 0.0, STEP_ERROR), RETRY), block.alarm)


@inlined
def _end_step(block: Block, states: int, step: float, rtol: float, may_shift: bool) -> None:
    running = sound = usual = block.alarm == 0.0
    for j in range(states):
        before, after = block.stage_density[0, j], block.stage_density[SOLUTION, j]
        error = absolute(weighted(block, ERROR, STAGES, j))
        # No error is relative to zero.
        sound &= (error <= at_least(before, after) * (rtol / step)) | (before == 0.0)
        usual &= (after <= block.high[j]) & ((after >= _SMALLEST) | (after == 0.0))
        block.stage_density[0, j] = after
        block.slope[0, j] = block.slope[SOLUTION, j]
    if raised(running & ~(sound & usual)):
        _look_closer(block, states, sound, may_shift)


def pinned_driver(
    slopes: Callable[[Block, int], None], states: int, may_shift: bool
) -> Callable[[int, int], None]:
    """The loop over a job's cells, for a model with these `slopes`.

    `may_shift` says that no rate can tell one tiny density from another.
    """

    @inlined
    def take_stage(job: Job, stage: int, time: float, step: float) -> None:
        for number in range(BLOCKS):
            block = nth_block(job, number)
            block.stage_time = time + NODES[stage] * step
            for j in range(states):
                block.stage_density[stage, j] = block.stage_density[0, j] + step * weighted(
                    block, stage, stage, j
                )
            slopes(block, stage)

    def march(address: int, _: int) -> None:
        job = job_at(address)
        for first in range(0, job.cells, BLOCKS * WIDTH):
            _load(job, first)
            for number in range(BLOCKS):
                slopes(nth_block(job, number), 0)
            start = 0.0
            for moment in range(job.time_count):
                end = job.times[moment]
                count = max(math.ceil((end - start) / job.dt - 1e-9), int(end > start))
                for k in range(count):
                    time = start + k * job.dt
                    step = job.dt if k < count - 1 else end - time
                    take_stage(job, 1, time, step)
                    take_stage(job, 2, time, step)
                    take_stage(job, 3, time, step)
                    take_stage(job, 4, time, step)
                    take_stage(job, 5, time, step)
                    take_stage(job, 6, time, step)
                    for number in range(BLOCKS):
                        _end_step(nth_block(job, number), states, step, job.rtol, may_shift)
                    if job.stop[0]:
                        return
                _record(job, first, moment)
                start = end

    return march
