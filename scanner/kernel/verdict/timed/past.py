"""A cell with delays is near an equilibrium only if its whole recent past is."""

import math

from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.views import Cell, Vector, cell_of
from scanner.kernel.stepping.probe import living, probe_now, tie_lag
from scanner.kernel.stepping.timed.history import START, level_within, longest_lag, segment
from scanner.kernel.verdict.equilibria.points import Here, linearise_here
from scanner.kernel.verdict.local.newton import guess_survivors
from scanner.kernel.verdict.moves import never_lost

_NO_COHORT = 0.1  # levels by which a lost state's past may top what its lags read now


@apart("cell")
def linearise_with_past(cell: Cell) -> None:
    """As `linearise_here`. The survivors' past is their present, and the lost keep their fall."""
    job, alive = cell.job, living(cell)
    linearise_here(cell)
    lost = alive & ~guess_survivors(cell, Here(cell).rate, Here(cell).jacobian, alive)
    if lost:
        read = cell_of(probe_now(cell), 0).lag_shift
        for k in range(job.delays):
            if lost >> job.lag_states[k] & 1:
                tie_lag(cell, k, max(read[k] - cell.level[job.lag_states[k]], 0.0))
        linearise_here(cell)


@apart("cell", "vector", "int", gives="float")
def distance_of_past(cell: Cell, root: Vector, survivors: int) -> float:
    """The furthest that a delayed survivor was from a root. Infinite if the lost may still come back."""
    job, since, distance = cell.job, cell.time - longest_lag(cell), 0.0
    if since < 0.0:
        return math.inf
    for k in range(job.delays):
        j, number, low, high, shift = job.lag_states[k], cell.segments - 1.0, math.inf, -math.inf, 0.0
        end = cell.time
        while end > since:
            start = segment(job, cell, number)[START]
            for time in (max(start, since), end):
                level = level_within(cell, number, k, time)
                low, high = min(low, level), max(high, level)
            end, number = start, number - 1.0
        for other in range(job.delays):
            shift = max(shift, cell.lag_shift[other] if job.lag_states[other] == j else 0.0)
        if survivors >> j & 1:
            distance = math.inf if shift else max(distance, high - root[j], root[j] - low)
        elif high > cell.level[j] + shift + _NO_COHORT and not never_lost(job) >> j & 1:
            return math.inf
    return distance
