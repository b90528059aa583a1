"""One Dormand-Prince step for a block of cells, each with its own length.

The stepper holds levels (logarithms of densities), so a density never underflows or turns negative, an
error is relative to it, and plain decay is exact at any step.
"""

from scanner.kernel.layout import DEAD, STAGES
from scanner.kernel.simd.functions import log, rough_exp2, rough_log2
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, raised, spread, where
from scanner.kernel.simd.options import inlined
from scanner.kernel.simd.views import Block
from scanner.kernel.stepping.additive import additive_error, end_additive
from scanner.kernel.stepping.stages import begin_stages
from scanner.kernel.tableau import DENSE, ERROR, SOLUTION, WEIGHTS

BLOW_UP_LEVEL = 230.0  # a density of 1e100
WIDEST_LEVEL = 4.0  # of a signed state, before it needs a larger unit
_SHORTEST_STEP = 4e-15  # as a share of the time: the clock can hardly tell a shorter one
_SHORTEST_FIRST_STEP = 1e-200
_LAST_BIT = 1.0 + 1e-9  # a step stretches this far to reach its stop
_LEAST_MANTISSA = 1e-3  # the quartic may overshoot zero
_LEVELS_OFF = 1e-6  # a fall that slows to this share has ended, as it does on a switch

# The step controller works on log2 of the step, and of the squared error.
_SAFETY, _LARGEST_CHANGE = -0.15, 2.3
_GAIN, _MEMORY_GAIN, _GAIN_AFTER_REJECTION = 0.085, 0.02, 0.1
_SMALLEST_ERROR, _SMALLEST_MEMORY = -40.0, -20.0
_ERROR_ORDER = 10.0  # the squared error grows with this power of the step
_TELLING_ERROR = -8.0  # a smaller one is too far from failing for its trend to matter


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
def as_level(block: Block, j: int, moved: Lanes) -> Lanes:
    """The change of state j's level, for a move within a step. Takes a cell too."""
    if block.job.additive >> j & 1:
        return where(spread(block.straight[j]) == 1.0, log(at_least(1.0 + moved, _LEAST_MANTISSA)), moved)
    return moved


@inlined
def has_stalled(block: Block) -> Lanes:
    """Whether the planned step is too short to go on. Takes a cell too."""
    return block.step <= _SHORTEST_STEP * block.time + _SHORTEST_FIRST_STEP


@inlined
def begin_step(block: Block) -> None:
    job = block.job
    left, step = block.stop_time - block.time, block.step
    if job.switches:
        step = at_most(step, block.aim)
    block.taken = block.busy * where(left <= step * _LAST_BIT, left, step)
    begin_stages(block)


@inlined
def _may_grow_unit(block: Block, j: int) -> Lanes:
    return block.unit[j] < block.constant[block.job.first_cap + j]


@inlined
def relative_error(block: Block, j: int, error: Lanes) -> Lanes:
    """An error in state j's move, on the scale of `rtol`."""
    job = block.job
    if job.additive >> j & 1:
        return additive_error(block, j, error)
    if job.signed >> j & 1:
        return error / where(_may_grow_unit(block, j), at_least(absolute(block.stage_level[j]), 1.0), 1.0)
    return where(block.level[j] == DEAD, 0.0, error)


@inlined
def explicit_error(block: Block) -> Lanes:
    """The square of the step's error estimate."""
    error = spread(0.0)
    for j in range(block.job.states):
        part = relative_error(block, j, block.taken * weighted(block, ERROR, STAGES, j))
        block.state_error[j] = part
        error += part * part
    return error


@inlined
def _plan_next_step(block: Block, error: Lanes) -> None:
    """A proportional-integral controller, on rough logarithms. `error` is squared and in units of rtol."""
    size = at_least(rough_log2(error), _SMALLEST_ERROR)
    accepted = error <= 1.0
    change = _SAFETY + where(
        accepted, _MEMORY_GAIN * block.error_memory - _GAIN * size, -_GAIN_AFTER_REJECTION * size
    )
    # Out of a trough the error of a given step soars, and each other step would fail (Gustafsson).
    roughness = size - _ERROR_ORDER * rough_log2(block.taken)
    foreseen = _SAFETY - _GAIN * size - (roughness - block.roughness) * (1.0 / _ERROR_ORDER)
    change = where(accepted & (size > _TELLING_ERROR), at_most(change, foreseen), change)
    block.roughness = where(accepted, roughness, block.roughness)
    change = at_most(at_least(change, -_LARGEST_CHANGE), where(block.accepted == 1.0, _LARGEST_CHANGE, 0.0))
    step = block.taken * rough_exp2(change)
    was_cut_short = accepted & (block.taken < block.step)
    block.step = at_most(where(was_cut_short, at_least(step, block.step), step), block.longest_step)
    block.error_memory = where(accepted, at_least(size, _SMALLEST_MEMORY), block.error_memory)


@inlined
def end_step(block: Block, error: Lanes, allowed: Lanes, alarm: Lanes) -> int:
    """Keep the step where it is `allowed`, and its squared `error` is small enough.

    Returns a bit for each cell that needs the driver. A step that is kept passes `alarm` on.
    """
    job, taken = block.job, block.taken
    size = error * block.error_weight
    accepted = (size <= 1.0) & allowed
    alarm &= accepted
    block.error = error
    if job.dt > 0.0:
        alarm |= ~(size <= 1.0)
    else:
        _plan_next_step(block, size)
        alarm |= has_stalled(block)

    if job.additive:
        alarm |= end_additive(block, accepted, size)
    top, marked_level, marked_rate = spread(DEAD), spread(DEAD), spread(0.0)
    for j in range(job.states):
        before, level, rate = block.level[j], block.stage_level[j], block.slope[SOLUTION, j]
        if job.additive >> j & 1:
            rate = block.end_rate[j]
        level = where(accepted, level, before)
        block.level_before[j] = before
        block.level[j] = level
        block.rate[j] = where(accepted, rate, block.rate[j])
        block.low[j] = at_most(block.low[j], level)
        block.high[j] = at_least(block.high[j], level)
        top = at_least(top, level)
        if job.signed >> j & 1:
            alarm |= (absolute(level) > WIDEST_LEVEL) & _may_grow_unit(block, j)
        else:
            alarm |= (level > BLOW_UP_LEVEL) | (level < block.cutoff) & (level != DEAD)
        marked = block.marker == j
        marked_level, marked_rate = where(marked, level, marked_level), where(marked, rate, marked_rate)

    turned = accepted & (block.heading < 0.0) & (marked_rate >= _LEVELS_OFF * block.heading)
    block.heading = where(accepted, marked_rate, block.heading)
    block.crest = at_least(block.crest, marked_level)
    arrived = accepted & (taken == block.stop_time - block.time)
    block.time = where(arrived, block.stop_time, where(accepted, block.time + taken, block.time))
    block.steps += 1.0
    block.lowest_top = at_most(block.lowest_top, top)
    block.worst_error = where(accepted, at_least(block.worst_error, error), block.worst_error)
    block.accepted = where(accepted, 1.0, 0.0)
    block.alarm = where(alarm, 1.0, 0.0)
    block.turned = where(turned, 1.0, 0.0)
    return raised((alarm | arrived | turned | (block.steps >= block.next_check)) & (block.busy == 1.0))
