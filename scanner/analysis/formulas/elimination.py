"""The solutions of equations in positive unknowns, for all parameters but special ones.

Unknowns are eliminated one at a time, with a case for each factor and for each divisor that could vanish.
What is left is a chain of equations that each give one unknown in terms of the later ones.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import sympy

from scanner.analysis.formulas.algebra import Signs, is_finite
from scanner.analysis.formulas.factors import factored, kernels

# A chain is tried at random parameters, to see whether it makes a divisor vanish. A true value, however
# small, is the same at both precisions, and rounding error is not.
_DIGITS, _SAME_SIZE = (60, 90), 1e-3
_TRIAL_VALUES = (0.3, 0.9)
_ROOT_STEPS = 500

Link = tuple[sympy.Symbol, sympy.Expr]
Factors = frozenset[sympy.Expr]


class NoFormula(Exception):
    """Its message says why."""


@dataclass(frozen=True)
class Solution:
    values: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # they may hold the roots' symbols
    equations: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)  # of the roots, in their order

    def put_in(self, expression: sympy.Expr) -> sympy.Expr:
        return expression.xreplace({x: value for x, value in self.values.items() if x not in self.equations})


class Elimination:
    def __init__(self, unknowns: Sequence[sympy.Symbol], signs: Signs) -> None:
        self.unknowns, self.signs = list(unknowns), signs

    def solutions(self, equations: Sequence[sympy.Expr], nonzero: Sequence[sympy.Expr]) -> list[Solution]:
        known = frozenset(factor for each in nonzero for factor in self._factors(each))
        return [
            solution
            for chain, divisors in self._chains(list(equations), known)
            for solution in self._unwound(chain[::-1], Solution())
            if _divides_by_no_zero(solution, [*nonzero, *divisors]) and self._can_be_positive(solution)
        ]

    def _factors(self, expression: sympy.Expr, nonzero: Factors = frozenset()) -> list[sympy.Expr]:
        """Those of the numerator that the unknowns could make zero."""
        factors = [f for f, power in factored(expression)[1] if power > 0 and f.has(*self.unknowns)]
        return [f for f in factors if f not in nonzero and not self.signs.is_never_zero(f)]

    def _can_be_positive(self, solution: Solution) -> bool:
        """Not if two densities plainly have opposite signs."""
        values = [v for x, v in solution.values.items() if x in self.signs.positive and not kernels(v)]
        return all(self.signs.of(self.signs.tidy(a / b)) >= 0 for a, b in combinations(values, 2))

    def _chains(self, equations: list[sympy.Expr], nonzero: Factors) -> Iterator[tuple[list[Link], Factors]]:
        cases = []
        for equation in sorted(dict.fromkeys(equations), key=sympy.count_ops):
            if factored(equation)[0] != 0:
                cases.append(self._factors(equation, nonzero))
                if not cases[-1]:
                    return
        if not cases:
            yield [], nonzero
        elif split := next((factors for factors in cases if len(factors) > 1), None):
            others = [sympy.Mul(*factors) for factors in cases if factors is not split]
            for k, factor in enumerate(split):
                yield from self._chains([factor, *others], nonzero | set(split[:k]))
        else:
            yield from self._eliminated(list(dict.fromkeys(factors[0] for factors in cases)), nonzero)

    def _eliminated(
        self, equations: list[sympy.Expr], nonzero: Factors
    ) -> Iterator[tuple[list[Link], Factors]]:
        for k, equation in enumerate(equations):
            if (inverted := self._inverted(equation)) is not None:
                yield from self._chains([inverted, *equations[:k], *equations[k + 1 :]], nonzero)
                return
        choices = [
            (polynomial, equation)
            for equation in equations
            for x in reversed(self.unknowns)  # so that the first state is the root, as papers have it
            if equation.has(x) and (polynomial := _as_polynomial(equation, x)) is not None
            if len(polynomial.terms) == 2 or all(_as_polynomial(other, x) for other in equations)
        ]
        if not choices:
            left = [x for x in self.unknowns if equations[0].has(x)]
            if len(equations) > 1 or len(left) > 1:
                raise NoFormula("no state can be isolated")
            yield [(left[0], equations[0])], nonzero
            return
        settled = {p.unknown for p, e in choices if sum(map(e.has, self.unknowns)) == 1}
        chosen, equation = min(choices, key=lambda choice: self._cost(choice[0], choice[1], settled))
        x, (lead, *lower) = chosen.unknown, chosen.terms
        others = [other for other in equations if other is not equation]
        could_vanish = self._factors(lead, nonzero)
        assumed = nonzero | set(could_vanish)
        if len(lower) > 1 and any(other.has(x) for other in others):
            reduced = [sympy.prem(other, equation, x) if other.has(x) else other for other in others]
            yield from self._chains([equation, *reduced], assumed)
        else:
            reduced = [other.xreplace({x: -lower[0] / lead}) for other in others]
            for chain, divisors in self._chains(reduced, assumed):
                yield [(x, equation), *chain], divisors
        if could_vanish:
            rest = sum(term * x**power for power, term in enumerate(lower[::-1]))
            yield from self._chains([sympy.Mul(*could_vanish), rest, *others], nonzero)

    def _cost(self, polynomial: "_Polynomial", equation: sympy.Expr, settled: set) -> tuple[int, ...]:
        """An unknown that is `settled` by an equation of its own is not expressed through the others."""
        involved = sum(equation.has(x) for x in self.unknowns)
        lead = polynomial.terms[0]
        is_first = polynomial.unknown == self.unknowns[0]
        is_detour = polynomial.unknown in settled and involved > 1
        size = sympy.count_ops(equation)
        return is_detour, len(polynomial.terms), involved > 1, lead.has(*self.unknowns), is_first, size

    def _inverted(self, equation: sympy.Expr) -> sympy.Expr | None:
        """If the unknowns occur in one power, exp or log alone, an equation for what is inside it."""
        inner = [kernel for kernel in kernels(equation) if kernel.has(*self.unknowns)]
        if len(inner) != 1:
            return None
        kernel, stand_in = inner[0], sympy.Dummy()
        outer = equation.xreplace({kernel: stand_in})
        polynomial = _as_polynomial(outer, stand_in)
        if outer.has(*self.unknowns) or polynomial is None or len(polynomial.terms) != 2:
            return None
        value = self.signs.tidy(-polynomial.terms[1] / polynomial.terms[0])
        if isinstance(kernel, sympy.log):
            return kernel.args[0] - sympy.exp(value)
        if isinstance(kernel, sympy.exp):
            return kernel.args[0] - sympy.log(value)
        if not kernel.is_Pow or kernel.exp.has(*self.unknowns):
            return None
        # Squaring a negative value would make a solution where there is none.
        is_safe = not (1 / kernel.exp).is_Integer or self.signs.of(value) > 0
        return kernel.base - value ** (1 / kernel.exp) if is_safe else None

    def _unwound(self, links: list[Link], known: Solution) -> Iterator[Solution]:
        if not links:
            yield known
            return
        (x, equation), later = links[0], links[1:]
        equation = known.put_in(equation)
        for factor in (f for f in self._factors(equation) if f.has(x)) if is_finite(equation) else ():
            polynomial = _as_polynomial(factor, x)
            terms = [self.signs.tidy(term) for term in polynomial.terms] if polynomial else []
            if terms and self.signs.is_usually_negative(terms[0]):
                terms = [self.signs.tidy(-term) for term in terms]
            if terms:
                factor = sympy.Add(*(term * x**power for power, term in enumerate(terms[::-1])))
            equations = known.equations if len(terms) == 2 else known.equations | {x: factor}
            for root in self._roots(terms) if 2 <= len(terms) <= 3 else [x]:
                if x not in self.signs.positive or self.signs.of(root) >= 0:
                    yield from self._unwound(later, Solution(known.values | {x: root}, equations))

    def _roots(self, terms: list[sympy.Expr]) -> list[sympy.Expr]:
        if len(terms) == 2:
            return [self.signs.tidy(-terms[1] / terms[0])]
        a, b, c = terms
        root = sympy.sqrt(self.signs.tidy(-c / a)) if b == 0 else sympy.sqrt(b**2 - 4 * a * c)
        return [root, -root] if b == 0 else [(-b + root) / (2 * a), (-b - root) / (2 * a)]


@dataclass(frozen=True)
class _Polynomial:
    unknown: sympy.Symbol
    terms: list[sympy.Expr]  # the coefficients, from the highest power down


def _as_polynomial(expression: sympy.Expr, x: sympy.Symbol) -> _Polynomial | None:
    """`expression` is multiplied out."""
    by_power: dict[int, list[sympy.Expr]] = {}
    for term in sympy.Add.make_args(expression):
        constant, power = term.as_coeff_exponent(x)
        if constant.has(x) or not power.is_Integer or power < 0:
            return None
        by_power.setdefault(int(power), []).append(constant)
    return _Polynomial(x, [sympy.Add(*by_power.get(k, ())) for k in range(max(by_power), -1, -1)])


def _divides_by_no_zero(solution: Solution, nonzero: Sequence[sympy.Expr]) -> bool:
    unsolved = (x for x, value in solution.values.items() if value == x and x in solution.equations)
    if not all(solution.equations[x].is_polynomial(x) for x in unsolved):
        return True
    rough, fine = (_sizes(solution, nonzero, digits) for digits in _DIGITS)
    return all(is_finite(a - b) and abs(a - b) < _SAME_SIZE * b for a, b in zip(rough, fine, strict=True))


def _sizes(solution: Solution, expressions: Sequence[sympy.Expr], digits: int) -> list[sympy.Expr]:
    """At the solution, for random parameters."""
    formulas = [*expressions, *solution.values.values(), *solution.equations.values()]
    chance = random.Random(0)
    symbols = sympy.ordered(set().union(*(each.free_symbols for each in formulas)) - set(solution.values))
    point = {symbol: sympy.Float(chance.uniform(*_TRIAL_VALUES), digits) for symbol in symbols}
    for x, value in solution.values.items():
        if value == x:  # its equation has no factors, so any one root speaks for all
            equation = sympy.Poly(solution.equations[x].xreplace(point), x)
            value = equation.nroots(n=digits, maxsteps=_ROOT_STEPS)[0]
        point[x] = value.xreplace(point).evalf(digits)
    return [abs(each.xreplace(point).evalf(digits)) for each in expressions]
