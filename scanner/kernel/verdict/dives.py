"""Accept extinction where all states sink together, ever deeper, while they go on overtaking each other.

That happens where rates depend on ratios. No equilibrium or cycle ever comes of it.
"""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, Vector
from scanner.kernel.verdict.cycles.returns import Returns, gain
from scanner.kernel.verdict.fate import find_rest
from scanner.kernel.verdict.moves import forget_depth
from scanner.kernel.verdict.scales import DEEP_LEVEL

_LOW_LEVEL, _ABYSS_LEVEL = -10.0, -1000.0
_STEADILY = 0.999  # of the last pace: dives that slacken may level off
_CLEARLY = 2.0  # levels: a depth is read at the ends of steps, so smaller changes are left to add up
_ON_THE_WAY = 0.5 * DEEP_LEVEL  # a dive this deep counts as the first of a series


class Dives(Notes):
    """A dive's depth is the lowest that the highest level got between two returns."""

    depth: float
    pace: float  # by which it had deepened in each return
    turns: float  # since then
    growth: Vector


@compiled
def start_dives(cell: Cell) -> None:
    own = Dives(cell)
    own.depth = own.pace = own.turns = 0.0


@compiled
def _can_dive(job: Job) -> bool:
    return bool(job.has_ratios and job.singular_count and not job.signed)


@compiled
def may_dive(cell: Cell) -> bool:
    """Whether the cell has been so low that its returns should be watched for a dive."""
    return _can_dive(cell.job) and cell.lowest_top < _LOW_LEVEL


@compiled
def is_diving(cell: Cell) -> bool:
    return _can_dive(cell.job) and min(cell.lowest_top, Dives(cell).depth) < DEEP_LEVEL


@compiled
def dives_for_good(cell: Cell) -> bool:
    """At a return: find extinction, if the depth grows with each, and no more slowly."""
    own, returns, n = Dives(cell), Returns(cell), cell.job.states
    deepening = cell.lowest_top - own.depth
    own.turns += 1.0
    if returns.count > 1 and own.depth < DEEP_LEVEL and abs(deepening) < _CLEARLY:
        forget_depth(cell)
        return False
    pace = deepening / own.turns
    steadily = returns.count > 2 and own.depth < DEEP_LEVEL and pace < _STEADILY * own.pace < 0.0
    # Dives that double leave time for few returns. One will do, unless someone has surfaced in between.
    by_leaps = returns.count > 1 and deepening < own.depth < _ABYSS_LEVEL
    for j in range(n):
        by_leaps &= cell.high[j] < DEEP_LEVEL
    if is_diving(cell) and (steadily or by_leaps):
        fastest = -math.inf
        for j in range(n):
            own.growth[j] = math.nan if cell.level[j] == DEAD else gain(cell, 0, j) / returns.turn_time
            fastest = max(fastest, own.growth[j])
        find_rest(cell, 0, cell.level, own.growth, fastest)
        return True
    own.pace = pace if returns.count > 1 and own.depth < _ON_THE_WAY else 0.0
    own.depth, own.turns = cell.lowest_top, 0.0
    forget_depth(cell)
    return False
