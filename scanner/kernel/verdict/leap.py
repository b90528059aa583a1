"""Skip slow stretches by following the linearised motion for as long as it can be trusted."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.stepping.cells import refresh_rates
from scanner.kernel.stepping.probe import linearise
from scanner.kernel.stepping.sums import pull_to_sums, restore_sums
from scanner.kernel.verdict.linear import copy, factorise, solve
from scanner.kernel.verdict.measure import DEEP_LEVEL
from scanner.kernel.verdict.survivors import RATIO_GAP, influence, largest, living

FIRST_TRUST, _WIDEST_TRUST = 0.1, 0.5  # the largest relative change of a density that matters
_LEAP_ERROR = 100.0  # times rtol, before it is corrected
_WORTH_STEPS = 12.0  # a leap must save this many steps
_DORMANT = 1e-3  # a state is dormant while its influence is this far under its own rate


@compiled
def _multiply(scratch: Cell, left: Matrix, right: Matrix, factor: float) -> None:
    n = scratch.job.states
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += left[i, k] * right[k, j]
            scratch.product[i, j] = factor * total


@compiled
def fly(scratch: Cell, longest: float, overtaking: float) -> float:
    """Double a stride while `flight` stays between `floor` and `ceiling`. Returns the strides flown.

    One stride changes the state by `flight`, and a displacement x by `propagator` times x. The flight ends
    before `longest` and `overtaking` strides, or when nothing more is to come.
    """
    n, flight, propagator = scratch.job.states, scratch.flight, scratch.propagator
    strides = 1.0
    while 2.0 * strides <= min(longest, overtaking):
        change = 1.0 if overtaking < math.inf else 0.0
        for i in range(n):
            total = 2.0 * flight[i]
            for k in range(n):
                total += propagator[i, k] * flight[k]
            if not scratch.floor[i] <= total <= scratch.ceiling[i]:
                return strides
            scratch.column[i] = total
            if total > 0.0 or scratch.floor[i] > -math.inf:  # a dormant state's fall is no reason to go on
                change = max(change, abs(total - flight[i]) - 1e-3 * abs(total))
        if change <= 0.0:
            break
        copy(flight, scratch.column, n)
        strides *= 2.0
        _multiply(scratch, propagator, propagator, 1.0)
        for i in range(n):
            for j in range(n):
                propagator[i, j] = 2.0 * propagator[i, j] + scratch.product[i, j]
    return strides


@compiled
def find_dormant(cell: Cell, rate: Vector, jacobian: Matrix, unseen: Vector) -> int:
    """The states too rare to matter. They may fall freely, and rise until they begin to matter.

    `unseen` is influence that `jacobian` may not show.
    Sets their `floor` and `ceiling`, and takes what little they do out of `rate` and `jacobian`.
    """
    job = cell.job
    scratch, n, alive = job.scratch, job.states, living(cell)
    dormant = 0
    for j in range(n):
        size = influence(jacobian, j, alive, n) + unseen[j]
        if not alive >> j & 1 or size < _DORMANT * abs(rate[j]):
            dormant |= 1 << j
            scratch.floor[j] = -math.inf
            scratch.ceiling[j] = math.log(2.0 * _DORMANT * abs(rate[j]) / size + 1.0)
            scratch.ceiling[j] = max(scratch.ceiling[j], DEEP_LEVEL - cell.level[j])
            for i in range(n):
                rate[i] -= jacobian[i, j] if rate[j] < 0.0 else 0.0
                jacobian[i, j] = 0.0
        if not alive >> j & 1:
            rate[j], scratch.ceiling[j] = 0.0, math.inf
    return dormant


@compiled
def time_to_overtake(cell: Cell, rate: Vector, dormant: int) -> float:
    """How long until a dormant state nears another from below. Their ratio may then begin to matter."""
    job = cell.job
    soonest = math.inf
    for i in range(job.states * job.has_ratios):
        for j in range(job.states):
            gap, closing = cell.level[i] - cell.level[j], rate[j] - rate[i]
            if (
                (dormant >> i | dormant >> j) & 1
                and 0.0 < gap < -0.1 * DEAD
                and closing > 1e-9 * abs(rate[i])
            ):
                soonest = min(soonest, (gap - RATIO_GAP) / closing)
    return soonest


@compiled
def _first_stride(scratch: Cell, stride: float) -> None:
    """Set `flight` and `propagator` for one short stride of the linearised flow, by Taylor's series."""
    n, jacobian, propagator = scratch.job.states, scratch.jacobian_now, scratch.propagator
    for i in range(n):
        for j in range(n):
            scratch.product[i, j] = jacobian[i, j] * stride / 4.0
    for term in range(3, 0, -1):
        for i in range(n):
            copy(propagator[i], scratch.product[i], n)
            propagator[i, i] += 1.0
        _multiply(scratch, jacobian, propagator, stride / term)
    for i in range(n):
        scratch.flight[i] = 0.0
        for j in range(n):
            scratch.flight[i] += stride * propagator[i, j] * scratch.rate_now[j]
        copy(propagator[i], scratch.product[i], n)


@compiled
def _correct_flight(cell: Cell, dormant: int, duration: float) -> float:
    """Mend the flight by what the true rates at its end say it missed. Returns the size of that error."""
    scratch, n = cell.job.scratch, cell.job.states
    flight, missed, matrix = scratch.flight, scratch.forecast, scratch.root_jacobian
    for j in range(n):
        scratch.root[j] = cell.level[j] + (
            min(flight[j], 0.0) if dormant >> j & 1 else math.log(1.0 + flight[j])
        )
    linearise(cell, scratch.root, missed, matrix)
    pull_to_sums(cell, scratch.root, missed, matrix)
    for i in range(n):
        missed[i] *= 1.0 if dormant >> i & 1 else 1.0 + flight[i]
        missed[i] -= scratch.rate_now[i]
        for j in range(n):
            matrix[i, j] = scratch.jacobian_now[i, j]
            missed[i] -= matrix[i, j] * flight[j]
        matrix[i, i] -= 3.0 / duration  # what is missed grows with the square of the time, and then relaxes
        scratch.move[i] = 0.0
    factorise(scratch, matrix, living(cell))
    solve(scratch, missed, scratch.move)
    for j in range(n):
        flight[j] += scratch.move[j]
        scratch.move[j] /= 1.0 + abs(flight[j])
    return largest(scratch.move, -1, n)


@compiled
def leap_along_flow(cell: Cell) -> bool:
    """Leap over a trough or along a slow manifold, if that is worth it. Uses up `jacobian_now`."""
    job = cell.job
    scratch, n = job.scratch, job.states
    rate, jacobian = scratch.rate_now, scratch.jacobian_now
    for j in range(n):
        scratch.floor[j], scratch.ceiling[j] = -cell.trust, cell.trust
        scratch.weight[j] = 1e-11 / cell.step  # the noise of the Jacobian
    dormant = find_dormant(cell, rate, jacobian, scratch.weight)
    norm = 0.25 / cell.step
    for i in range(n):
        if not dormant >> i & 1:
            if not abs(rate[i]) * cell.step * _WORTH_STEPS < 2.0 * cell.trust:
                cell.trust = max(cell.trust, min(1.5 * cell.trust, FIRST_TRUST))
                return False
            jacobian[i, i] += rate[i]  # in densities, not levels, so that conserved sums stay so
        norm = max(norm, n * largest(jacobian[i], -1, n))
    stride = 0.1 / norm
    _first_stride(scratch, stride)
    overtaking = time_to_overtake(cell, rate, dormant)
    duration = stride * fly(scratch, (job.t_max - cell.time) / stride, overtaking / stride)
    if duration < _WORTH_STEPS * cell.step:
        return False
    distance = largest(scratch.flight, ~dormant, n)
    error = _correct_flight(cell, dormant, duration) / min(_LEAP_ERROR * job.rtol, 1e-3)
    if not error <= 1.0:
        cell.trust = 0.5 * min(cell.trust, distance) + 1e-6
        return False
    if error < 0.25:
        cell.trust = min(max(cell.trust, 3.0 * distance), _WIDEST_TRUST)
    for j in range(n):
        cell.level[j] += scratch.flight[j] if dormant >> j & 1 else math.log(1.0 + scratch.flight[j])
    cell.time += duration
    restore_sums(cell)
    refresh_rates(cell)
    return True
