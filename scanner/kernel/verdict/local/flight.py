"""Follow a linearised motion, by doubling a stride, for as long as it can be trusted."""

import math

from scanner.kernel.linear import copy
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.stepping.probe import living
from scanner.kernel.verdict.local.newton import influence
from scanner.kernel.verdict.moves import never_lost
from scanner.kernel.verdict.scales import DEEP_LEVEL

_DORMANT = 1e-3  # a state is dormant while its influence is this far under its own rate
_WAKES_AT = 2.0  # times that influence
_ARRIVED = 1e-3  # a doubling that adds less than this share has come to the end
_TAYLOR_TERMS = 4


class Flight(Scratch):
    """One stride changes the state by `path`, and a displacement x by `propagator` times x."""

    path: Vector
    propagator: Matrix
    floor: Vector
    ceiling: Vector
    noise: Vector  # what a stride may owe to errors alone
    product: Matrix
    doubled: Vector


@compiled
def _multiply(cell: Cell, left: Matrix, right: Matrix, factor: float) -> None:
    product, n = Flight(cell).product, cell.job.states
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += left[i, k] * right[k, j]
            product[i, j] = factor * total


@compiled
def allow(cell: Cell, j: int, reach: float, noise: float) -> None:
    own = Flight(cell)
    own.floor[j], own.ceiling[j], own.noise[j] = -reach, reach, noise


@compiled
def _falling_with(cell: Cell, rate: Vector, j: int) -> int:
    """The additive states, but for those that a falling state j leaves behind, like the recovered."""
    found = cell.job.additive
    for i in range(cell.job.states if rate[j] < 0.0 else 0):
        found &= ~(int(rate[i] >= 0.0) << i)
    return found


@compiled
def find_dormant(cell: Cell, rate: Vector, jacobian: Matrix, unseen: Vector, in_stages: bool) -> int:
    """The states too rare to matter. They may fall freely, and rise until they begin to matter.

    `unseen` is influence that `jacobian` may not show and, `in_stages`, stands for all of that on additive
    states. Sets their bounds, and takes what little they do out of `rate` and `jacobian`.
    """
    job, own, alive = cell.job, Flight(cell), living(cell)
    n, dormant = job.states, 0
    for j in range(n):
        size = (
            influence(jacobian, j, alive & ~_falling_with(cell, rate, j) if in_stages else alive, n)
            + unseen[j]
        )
        if not alive >> j & 1 or (size < _DORMANT * abs(rate[j]) and not never_lost(job) >> j & 1):
            dormant |= 1 << j
    for j in range(n):
        if dormant >> j & 1:
            size = influence(jacobian, j, alive & ~(dormant & job.additive), n) + unseen[j]
            allow(cell, j, math.inf, 0.0)
            own.ceiling[j] = math.log(_WAKES_AT * _DORMANT * abs(rate[j]) / size + 1.0)
            own.ceiling[j] = max(own.ceiling[j], DEEP_LEVEL - cell.level[j])
    for j in range(n):
        falls = rate[j] < 0.0
        for i in range(n if dormant >> j & 1 else 0):
            if falls and not (dormant & job.additive) >> i & 1:
                rate[i] -= jacobian[i, j]
            jacobian[i, j] = 0.0
        if not alive >> j & 1:
            rate[j], own.ceiling[j] = 0.0, math.inf
    return dormant


@compiled
def stride_of_map(cell: Cell, drift: Vector, response: Matrix) -> None:
    own, n = Flight(cell), cell.job.states
    copy(own.path, drift, n)
    for j in range(n):
        copy(own.propagator[j], response[j], n)


@compiled
def stride_of_flow(cell: Cell, rate: Vector, jacobian: Matrix, stride: float) -> None:
    """One short stride of a linearised flow, by Taylor's series."""
    own, n = Flight(cell), cell.job.states
    for i in range(n):
        for j in range(n):
            own.product[i, j] = jacobian[i, j] * stride / _TAYLOR_TERMS
    for term in range(_TAYLOR_TERMS - 1, 0, -1):
        for i in range(n):
            copy(own.propagator[i], own.product[i], n)
            own.propagator[i, i] += 1.0
        _multiply(cell, jacobian, own.propagator, stride / term)
    for i in range(n):
        own.path[i] = 0.0
        for j in range(n):
            own.path[i] += stride * own.propagator[i, j] * rate[j]
        copy(own.propagator[i], own.product[i], n)


@compiled
def fly(cell: Cell, longest: float, overtaking: float, widest_turn: float = math.inf) -> float:
    """Double the stride while `path` stays within its bounds. Returns the strides flown.

    The flight ends before `longest` and `overtaking` strides, when nothing but noise is to come, or before
    a state goes back by `widest_turn`.
    """
    own, n = Flight(cell), cell.job.states
    path, propagator, strides = own.path, own.propagator, 1.0
    while 2.0 * strides <= min(longest, overtaking):
        goes_on = overtaking < math.inf
        for i in range(n):
            total = 2.0 * path[i]
            for k in range(n):
                total += propagator[i, k] * path[k]
            if not own.floor[i] <= total <= own.ceiling[i]:
                return strides
            if (
                (total - path[i]) * path[i] < 0.0
                and abs(total - path[i]) > widest_turn
                and own.floor[i] > -math.inf
            ):
                return strides
            own.doubled[i] = total
            if total > 0.0 or own.floor[i] > -math.inf:  # a dormant state's fall is no reason to go on
                goes_on |= abs(total - path[i]) > _ARRIVED * abs(total) + strides * own.noise[i]
        if not goes_on:
            break
        copy(path, own.doubled, n)
        strides *= 2.0
        _multiply(cell, propagator, propagator, 1.0)
        for i in range(n):
            for j in range(n):
                propagator[i, j] = 2.0 * propagator[i, j] + own.product[i, j]
    return strides
