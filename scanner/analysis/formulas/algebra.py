"""Signs, limits and short forms of expressions in which some symbols are known to be positive."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy

from scanner.analysis.formulas.factors import compact, factored


def denominators(expression: sympy.Expr) -> list[sympy.Expr]:
    return [power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative]


def at_zero(expression: sympy.Expr, absent: Collection[sympy.Symbol], signs: "Signs") -> sympy.Expr | None:
    """The limit as the `absent` vanish. None if it is infinite, or depends on their ratios or an exponent."""
    powers = (power for power in expression.atoms(sympy.Pow) if power.base.has(*absent))
    in_exponents = set().union(*(power.exp.free_symbols for power in powers)) - set(absent)
    known = {symbol: signs.positive[symbol] for symbol in in_exponents & signs.positive.keys()}
    value = _limit(expression.xreplace(known), absent)
    return None if value is None else value.xreplace({stand_in: x for x, stand_in in known.items()})


def _limit(expression: sympy.Expr, absent: Collection[sympy.Symbol]) -> sympy.Expr | None:
    value = expression.xreplace(dict.fromkeys(absent, sympy.S.Zero))
    if is_finite(value):
        return value
    if expression.is_Add and None not in (terms := [_limit(term, absent) for term in expression.args]):
        return sympy.Add(*terms)
    size, shares = sympy.Dummy(positive=True), {x: sympy.Dummy(positive=True) for x in absent}
    small = expression.xreplace({x: size * share for x, share in shares.items()})
    is_rational = small.is_rational_function(size)
    try:
        value = sympy.cancel(sympy.cancel(small).xreplace({size: 0})) if is_rational else small.limit(size, 0)
    except NotImplementedError:  # it depends on the sign of an exponent
        return None
    return value if is_finite(value) and not value.has(size, *shares.values()) else None


def is_finite(value: sympy.Expr) -> bool:
    """Plainly so, which a power of zero is not while its exponent has no known sign."""
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds):
        return False
    return all(power.base != 0 for power in value.atoms(sympy.Pow))


@dataclass(frozen=True)
class Signs:
    positive: Mapping[sympy.Symbol, sympy.Symbol]  # a stand-in for each symbol that is taken as positive
    usual: Mapping[sympy.Symbol, sympy.Expr]  # a typical value of each symbol

    def of(self, expression: sympy.Expr) -> int:
        """1 or -1 if it plainly never has the other sign, and otherwise 0."""
        if expression.is_Mul:
            return math.prod(map(self.of, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            return self.of(expression.base) if expression.exp % 2 else 1
        if expression.is_Pow and expression.exp.is_Rational:  # where it is real
            return 1
        value = expression.xreplace(self.positive)
        return 1 if value.is_nonnegative else -1 if value.is_nonpositive else 0

    def is_never_zero(self, expression: sympy.Expr) -> bool:
        value = expression.xreplace(self.positive)
        return bool(value.is_positive or value.is_negative)

    def is_usually_negative(self, expression: sympy.Expr) -> bool:
        return bool(expression.xreplace(self.usual).evalf().is_negative)

    def tidy(self, expression: sympy.Expr) -> sympy.Expr:
        """Factored, with each bracket turned to be positive at the typical values, where it can be."""
        signed = {size: self.of(size.args[0]) * size.args[0] for size in expression.atoms(sympy.Abs)}
        number, factors = factored(expression.xreplace({a: b for a, b in signed.items() if b != 0}))
        parts = []
        for base, power in factors:
            is_turned = base.is_Add and self.is_usually_negative(base)
            number *= (-1) ** (power * is_turned)
            parts.append((-base if is_turned else base, power))
        for k, (base, power) in enumerate(parts):
            if number < 0 and power == 1 and base.is_Add and not self.of(base):
                number, parts[k] = -number, (-base, power)
        return number * sympy.Mul(*(compact(base) ** power for base, power in parts))


def lumped(
    rates: Sequence[sympy.Expr], states: Sequence[sympy.Symbol], signs: Signs, others: Iterable[sympy.Expr]
) -> tuple[list[sympy.Expr], dict[sympy.Symbol, sympy.Expr]]:
    """The rates with a symbol for each sum such as d + q*E or 1 - m, and what each symbol stands for.

    That keeps the formulas short. A sum is lumped only if one of its parameters occurs nowhere else, in the
    rates or the `others`, so that no identity between the sums is hidden.
    """
    rates, lumps = [_collected(rate, states) for rate in rates], {}
    sums = {part for rate in rates for part in rate.atoms(sympy.Add) if not part.has(*states)}
    elsewhere = set().union(*(each.free_symbols for each in others))
    for part in reversed(list(sympy.ordered(sums))):
        part, symbol = -part if signs.is_usually_negative(part) else part, sympy.Dummy(real=True)
        tried = [rate.xreplace({part: symbol, -part: -symbol}) for rate in rates]
        if tried != rates and part.free_symbols - elsewhere.union(*(rate.free_symbols for rate in tried)):
            rates, lumps[symbol] = tried, part
            elsewhere |= part.free_symbols
    return rates, lumps


def _collected(expression: sympy.Expr, states: Sequence[sympy.Symbol]) -> sympy.Expr:
    if not expression.has(*states) or not (expression.is_Add or expression.is_Mul or expression.is_Pow):
        return expression
    parts = [_collected(part, states) for part in expression.args]
    if not expression.is_Add:
        return expression.func(*parts)
    by_shape: dict[sympy.Expr, sympy.Expr] = {}
    for part in parts:
        constant, shape = part.as_independent(*states, as_Add=False)
        by_shape[shape] = by_shape.get(shape, sympy.S.Zero) + constant
    return sympy.Add(*(constant * shape for shape, constant in by_shape.items()))
