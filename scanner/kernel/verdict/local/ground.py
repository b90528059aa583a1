"""Whether a move would pass over something that its linearisation could not see."""

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.simd.lanes import floor, lane_numbers, raised, swap_pairs
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_at

_NARROW, _FOOT = 0.5, 3.0  # in its widths: a move that may matter to a peak, and how far the peak reaches
_SAMPLES = 256  # along a move
_BUMP = 0.5  # a bend of a rate from one sample to the next, against its slope there
_NO_EFFECT = 1e-6  # on a level, over the time that the move stands for


@compiled
def keeps_sides(cell: Cell, level: Vector, move: Vector) -> bool:
    """Whether these levels lie on the same side of each switch before and after a move."""
    job, probe = cell.job, probe_at(cell, level)
    for j in range(job.states):
        if level[j] != DEAD:
            probe.stage_level[j] += move[j] * (lane_numbers() - 2.0 * floor(0.5 * lane_numbers()))
    evaluate_with(probe, job.evaluate_switches)
    kept = True
    for k in range(job.switches):
        kept &= not raised(probe.gap[k] * swap_pairs(probe.gap[k]) < 0.0)
    return kept


@compiled
def is_clear_of_peak(distance: float, stride: float) -> bool:
    """Whether a move leaves a peak alone, or is short beside it. Both are in the peak's widths."""
    return not (stride >= _NARROW and abs(distance) <= stride + _FOOT)


@compiled
def keeps_off_peaks(cell: Cell, level: Vector, move: Vector) -> bool:
    job, probe = cell.job, probe_at(cell, level)
    for j in range(job.states):
        if level[j] != DEAD:
            probe.stage_level[j] += move[j] * lane_numbers() / (WIDTH - 1)
    evaluate_with(probe, job.evaluate_rates)
    kept = True
    for k in range(job.peaks):
        stride = abs(cell_of(probe, WIDTH - 1).peak_distance[k] - cell_of(probe, 0).peak_distance[k])
        for lane in range(1, WIDTH if stride >= _NARROW else 0):
            before, after = cell_of(probe, lane - 1).peak_distance[k], cell_of(probe, lane).peak_distance[k]
            kept &= not (before * after < 0.0 or min(abs(before), abs(after)) < _FOOT)
    return kept


@compiled
def is_even(cell: Cell, level: Vector, move: Vector, duration: float) -> bool:
    """Whether no rate has a bump along a move."""
    job = cell.job
    for first in range(0, _SAMPLES, WIDTH - 2):
        probe = probe_at(cell, level)
        for j in range(job.states):
            if level[j] != DEAD:
                probe.stage_level[j] += move[j] * (first + lane_numbers()) / _SAMPLES
        evaluate_with(probe, job.evaluate_rates)
        for j in range(job.states):
            for lane in range(1, WIDTH - 1 if level[j] != DEAD else 0):
                here = cell_of(probe, lane).slope[0, j]
                before, after = (
                    here - cell_of(probe, lane - 1).slope[0, j],
                    cell_of(probe, lane + 1).slope[0, j] - here,
                )
                if (
                    abs(after - before)
                    > _BUMP * max(abs(before), abs(after)) + _NO_EFFECT * _SAMPLES / duration
                ):
                    return False
    return True
