"""Three sums that can be rid of their cancellation, whatever it is that makes them small."""

from collections.abc import Collection, Iterator

import sympy as sp
from sympy.codegen.cfunctions import expm1


def simplified(total: sp.Expr, densities: Collection[sp.Symbol]) -> sp.Expr:
    """Each rule leaves fewer terms, so this ends."""
    while total.is_Add:
        found = (
            better
            for term in total.args
            for factor in sp.Mul.make_args(term)
            for better in _rules(total, term, factor, densities)
        )
        if (better := next(found, None)) is None:
            break
        total = better
    return total


def _rules(total: sp.Add, term: sp.Expr, factor: sp.Expr, densities: Collection[sp.Symbol]) -> Iterator[sp.Expr]:
    if not (factor.is_Pow or isinstance(factor, sp.exp)):
        return
    weight = sp.Mul(*(other for other in sp.Mul.make_args(term) if other != factor))
    others = [other for other in total.args if other != term]
    if isinstance(factor, sp.exp):
        if -weight in others:
            yield sp.Add(*others, weight, weight * expm1(factor.args[0], evaluate=False))
    elif factor.base.is_Add and factor.exp == -1:
        yield from _over_one_divisor(others, weight, factor.base)
    elif factor.base.is_Add and factor.exp == sp.S.Half:
        yield from _by_the_conjugate(others, weight, factor, densities)


def _over_one_divisor(others: list[sp.Expr], above: sp.Expr, below: sp.Add) -> Iterator[sp.Expr]:
    """1 - a/(a + b) is b/(a + b)."""
    for other in others:
        if other.free_symbols <= above.free_symbols:
            left = sp.Add.make_args(below + above / other)
            if len(left) < len(below.args) and all(part in below.args or part.is_Number for part in left):
                yield sp.Add(*others, -other, sp.Mul(other, sp.Add(*left), 1 / below))


def _by_the_conjugate(
    others: list[sp.Expr], weight: sp.Expr, root: sp.Pow, densities: Collection[sp.Symbol]
) -> Iterator[sp.Expr]:
    """sqrt(r^2 + u) - r is u/(sqrt(r^2 + u) + r), which is the better form where r is positive."""
    for square in root.base.args:
        halves = [(base, power / 2) for base, power in (f.as_base_exp() for f in sp.Mul.make_args(square))]
        r = sp.Mul(*(base**power for base, power in halves))
        if square.could_extract_minus_sign() or not all(base.is_Number or k.is_Integer for base, k in halves):
            continue
        for cancelling in ([weight * r], [weight * part for part in sp.Add.make_args(r)]):
            if all(-part in others for part in cancelling):
                better = (root.base - square) / (root + r)
                if not r.xreplace({x: sp.Dummy(positive=True) for x in densities}).is_positive:
                    better = sp.Piecewise((better, sp.Gt(r, 0, evaluate=False)), (root - r, True), evaluate=False)
                yield sp.Add(*others, *cancelling, weight * better)
