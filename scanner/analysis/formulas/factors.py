"""Factoring in many symbols. SymPy's own takes seconds to find that there is no factor, as is usual here."""

import random
from functools import lru_cache
from typing import Any

import sympy
from sympy.polys.rings import PolyElement, PolyRing

_TRIAL_VALUES = (2, 1000)

Factors = tuple[tuple[sympy.Expr, int], ...]


@lru_cache(maxsize=4096)
def factored(expression: sympy.Expr) -> tuple[sympy.Expr, Factors]:
    """A number, and irreducible factors with their powers. A function or a root counts as a symbol."""
    hidden = {kernel: sympy.Dummy() for kernel in sympy.ordered(kernels(expression))}
    shown = {symbol: kernel for kernel, symbol in hidden.items()}
    number, powers = sympy.S.One, {}  # type: ignore[var-annotated]
    for part in sympy.Mul.make_args(sympy.together(expression.xreplace(hidden))):
        base, power = part.as_base_exp()
        if base.is_number:
            number *= part
            continue
        ring = PolyRing(list(sympy.ordered(base.free_symbols)), sympy.QQ)
        polynomial = ring.from_expr(base)
        factors = _irreducibles(polynomial)
        constant = polynomial.LC
        for factor in factors:
            constant /= factor.LC
            written = factor.as_expr()
            powers[written] = powers.get(written, 0) + power
        number *= sympy.QQ.to_sympy(constant) ** power
    return number, tuple((f.xreplace(shown), power) for f, power in powers.items() if power and number != 0)


def kernels(expression: sympy.Basic) -> set[sympy.Expr]:
    """The largest parts that are no ratios of polynomials."""
    if expression.is_Symbol or expression.is_Rational:
        return set()
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return set().union(*map(kernels, expression.args))
    return {expression}


def _irreducibles(polynomial: PolyElement) -> list[PolyElement]:
    """With repeats. Each has whole coefficients without a common divisor, of which the first is positive."""
    if polynomial.is_ground:
        return []
    ring, found = polynomial.ring, []
    for x, lowest in zip(ring.gens, polynomial.tail_degrees(), strict=True):
        if lowest:
            found += [x] * lowest
            polynomial = polynomial.exquo(x**lowest)
    if polynomial.is_ground:
        return found
    degree, index = min((degree, k) for k, degree in enumerate(polynomial.degrees()) if degree)
    # A factor without this symbol divides each of its coefficients, and so the shortest.
    shortest = min(filter(None, (polynomial.coeff_wrt(index, k) for k in range(degree + 1))), key=len)
    for factor in _irreducibles(shortest):
        quotient, remainder = polynomial.div(factor)
        if not remainder:
            found, polynomial = [*found, factor], quotient
    if degree == 1 or _stays_whole_in_numbers(polynomial, index, degree):
        return [*found, _normal(polynomial)]
    return found + [_normal(factor) for factor, times in polynomial.factor_list()[1] for _ in range(times)]


def _stays_whole_in_numbers(polynomial: PolyElement, index: int, degree: int) -> bool:
    """A product would still be one with numbers for all the other symbols."""
    chance = random.Random(0)
    numbers = [(x, chance.randint(*_TRIAL_VALUES)) for k, x in enumerate(polynomial.ring.gens) if k != index]
    line: Any = polynomial.evaluate(numbers) if numbers else polynomial
    return [factor.degree() for factor, _ in line.factor_list()[1]] == [degree]


def _normal(polynomial: PolyElement) -> PolyElement:
    return polynomial.monic().clear_denoms()[1]


def compact(polynomial: sympy.Expr) -> sympy.Expr:
    """A sum that is multiplied out, with brackets wherever taking out its commonest factor shortens it."""
    terms = sympy.Add.make_args(polynomial)
    counts: dict[sympy.Expr, list[sympy.Expr]] = {}
    for term in terms:
        for part in sympy.Mul.make_args(term):
            if not part.is_number:
                counts.setdefault(part.base if part.is_Pow and part.exp.is_Integer else part, []).append(term)
    shared = max((each for each in counts.values() if len(each) < len(terms)), key=len, default=[])
    if len(shared) < 2:
        return polynomial
    parts = (factored(part) for part in (sympy.Add(*shared), polynomial - sympy.Add(*shared)))
    return min(polynomial, sympy.Add(*(_product(*part) for part in parts)), key=sympy.count_ops)


def _product(number: sympy.Expr, factors: Factors) -> sympy.Expr:
    """A minus sign goes into a bracket that has one already, as in r - h for -(h - r)."""
    bases = [base for base, _ in factors]
    for k, (base, power) in enumerate(factors):
        if number < 0 and power % 2 and any(t.could_extract_minus_sign() for t in sympy.Add.make_args(base)):
            number, bases[k] = -number, -base
    return number * sympy.Mul(*(compact(b) ** power for b, (_, power) in zip(bases, factors, strict=True)))
