"""Keep every lane busy: step all blocks, attend to the cells that are due, and refill the lanes."""

from collections.abc import Callable

from scanner.kernel.layout import BLOCKS, KINK_SLOTS, WIDTH
from scanner.kernel.simd.lanes import lowest_bit
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, address_of, cell_of, job_at
from scanner.kernel.stepping.advance import step_all
from scanner.kernel.stepping.blocks import idle_lanes, nth_cell, sort_cells

ENDS, GOES_ON, WAITS = range(3)  # what a driver makes of a cell; the first two are False and True


@compiled
def dismiss(cell: Cell) -> None:
    cell.busy = 0.0


@compiled
def _nobody_waits(job: Job, count: int) -> None:
    pass


def pool_driver(
    start: Callable[[Cell, int], bool],
    attend: Callable[[Cell], int],
    attend_together: Callable[[Job, int], None] = _nobody_waits,
    beat: int = 1,
) -> Callable[[int, int], None]:
    """The loop over a job's cells, which start only every `beat` steps.

    `attend_together` gets the cells that wait before the next step, as so many of the job's `seated`.
    """

    def run(address: int, _: int) -> None:
        job = job_at(address)
        job.probed_cell = -1
        cell_of(job.probe, 0).job = job
        for lane in range(BLOCKS * WIDTH):
            cell = nth_cell(job, lane)
            cell.job, cell.home = job, address_of(cell)
            cell.busy = cell.implicit = 0.0
            cell.ring = lane * job.ring_size + 2 * KINK_SLOTS
        due = steps = 0
        while (due >= 0 or job.next_cell < job.cells) and not job.stop[0]:
            waiting = 0
            while due > 0:
                lane = lowest_bit(due)
                outcome, due = attend(nth_cell(job, lane)), due & due - 1
                waiting |= int(outcome == WAITS) << lane
                if outcome == ENDS:
                    dismiss(nth_cell(job, lane))
            while waiting:
                count = 0
                while waiting and count < WIDTH:
                    job.seated[count] = address_of(nth_cell(job, lowest_bit(waiting)))
                    count, waiting = count + 1, waiting & waiting - 1
                attend_together(job, count)
            idle = idle_lanes(job) if steps % beat == 0 else 0
            while idle and job.next_cell < job.cells:
                cell = nth_cell(job, lowest_bit(idle))
                job.next_cell += 1
                if start(cell, job.next_cell - 1):
                    cell.busy, idle = 1.0, idle & idle - 1
            sort_cells(job)
            due, steps = step_all(job), steps + 1

    return run
