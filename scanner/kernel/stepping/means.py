"""The time integrals of the densities and the outputs, over the steps of a stretch.

A step's length suits the levels. Where it is too long for a density or an output, its quartic is sampled.
"""

import math

import numpy as np

from scanner.kernel.layout import DEAD, STAGES
from scanner.kernel.simd.functions import density_of
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, raised, spread, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, address_of, call
from scanner.kernel.stepping.probe import evaluate_outputs
from scanner.kernel.stepping.step import part_way
from scanner.kernel.stepping.timed.history import place_lags
from scanner.kernel.tableau import ERROR, NODES, SOLUTION, WEIGHTS

_ROUGH = 1e-5  # an error estimate, against the step's own part and against the integral so far
_STEEP = 2.0  # levels in one step: a level that runs straight has no error to keep its steps short
_STEEPER = 7.0  # and up to these, a few samples are as good as many
_NEAR_PEAK, _NEGLIGIBLE = 10.0, -60.0  # levels
_FEW, _MANY = 5, 48
_NODES, _WEIGHTS = np.hstack([np.polynomial.legendre.leggauss(count) for count in (_FEW, _MANY)])
_NODES, _WEIGHTS = 0.5 * (_NODES + 1.0), 0.5 * _WEIGHTS


@inlined
def _weigh_stages(block: Block, counted: Lanes, with_limits: bool) -> None:
    job = block.job
    for k in range(job.outputs):
        block.step_output[k] = block.output_error[k] = 0.0
    for stage in range(STAGES):
        if WEIGHTS[ERROR, stage] != 0.0 and (stage < SOLUTION or job.has_sharp_outputs):
            block.stage_time = block.time - (1.0 - NODES[stage]) * block.taken
            if with_limits:
                evaluate_outputs(block, stage, counted)
            else:
                call(job.evaluate_outputs, (address_of(block), stage))
            for k in range(job.outputs):
                if stage < SOLUTION:
                    block.step_output[k] += WEIGHTS[SOLUTION, stage] * block.output[k]
                block.output_error[k] += WEIGHTS[ERROR, stage] * block.output[k]


@compiled
def _sample_quartic(block: Block, lanes: Lanes, first: int, count: int) -> None:
    job = block.job
    for sample in range(count):
        share, weight = _NODES[first + sample], _WEIGHTS[first + sample]
        block.stage_time = block.time - (1.0 - share) * block.taken
        for j in range(job.states):
            moved, before = part_way(block, j, spread(share)), block.level_before[j]
            if job.signed >> j & 1:
                density = (before + moved) * block.unit[j]
            elif job.additive >> j & 1:
                straight = block.straight[j]
                density = at_least(straight * moved + block.filled[j], 0.0)
                density *= density_of(block.origin[j] + (1.0 - straight) * moved)
            else:
                density = where(before == DEAD, 0.0, density_of(before + moved))
            block.stage_density[0, j], so_far = density, block.step_density[j] if sample else spread(0.0)
            block.step_density[j] = where(lanes, so_far + weight * density, block.step_density[j])
        if job.delays:
            place_lags(block, 0)
        if job.outputs:
            evaluate_outputs(block, 0, lanes)
        for k in range(job.outputs):
            so_far = block.step_output[k] if sample else spread(0.0)
            block.step_output[k] = where(lanes, so_far + weight * block.output[k], block.step_output[k])


@inlined
def _weigh_outputs(block: Block, counted: Lanes) -> Lanes:
    """Flags the lanes in which that is too rough. Limits are rare, so are not looked for at first."""
    job, total, is_rough = block.job, spread(0.0), counted & ~counted
    _weigh_stages(block, counted, False)
    for k in range(job.outputs):
        total += absolute(block.step_output[k] + block.output_error[k])
    if raised(counted & ~(total < math.inf)):
        _weigh_stages(block, counted, True)
    for k in range(job.outputs if job.has_sharp_outputs else 0):
        size = absolute(block.step_output[k]) * block.taken + absolute(block.output_sum[k])
        is_rough |= (absolute(block.output_error[k]) * block.taken > _ROUGH * size) & (size < math.inf)
    return is_rough


@inlined
def measure_means(block: Block, counted: Lanes) -> None:
    job, steepness = block.job, spread(0.0)
    for j in range(job.states):
        before, after = block.level_before[j], block.level[j]
        first = before * block.unit[j] if job.signed >> j & 1 else density_of(before)
        block.stage_density[0, j], total = first, spread(0.0)
        for stage in range(SOLUTION):
            if WEIGHTS[SOLUTION, stage] != 0.0:
                total += WEIGHTS[SOLUTION, stage] * block.stage_density[stage, j]
        block.step_density[j] = total
        if not job.signed >> j & 1:
            top = at_least(before, after)  # the further under the peak, the less an error matters
            excess = absolute(after - before) - (block.high[j] - top)
            steepness = at_least(
                steepness, where((top > _NEGLIGIBLE) & (top > block.high[j] - _NEAR_PEAK), excess, 0.0)
            )
    if job.outputs:
        steepness = where(_weigh_outputs(block, counted), math.inf, steepness)
    is_steep, is_rough = counted & (steepness > _STEEP), counted & (steepness > _STEEPER)
    if raised(is_steep & ~is_rough):
        _sample_quartic(block, is_steep & ~is_rough, 0, _FEW)
    if raised(is_rough):
        _sample_quartic(block, is_rough, _FEW, _MANY)
    for j in range(job.states):
        block.density_sum[j] += where(counted, block.taken * block.step_density[j], 0.0)
    for k in range(job.outputs):
        block.output_sum[k] += where(counted, block.taken * block.step_output[k], 0.0)
