"""Whether a switch or a kink lies near a root. No linearisation can tell what happens beyond one."""

from scanner.kernel.layout import WIDTH
from scanner.kernel.linear import largest
from scanner.kernel.simd.lanes import lane_numbers, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_at
from scanner.kernel.stepping.switches import margins_at
from scanner.kernel.verdict.equilibria.points import Root

_ON_SWITCH = 1e-6  # a root this far beyond a switch is on it
_ON_KINK = 1e-5  # within this radius, the root is on the kink
_STRAIGHT = 0.05  # the bend of a rate across the radius, as a share of what its slopes do there


@compiled
def _is_clear_of_switches(cell: Cell, survivors: int, radius: float) -> bool:
    """Whether the cell keeps its sides anywhere within a radius of the root, in each survivor."""
    job = cell.job
    for k in range(job.switches):
        room = _ON_SWITCH
        for first in range(0, job.states, WIDTH - 1):
            probe = probe_at(cell, Root(cell).level)
            for j in range(first, min(first + WIDTH - 1, job.states)):
                probe.stage_level[j] += where(
                    lane_numbers() == j - first + 1, radius * (survivors >> j & 1), 0.0
                )
            margins_at(probe)
            centre = cell_of(probe, 0).margin[k]
            room += centre if first == 0 else 0.0
            for lane in range(1, WIDTH):
                room -= abs(cell_of(probe, lane).margin[k] - centre)
        if not room > 0.0:
            return False
    return True


@compiled
def _is_clear_of_kinks(cell: Cell, survivors: int, radius: float) -> bool:
    job, root = cell.job, Root(cell)
    for j in range(job.states if radius > _ON_KINK else 0):
        if survivors >> j & 1:
            probe = probe_at(cell, root.level)
            probe.stage_level[j] += radius * (lane_numbers() - 1.0)
            evaluate_with(probe, job.evaluate_rates)
            for i in range(job.states):
                below, here, above = cell_of(probe, 0), cell_of(probe, 1), cell_of(probe, 2)
                bend = below.slope[0, i] - 2.0 * here.slope[0, i] + above.slope[0, i]
                allowed = _STRAIGHT * radius * largest(root.jacobian[i], survivors, job.states)
                if survivors >> i & 1 and not abs(bend) <= allowed:
                    return False
    return True


@compiled
def is_smooth_around(cell: Cell, survivors: int, radius: float) -> bool:
    job = cell.job
    if job.switches and not _is_clear_of_switches(cell, survivors, radius):
        return False
    return not (job.has_kinks or job.has_jumps) or _is_clear_of_kinks(cell, survivors, radius)
