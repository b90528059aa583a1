"""States that vanish together, where their rates depend on their ratios."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import largest
from scanner.kernel.simd.lanes import Lanes, at_most, spread
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, Matrix, Vector
from scanner.kernel.verdict.local.stages import group_of
from scanner.kernel.verdict.scales import DEEP_LEVEL, RATIO_GAP

_LOCKED, _LOCKED_PER_RTOL = 1e-4, 10.0  # how far a ratio may be from where it would rest
_SAME_RATE = 1e-9  # rates this close are equal but for rounding
_SLOW_GAIN = 1e-3  # of a fall: the error in the rate of a stage that keeps pace
_OUTRUN = 0.5  # of a fall: how fast two that are locked may part, and how much of it may be passing


@compiled
def ratios_matter(job: Job, gone: int) -> bool:
    """Whether the equations have no derivative where these states are zero."""
    found = False
    for k in range(job.singular_count if job.has_ratios else 0):
        found |= job.singular_sets[k] & ~gone == 0
    return found


@compiled
def ratios_matter_in_lanes(job: Job, kept: Vector) -> Lanes:
    """As `ratios_matter`, for all but the `kept` states of each lane."""
    fewest = spread(1.0)
    for k in range(job.singular_count if job.has_ratios else 0):
        count = spread(0.0)
        for j in range(job.states):
            if job.singular_sets[k] >> j & 1:
                count += kept[j]
        fewest = at_most(fewest, count)
    return fewest == 0.0


@compiled
def ratios_have_settled(cell: Cell, growth: Vector, jacobian: Matrix, lost: int) -> bool:
    """Whether each two vanishing states keep their ratio or part for good, so that their rates will last."""
    n, tolerance = cell.job.states, max(_LOCKED, _LOCKED_PER_RTOL * cell.job.rtol)
    for i in range(n):
        passing = 0.0
        for j in range(n):
            if i != j and lost >> i & lost >> j & 1 and cell.level[i] >= cell.level[j]:
                parting = growth[i] - growth[j]
                pull = largest(jacobian[i], lost, n) + largest(jacobian[j], lost, n)
                slack = tolerance * pull + _SAME_RATE * abs(growth[i])
                locked = abs(parting) <= min(slack, -_OUTRUN * growth[i])
                if not locked and not (parting > 0.0 and cell.level[i] - cell.level[j] > RATIO_GAP):
                    return False
                passing += 0.0 if locked else abs(jacobian[i, j])
        if passing > _OUTRUN * abs(growth[i]):  # its fall ends with those that it leaves behind
            return False
    return True


@compiled
def keep_their_order(cell: Cell, rate: Vector, lost: int) -> bool:
    """Whether no stage that lies far below another vanishing state is being fed enough to gain on it."""
    job, is_kept = cell.job, True
    for j in range(job.states):
        for i in range(job.states if (lost & job.additive) >> j & 1 else 0):
            is_far_above = lost >> i & 1 and cell.level[i] - cell.level[j] > RATIO_GAP
            is_kept &= not (is_far_above and rate[j] - rate[i] > _SLOW_GAIN * abs(rate[i]))
    return is_kept


@compiled
def time_to_overtake(cell: Cell, rate: Vector, dormant: int) -> float:
    """How long until one state nears another from below, where the rest would not notice it in time."""
    job, soonest = cell.job, math.inf
    for i in range(job.states if job.has_ratios and job.singular_count else 0):
        is_hidden = dormant >> i & 1 or cell.level[i] < DEEP_LEVEL + RATIO_GAP
        for j in range(job.states if is_hidden else 0):
            gap, closing = cell.level[i] - cell.level[j], rate[j] - rate[i]
            is_stage = (group_of(cell, i, cell.level) >> j | group_of(cell, j, cell.level) >> i) & 1
            is_below = gap > 0.0 and cell.level[j] != DEAD and (dormant >> i | dormant >> j) & 1
            if is_below and not is_stage and closing > _SAME_RATE * abs(rate[i]):
                soonest = min(soonest, (gap - RATIO_GAP) / closing)
    return soonest
