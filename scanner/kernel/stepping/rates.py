"""Bring a cell's rates into step with its levels and its time, after either was set by hand."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_now
from scanner.kernel.stepping.switches import choose_sides
from scanner.kernel.stepping.timed.kinks import break_history

_SAME_COURSE = 0.5  # a change of rate times the step: after a larger one, a state may be filling
# A state far below its inflow is lifted until its rate is in range. It would get there in no time at all.
_LARGEST_INFLOW, _MOST_LIFTS = 1e90, 10_000


@compiled
def refresh_rates(cell: Cell) -> int:
    """Returns the states whose rate is not finite."""
    if cell.job.delays:
        break_history(cell)
    return reread_rates(cell)


@compiled
def reread_rates(cell: Cell) -> int:
    """As `refresh_rates`, where the cell's own path goes on as it was."""
    job = cell.job
    if job.switches:
        choose_sides(cell)
    not_finite = 0
    for _ in range(_MOST_LIFTS):
        probe, has_lifted = probe_now(cell), False
        evaluate_with(probe, job.evaluate_rates)
        for j in range(job.states):
            rate = cell_of(probe, 0).slope[0, j]
            change, cell.rate[j] = abs(rate - cell.rate[j]) * cell.step, rate
            not_finite |= int(not abs(rate) < math.inf and cell.level[j] != DEAD) << j
            if job.additive >> j & 1:
                if cell.level[j] == DEAD or job.dt > 0.0 or not change < _SAME_COURSE:
                    cell.next_straight[j] = cell.is_linear[j] = 1.0
                if cell.level[j] != DEAD and 2.0 * _LARGEST_INFLOW < rate < math.inf:
                    cell.level[j] += math.log(rate / _LARGEST_INFLOW)
                    has_lifted = True
        for k in range(job.peaks):
            cell.last_peak_distance[k] = cell_of(probe, 0).peak_distance[k]
        if not has_lifted:
            break
    return not_finite
