"""Keep every lane busy: step all blocks, and refill a lane as soon as its cell is done."""

from collections.abc import Callable

from scanner.kernel.layout import BLOCKS, DEAD, WIDTH
from scanner.kernel.simd.lanes import lowest_bit, raised
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Job, address_of, block_at, call, cell_of, job_at
from scanner.kernel.stepping.implicit import (
    begin_implicit,
    choose_method,
    end_implicit,
    is_looked_at,
    place_implicit,
    restore_rates,
)
from scanner.kernel.stepping.measure import cut_troughs, measure_step
from scanner.kernel.stepping.step import begin_step, end_step, explicit_error, place_stage
from scanner.kernel.stepping.switches import keep_margins, review_crossings


@inlined
def nth_block(job: Job, number: int) -> Block:
    return block_at(address_of(job.blocks) + number * job.block_bytes)


@inlined
def _take_stage(job: Job, stage: int, blocks: int, stiff_blocks: int) -> None:
    states, additive, signed = job.states, job.additive, job.signed
    for number in range(BLOCKS):
        if blocks >> number & 1:
            place_stage(nth_block(job, number), stage, states, additive, signed)
    if stiff_blocks:
        _place_stiff(job, stage, stiff_blocks)
    for number in range(BLOCKS):
        if blocks >> number & 1:
            call(job.evaluate_rates, (address_of(nth_block(job, number)), stage))


@compiled
def _place_stiff(job: Job, stage: int, blocks: int) -> None:
    for number in range(BLOCKS):
        if blocks >> number & 1:
            place_implicit(nth_block(job, number), stage)


@inlined
def _finish_block(block: Block, is_stiff: int) -> int:
    """End the step of one block. Returns a bit for each lane that needs the driver."""
    job, busy = block.job, block.busy == 1.0
    error, allowed, alarm = explicit_error(block), busy, busy & ~busy
    if is_stiff:
        error = end_implicit(block, error)
    if job.switches:
        allowed = review_crossings(block)
        alarm = block.crossed == 1.0
    due = end_step(block, error, allowed, alarm)
    if raised(busy & (block.measuring == 1.0)):
        measure_step(block)
    if job.cutoff_level > DEAD:
        due |= cut_troughs(block)
    if job.switches:
        keep_margins(block)
    if is_stiff:
        restore_rates(block)
    if job.dt == 0.0 and raised(is_looked_at(block)):
        due |= choose_method(block)
    return due


@compiled
def _step_all(job: Job) -> int:
    """One step in every busy block. Returns a bit for each lane that needs the driver, or -1 if all idle."""
    busy = stiff = 0
    for number in range(BLOCKS):
        block = nth_block(job, number)
        if raised(block.busy == 1.0):
            busy |= 1 << number
            begin_step(block)
            if raised(block.busy * block.implicit == 1.0):
                stiff |= 1 << number
                begin_implicit(block)
    # Written out, so that each stage's weights become constants.
    _take_stage(job, 1, busy, stiff)
    _take_stage(job, 2, busy, stiff)
    _take_stage(job, 3, busy, stiff)
    _take_stage(job, 4, busy, stiff)
    _take_stage(job, 5, busy, stiff)
    _take_stage(job, 6, busy, stiff)
    due = 0
    for number in range(BLOCKS):
        if busy >> number & 1:
            due |= _finish_block(nth_block(job, number), stiff >> number & 1) << number * WIDTH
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
            cell.busy = cell.implicit = 0.0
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
