"""The eigenvalues of a real matrix, by Francis's double-shift QR method.

At these sizes LAPACK spends most of its time on its own calls. The matrix has `n` rows, one after the other,
and is followed by room for the real and the imaginary parts.
"""

import math

from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Job, Vector

_ROUNDING = 2.0**-52
_IMBALANCE = 4.0  # between the sizes of a row and its column, past which scaling gains digits
_MOST_BALANCINGS = 20
_MOST_SWEEPS, _ODD_SWEEP = 120, 10  # for one eigenvalue; now and then an odd shift breaks a symmetry


@compiled
def _balance(a: Vector, n: int) -> None:
    """Scale by powers of two, which round nothing."""
    for _ in range(_MOST_BALANCINGS):
        is_even = True
        for i in range(n):
            row, column, factor = 0.0, 0.0, 1.0
            for j in range(n):
                if j != i:
                    row, column = row + abs(a[i * n + j]), column + abs(a[j * n + i])
            while 0.0 < _IMBALANCE * column < row:
                row, column, factor = 0.5 * row, 2.0 * column, 2.0 * factor
            while 0.0 < _IMBALANCE * row < column:
                row, column, factor = 2.0 * row, 0.5 * column, 0.5 * factor
            if factor != 1.0:
                is_even, inverse = False, 1.0 / factor
                for j in range(n):
                    a[i * n + j] *= inverse
                    a[j * n + i] *= factor
        if is_even:
            return


@compiled
def _to_hessenberg(a: Vector, n: int) -> None:
    """By elimination with pivoting, which skips the zeros."""
    for m in range(1, n - 1):
        pivot = m
        for i in range(m + 1, n):
            pivot = i if abs(a[i * n + m - 1]) > abs(a[pivot * n + m - 1]) else pivot
        if pivot != m:
            for j in range(n):
                a[m * n + j], a[pivot * n + j] = a[pivot * n + j], a[m * n + j]
            for i in range(n):
                a[i * n + m], a[i * n + pivot] = a[i * n + pivot], a[i * n + m]
        for i in range(m + 1, n):
            if a[i * n + m - 1] != 0.0:
                factor, a[i * n + m - 1] = a[i * n + m - 1] / a[m * n + m - 1], 0.0
                for j in range(m, n):
                    a[i * n + j] -= factor * a[m * n + j]
                for j in range(n):
                    a[j * n + m] += factor * a[j * n + i]


@compiled
def _reflect(a: Vector, first: int, gap: int, has_third: bool, x: float, y: float, scale: float) -> None:
    """Reflect two or three entries, `gap` apart, along (1, x, y)."""
    third = first + (2 * gap if has_third else 0)
    along = scale * (a[first] + x * a[first + gap] + y * a[third])
    a[first] -= along
    a[first + gap] -= along * x
    a[third] -= along * y


@compiled
def _sweep(a: Vector, n: int, low: int, high: int, is_odd: bool) -> None:
    """Chase a bulge down the rows from `low` to `high`. The shifts are the last two rows' eigenvalues."""
    top, end = low * (n + 1), high * (n + 1)
    p, q, cross = a[end - n - 1], a[end], a[end - 1] * a[end - n]
    if is_odd:
        size = abs(a[end - 1]) + abs(a[end - n - 2])
        p, q, cross = q + size, q + size, -0.5 * size * size
    x = (a[top] - p) * (a[top] - q) - cross + a[top + 1] * a[top + n]
    y, z = a[top + n] * ((a[top] - p) + (a[top + n + 1] - q)), a[top + n] * a[top + 2 * n + 1]
    for k in range(low, high):
        at, has_third = k * n + k - 1, k + 1 < high
        if k > low:
            x, y, z = a[at], a[at + n], a[at + 2 * n] if has_third else 0.0
        size = abs(x) + abs(y) + abs(z)
        if size == 0.0:
            continue
        x, y, z = x / size, y / size, z / size
        length = math.copysign(math.sqrt(x * x + y * y + z * z), x)
        if k > low:
            a[at + (2 * n if has_third else n)] = a[at + n] = 0.0
            a[at] = -length * size
        scale, y, z = (x + length) / length, y / (x + length), z / (x + length)
        for j in range(k, high + 1):
            _reflect(a, k * n + j, n, has_third, y, z, scale)
        for i in range(low, min(k + 3, high) + 1):
            _reflect(a, i * n + k, 1, has_third, y, z, scale)


@compiled
def _close_pair(a: Vector, n: int, k: int) -> None:
    """The eigenvalues of rows k and k + 1."""
    at, real, imag = k * (n + 1), n * n + k, n * n + n + k
    last, cross = a[at + n + 1], a[at + 1] * a[at + n]
    half = 0.5 * (a[at] - last)
    gap = half * half + cross
    root = math.sqrt(abs(gap))
    far = half + math.copysign(root, half)
    a[real] = last + half if gap <= 0.0 else a[at] + cross / far
    a[real + 1] = last + half if gap <= 0.0 else last - cross / far
    a[imag] = a[imag + 1] = root if gap <= 0.0 else 0.0


@apart("job", "int")
def solve_spectrum(job: Job, n: int) -> None:
    """Works in `job.spectrum`. What does not converge is NaN, and imaginary parts have no sign."""
    a, total = job.spectrum, 0.0
    for k in range(n * n):
        total += abs(a[k])
    for k in range(2 * n):
        a[n * n + k] = math.nan
    if not total < math.inf:
        return
    _balance(a, n)
    _to_hessenberg(a, n)
    high, sweeps = n - 1, 0
    while high >= 0 and sweeps < _MOST_SWEEPS:
        low, at = high, high * (n + 1)
        floor = _ROUNDING * total if sweeps > 2 * _ODD_SWEEP else 0.0  # for zeros on the diagonal
        while low > 0 and not abs(a[at - 1]) <= _ROUNDING * (abs(a[at]) + abs(a[at - n - 1])) + floor:
            low, at = low - 1, at - n - 1
        if low < high - 1:
            sweeps += 1
            _sweep(a, n, low, high, sweeps % _ODD_SWEEP == 0)
            continue
        if low == high:
            a[n * n + low], a[n * n + n + low] = a[at], 0.0
        else:
            _close_pair(a, n, low)
        high, sweeps = low - 1, 0
