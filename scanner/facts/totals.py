"""The weighted sums of states that the equations keep constant, such as S + I + R.

The rates are read as ratios of polynomials in which a function, a root or a condition is one more unknown.
So a total that is found is proved, and one that rests on an identity such as sin² + cos² = 1 is missed.
"""

from collections.abc import Sequence
from functools import cache
from itertools import permutations, product
from math import prod

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from scanner.facts.dependence import linear_dependence

Total = tuple[sp.Expr, ...]

MOST_TERMS = 200  # a product with more is left whole, and can then cancel only as a whole
MOST_DENOMINATORS = 6  # each can double the terms over a common denominator
SMALL = sp.Rational(1, 7)  # a parameter's value where a sign is needed, so that 1 - e counts as positive


def conserved_totals(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], parameters: Sequence[sp.Symbol]
) -> list[Total]:
    """A basis of the totals, each with one weight a state, sparse and non-negative where it can be.

    A weight is an expression of the `parameters` with no denominator. Any other symbol, such as time, varies.
    """
    unknowns = _Unknowns(parameters)
    rational = [unknowns.rational(sp.sympify(rate)) for rate in rates]
    count, members = linear_dependence(rational, unknowns.fixed)
    if not count:
        return []
    chosen = [rational[j] for j in members]
    basis = _cancelling_weights(chosen, unknowns.fixed)
    if len(basis) < count:
        basis = max(basis, _cancelling_weights(_numerators(chosen), unknowns.fixed), key=len)
    totals = [dict(zip(members, weights, strict=True)) for weights in _simplest(basis)]
    totals.sort(key=lambda total: [j for j in members if total[j] != 0])
    return [tuple(unknowns.restore(total.get(j, sp.S.Zero)) for j in range(len(states))) for total in totals]


def is_non_negative(total: Total) -> bool:
    """Whether no weight is negative while the parameters are small and positive."""
    return _cost(total)[0] == 0


class _Unknowns:
    """Symbols for whatever is not a sum, a product or a whole power. `fixed` holds the constant ones."""

    def __init__(self, parameters: Sequence[sp.Symbol]) -> None:
        self.fixed = set(parameters)
        self._symbols: dict[sp.Basic, sp.Symbol] = {}
        self.rational = cache(self._rational)

    def _rational(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Symbol or expression.is_Rational:
            return expression
        if expression.is_Float:
            return sp.Rational(expression)
        if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            return expression.func(*map(self.rational, expression.args))
        if isinstance(expression, sp.Piecewise) and expression.args[-1].cond == sp.true:
            value = self.rational(expression.args[-1].expr)
            for piece, condition in expression.args[-2::-1]:
                holds = self._symbol(sp.Piecewise((1, condition), (0, True)))
                value = holds * self.rational(piece) + (1 - holds) * value
            return value
        return self._symbol(expression)

    def _symbol(self, expression: sp.Expr) -> sp.Symbol:
        if expression not in self._symbols:
            self._symbols[expression] = sp.Dummy()
            if expression.free_symbols <= self.fixed:
                self.fixed.add(self._symbols[expression])
        return self._symbols[expression]

    def restore(self, weight: sp.Expr) -> sp.Expr:
        return weight.xreplace({symbol: meaning for meaning, symbol in self._symbols.items()})


def _terms(expression: sp.Expr, fixed: set[sp.Symbol]) -> list[sp.Expr]:
    """The expression as a sum, with its products multiplied out and its constants left whole."""
    if expression.free_symbols <= fixed:
        return [expression]
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part, fixed)]
    if expression.is_Mul or (expression.is_Pow and 0 < expression.exp <= MOST_TERMS):
        parts = expression.args if expression.is_Mul else [expression.base] * int(expression.exp)
        factors = [_terms(part, fixed) for part in parts]
        if prod(map(len, factors)) <= MOST_TERMS:
            return [sp.Mul(*choice) for choice in product(*factors)]
    return [expression]


def _cancelling_weights(rates: Sequence[sp.Expr], fixed: set[sp.Symbol]) -> list[Total]:
    """A basis of the weights under which each kind of term cancels."""
    rows: dict[sp.Expr, list[sp.Expr]] = {sp.S.One: [sp.S.Zero] * len(rates)}
    for j, rate in enumerate(rates):
        for term in _terms(rate, fixed):
            constant, kind = sp.sift(sp.Mul.make_args(term), lambda f: f.free_symbols <= fixed, binary=True)
            rows.setdefault(sp.Mul(*kind), [sp.S.Zero] * len(rates))[j] += sp.Mul(*constant)
    # A flow's own constant is divided out, which keeps the polynomials of the elimination small.
    distinct = dict.fromkeys(_cleared(row) for row in rows.values())
    matrix = DomainMatrix.from_Matrix(sp.Matrix(list(distinct)), field=True)
    reduced, pivots = matrix.rref(method="GJ")
    return [_cleared(weights) for weights in reduced.nullspace_from_rref(pivots).to_Matrix().tolist()]


def _numerators(rates: Sequence[sp.Expr]) -> Sequence[sp.Expr]:
    """The rates over a common denominator, where x/(k + x) and k/(k + x) cancel against 1."""
    denominators = {power.base for rate in rates for power in rate.atoms(sp.Pow) if power.exp < 0}
    if sum(not base.is_Symbol for base in denominators) > MOST_DENOMINATORS:
        return rates
    tags = [sp.Dummy() for _ in rates]
    numerator = sp.numer(sp.together(sp.Add(*(tag * rate for tag, rate in zip(tags, rates, strict=True)))))
    return [numerator.xreplace({other: sp.Integer(other == tag) for other in tags}) for tag in tags]


def _cleared(weights: Sequence[sp.Expr]) -> Total:
    """The weights with no denominator and no common factor, and mostly positive."""
    first = next((weight for weight in weights if weight != 0), sp.S.One)
    ratios = [ratio if (ratio := weight / first).is_Rational else sp.cancel(ratio) for weight in weights]
    scale = sp.lcm_list([sp.denom(sp.together(ratio)) for ratio in ratios])
    whole = [sp.cancel(ratio * scale) if ratio != 0 else ratio for ratio in ratios]
    negative, count = _cost(whole)
    return tuple(-weight if 2 * negative > count else weight for weight in whole)


def _cost(weights: Sequence[sp.Expr]) -> tuple[int, int]:
    """How many weights are negative, and how many are not zero."""
    values = [w.xreplace(dict.fromkeys(w.free_symbols, SMALL)) for w in weights if w != 0]
    return sum(bool(value < 0) for value in values), len(values)


def _simplest(basis: list[Total]) -> list[Total]:
    """Trade a total for its combination with another, for as long as that makes it simpler."""
    for i, k in permutations(range(len(basis)), 2):
        pairs = list(zip(basis[i], basis[k], strict=True))
        for mine, theirs in dict.fromkeys(pair for pair in pairs if 0 not in pair):
            combined = _cleared([sp.expand(theirs * a - mine * b) for a, b in pairs])
            if _cost(combined) < _cost(basis[i]):
                return _simplest([*basis[:i], combined, *basis[i + 1 :]])
    return basis
