"""Linear algebra on the few states that survive. A set of states is an integer with a bit for each."""

from scanner.kernel.layout import SINGULAR_PIVOT, SMALL_MATRIX
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Cell, Indices, Matrix, Vector

_CANCELLED = 1e-6  # a determinant this far under its terms is left to pivoting


class Algebra(Scratch):
    members: Indices
    member_count: int
    is_inverted: int  # then `factors` is the inverse
    pivots: Indices
    factors: Matrix
    column: Vector


@compiled
def largest(values: Vector, states: int, n: int) -> float:
    """The largest size among a set's values. NaN counts as the largest."""
    size = 0.0
    for j in range(n):
        if states >> j & 1 and not abs(values[j]) <= size and size == size:
            size = abs(values[j])
    return size


@compiled
def copy(target: Vector, source: Vector, n: int) -> None:
    for j in range(n):
        target[j] = source[j]


@compiled
def count_of(states: int) -> int:
    count = 0
    while states:
        states, count = states & states - 1, count + 1
    return count


@compiled
def list_members(cell: Cell, states: int) -> int:
    """Write a set's states to `Algebra.members`, and return their number."""
    own = Algebra(cell)
    count = 0
    for j in range(cell.job.states):
        if states >> j & 1:
            own.members[count] = j
            count += 1
    return count


@compiled
def factorise(cell: Cell, matrix: Matrix, states: int) -> None:
    """Prepare to solve with the matrix on a set of states."""
    own = Algebra(cell)
    count = own.member_count = list_members(cell, states)
    own.is_inverted = count <= SMALL_MATRIX and _invert(cell, matrix, count)
    if not own.is_inverted:
        _factorise(cell, matrix, count)


@compiled
def solve(cell: Cell, right: Vector, answer: Vector) -> None:
    """Solve matrix*answer = -right on the states that were last factorised."""
    own = Algebra(cell)
    count = own.member_count
    if not own.is_inverted:
        _solve(cell, count, right, answer)
    elif count:
        i, j, k, inverse = own.members[0], own.members[min(1, count - 1)], own.members[count - 1], own.factors
        x, y, z = -right[i], -right[j] if count > 1 else 0.0, -right[k] if count > 2 else 0.0
        for a in range(count):
            answer[own.members[a]] = inverse[a, 0] * x + inverse[a, 1] * y + inverse[a, 2] * z


@inlined
def _invert(cell: Cell, matrix: Matrix, count: int) -> bool:
    """Cramer's rule, which has one division and no pivots to wait for. False if it has lost its digits."""
    members, inverse = Algebra(cell).members, Algebra(cell).factors
    a, b, c, d, e, f, g, h, i = 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0
    p, q, r = members[0], members[1], members[2]
    if count > 0:
        a = matrix[p, p]
    if count > 1:
        b, d, e = matrix[p, q], matrix[q, p], matrix[q, q]
    if count > 2:
        c, f, g, h, i = matrix[p, r], matrix[q, r], matrix[r, p], matrix[r, q], matrix[r, r]
    first, second, third = e * i - f * h, f * g - d * i, d * h - e * g
    determinant = a * first + b * second + c * third
    terms = abs(a) * (abs(e * i) + abs(f * h)) + abs(b) * (abs(f * g) + abs(d * i))
    terms += abs(c) * (abs(d * h) + abs(e * g))
    scale = 1.0 / determinant
    inverse[0, 0], inverse[0, 1], inverse[0, 2] = (
        first * scale,
        (c * h - b * i) * scale,
        (b * f - c * e) * scale,
    )
    inverse[1, 0], inverse[1, 1], inverse[1, 2] = (
        second * scale,
        (a * i - c * g) * scale,
        (c * d - a * f) * scale,
    )
    inverse[2, 0], inverse[2, 1], inverse[2, 2] = (
        third * scale,
        (b * g - a * h) * scale,
        (a * e - b * d) * scale,
    )
    return abs(determinant) > _CANCELLED * terms + SINGULAR_PIVOT


@compiled
def _factorise(cell: Cell, matrix: Matrix, count: int) -> None:
    own = Algebra(cell)
    lu = own.factors
    for a in range(count):
        for b in range(count):
            lu[a, b] = matrix[own.members[a], own.members[b]]
    for k in range(count):
        pivot, size = k, abs(lu[k, k])
        for a in range(k + 1, count):
            if abs(lu[a, k]) > size:
                pivot, size = a, abs(lu[a, k])
        own.pivots[k] = pivot
        if pivot != k:
            for b in range(count):
                lu[k, b], lu[pivot, b] = lu[pivot, b], lu[k, b]
        lu[k, k] = 1.0 / (lu[k, k] + SINGULAR_PIVOT)
        for a in range(k + 1, count):
            factor = lu[a, k] = lu[a, k] * lu[k, k]
            for b in range(k + 1, count if factor != 0.0 else 0):
                lu[a, b] -= factor * lu[k, b]


@compiled
def _solve(cell: Cell, count: int, right: Vector, answer: Vector) -> None:
    own = Algebra(cell)
    lu, x = own.factors, own.column
    for a in range(count):
        x[a] = -right[own.members[a]]
    for a in range(count):
        if own.pivots[a] != a:
            x[a], x[own.pivots[a]] = x[own.pivots[a]], x[a]
        for b in range(a):
            x[a] -= lu[a, b] * x[b]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            x[a] -= lu[a, b] * x[b]
        x[a] *= lu[a, a]
        answer[own.members[a]] = x[a]
