"""Keep every lane busy: step all blocks, and refill a lane as soon as its cell is done."""

from collections.abc import Callable

from scanner.kernel.layout import BLOCKS, WIDTH
from scanner.kernel.simd.lanes import lowest_bit, raised
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Job, address_of, block_at, call, cell_of, job_at
from scanner.kernel.stepping.step import begin_step, end_step, measure_step, place_stage


@inlined
def nth_block(job: Job, number: int) -> Block:
    return block_at(address_of(job.blocks) + number * job.block_bytes)


@inlined
def _take_stage(job: Job, stage: int, blocks: int) -> None:
    states, additive = job.states, job.additive
    for number in range(BLOCKS):
        if blocks >> number & 1:
            place_stage(nth_block(job, number), stage, states, additive)
    for number in range(BLOCKS):
        if blocks >> number & 1:
            call(job.evaluate_rates, (address_of(nth_block(job, number)), stage))


@compiled
def _step_all(job: Job) -> int:
    """One step in every busy block. Returns a bit for each lane that needs the driver, or -1 if all idle."""
    busy = 0
    for number in range(BLOCKS):
        block = nth_block(job, number)
        if raised(block.busy == 1.0):
            busy |= 1 << number
            begin_step(block, job.states)
    # Written out, so that each stage's weights become constants.
    _take_stage(job, 1, busy)
    _take_stage(job, 2, busy)
    _take_stage(job, 3, busy)
    _take_stage(job, 4, busy)
    _take_stage(job, 5, busy)
    _take_stage(job, 6, busy)
    due = 0
    for number in range(BLOCKS):
        if busy >> number & 1:
            block = nth_block(job, number)
            due |= end_step(block, job.states, job.additive) << number * WIDTH
            if raised(block.measuring * block.busy == 1.0):
                measure_step(block)
    return due if busy else -1


def pool_driver(
    start: Callable[[Cell, int], bool], attend: Callable[[Cell], bool]
) -> Callable[[int, int], None]:
    """The loop over a job's cells. `start` and `attend` return whether the cell is to go on."""

    def run(address: int, _: int) -> None:
        job = job_at(address)
        job.probed_cell = -1
        cell_of(job.probe, 0).job = job
        for lane in range(BLOCKS * WIDTH):
            cell = cell_of(nth_block(job, lane // WIDTH), lane % WIDTH)
            cell.job = job
            cell.busy = 0.0
        due = (1 << BLOCKS * WIDTH) - 1
        while due >= 0 and not job.stop[0]:
            while due:
                lane = lowest_bit(due)
                due &= due - 1
                cell = cell_of(nth_block(job, lane // WIDTH), lane % WIDTH)
                goes_on = cell.busy == 1.0 and attend(cell)
                while not goes_on and job.next_cell < job.cells:
                    job.next_cell += 1
                    goes_on = start(cell, job.next_cell - 1)
                cell.busy = goes_on
            due = _step_all(job)

    return run
