"""Elementary functions on vectors, accurate to a few units in the last place."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from scanner.kernel.layout import FLUSH_LEVEL, TOP_LEVEL
from scanner.kernel.simd.lanes import (
    Lanes,
    absolute,
    at_least,
    at_most,
    floor,
    from_bits,
    fused,
    polynomial,
    rounded_product,
    spread,
    to_bits,
    where,
)
from scanner.kernel.simd.options import compiled, inlined

# Adding this rounds a float to a whole number, and leaves that number in the sum's low bits.
_ROUNDER = 1.5 * 2.0**52
_LOG2_E = 1 / math.log(2)
_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first has 32 bits
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_ONE_BITS = 0x3FF << 52
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

_EXP_TAIL = tuple(1 / math.factorial(k) for k in range(2, 14))
_ATANH_TAIL = tuple(2 / (2 * k + 1) for k in range(1, 12))
_SINE_TAIL = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10))


def _economised(series: Sequence[float], span: tuple[float, float], terms: int) -> tuple[float, ...]:
    """The first terms of a power series in Chebyshev's polynomials over a span, as powers again."""
    shorter = Polynomial(series).convert(domain=span, kind=Chebyshev).truncate(terms)
    return tuple(map(float, shorter.convert(kind=Polynomial).coef))


# Both are within 1e-16 of the function that they serve.
_SHORT_EXP_TAIL = _economised(_EXP_TAIL, (-_LN2 / 2, _LN2 / 2), 10)
_EXP_EVEN, _EXP_ODD = _SHORT_EXP_TAIL[::2], _SHORT_EXP_TAIL[1::2]
_SHORT_ATANH_TAIL = _economised(_ATANH_TAIL, (0.0, (3 - 2 * math.sqrt(2)) ** 2), 7)

# The polynomial of degree 7 that meets (exp(r) - 1)/r at the Chebyshev points of |r| <= ln(2)/2.
_NODES = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_QUICK = np.linalg.solve(
    np.vander(_NODES, increasing=True), np.expm1(_NODES * _LN2 / 2) / (_NODES * _LN2 / 2)
)
_QUICK = np.array([1.0, *(_QUICK / (_LN2 / 2) ** np.arange(8))])
_QUICK_EVEN, _QUICK_ODD = tuple(map(float, _QUICK[::2])), tuple(map(float, _QUICK[1::2]))


@inlined
def density_of(level: Lanes) -> Lanes:
    """exp(level) to 2e-12, at half the cost of `exp`. Zero under FLUSH_LEVEL, and never infinite."""
    x = at_most(level, TOP_LEVEL)
    shifted = x * _LOG2_E + _ROUNDER
    r = x - (shifted - _ROUNDER) * _LN2
    square = r * r
    value = polynomial(square, _QUICK_EVEN) + r * polynomial(square, _QUICK_ODD)
    return where(level < FLUSH_LEVEL, 0.0, from_bits(to_bits(value) + (to_bits(shifted) << 52)))


@inlined
def _power_of_two(whole: Lanes) -> Lanes:
    return from_bits(to_bits(whole + (_ROUNDER + 1023)) << 52)


@inlined
def _reduce_exp(high: Lanes, low: Lanes) -> tuple[Lanes, Lanes]:
    """(k, p) with exp(high + low) = 2**k * (1 + p)."""
    x = at_least(at_most(high, 710.0), -746.0)
    k = (x * _LOG2_E + _ROUNDER) - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW + where(x == high, low, 0.0)
    return k, r + r * r * polynomial(r, _EXP_TAIL)


@inlined
def _exp_of_sum(high: Lanes, low: Lanes) -> Lanes:
    k, p = _reduce_exp(high, low)
    half = floor(0.5 * k)  # two factors reach both subnormal and infinite results
    return (1.0 + p) * _power_of_two(half) * _power_of_two(k - half)


@compiled
def exp(x: Lanes) -> Lanes:
    return _exp_of_sum(x, spread(0.0))


@inlined
def exp_in_range(x: Lanes) -> Lanes:
    """exp(x) to the last digit or two, for |x| up to 700."""
    shifted = x * _LOG2_E + _ROUNDER
    whole = shifted - _ROUNDER
    r = (x - whole * _LN2_HIGH) - whole * _LN2_LOW
    square = r * r
    value = 1.0 + (r + square * (polynomial(square, _EXP_EVEN) + r * polynomial(square, _EXP_ODD)))
    return from_bits(to_bits(value) + (to_bits(shifted) << 52))


@inlined
def exact_density_of(level: Lanes) -> Lanes:
    """`density_of` to the last digit or two. Its narrow range makes it much quicker than `exp`."""
    scaled = exp_in_range(at_most(level, TOP_LEVEL))
    return where(level < FLUSH_LEVEL, 0.0, where(level == level, scaled, level))


@compiled
def expm1(x: Lanes) -> Lanes:
    k, p = _reduce_exp(at_least(x, -50.0), spread(0.0))
    half = _power_of_two(k - 1.0)
    return where(k == 0.0, p, 2.0 * (half * p + (half - 0.5)))


@inlined
def _log_as_sum(x: Lanes) -> tuple[Lanes, Lanes]:
    """(high, low), whose sum is log(x) to about 60 bits."""
    subnormal = x < 2.0**-1022
    bits = to_bits(where(subnormal, x * 2.0**54, x)) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = from_bits((bits >> 52) | to_bits(2.0**52)) - where(subnormal, 2.0**52 + 1077, 2.0**52 + 1023)
    f = from_bits((bits & (2**52 - 1)) + _ROOT_HALF_BITS) - 1.0
    inverse = 1.0 / (2.0 + f)
    s = rounded_product(f, inverse)  # log(1 + f) = 2 atanh(s)
    s_low = fused(-s, f, f - 2.0 * s) * inverse
    square = s * s
    tail = s * square * polynomial(square, _ATANH_TAIL) + 2.0 * s_low * (1.0 + square) + k * _LN2_LOW
    lead = k * _LN2_HIGH + 2.0 * s
    tail += (k * _LN2_HIGH - lead) + 2.0 * s
    high = lead + tail
    special = where(x == 0.0, -math.inf, where(x > 0.0, math.inf, math.nan))
    return where((x > 0.0) & (x < math.inf), high, special), (lead - high) + tail


@inlined
def log_in_range(x: Lanes) -> Lanes:
    """log(x) to the last digit or two, for a normal number above zero."""
    bits = to_bits(x) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = from_bits((bits >> 52) | to_bits(2.0**52)) - (2.0**52 + 1023)
    f = from_bits((bits & (2**52 - 1)) + _ROOT_HALF_BITS) - 1.0
    s = f / (2.0 + f)
    return fused(k, _LN2, rounded_product(s, 2.0 + s * s * polynomial(s * s, _SHORT_ATANH_TAIL)))


@compiled
def log(x: Lanes) -> Lanes:
    return _log_as_sum(x)[0]


@compiled
def log1p(x: Lanes) -> Lanes:
    total = 1.0 + x
    return log(total) + where((total > 0.0) & (x < 2.0**53), (x - (total - 1.0)) / total, 0.0)


@compiled
def power(x: Lanes, p: Lanes) -> Lanes:
    high, low = _log_as_sum(absolute(x))
    product = rounded_product(p, high)
    size = _exp_of_sum(product, fused(p, high, -product) + p * low)
    sign = where(floor(p) == p, where(2.0 * floor(0.5 * p) == p, 1.0, -1.0), math.nan)
    return where(p == 0.0, 1.0, where(x < 0.0, sign * size, size))


@inlined
def _sine(x: Lanes, quarter_turns: float) -> Lanes:
    """sin(x + quarter_turns*pi/2), for |x| up to 1e15."""
    k = (x * (2 / math.pi) + _ROUNDER) - _ROUNDER
    r = fused(-k, _HALF_PI[2], fused(-k, _HALF_PI[1], fused(-k, _HALF_PI[0], x)))
    quadrant = k + quarter_turns - 4.0 * floor(0.25 * (k + quarter_turns))
    square = r * r
    sine = r + r * square * polynomial(square, _SINE_TAIL)
    value = where((quadrant == 1.0) | (quadrant == 3.0), polynomial(square, _COSINE), sine)
    return where(quadrant >= 2.0, -value, value)


@compiled
def sin(x: Lanes) -> Lanes:
    return _sine(x, 0.0)


@compiled
def cos(x: Lanes) -> Lanes:
    return _sine(x, 1.0)


@compiled
def tan(x: Lanes) -> Lanes:
    return sin(x) / cos(x)


@compiled
def sinh(x: Lanes) -> Lanes:
    return 0.5 * (expm1(x) - expm1(-x))


@compiled
def cosh(x: Lanes) -> Lanes:
    return 0.5 * (exp(x) + exp(-x))


@compiled
def tanh(x: Lanes) -> Lanes:
    grown = expm1(2.0 * at_most(absolute(x), 25.0))
    size = grown / (grown + 2.0)
    return where(x < 0.0, -size, size)


@inlined
def rough_log2(x: Lanes) -> Lanes:
    """log2(x) to 0.09 and continuous, read off the bits. NaN and infinity give over 1000."""
    return (from_bits((to_bits(absolute(x)) >> 12) | to_bits(2.0**52)) - 2.0**52) * 2.0**-40 - 1023.0


@inlined
def rough_exp2(x: Lanes) -> Lanes:
    """The inverse of `rough_log2`."""
    return from_bits(to_bits(x * 2.0**40 + (2.0**52 + 1023 * 2.0**40)) << 12)
