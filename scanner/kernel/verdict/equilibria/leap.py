"""Skip a trough or a slow stretch by following the linearised flow, checked by the true rates at its end."""

import math

from scanner.kernel.linear import copy, factorise, largest, solve
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.stepping.probe import linearise, living
from scanner.kernel.verdict.equilibria.points import Here, would_fill
from scanner.kernel.verdict.local.flight import Flight, allow, find_dormant, fly, stride_of_flow
from scanner.kernel.verdict.local.ground import keeps_off_peaks
from scanner.kernel.verdict.local.ratios import time_to_overtake
from scanner.kernel.verdict.moves import elapsed, level_change, never_lost, place_at
from scanner.kernel.verdict.scales import real_swing
from scanner.kernel.verdict.totals import pull_to_totals

# The trust is the largest relative change of a density that matters.
_FIRST_TRUST, _WIDEST_TRUST, _NARROWEST_TRUST = 0.1, 0.5, 1e-6
_TRUST_RECOVERY, _TRUST_GROWTH, _TRUST_CUT = 1.5, 3.0, 0.5
_ERROR_PER_RTOL, _LARGEST_ERROR = 100.0, 1e-3  # of a leap, before it is corrected
_COMFORTABLE = 0.25  # of that error: the next leap may be longer
_WORTH_STEPS = 12.0  # a leap must save this many steps
_SLOWING = 2.0  # by which the motion may slow down within those steps
_LEAST_INFLUENCE = 1e-11  # over the step: a smaller one may be lost in rounding
_STRIDE = 0.1  # over the Jacobian's norm, so that Taylor's series converges at once
_STRIDE_IN_STEPS = 0.4
_RELAXATION = 3.0  # what is missed grows with the square of the time, so its mean is a third


class Leap(Notes):
    trust: float


class Landing(Scratch):
    level: Vector
    time: float


class _Trial(Scratch):
    rate: Vector
    jacobian: Matrix
    unseen: Vector
    missed: Vector
    matrix: Matrix
    correction: Vector


@compiled
def start_leaps(cell: Cell) -> None:
    Leap(cell).trust = _FIRST_TRUST


@compiled
def _land(cell: Cell, dormant: int, duration: float) -> float:
    """Mend the flight by what the true rates at its end say it missed. Returns the size of that error."""
    job, own, path, level = cell.job, _Trial(cell), Flight(cell).path, Landing(cell).level
    n, in_levels = job.states, dormant | never_lost(job)
    for j in range(n):
        level[j] = cell.level[j] + (min(path[j], 0.0) if dormant >> j & 1 else level_change(job, j, path[j]))
    now = cell.time  # the last trace of a pulse would add up in a long leap
    place_at(cell, cell.level, now + duration)
    linearise(cell, level, own.missed, own.matrix)
    place_at(cell, cell.level, now)
    if would_fill(cell, own.missed):
        return math.inf
    for j in range(n if cell.cutoff > -math.inf else 0):
        if dormant >> j & 1 and own.rate[j] < 0.0 < own.missed[j]:  # its trough may lie under the cutoff
            return math.inf
    if job.totals:
        pull_to_totals(cell, level, own.missed, own.matrix)
    for i in range(n):
        own.missed[i] = own.missed[i] * (1.0 if in_levels >> i & 1 else 1.0 + path[i]) - own.rate[i]
        for j in range(n):
            own.matrix[i, j] = own.jacobian[i, j]
            own.missed[i] -= own.jacobian[i, j] * path[j]
        own.matrix[i, i] -= _RELAXATION / duration
        own.correction[i] = 0.0
    factorise(cell, own.matrix, living(cell))
    solve(cell, own.missed, own.correction)
    for j in range(n):
        move = path[j] + own.correction[j]
        level[j] = cell.level[j] + (move if dormant >> j & 1 else level_change(job, j, move))
        own.correction[j] /= 1.0 + abs(move)
    return largest(own.correction, -1, n)


@apart("cell", gives="bool")
def find_leap(cell: Cell) -> bool:
    """Fill `Landing`, if a leap is safe and worth it. Needs `Here`."""
    job, own, trial, here = cell.job, Leap(cell), _Trial(cell), Here(cell)
    n, rate, jacobian = job.states, trial.rate, trial.jacobian
    if job.switches or job.has_jumps or job.delays:  # no linearisation can tell of a jump, or of the past
        return False
    copy(rate, here.rate, n)
    for j in range(n):
        copy(jacobian[j], here.jacobian[j], n)
        allow(cell, j, own.trust, 0.0)
        trial.unseen[j] = _LEAST_INFLUENCE / cell.step
    dormant = find_dormant(cell, rate, jacobian, trial.unseen, False)
    stride = _STRIDE_IN_STEPS * cell.step
    for i in range(n):
        if not dormant >> i & 1:
            if not abs(rate[i]) * cell.step * _WORTH_STEPS < _SLOWING * own.trust:
                own.trust = max(own.trust, min(_TRUST_RECOVERY * own.trust, _FIRST_TRUST))
                return False
            if not never_lost(job) >> i & 1:
                jacobian[i, i] += rate[i]  # in densities, not levels, so that conserved sums stay so
        stride = min(stride, _STRIDE / (n * largest(jacobian[i], -1, n)))
    stride_of_flow(cell, rate, jacobian, stride)
    overtaking = time_to_overtake(cell, rate, dormant)
    # Off its centre a spiral has a damping that is not its own, so its turns are left to the laps.
    duration = stride * fly(cell, (job.t_max - elapsed(cell)) / stride, overtaking / stride, real_swing(cell))
    if duration < _WORTH_STEPS * cell.step:
        return False
    distance = largest(Flight(cell).path, ~dormant, n)
    error = _land(cell, dormant, duration) / min(_ERROR_PER_RTOL * job.rtol, _LARGEST_ERROR)
    if job.peaks and error <= 1.0:
        for j in range(n):
            trial.missed[j] = Landing(cell).level[j] - cell.level[j]
        error = error if keeps_off_peaks(cell, cell.level, trial.missed) else math.inf
    if not error <= 1.0:
        own.trust = _TRUST_CUT * min(own.trust, distance) + _NARROWEST_TRUST
        return False
    if error < _COMFORTABLE:
        own.trust = min(max(own.trust, _TRUST_GROWTH * distance), _WIDEST_TRUST)
    Landing(cell).time = cell.time + duration
    return True
