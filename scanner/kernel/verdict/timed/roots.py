"""The rightmost root of a characteristic equation, det(z - A - sum of B*exp(-z*lag)) = 0.

The phase of the determinant along a vertical line counts the roots to its right. Where its size dips, a root
is near, and the secant method finds it. The line then moves just past that root, until none is left beyond.
"""

import cmath
import math

from scanner.kernel.linear import Algebra, list_members
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector, cell_of
from scanner.kernel.spectrum import eigenvalues, set_only_root
from scanner.kernel.stepping.timed.history import lag_of

_WIDEST_CHANGE = 0.5  # of the determinant between two points, as a share of itself
_WIDEST_TURN = 0.5  # of a delayed term's phase between them
_OUTWEIGHED = 4.0  # times the delayed terms: at a higher frequency their phases do not matter
_MOST_POINTS = 40_000  # for one root
_MOST_LINES, _SECANT_STEPS = 60, 30
_SAME_ROOT = 5e-3  # of the real part: a root further right by less than this may be missed
_CONVERGED, _ROUNDING = 1e-9, 1e-13  # of the root, and of the rates
_LARGEST_EXPONENT = 200.0
_UNKNOWN = -1


class _Equation(Scratch):
    size: int
    now: Matrix  # A
    delayed: Matrix  # B, with a column for each lag
    column: Vector  # each lag's place among the states
    pace: Vector  # of each row
    real: Matrix
    imag: Matrix
    points: int
    root_real: float
    root_imag: float


@compiled
def _set_up(cell: Cell, matrix: Matrix, states: int) -> bool:
    """Take the delayed terms out of a matrix. Returns whether there are any."""
    job, own, members, is_delayed = cell.job, _Equation(cell), Algebra(cell).members, False
    own.size = size = list_members(cell, states)
    for a in range(size):
        for b in range(size):
            own.now[a, b] = matrix[members[a], members[b]]
        for k in range(job.delays):
            own.delayed[a, k] = 0.0
    for k in range(job.delays):
        own.column[k] = 0.0
    for entry in range(job.entries):
        k, slope = job.entry_lags[entry], cell_of(job.probe, 0).derivative[entry]
        for a in range(size if k >= 0 and slope != 0.0 and lag_of(cell, k) > 0.0 else 0):
            for b in range(size if members[a] == job.entry_rows[entry] else 0):
                if members[b] == job.lag_states[k]:
                    own.now[a, b] -= slope
                    own.delayed[a, k], own.column[k], is_delayed = (
                        slope * math.exp(-cell.lag_shift[k]),
                        b,
                        True,
                    )
    for a in range(size):
        own.pace[a] = 0.0
        for b in range(size):
            own.pace[a] += abs(own.now[a, b])
        for k in range(job.delays):
            own.pace[a] += abs(own.delayed[a, k])
    return is_delayed


@compiled
def _determinant(cell: Cell, z: complex, line: float) -> complex:
    """Each row is scaled so that it tends to 1 up the line, by a factor with no zero to the right of it."""
    own, value = _Equation(cell), 1.0 + 0.0j
    n, real, imag = own.size, own.real, own.imag
    own.points += 1
    for a in range(n):
        for b in range(n):
            real[a, b], imag[a, b] = (z.real if a == b else 0.0) - own.now[a, b], z.imag if a == b else 0.0
    for k in range(cell.job.delays):
        lag, b = lag_of(cell, k), int(own.column[k])
        wave = cmath.rect(math.exp(min(-z.real * lag, _LARGEST_EXPONENT)), -z.imag * lag)
        for a in range(n):
            real[a, b] -= own.delayed[a, k] * wave.real
            imag[a, b] -= own.delayed[a, k] * wave.imag
    for k in range(n):
        pivot = k
        for a in range(k + 1, n):
            pivot = (
                a if abs(real[a, k]) + abs(imag[a, k]) > abs(real[pivot, k]) + abs(imag[pivot, k]) else pivot
            )
        for b in range(k, n if pivot != k else 0):
            real[k, b], real[pivot, b], imag[k, b], imag[pivot, b] = (
                real[pivot, b],
                real[k, b],
                imag[pivot, b],
                imag[k, b],
            )
        top = complex(real[k, k], imag[k, k])
        value *= (top if pivot == k else -top) * _inverse(z - line + own.pace[k] + abs(line))
        for a in range(k + 1, n if top != 0.0 else 0):
            factor = complex(real[a, k], imag[a, k]) * _inverse(top)
            for b in range(k + 1, n):
                taken = factor * complex(real[k, b], imag[k, b])
                real[a, b], imag[a, b] = real[a, b] - taken.real, imag[a, b] - taken.imag
    return value


@compiled
def _inverse(z: complex) -> complex:
    return z.conjugate() * (1.0 / _square(z))


@compiled
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@compiled
def _seek_root(cell: Cell, z: complex, gap: float, line: float, floor: float) -> None:
    """Keep the root near z, if it lies further right than the best so far."""
    own, other = _Equation(cell), z + gap
    value, other_value = _determinant(cell, z, line), _determinant(cell, other, line)
    for _ in range(_SECANT_STEPS):
        move = -value * (z - other) * _inverse(value - other_value) if value != 0.0 else 0.0j
        other, other_value, z = z, value, z + move
        if not _square(move) > _CONVERGED**2 * _square(z) + floor * floor:
            is_root = _square(move) >= 0.0 and _square(value) < _CONVERGED
            if is_root and z.real > own.root_real:
                own.root_real, own.root_imag = z.real, abs(z.imag) if abs(z.imag) > floor else 0.0
            return
        value = _determinant(cell, z, line)


@compiled
def _count_roots(cell: Cell, line: float, fastest: float, floor: float) -> int:
    """The number to the right of a line. It also seeks those that it passes."""
    own, reach, longest = _Equation(cell), 0.0, 0.0
    for k in range(cell.job.delays):
        size = 0.0
        for a in range(own.size):
            size = max(size, abs(own.delayed[a, k]))
        reach += size * math.exp(min(-line * lag_of(cell, k), _LARGEST_EXPONENT))
        longest = max(longest, lag_of(cell, k) if size else 0.0)
    last, widest = _OUTWEIGHED * own.size * (fastest + reach + abs(line)), _WIDEST_TURN / longest
    frequency, phase, step, was_falling = 0.0, 0.0, min(widest, fastest / _OUTWEIGHED), False
    value = _determinant(cell, complex(line, 0.0), line)
    _seek_root(cell, complex(line, 0.0), step / _SECANT_STEPS, line, floor)
    while frequency < last:
        if own.points > _MOST_POINTS or not step > _ROUNDING * (frequency + floor):
            return _UNKNOWN
        after = _determinant(cell, complex(line, frequency + step), line)
        ratio = after * _inverse(value)
        change = _square(ratio - 1.0)
        if not change < _WIDEST_CHANGE**2:
            step *= 0.5
            continue
        if was_falling and _square(ratio) > 1.0:
            _seek_root(cell, complex(line, frequency), step / _SECANT_STEPS, line, floor)
        frequency, phase, value, was_falling = (
            frequency + step,
            phase + cmath.phase(ratio),
            after,
            _square(ratio) < 1.0,
        )
        step *= 2.0 if change < _WIDEST_CHANGE**2 / 4.0 else 1.0
        step = min(step, widest if frequency < _OUTWEIGHED * reach else frequency)
    return math.floor(0.5 - phase / math.pi)


@apart("cell", "matrix", "int", gives="int")
def characteristic_roots(cell: Cell, matrix: Matrix, states: int) -> int:
    """As `eigenvalues`, for the probe's last linearisation. A delay gives one: the rightmost, or NaN."""
    own, fastest = _Equation(cell), 0.0
    if not _set_up(cell, matrix, states):
        return eigenvalues(cell, matrix, states)
    for a in range(own.size):
        fastest = max(fastest, own.pace[a])
    floor, own.points, own.root_real, own.root_imag = _ROUNDING * fastest, 0, -math.inf, 0.0
    line, left, right = (
        floor,
        -math.inf,
        2.0 * fastest,
    )  # there is a root beyond `left`, and none beyond `right`
    for _ in range(_MOST_LINES):
        count = _count_roots(cell, line, fastest, floor)
        if count == _UNKNOWN:
            break
        left, right = (line, right) if count else (left, line)
        past_root = own.root_real + _SAME_ROOT * abs(own.root_real) + 2.0 * floor
        if past_root >= right:
            break
        if past_root > left:
            line = past_root
        else:
            line = 0.5 * (left + right) if left > -math.inf else 2.0 * right - fastest / _MOST_LINES
    # Short of the proof that a root is the rightmost, its sign must be theirs.
    is_known = own.root_real > floor or (right <= floor and own.root_real > -math.inf)
    return set_only_root(cell, own.root_real if is_known else math.nan, own.root_imag)
