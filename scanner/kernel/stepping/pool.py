"""Keep every lane busy: step all blocks, and refill a lane as soon as its cell is done."""

from collections.abc import Callable

from scanner.kernel.layout import BLOCKS, KINK_SLOTS, WIDTH
from scanner.kernel.simd.lanes import lowest_bit
from scanner.kernel.simd.views import Cell, address_of, cell_of, job_at
from scanner.kernel.stepping.advance import step_all
from scanner.kernel.stepping.blocks import nth_cell, sort_cells


def pool_driver(
    start: Callable[[Cell, int], bool], attend: Callable[[Cell], bool]
) -> Callable[[int, int], None]:
    """The loop over a job's cells. `start` and `attend` return whether the cell is to go on."""

    def run(address: int, _: int) -> None:
        job = job_at(address)
        job.probed_cell = -1
        cell_of(job.probe, 0).job = job
        for lane in range(BLOCKS * WIDTH):
            cell = nth_cell(job, lane)
            cell.job, cell.home = job, address_of(cell)
            cell.busy = cell.implicit = 0.0
            cell.ring = lane * job.ring_size + 2 * KINK_SLOTS
        due = (1 << job.block_count * WIDTH) - 1
        while due >= 0 and not job.stop[0]:
            while due:
                lane = lowest_bit(due)
                due &= due - 1
                cell = nth_cell(job, lane)
                goes_on = cell.busy == 1.0 and attend(cell)
                while not goes_on and job.next_cell < job.cells:
                    job.next_cell += 1
                    goes_on = start(cell, job.next_cell - 1)
                cell.busy = goes_on
            sort_cells(job)
            due = step_all(job)

    return run
