"""Whether fading states can vanish unnoticed. However rare, one may hold a switch, saturate a rate or
add to an output."""

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.simd.lanes import absolute, floor, lane_numbers, raised, swap_pairs, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.probe import evaluate_with, probe_at, probe_outputs
from scanner.kernel.stepping.switches import margins_at
from scanner.kernel.verdict.moves import Base
from scanner.kernel.verdict.scales import VANISHED
from scanner.kernel.verdict.stretch import Stretch

_NOTICED = 0.01  # of a level within the stretch, or of a rate that is fast beside it
_IN_OUTPUT = 1e-4  # about the error of a mean


@compiled
def go_unnoticed(cell: Cell, lost: int) -> bool:
    """At four points about the last stretch, each with the lost and without them."""
    job, stretch = cell.job, Stretch(cell)
    if not lost:
        return True
    probe, pair = probe_at(cell, Base(cell).level), floor(0.5 * lane_numbers())
    probe.stage_time -= stretch.span * pair / (WIDTH // 2)
    for j in range(job.states):
        low, high = stretch.low[j], stretch.high[j]
        if Base(cell).level[j] != DEAD and low != DEAD:
            level = where(
                pair == 0.0, Base(cell).level[j], low + (high - low) * (pair - 1.0) / (WIDTH // 2 - 2)
            )
            probe.stage_level[j] = (
                Base(cell).level[j] - VANISHED * (lane_numbers() - 2.0 * pair) if lost >> j & 1 else level
            )
    evaluate_with(probe, job.evaluate_rates)
    noticed = 0
    for j in range(job.states):
        if stretch.present >> j & 1 and not lost >> j & 1 and Base(cell).level[j] != DEAD:
            slope = probe.slope[0, j]
            allowed = _NOTICED * (1.0 / stretch.span + absolute(slope))
            noticed |= raised(absolute(slope - swap_pairs(slope)) > allowed)
    probe_outputs(probe)
    for k in range(job.outputs):  # one that vanishes with them is set to zero
        without = where(lane_numbers() == 2.0 * pair, 0.0, probe.output[k])
        change = absolute(without - swap_pairs(probe.output[k]))
        noticed |= raised(
            (without != 0.0) & (change > _IN_OUTPUT * (absolute(without) + abs(stretch.output[k])))
        )
    if job.switches:
        margins_at(probe)
    for k in range(job.switches):
        noticed |= raised(probe.margin[k] * swap_pairs(probe.margin[k]) < 0.0)
    return not noticed
