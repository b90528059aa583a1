"""Rewrite sums that cancel as densities vanish, such as 1 - 1/(1 + x), so that they keep their digits."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.kernel.symbolic.limits import NoLimit, Vanishing, without_poles
from scanner.kernel.symbolic.nodes import BRANCHING, LogOnePlus, branches_of, with_branches

_MOST_OPERATIONS = 60  # longer limits are not multiplied out to see whether they cancel


def without_cancellation(expressions: Collection[sp.Expr], densities: Collection[sp.Symbol]) -> list[sp.Expr]:
    vanishing = cache(Vanishing)

    def ways_to_vanish(node: sp.Expr) -> Iterator[frozenset[sp.Symbol]]:
        """Each density alone, then those of a function's argument, and those beside one term of it."""
        groups = [node.free_symbols, *({x} for x in node.free_symbols)]
        for inner in node.atoms(sp.Pow, sp.Function):
            for part in inner.args:
                groups.append(part.free_symbols)
                groups += [part.free_symbols - term.free_symbols for term in part.args if part.is_Add]
        found = {frozenset(group.intersection(densities)) for group in groups} - {frozenset()}
        yield from sorted(found, key=lambda group: (len(group), sorted(map(str, group))))

    @cache
    def rewritten(node: sp.Expr) -> sp.Expr:
        if not node.args:
            return node
        old = branches_of(node) if isinstance(node, BRANCHING) else list(node.args)
        new = list(map(rewritten, old))
        if new != old and isinstance(node, BRANCHING):
            node = with_branches(node, new)
        elif new != old:
            node = node.func(*new, evaluate=node.is_Add or node.is_Mul or node.is_Pow)
        if node.is_Add:
            node = _with_expm1(node)
            for gone in ways_to_vanish(node):
                node = _cancelled(node, vanishing(gone), densities) if node.is_Add else node
        elif isinstance(node, sp.log):
            whole = node.args[0]
            if sp.S.One in sp.Add.make_args(whole):
                return LogOnePlus(whole - 1, whole)
            for gone in ways_to_vanish(whole):
                with suppress(NoLimit):
                    if vanishing(gone).limit(whole) == 1:
                        return LogOnePlus(vanishing(gone).change(whole), whole)
        return node

    return list(map(rewritten, expressions))


def _with_expm1(total: sp.Add) -> sp.Expr:
    """c - c*exp(z), whatever makes z small."""
    for term in total.args:
        for factor in sp.Mul.make_args(term):
            if isinstance(factor, sp.exp) and -term / factor in total.args:
                return total - term + term / factor + term / factor * expm1(factor.args[0])
    return total


def _cancelled(total: sp.Add, vanishing: Vanishing, densities: Collection[sp.Symbol]) -> sp.Expr:
    """The sum, with each term of a group whose limits cancel replaced by its distance from its limit."""
    forms, limits = {}, {}
    for term in total.args:
        with suppress(NoLimit):
            forms[term] = _with_a_limit(term, vanishing)
            if (limit := vanishing.limit(forms[term])) != 0:
                limits[term] = limit
    if all(limit == term for term, limit in limits.items()):
        return total
    alike: dict[sp.Expr, list[sp.Expr]] = {}
    for term, limit in limits.items():
        alike.setdefault(limit.as_coeff_Mul()[1], []).append(term)
    terms = {term: term for term in total.args}
    for group in (list(limits), *alike.values()):
        left = _what_is_left(sp.Add(*(limits[term] for term in group)), densities)
        if left is not None:
            with suppress(NoLimit):
                terms |= {term: vanishing.change(forms[term]) for term in group}
                if len(group) == len(limits) or left != 0:
                    return sp.Add(left, *terms.values())
    return sp.Add(*terms.values())


def _with_a_limit(term: sp.Expr, vanishing: Vanishing) -> sp.Expr:
    try:
        vanishing.limit(term)
    except NoLimit:
        for x in sorted(vanishing.gone, key=str):
            term = without_poles(term, x)
    return term


def _what_is_left(total: sp.Expr, densities: Collection[sp.Symbol]) -> sp.Expr | None:
    """Zero if the terms cancel, and None if not. Those of b - sqrt(b^2) do unless b is negative."""
    if total == 0 or not total.is_Add or sp.count_ops(total) > _MOST_OPERATIONS:
        return total if total == 0 else None
    roots = [power for power in total.atoms(sp.Pow) if not power.exp.is_Integer]
    signs = set().union(*(node.free_symbols for node in (*roots, *total.atoms(sp.Abs, sp.log))))
    positive = {symbol: sp.Dummy(positive=True) for symbol in signs}
    if sp.expand(total.xreplace(positive), power_exp=False) != 0:
        return None
    tests = [sp.Ge(symbol, 0) for symbol in signs.difference(densities)]
    if not tests or sp.expand_mul(total) == 0:
        return sp.S.Zero
    return sp.Piecewise((0, sp.And(*tests)), (total, True), evaluate=False)
