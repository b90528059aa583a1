"""A job's blocks, and the moving of cells between them.

A block costs the same however few of its lanes are busy, and pays for an implicit step, or for measuring,
if any lane needs it.
"""

from scanner.kernel.layout import WIDTH
from scanner.kernel.simd.lanes import highest_bit, lowest_bit, raised
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Job, address_of, block_at, cell_of, floats_at


@inlined
def nth_block(job: Job, number: int) -> Block:
    return block_at(address_of(job.blocks) + number * job.block_bytes)


@inlined
def nth_cell(job: Job, lane: int) -> Cell:
    return cell_of(nth_block(job, lane // WIDTH), lane % WIDTH)


@compiled
def _swap_cells(job: Job, first: int, second: int) -> None:
    """Their notes stay where they are, at each cell's `home`."""
    one, other = floats_at(address_of(nth_cell(job, first))), floats_at(address_of(nth_cell(job, second)))
    for k in range(job.lasting_count):
        at = job.lasting_rows[k] * WIDTH
        one[at], other[at] = other[at], one[at]


@compiled
def _pack(job: Job, lanes: int, others: int) -> int:
    """Bring the cells in some lanes into the first blocks. Returns where the cells of `others` then are."""
    while lanes and lowest_bit(~lanes) // WIDTH < highest_bit(lanes) // WIDTH:
        gap, last = lowest_bit(~lanes), highest_bit(lanes)
        _swap_cells(job, gap, last)
        both = 1 << gap | 1 << last
        lanes, others = lanes ^ both, others ^ both if (others >> gap ^ others >> last) & 1 else others
    return others


@compiled
def idle_lanes(job: Job) -> int:
    idle = 0
    for number in range(job.block_count):
        idle |= raised(nth_block(job, number).busy == 0.0) << number * WIDTH
    return idle


@compiled
def sort_cells(job: Job) -> None:
    """The dear cells come first, and the lanes that will stay idle last."""
    busy = stiff = measuring = 0
    for number in range(job.block_count):
        block = nth_block(job, number)
        busy |= raised(block.busy == 1.0) << number * WIDTH
        stiff |= raised(block.busy * block.implicit == 1.0) << number * WIDTH
        measuring |= raised(block.busy * block.measuring == 1.0) << number * WIDTH
    is_refilled = job.next_cell < job.cells
    busy = _pack(job, measuring if is_refilled and not stiff else stiff, busy)
    _pack(job, 0 if is_refilled else busy, 0)
