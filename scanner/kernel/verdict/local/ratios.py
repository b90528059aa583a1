"""States that vanish together, where their rates depend on their ratios."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import largest
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, Matrix, Vector
from scanner.kernel.verdict.scales import DEEP_LEVEL, RATIO_GAP

_LOCKED, _LOCKED_PER_RTOL = 1e-4, 10.0  # how far a ratio may be from where it would rest
_SAME_RATE = 1e-9  # rates this close are equal but for rounding
_OUTRUN = 0.5  # two that are locked must fall at least twice as fast as they part


@compiled
def ratios_matter(job: Job, gone: int) -> bool:
    """Whether the equations have no derivative where these states are zero."""
    found = False
    for k in range(job.singular_count if job.has_ratios else 0):
        found |= job.singular_sets[k] & ~gone == 0
    return found


@compiled
def ratios_have_settled(cell: Cell, growth: Vector, jacobian: Matrix, lost: int) -> bool:
    """Whether each two vanishing states keep their ratio or part for good, so that their rates will last."""
    n, tolerance = cell.job.states, max(_LOCKED, _LOCKED_PER_RTOL * cell.job.rtol)
    for i in range(n):
        for j in range(n):
            if i != j and lost >> i & lost >> j & 1 and cell.level[i] >= cell.level[j]:
                parting = growth[i] - growth[j]
                pull = largest(jacobian[i], lost, n) + largest(jacobian[j], lost, n)
                slack = tolerance * pull + _SAME_RATE * abs(growth[i])
                locked = abs(parting) <= min(slack, -_OUTRUN * growth[i])
                if not locked and not (parting > 0.0 and cell.level[i] - cell.level[j] > RATIO_GAP):
                    return False
    return True


@compiled
def time_to_overtake(cell: Cell, rate: Vector, dormant: int) -> float:
    """How long until one state nears another from below, where the rest would not notice it in time."""
    job, soonest = cell.job, math.inf
    for i in range(job.states if job.has_ratios and job.singular_count else 0):
        is_hidden = dormant >> i & 1 or cell.level[i] < DEEP_LEVEL + RATIO_GAP
        for j in range(job.states if is_hidden else 0):
            gap, closing = cell.level[i] - cell.level[j], rate[j] - rate[i]
            is_stage = (job.groups[i] >> j | job.groups[j] >> i) & 1
            is_below = gap > 0.0 and cell.level[j] != DEAD and (dormant >> i | dormant >> j) & 1
            if is_below and not is_stage and closing > _SAME_RATE * abs(rate[i]):
                soonest = min(soonest, (gap - RATIO_GAP) / closing)
    return soonest
