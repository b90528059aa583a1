"""One step in every busy block, stage by stage."""

from scanner.kernel.layout import DEAD, STAGES, WIDTH
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.lanes import raised
from scanner.kernel.simd.options import inlined
from scanner.kernel.simd.views import Block, Job, address_of, call
from scanner.kernel.stepping.blocks import nth_block
from scanner.kernel.stepping.implicit import (
    begin_implicit,
    choose_method,
    end_implicit,
    is_looked_at,
    place_implicit,
    restore_rates,
)
from scanner.kernel.stepping.measure import cut_troughs, measure_step
from scanner.kernel.stepping.peaks import heed_peaks, keep_peak_distances
from scanner.kernel.stepping.stages import place_stage
from scanner.kernel.stepping.step import begin_step, end_step, explicit_error
from scanner.kernel.stepping.switches import keep_margins, review_crossings
from scanner.kernel.stepping.timed.history import heed_lags, place_lags, record_steps


@inlined
def _take_stage(job: Job, stage: int, blocks: int, stiff_blocks: int) -> None:
    for number in range(job.block_count):
        if stiff_blocks >> number & 1:
            place_implicit(nth_block(job, number), stage)
        elif blocks >> number & 1:
            place_stage(nth_block(job, number), stage)
    for number in range(job.block_count):
        if blocks >> number & 1:
            if job.delays:
                place_lags(nth_block(job, number), stage)
            call(job.evaluate_rates, (address_of(nth_block(job, number)), stage))


@inlined
def _finish_block(block: Block, is_stiff: int) -> int:
    """End the step of one block. Returns a bit for each lane that needs the driver."""
    job, busy = block.job, block.busy == 1.0
    error, allowed, alarm = block.error, busy, busy & ~busy
    if not is_stiff or raised(busy & (block.implicit == 0.0)):
        error = explicit_error(block)
    if is_stiff:
        error = end_implicit(block, error)
    if job.peaks and job.dt == 0.0:
        error = heed_peaks(block, error)
    if job.delays:
        error = heed_lags(block, error)
    if job.switches:
        allowed = review_crossings(block)
        alarm = block.crossed == 1.0
    start = block.time
    due = end_step(block, error, allowed, alarm)
    if job.delays:
        record_steps(block, start)
    if raised(busy & (block.measuring == 1.0)):
        measure_step(block)
    if job.cutoff_level > DEAD:
        due |= cut_troughs(block)
    if job.switches:
        keep_margins(block)
    if job.peaks:
        keep_peak_distances(block)
    if is_stiff:
        restore_rates(block)
    if job.dt == 0.0 and raised(is_looked_at(block)):
        due |= choose_method(block)
    return due


@apart("job", gives="int")
def step_all(job: Job) -> int:
    """One step in every busy block. Returns a bit for each lane that needs the driver, or -1 if all idle."""
    busy = stiff = 0
    for number in range(job.block_count):
        block = nth_block(job, number)
        if raised(block.busy == 1.0):
            busy |= 1 << number
            begin_step(block)
            if job.delays and job.outputs:
                block.stage_time = block.time
                place_lags(block, 0)
            if raised(block.busy * block.implicit == 1.0):
                stiff |= 1 << number
                begin_implicit(block)
    if job.is_unrolled:  # written out, so that each stage's weights become constants
        _take_stage(job, 1, busy, stiff)
        _take_stage(job, 2, busy, stiff)
        _take_stage(job, 3, busy, stiff)
        _take_stage(job, 4, busy, stiff)
        _take_stage(job, 5, busy, stiff)
        _take_stage(job, 6, busy, stiff)
    else:
        for stage in range(1, STAGES):
            _take_stage(job, stage, busy, stiff)
    due = 0
    for number in range(job.block_count):
        if busy >> number & 1:
            due |= _finish_block(nth_block(job, number), stiff >> number & 1) << number * WIDTH
    return due if busy else -1
