"""Linear algebra on the few states that survive. A set of states is an integer with a bit for each."""

import math

from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Cell, Matrix, Vector, address_of, call, floats_at, integers_at


@compiled
def copy(target: Vector, source: Vector, n: int) -> None:
    for j in range(n):
        target[j] = source[j]


@compiled
def list_members(scratch: Cell, states: int) -> int:
    """Write a set's states to `scratch.members`, and return their number."""
    count = 0
    for j in range(scratch.job.states):
        if states >> j & 1:
            scratch.members[count] = j
            count += 1
    return count


@compiled
def factorise(scratch: Cell, matrix: Matrix, states: int) -> None:
    """The LU factors, with row pivoting, of the matrix on a set of states."""
    count = scratch.member_count = list_members(scratch, states)
    # Most sets are this small, and a loop of known length unrolls.
    if count == 1:
        _factorise(scratch, matrix, 1)
    elif count == 2:
        _factorise(scratch, matrix, 2)
    elif count == 3:
        _factorise(scratch, matrix, 3)
    else:
        _factorise(scratch, matrix, count)


@compiled
def solve(scratch: Cell, right: Vector, answer: Vector) -> None:
    """Solve matrix*answer = -right on the states that were last factorised."""
    count = scratch.member_count
    if count == 1:
        _solve(scratch, 1, right, answer)
    elif count == 2:
        _solve(scratch, 2, right, answer)
    elif count == 3:
        _solve(scratch, 3, right, answer)
    else:
        _solve(scratch, count, right, answer)


@inlined
def _factorise(scratch: Cell, matrix: Matrix, count: int) -> None:
    lu = scratch.factors
    for a in range(count):
        for b in range(count):
            lu[a, b] = matrix[scratch.members[a], scratch.members[b]]
    for k in range(count):
        pivot, size = k, abs(lu[k, k])
        for a in range(k + 1, count):
            if abs(lu[a, k]) > size:
                pivot, size = a, abs(lu[a, k])
        scratch.pivots[k] = pivot
        if pivot != k:
            for b in range(count):
                lu[k, b], lu[pivot, b] = lu[pivot, b], lu[k, b]
        # A singular matrix gives a huge answer in the direction of its null space, which tells more than NaN.
        lu[k, k] = 1.0 / (lu[k, k] + 1e-100)
        for a in range(k + 1, count):
            lu[a, k] *= lu[k, k]
            for b in range(k + 1, count):
                lu[a, b] -= lu[a, k] * lu[k, b]


@inlined
def _solve(scratch: Cell, count: int, right: Vector, answer: Vector) -> None:
    lu, x = scratch.factors, scratch.column
    for a in range(count):
        x[a] = -right[scratch.members[a]]
    for a in range(count):
        if scratch.pivots[a] != a:
            x[a], x[scratch.pivots[a]] = x[scratch.pivots[a]], x[a]
        for b in range(a):
            x[a] -= lu[a, b] * x[b]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            x[a] -= lu[a, b] * x[b]
        x[a] *= lu[a, a]
        answer[scratch.members[a]] = x[a]


@compiled
def _quadratic_roots(scratch: Cell, total: float, product: float) -> None:
    half = 0.5 * total
    gap = half * half - product
    root = math.sqrt(abs(gap))
    larger = half + math.copysign(root, half)
    scratch.eigen_real[0] = half if gap <= 0.0 else larger
    scratch.eigen_real[1] = half if gap <= 0.0 else product / larger
    scratch.eigen_imag[0] = scratch.eigen_imag[1] = root if gap <= 0.0 else 0.0


@compiled
def _cubic_roots(scratch: Cell, b: float, c: float, d: float) -> None:
    """The roots of x^3 + b*x^2 + c*x + d, by Kahan's method: Newton from outside, then deflation."""
    x = -b / 3.0
    value, slope = ((x + b) * x + c) * x + d, (3.0 * x + 2.0 * b) * x + c
    side = math.copysign(1.0, value)
    x -= side * 1.324718 * max(abs(value) ** (1.0 / 3.0), math.sqrt(max(-slope, 0.0)))
    for _ in range(60):
        change = (((x + b) * x + c) * x + d) / ((3.0 * x + 2.0 * b) * x + c)
        if not -side * change > 1e-12 * abs(x):
            break
        x -= change
    scratch.eigen_real[2], scratch.eigen_imag[2] = x, 0.0
    if abs(x * x * x) > abs(d):
        _quadratic_roots(scratch, (c + d / x) / x, -d / x)
    else:
        _quadratic_roots(scratch, -b - x, (x + b) * x + c)


@compiled
def _lapack_eigenvalues(scratch: Cell, matrix: Matrix, count: int) -> None:
    space = address_of(scratch.job.lapack_space)
    size, one, room, no, status = space, space + 8, space + 16, space + 24, space + 32
    real = space + 40
    imag, work, packed = real + 8 * count, real + 16 * count, real + 48 * count
    integers_at(size)[0], integers_at(one)[0], integers_at(room)[0], integers_at(no)[0] = (
        count,
        1,
        4 * count,
        78,
    )
    total = 0.0
    for a in range(count):
        for b in range(count):
            floats_at(packed)[a * count + b] = matrix[scratch.members[a], scratch.members[b]]
            total += floats_at(packed)[a * count + b]
    finite = abs(total) < math.inf
    if finite:  # 78 is "N", for no eigenvectors
        arguments = (no, no, size, packed, size, real, imag, work, one, work, one, work, room, status)
        call(scratch.job.lapack_eigenvalues, arguments)
    for a in range(count):
        scratch.eigen_real[a] = floats_at(real)[a] if finite and integers_at(status)[0] == 0 else math.nan
        scratch.eigen_imag[a] = abs(floats_at(imag)[a])


@compiled
def eigenvalues(scratch: Cell, matrix: Matrix, states: int) -> int:
    """Fill `eigen_real` and `eigen_imag` (without its sign) for a set of states. Returns their number."""
    count = list_members(scratch, states)
    if count > 3:
        _lapack_eigenvalues(scratch, matrix, count)
    elif count == 1:
        scratch.eigen_real[0], scratch.eigen_imag[0] = matrix[scratch.members[0], scratch.members[0]], 0.0
    elif count > 1:
        i, j = scratch.members[0], scratch.members[1]
        trace, minor = matrix[i, i] + matrix[j, j], matrix[i, i] * matrix[j, j] - matrix[i, j] * matrix[j, i]
        if count == 2:
            _quadratic_roots(scratch, trace, minor)
            return count
        k = scratch.members[2]
        via_i, via_j = matrix[i, k] * matrix[k, i], matrix[j, k] * matrix[k, j]
        loops = matrix[i, j] * matrix[j, k] * matrix[k, i] + matrix[j, i] * matrix[i, k] * matrix[k, j]
        determinant = minor * matrix[k, k] + loops - matrix[j, j] * via_i - matrix[i, i] * via_j
        _cubic_roots(
            scratch, -trace - matrix[k, k], minor + trace * matrix[k, k] - via_i - via_j, -determinant
        )
    return count
