"""Whether a switch, a kink or a narrow peak lies near a root. No linearisation can see beyond one."""

from scanner.kernel.layout import WIDTH
from scanner.kernel.linear import largest
from scanner.kernel.simd.lanes import absolute, lane_numbers, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_at
from scanner.kernel.stepping.switches import margins_at
from scanner.kernel.verdict.equilibria.points import Root
from scanner.kernel.verdict.local.ground import is_clear_of_peak

_ON_SWITCH = 1e-6  # a root this far beyond a switch is on it
_ON_KINK = 1e-5  # within this radius, the root is on the kink
_TRIFLE = 1e-3  # of the radius
_STRAIGHT = 0.025  # the bend of a rate across the radius, as a share of what its slopes do there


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
            offset = lane_numbers() - 2.0  # the radius and a trifle on each side, and the root
            probe.stage_level[j] += radius * offset * where(absolute(offset) == 1.0, _TRIFLE, 0.5)
            evaluate_with(probe, job.evaluate_rates)
            for i in range(job.states):
                here, bend = cell_of(probe, 2).slope[0, i], 0.0
                for side in (-1, 1):
                    near, far = cell_of(probe, 2 + side).slope[0, i], cell_of(probe, 2 + 2 * side).slope[0, i]
                    bend = max(bend, abs(far - here - (near - here) / _TRIFLE))
                    bend = max(bend, abs(far + cell_of(probe, 2 - 2 * side).slope[0, i] - 2.0 * here) / 2.0)
                allowed = _STRAIGHT * radius * largest(root.jacobian[i], survivors, job.states)
                if survivors >> i & 1 and not abs(bend) <= allowed:
                    return False
    return True


@compiled
def _is_clear_of_peaks(cell: Cell, survivors: int, radius: float) -> bool:
    job = cell.job
    for k in range(job.peaks):
        centre, stride = 0.0, 0.0
        for j in range(job.states):
            if survivors >> j & 1:
                probe = probe_at(cell, Root(cell).level)
                probe.stage_level[j] += radius * lane_numbers()
                evaluate_with(probe, job.evaluate_rates)
                centre = cell_of(probe, 0).peak_distance[k]
                stride += abs(cell_of(probe, 1).peak_distance[k] - centre)
        if not is_clear_of_peak(centre, stride):
            return False
    return True


@compiled
def is_smooth_around(cell: Cell, survivors: int, radius: float) -> bool:
    job = cell.job
    if job.switches and not _is_clear_of_switches(cell, survivors, radius):
        return False
    if job.peaks and not _is_clear_of_peaks(cell, survivors, radius):
        return False
    return not (job.has_kinks or job.has_jumps) or _is_clear_of_kinks(cell, survivors, radius)
