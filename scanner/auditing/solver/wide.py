"""Numbers that neither underflow nor overflow: (m, e) stands for m * 2**(512 e)."""

import math

import numpy as np

from scanner.auditing.solver.jit import compiled, inlined
from scanner.auditing.solver.records import ZERO_LEVEL

Wide = tuple[float, float]

_UNIT = 2.0**512
_LOG_UNIT = math.log(_UNIT)
_LARGEST, _SMALLEST = 2.0**256, 2.0**-256  # so that a product of two mantissas is a float
# A density of zero is still nothing under a root, or over any density that a run reaches.
_NOTHING = 0.01 * ZERO_LEVEL / _LOG_UNIT


@inlined
def make(m: float, e: float) -> Wide:
    if abs(m) < _SMALLEST:
        return (m * _UNIT, e - 1) if m != 0 else (0.0, 0.0)
    return (m / _UNIT, e + 1) if abs(m) > _LARGEST else (m, e)


@inlined
def of(value: float) -> Wide:
    m, e = make(value, 0.0)
    return make(m, e)


@inlined
def plain(a: Wide) -> float:
    m, e = a
    if e == 0:
        return m
    if abs(e) > 2:
        return m * (math.inf if e > 0 else 0.0)
    factor = _UNIT if e > 0 else 1 / _UNIT
    return m * factor if abs(e) == 1 else m * factor * factor


@inlined
def is_positive(a: Wide) -> bool:
    return a[0] > 0 and a[1] > _NOTHING


@inlined
def add(a: Wide, b: Wide) -> Wide:
    if a[1] == b[1]:
        return make(a[0] + b[0], a[1])
    if a[0] == 0 or (b[0] != 0 and a[1] < b[1]):
        a, b = b, a
    return make(a[0] + b[0] * (1 / _UNIT if a[1] - b[1] == 1 else 0.0), a[1])


@inlined
def multiply(a: Wide, b: Wide) -> Wide:
    """Zero times anything is zero, as a term that is switched off may have no value."""
    return (0.0, 0.0) if a[0] == 0 or b[0] == 0 else make(a[0] * b[0], a[1] + b[1])


@inlined
def divide(a: Wide, b: Wide) -> Wide:
    if b[0] == 0:
        b = exp(ZERO_LEVEL)
    return make(a[0] / b[0], a[1] - b[1])


@compiled
def exp(x: float) -> Wide:
    if not abs(x) > _LOG_UNIT / 2:
        return math.exp(x), 0.0
    x = min(max(x, ZERO_LEVEL), -ZERO_LEVEL)
    e = np.floor(x / _LOG_UNIT + 0.5)
    return make(math.exp(x - e * _LOG_UNIT), e)


@compiled
def log(a: Wide) -> float:
    return ZERO_LEVEL if a[0] == 0 else math.log(a[0]) + a[1] * _LOG_UNIT


@compiled
def power(a: Wide, exponent: float) -> Wide:
    m, e = exp(exponent * log((abs(a[0]), a[1])))
    return (m * math.pow(-1.0, exponent) if a[0] < 0 else m), e
