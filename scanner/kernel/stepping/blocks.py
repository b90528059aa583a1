"""A job's blocks, and the moving of cells between them: a block costs the same however few lanes are busy."""

from scanner.kernel.layout import BLOCK, BLOCKS, NOTE_ROWS, WIDTH
from scanner.kernel.linear import count_of
from scanner.kernel.simd.lanes import lowest_bit, raised
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Job, address_of, block_at, cell_of, floats_at

_LASTING_ROWS = BLOCK["time_slope"].offset
_STEPS_PER_MOVE = 64  # about what it costs to move a cell, which pays only if the wait goes on as long again


@inlined
def nth_block(job: Job, number: int) -> Block:
    return block_at(address_of(job.blocks) + number * job.block_bytes)


@compiled
def _busy_lanes(job: Job, number: int) -> int:
    return raised(nth_block(job, number).busy == 1.0)


@compiled
def _move_cell(source: Cell, target: Cell) -> None:
    old, new = floats_at(address_of(source)), floats_at(address_of(target))
    for row in range(-NOTE_ROWS, _LASTING_ROWS):
        new[row * WIDTH] = old[row * WIDTH]
    for row in range(source.job.rows):
        target.constant[row] = source.constant[row]
    source.busy = 0.0


@compiled
def gather_stragglers(job: Job, waited: int) -> int:
    """Empty a block into the others, once no cell is left to start. Returns the steps still `waited` for."""
    if waited % _STEPS_PER_MOVE:
        return waited
    emptiest, fewest, room = 0, WIDTH + 1, 0
    for number in range(BLOCKS):
        count = count_of(_busy_lanes(job, number))
        room += WIDTH - count if count else 0
        if 0 < count < fewest:
            emptiest, fewest = number, count
    if room < WIDTH or waited < _STEPS_PER_MOVE * fewest:
        return waited
    for number in range(BLOCKS):
        taken = _busy_lanes(job, number)
        for lane in range(WIDTH if taken and number != emptiest else 0):
            left = _busy_lanes(job, emptiest)
            if left and not taken >> lane & 1:
                source = cell_of(nth_block(job, emptiest), lowest_bit(left))
                _move_cell(source, cell_of(nth_block(job, number), lane))
    return waited - _STEPS_PER_MOVE * fewest
