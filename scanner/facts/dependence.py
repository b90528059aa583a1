"""A quick test for linear dependence among ratios of polynomials, from their values at random points.

The arithmetic is modulo a prime, so it is exact and needs no tolerance.
"""

from collections.abc import Collection, Sequence
from functools import cache, reduce

import numpy as np
import sympy as sp

PRIME = 2**31 - 1  # a product of two residues fits in int64
SPARE_POINTS = 2  # beyond one an expression, against an unlucky point


def linear_dependence(expressions: Sequence[sp.Expr], fixed: Collection[sp.Symbol]) -> tuple[int, list[int]]:
    """How many independent combinations vanish, and which expressions take part in any.

    The weights of a combination may depend on the `fixed` symbols.
    """
    rows = _samples(expressions, fixed)
    pivots: list[int] = []
    for column in range(len(expressions)):
        top = len(pivots)
        if len(below := top + np.flatnonzero(rows[top:, column])):
            rows[[top, below[0]]] = rows[[below[0], top]]
            pivot = rows[top] * pow(int(rows[top, column]), -1, PRIME) % PRIME
            rows = (rows - np.outer(rows[:, column], pivot)) % PRIME
            rows[top] = pivot
            pivots.append(column)
    free = [column for column in range(len(expressions)) if column not in pivots]
    return len(free), sorted(free + [column for row, column in enumerate(pivots) if rows[row, free].any()])


def _samples(expressions: Sequence[sp.Expr], fixed: Collection[sp.Symbol]) -> np.ndarray:
    """A row for each point, and a column for each expression."""
    random = np.random.default_rng(0)
    count = len(expressions) + SPARE_POINTS

    @cache
    def value(node: sp.Expr) -> np.ndarray:
        if node.is_Add:
            return reduce(np.add, map(value, node.args)) % PRIME
        if node.is_Mul:
            return reduce(lambda a, b: a * b % PRIME, map(value, node.args))
        if node.is_Pow:
            return np.array([_power(base, int(node.exp)) for base in value(node.base).tolist()])
        if node.is_Rational:
            return np.full(count, node.p * _power(node.q, -1) % PRIME)
        return np.full(count, random.integers(1, PRIME, None if node in fixed else count))

    return np.column_stack([value(expression) for expression in expressions])


def _power(base: int, exponent: int) -> int:
    return pow(base, exponent, PRIME) if base % PRIME else 0
