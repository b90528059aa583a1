"""The eigenvalues of a matrix on a set of states."""

import math

from scanner.kernel.francis import solve_spectrum
from scanner.kernel.layout import SMALL_MATRIX
from scanner.kernel.linear import Algebra, count_of, list_members
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector

_KAHAN_FACTOR = 1.324718  # puts the first guess outside every root of a cubic
_CUBIC_STEPS, _CUBIC_TOLERANCE = 60, 1e-12


class Spectrum(Scratch):
    real: Vector
    imag: Vector  # without its sign


@compiled
def set_only_root(cell: Cell, real: float, imag: float) -> int:
    Spectrum(cell).real[0], Spectrum(cell).imag[0] = real, imag
    return 1


@compiled
def _quadratic_roots(cell: Cell, total: float, product: float) -> None:
    own = Spectrum(cell)
    half = 0.5 * total
    gap = half * half - product
    root = math.sqrt(abs(gap))
    larger = half + math.copysign(root, half)
    own.real[0] = half if gap <= 0.0 else larger
    own.real[1] = half if gap <= 0.0 else product / larger
    own.imag[0] = own.imag[1] = root if gap <= 0.0 else 0.0


@compiled
def _cubic_roots(cell: Cell, b: float, c: float, d: float) -> None:
    """The roots of x^3 + b*x^2 + c*x + d, by Kahan's method: Newton from outside, then deflation."""
    own = Spectrum(cell)
    x = -b / 3.0
    value, slope = ((x + b) * x + c) * x + d, (3.0 * x + 2.0 * b) * x + c
    side = math.copysign(1.0, value)
    x -= side * _KAHAN_FACTOR * max(abs(value) ** (1.0 / 3.0), math.sqrt(max(-slope, 0.0)))
    for _ in range(_CUBIC_STEPS):
        change = (((x + b) * x + c) * x + d) / ((3.0 * x + 2.0 * b) * x + c)
        if not -side * change > _CUBIC_TOLERANCE * abs(x):
            break
        x -= change
    own.real[2], own.imag[2] = x, 0.0
    if abs(x * x * x) > abs(d):
        _quadratic_roots(cell, (c + d / x) / x, -d / x)
    else:
        _quadratic_roots(cell, -b - x, (x + b) * x + c)


@compiled
def _closed_form(cell: Cell, matrix: Matrix, count: int) -> None:
    members = Algebra(cell).members
    i, j, k = members[0], members[1], members[2]
    if count == 1:
        Spectrum(cell).real[0], Spectrum(cell).imag[0] = matrix[i, i], 0.0
        return
    trace, minor = matrix[i, i] + matrix[j, j], matrix[i, i] * matrix[j, j] - matrix[i, j] * matrix[j, i]
    if count == 2:
        _quadratic_roots(cell, trace, minor)
        return
    via_i, via_j = matrix[i, k] * matrix[k, i], matrix[j, k] * matrix[k, j]
    loops = matrix[i, j] * matrix[j, k] * matrix[k, i] + matrix[j, i] * matrix[i, k] * matrix[k, j]
    determinant = minor * matrix[k, k] + loops - matrix[j, j] * via_i - matrix[i, i] * via_j
    _cubic_roots(cell, -trace - matrix[k, k], minor + trace * matrix[k, k] - via_i - via_j, -determinant)


@compiled
def _split_off(cell: Cell, matrix: Matrix, states: int) -> int:
    """A state that acts on no other, or feels none, has an eigenvalue of its own. Returns the rest."""
    own, n, before, count = Spectrum(cell), cell.job.states, 0, count_of(states)
    while states != before:
        before = states
        for i in range(n):
            if states >> i & 1:
                others, acts, feels = states & ~(1 << i), False, False
                for j in range(n):
                    if others >> j & 1:
                        acts, feels = acts or matrix[j, i] != 0.0, feels or matrix[i, j] != 0.0
                if not (acts and feels):
                    states, count = others, count - 1
                    own.real[count], own.imag[count] = matrix[i, i], 0.0
    return states


@compiled
def eigenvalues(cell: Cell, matrix: Matrix, states: int) -> int:
    """Fill `Spectrum` for a set of states, and return their number."""
    own, members, packed = Spectrum(cell), Algebra(cell).members, cell.job.spectrum
    total = count = list_members(cell, states)
    if count > SMALL_MATRIX:
        count = list_members(cell, _split_off(cell, matrix, states))
    if count > SMALL_MATRIX:
        for a in range(count):
            for b in range(count):
                packed[a * count + b] = matrix[members[a], members[b]]
        solve_spectrum(cell.job, count)
        for a in range(count):
            own.real[a], own.imag[a] = packed[count * count + a], packed[count * count + count + a]
    elif count:
        _closed_form(cell, matrix, count)
    return total
