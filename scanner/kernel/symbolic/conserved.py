"""Find the sums of densities that the equations keep constant, such as S + I + R."""

from collections.abc import Sequence
from itertools import product
from math import prod

import sympy as sp
from sympy.polys.matrices import DomainMatrix

_MOST_TERMS = 200  # a product with more is left whole, and can then cancel only as a whole


def _terms(expression: sp.Expr) -> list[sp.Expr]:
    """The expression as a sum, with its products multiplied out."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part)]
    if expression.is_Mul:
        factors = [_terms(factor) for factor in expression.args]
        if prod(map(len, factors)) <= _MOST_TERMS:
            return [sp.Mul(*choice) for choice in product(*factors)]
    return [expression]


def conserved_sums(rates: Sequence[sp.Expr]) -> list[dict[int, sp.Rational]]:
    """Each sum as {state: weight}. The weights are positive numbers, and no two sums share a state."""
    rows: dict[sp.Expr, list[sp.Rational]] = {sp.S.One: [sp.S.Zero] * len(rates)}
    for j, rate in enumerate(rates):
        for term in _terms(rate):
            weight, rest = term.as_coeff_Mul(rational=True)
            rows.setdefault(rest, [sp.S.Zero] * len(rates))[j] += weight
    sums: list[dict[int, sp.Rational]] = []
    for vector in (
        DomainMatrix.from_Matrix(sp.Matrix(list(rows.values()))).to_field().nullspace().to_Matrix().tolist()
    ):
        weights = {j: weight for j, weight in enumerate(vector) if weight}
        if len({weight > 0 for weight in weights.values()}) == 1 and all(
            weights.keys().isdisjoint(s) for s in sums
        ):
            sums.append({j: abs(weight) for j, weight in weights.items()})
    return sums
