"""The extremes and the time integrals of a stretch of steps."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, lane_numbers, raised, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Matrix, address_of, call, cell_of
from scanner.kernel.stepping.means import measure_means
from scanner.kernel.stepping.probe import probe_in_step, probe_outputs
from scanner.kernel.stepping.step import as_level, part_way, weighted
from scanner.kernel.tableau import SOLUTION

_SPACING = 0.01  # of the step, between the three points that give an extreme's parabola
_WIDEST_NEXT = 2.0  # times the last step, which may have been cut short
_GAUSS_NODE, _GAUSS_MIDDLE, _GAUSS_SIDE = 0.15**0.5, 8 / 18, 5 / 18


@inlined
def _toward_extreme(block: Block, j: int, share: Lanes) -> Lanes:
    """One of Newton's steps to the share of the last step at which state j turned."""
    behind, ahead = part_way(block, j, share - _SPACING), part_way(block, j, share + _SPACING)
    bend = ahead - 2.0 * part_way(block, j, share) + behind
    vertex = at_most(at_least(share - 0.5 * _SPACING * (ahead - behind) / bend, 0.0), 1.0)
    return where(bend * block.slope[SOLUTION, j] > 0.0, vertex, share)


@compiled
def _extreme_level(block: Block, j: int) -> Lanes:
    """The level at which state j turned within the last step, in the lanes where it did."""
    share = block.slope[0, j] / (block.slope[0, j] - block.slope[SOLUTION, j])
    share = _toward_extreme(block, j, share)
    return block.level_before[j] + as_level(block, j, part_way(block, j, share))


@compiled
def cut_troughs(block: Block) -> int:
    """Leave a state below the cutoff if it dipped there within the step. Returns a bit for each such lane."""
    job, found = block.job, 0
    for j in range(job.states):
        turns = (block.busy * block.accepted == 1.0) & (block.level_before[j] != DEAD)
        turns &= (block.slope[0, j] < 0.0) & (block.slope[SOLUTION, j] > 0.0)
        if not job.signed >> j & 1 and raised(turns):
            trough = _extreme_level(block, j)
            dips = turns & (trough < block.cutoff)
            block.level[j], block.alarm = where(dips, trough, block.level[j]), where(dips, 1.0, block.alarm)
            found |= raised(dips)
    return found


@compiled
def measure_step(block: Block) -> None:
    """Add the last step to the time integrals and extremes of the cells that are measuring."""
    job = block.job
    counted = block.measuring * block.accepted == 1.0
    for j in range(job.states):
        before = block.level_before[j]
        first, last = block.slope[0, j], block.slope[SOLUTION, j]
        turns = counted & (first * last < 0.0) & (before != DEAD)
        if raised(turns):
            extreme = _extreme_level(block, j)
            block.low[j] = where(turns, at_most(block.low[j], extreme), block.low[j])
            block.high[j] = where(turns, at_least(block.high[j], extreme), block.high[j])
        block.error_sum[j] += where(counted, absolute(block.state_error[j]), 0.0)
        if raised(counted & (block.level[j] == DEAD)):  # the levels tell the others' mean rates
            block.rate_sum[j] += where(counted, block.taken * weighted(block, SOLUTION, SOLUTION, j), 0.0)
    _measure_jacobian(block, counted)
    measure_means(block, counted)


@inlined
def _measure_jacobian(block: Block, counted: Lanes) -> None:
    """By the trapezoid rule, with the step that is planned for the one that will come."""
    job = block.job
    weight = 0.5 * (block.taken + at_most(block.step, _WIDEST_NEXT * block.taken))
    call(job.evaluate_jacobian, (address_of(block), SOLUTION))
    block.weight_sum += where(counted, weight, 0.0)
    for k in range(job.entries):
        i, slope = job.entry_rows[k], block.derivative[k]
        slope = slope / block.mantissa[i] if job.additive >> i & 1 else slope
        block.constant[job.first_sum + k] += where(
            counted & (absolute(slope) < math.inf), weight * slope, 0.0
        )


@compiled
def start_sums(cell: Cell) -> None:
    cell.measuring, cell.weight_sum = 1.0, 0.0
    for k in range(cell.job.entries + cell.job.kicks):
        cell.constant[cell.job.first_sum + k] = 0.0
    for j in range(cell.job.states):
        cell.density_sum[j] = cell.rate_sum[j] = cell.error_sum[j] = 0.0
    for k in range(cell.job.outputs):
        cell.output_sum[k] = 0.0


@compiled
def mean_jacobian(cell: Cell, span: float, present: int, jacobian: Matrix) -> None:
    """Its mean over the stretch, with what events have added to it."""
    job = cell.job
    for i in range(job.states):
        for j in range(job.states):
            jacobian[i, j] = 0.0
    for k in range(job.entries + job.kicks):
        i, j = job.entry_rows[k], job.entry_columns[k]
        if j < job.states and present >> i & present >> j & 1:
            jacobian[i, j] += cell.constant[job.first_sum + k] / (
                cell.weight_sum if k < job.entries else span
            )


@compiled
def stop_sums(cell: Cell) -> None:
    cell.measuring = 0.0


@compiled
def add_to_sums(cell: Cell, time: float, sign: float) -> None:
    """Add the last step's part after `time` to the integrals, or take it out, by Gauss's three-point rule."""
    job, overshoot = cell.job, cell.time - time
    if not overshoot > 0.0:
        return
    probe = probe_in_step(cell, 1.0 - (0.5 + _GAUSS_NODE * (lane_numbers() - 1.0)) * (overshoot / cell.taken))
    probe_outputs(probe)
    for lane in range(3):
        node, weight = cell_of(probe, lane), sign * overshoot * (_GAUSS_MIDDLE if lane == 1 else _GAUSS_SIDE)
        for j in range(job.states):
            cell.density_sum[j] += weight * node.stage_density[0, j]
            cell.rate_sum[j] += weight * node.slope[0, j]
        for k in range(job.outputs):
            cell.output_sum[k] += weight * node.output[k]
