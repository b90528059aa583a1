"""Where a stage of a step puts each state.

An additive state (one with an inflow or a quota) can leave zero or reach it. So within a step it moves in
a `straight` line, unless its last step was nearer to an exponential: it is mantissa*exp(level), and its
slopes are the mantissa's. A signed state's level is its value in its `unit`.

An anchored state's level is an `anchor` plus an `offset`. The model computes its ratios of densities from
the anchors, which move only when an offset outgrows the model's leash, or a state fills or empties.
"""

import math

from scanner.kernel.layout import DEAD, EMPTY_LEVEL
from scanner.kernel.simd.functions import density_of, exact_density_of, exp_in_range
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, fused, raised, rounded_product, spread, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, address_of, call
from scanner.kernel.tableau import NODES, WEIGHTS


@inlined
def begin_stages(block: Block) -> None:
    job, dead = block.job, 0
    for j in range(job.states):
        dead |= int(raised(block.level[j] == DEAD) != 0) << j
        block.slope[0, j] = block.rate[j]
        if job.additive >> j & 1:
            empty = block.level[j] == DEAD
            block.straight[j] = block.next_straight[j]
            block.origin[j], block.filled[j] = (
                where(empty, EMPTY_LEVEL, block.level[j]),
                where(empty, 0.0, 1.0),
            )
    block.dead = dead


@compiled
def weigh_anchors(cell: Cell) -> None:
    """Have the next stage anchor the cell anew."""
    for j in range(cell.job.states if cell.job.anchored else 0):
        cell.anchor[j] = math.inf


@inlined
def explicit_move(block: Block, stage: int, j: int) -> Lanes:
    """The roundings are spelt out, so that they are the same beside an implicit lane."""
    total = rounded_product(WEIGHTS[stage, 0], block.slope[0, j])
    for earlier in range(1, stage):
        if WEIGHTS[stage, earlier] != 0.0:
            total = fused(WEIGHTS[stage, earlier], block.slope[earlier, j], total)
    return rounded_product(block.taken, total)


@inlined
def _drift_to(block: Block, j: int, level: Lanes) -> None:
    block.stage_level[j], block.offset[j] = level, level - block.anchor[j]
    block.drift[j] = exp_in_range(block.offset[j])


@inlined
def _is_emptied(block: Block, j: int) -> Lanes:
    return where(block.mantissa[j] == 0.0, 1.0, 0.0)


@inlined
def _set_density(block: Block, stage: int, j: int) -> None:
    density = block.anchor_density[j] * block.drift[j]
    block.stage_density[stage, j] = density * block.mantissa[j] if block.job.additive >> j & 1 else density


@inlined
def _strain(block: Block, j: int) -> Lanes:
    """How far an anchored state is from its anchor."""
    if block.job.additive >> j & 1:
        return where(_is_emptied(block, j) == block.emptied[j], absolute(block.offset[j]), math.inf)
    return absolute(block.offset[j])


@inlined
def place_state(block: Block, stage: int, j: int, moved: Lanes, dead: int, is_stiff: bool) -> Lanes:
    """Put state j where a move within the step takes it. Returns its strain, for `keep_anchored`."""
    job = block.job
    if job.additive >> j & 1:
        straight = block.straight[j]
        block.mantissa[j] = at_least(fused(straight, moved, block.filled[j]), 0.0)
        if stage == 1 or raised(straight == 0.0):
            _drift_to(block, j, where(straight == 0.0, block.origin[j] + moved, block.origin[j]))
    else:
        level = block.level[j] + moved
        if dead >> j & 1:
            level = where(block.level[j] == DEAD, DEAD, level)
        if job.anchored >> j & 1:
            _drift_to(block, j, level)
        else:
            density = level * block.unit[j] if job.signed >> j & 1 else density_of(level)
            if is_stiff and not job.signed >> j & 1:  # a fast exchange would amplify the quick one's error
                density = where(block.implicit == 1.0, exact_density_of(level), density)
            block.stage_level[j], block.stage_density[stage, j] = level, density
            return spread(0.0)
    _set_density(block, stage, j)
    return _strain(block, j)


@compiled
def _move_anchors(block: Block, stage: int, lanes: Lanes) -> None:
    job = block.job
    for j in range(job.states):
        if job.anchored >> j & 1:
            moves = lanes & (_strain(block, j) > block.constant[job.leash_row])
            if raised(moves):
                block.anchor[j] = where(moves, block.stage_level[j], block.anchor[j])
                block.anchor_density[j] = exact_density_of(block.anchor[j])
                block.offset[j] = where(moves, 0.0, block.offset[j])
                block.drift[j] = where(moves, 1.0, block.drift[j])
                if job.additive >> j & 1:
                    block.emptied[j] = where(moves, _is_emptied(block, j), block.emptied[j])
                _set_density(block, stage, j)
    call(job.evaluate_scales, (address_of(block), stage))


@inlined
def keep_anchored(block: Block, stage: int, lanes: Lanes, strain: Lanes) -> None:
    """After `place_state`, with the largest strain of each lane."""
    job = block.job
    if job.anchored and raised(lanes & (strain > block.constant[job.leash_row])):
        _move_anchors(block, stage, lanes)


@inlined
def place_stage(block: Block, stage: int) -> None:
    """Set the densities and the time at which an explicit stage evaluates the equations."""
    block.stage_time, strain = fused(NODES[stage], block.taken, block.time), spread(0.0)
    if block.job.is_unrolled and not block.dead:  # with no branch between them, the states overlap
        for j in range(block.job.states):
            place_state(block, stage, j, explicit_move(block, stage, j), 0, False)
        return
    for j in range(block.job.states):
        strain = at_least(
            strain, place_state(block, stage, j, explicit_move(block, stage, j), block.dead, False)
        )
    keep_anchored(block, stage, block.busy == 1.0, strain)
