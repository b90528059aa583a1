"""One Dormand-Prince step for a block of cells, each with its own length.

The stepper holds levels (logarithms of densities), so a density never underflows or turns negative, an
error is relative to it, and plain decay is exact at any step. An additive state (one with an inflow or
a quota) can leave zero or reach it, so within a step it moves in a straight line instead: it is
mantissa*exp(level), and its slopes are the mantissa's.
"""

from scanner.kernel.layout import DEAD, STAGES
from scanner.kernel.simd.functions import density_of, log, rough_exp2, rough_log2
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, raised, spread, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Job, address_of, call
from scanner.kernel.tableau import DENSE, ERROR, NODES, SOLUTION, WEIGHTS

EMPTY_LEVEL = -100.0  # the unit of an additive state's mantissa while the state is zero
BLOW_UP_LEVEL = 230.0  # a density of 1e100
_SHORTEST_STEP = 4e-15  # as a share of the time: the clock can hardly tell a shorter one
FILLING_STEP = 1e-9  # as a share of the time: a step this short may take a state up from nothing
_SAFETY = -0.2  # log2 of the factor by which a step is planned shorter than the estimate allows


@inlined
def weighted(block: Block, row: int, count: int, j: int) -> Lanes:
    """The first `count` slopes of state j, summed with a row of the tableau. Takes a cell too."""
    total = WEIGHTS[row, 0] * block.slope[0, j]
    for stage in range(1, count):
        if WEIGHTS[row, stage] != 0.0:
            total += WEIGHTS[row, stage] * block.slope[stage, j]
    return total


@inlined
def part_way(block: Block, j: int, share: Lanes) -> Lanes:
    """How far state j had moved at a share of the last step: Shampine's quartic. Takes a cell too."""
    whole = weighted(block, SOLUTION, SOLUTION, j)
    start = block.slope[0, j] - whole
    end = whole - block.slope[SOLUTION, j] - start
    rest = 1.0 - share
    bend = start + share * (end + rest * weighted(block, DENSE, STAGES, j))
    return block.taken * share * (whole + rest * bend)


@inlined
def as_level(job: Job, j: int, moved: Lanes) -> Lanes:
    """The change of state j's level, for a move within a step."""
    return log(at_least(1.0 + moved, 1e-3)) if job.additive >> j & 1 else moved


@inlined
def has_stalled(block: Block) -> Lanes:
    """Whether the planned step is too short to go on. Takes a cell too."""
    return block.step <= _SHORTEST_STEP * block.time + 1e-200


@inlined
def begin_step(block: Block, states: int) -> None:
    left = block.stop_time - block.time
    block.taken = block.busy * where(left <= block.step * (1.0 + 1e-9), left, block.step)
    for j in range(states):
        block.slope[0, j] = block.rate[j]


@inlined
def place_stage(block: Block, stage: int, states: int, additive: int) -> None:
    """Set the densities and the time at which a stage evaluates the equations."""
    taken = block.taken
    block.stage_time = block.time + NODES[stage] * taken
    for j in range(states):
        level = block.level[j]
        moved = taken * weighted(block, stage, stage, j)
        if additive >> j & 1:
            mantissa = at_least(where(level == DEAD, moved, 1.0 + moved), 0.0)
            block.mantissa[j] = mantissa
            level = where(level == DEAD, EMPTY_LEVEL, level)
            density = mantissa * density_of(level)
        else:
            level = where(level == DEAD, DEAD, level + moved)
            density = density_of(level)
        block.stage_level[j] = level
        block.stage_density[stage, j] = density


@compiled
def _additive_error(block: Block, j: int, error: Lanes) -> Lanes:
    """An additive state's error relative to its density. At zero that has no meaning, so it is waived."""
    empty, mantissa = block.level[j] == DEAD, block.mantissa[j]
    if block.job.dt > 0.0:
        runs_out = (block.slope[SOLUTION, j] < 0.0) & (2.0 * block.taken * block.slope[0, j] < -1.0)
        waived = empty | (mantissa == 0.0) & runs_out
    else:
        stays_empty = (mantissa == 0.0) & (block.slope[0, j] <= 0.0) & (block.slope[SOLUTION, j] <= 0.0)
        fills = (block.taken <= FILLING_STEP * at_least(block.time, 1.0)) & (empty | (mantissa > 2.0))
        waived = empty & stays_empty | fills
    return where(waived, 0.0 * error, error / where(empty, mantissa, at_least(mantissa, 1.0)))


@inlined
def _plan_next_step(block: Block, error: Lanes) -> None:
    """A proportional-integral controller, on rough logarithms. `error` is squared and in units of rtol."""
    size = at_least(rough_log2(error), -40.0)
    accepted = error <= 1.0
    change = _SAFETY + where(accepted, 0.02 * block.error_memory - 0.085 * size, -0.1 * size)
    step = block.taken * rough_exp2(at_most(at_least(change, -2.3), where(block.accepted == 1.0, 2.3, 0.0)))
    was_cut_short = accepted & (block.taken < block.step)
    block.step = at_most(where(was_cut_short, at_least(step, block.step), step), block.longest_step)
    block.error_memory = where(accepted, at_least(size, -20.0), block.error_memory)


@inlined
def end_step(block: Block, states: int, additive: int) -> int:
    """Keep the step where its error allows. Returns a bit for each cell that needs the driver."""
    job, taken = block.job, block.taken
    error = spread(0.0)
    for j in range(states):
        part = taken * weighted(block, ERROR, STAGES, j)
        part = (
            _additive_error(block, j, part) if additive >> j & 1 else where(block.level[j] == DEAD, 0.0, part)
        )
        error += part * part
    size = error / (block.rtol * block.rtol)
    accepted = size <= 1.0
    block.error = error
    if job.dt > 0.0:
        alarm = ~accepted
    else:
        _plan_next_step(block, size)
        alarm = has_stalled(block)

    turned, top = alarm & ~alarm, spread(DEAD)
    for j in range(states):
        before, level, rate = block.level[j], block.stage_level[j], block.slope[SOLUTION, j]
        if additive >> j & 1:
            gone = block.mantissa[j] == 0.0
            level = where(gone, DEAD, level + log(block.mantissa[j]))
            rate = where(gone, rate, rate / block.mantissa[j])
            alarm |= accepted & gone & (before != DEAD)
        level = where(accepted, level, before)
        top = at_least(top, level)
        block.level_before[j] = before
        block.level[j] = level
        block.rate[j] = where(accepted, rate, block.rate[j])
        block.low[j] = at_most(block.low[j], level)
        block.high[j] = at_least(block.high[j], level)
        alarm |= (level > BLOW_UP_LEVEL) | (level < job.cutoff_level) & (level != DEAD)
        turned |= (block.marker == j) & (block.slope[0, j] < 0.0) & (rate >= 0.0)

    arrived = accepted & (taken == block.stop_time - block.time)
    block.time = where(arrived, block.stop_time, where(accepted, block.time + taken, block.time))
    block.steps += 1.0
    block.lowest_top = at_most(block.lowest_top, top)
    block.worst_error = where(accepted, at_least(block.worst_error, error), block.worst_error)
    block.accepted = where(accepted, 1.0, 0.0)
    block.alarm = where(alarm, 1.0, 0.0)
    block.turned = where(accepted & turned, 1.0, 0.0)
    due = alarm | arrived | accepted & turned | (block.steps >= block.next_check)
    return raised(due & (block.busy == 1.0))


@compiled
def measure_step(block: Block) -> None:
    """Add the last step to the time integrals and extremes of the cells that are measuring."""
    job = block.job
    counted = block.measuring * block.accepted == 1.0
    for j in range(job.states):
        before = block.level_before[j]
        block.stage_density[0, j] = density_of(before)
        first, last = block.slope[0, j], block.slope[SOLUTION, j]
        turns = counted & (first * last < 0.0) & (before != DEAD)
        if raised(turns):
            share = first / (first - last)
            here, ahead = part_way(block, j, share), part_way(block, j, share + 0.02)
            behind = part_way(block, j, share - 0.02)
            # The vertex of the parabola through three close points, unless it lies far off.
            tilt, bend = ahead - behind, ahead - 2.0 * here + behind
            moved = where(absolute(tilt) < 20.0 * absolute(bend), here - 0.125 * tilt * tilt / bend, here)
            extreme = before + as_level(job, j, moved)
            block.low[j] = where(turns, at_most(block.low[j], extreme), block.low[j])
            block.high[j] = where(turns, at_least(block.high[j], extreme), block.high[j])
    for j in range(job.states):
        densities = spread(0.0)
        for stage in range(SOLUTION):
            if WEIGHTS[SOLUTION, stage] != 0.0:
                densities += WEIGHTS[SOLUTION, stage] * block.stage_density[stage, j]
        block.density_sum[j] += where(counted, block.taken * densities, 0.0)
        block.rate_sum[j] += where(counted, block.taken * weighted(block, SOLUTION, SOLUTION, j), 0.0)
    for stage in range(SOLUTION):
        if WEIGHTS[SOLUTION, stage] == 0.0:
            continue
        block.stage_time = block.time - (1.0 - NODES[stage]) * block.taken
        call(job.evaluate_outputs, (address_of(block), stage))
        for k in range(job.outputs):
            block.output_sum[k] += where(
                counted, WEIGHTS[SOLUTION, stage] * block.taken * block.output[k], 0.0
            )
