"""Rewrite sums that cancel as densities vanish, such as 1 - 1/(1 + x), so that they keep their digits."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache

import sympy as sp

from scanner.kernel.symbolic.identities import simplified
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
            node = simplified(node, densities)
            for gone in ways_to_vanish(node):
                node = _cancelled(node, vanishing(gone)) if node.is_Add else node
        elif isinstance(node, sp.log):
            whole = node.args[0]
            if sp.S.One in sp.Add.make_args(whole):
                return LogOnePlus(whole - 1, whole)
            for gone in ways_to_vanish(whole):
                with suppress(NoLimit):
                    if vanishing(gone).limit(form := _with_a_limit(whole, vanishing(gone))) == 1:
                        return LogOnePlus(vanishing(gone).change(form), whole)
        return node

    return list(map(rewritten, expressions))


def _cancelled(total: sp.Add, vanishing: Vanishing) -> sp.Expr:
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
    groups = [group for group in alike.values() if sp.Add(*(limits[term] for term in group)) == 0]
    for group in [list(limits)] if _is_zero(sp.Add(*limits.values())) else groups:
        with suppress(NoLimit):
            terms |= {term: vanishing.change(forms[term]) for term in group}
    return sp.Add(*terms.values())


def _with_a_limit(term: sp.Expr, vanishing: Vanishing) -> sp.Expr:
    try:
        vanishing.limit(term)
    except NoLimit:
        for x in sorted(vanishing.gone, key=str):
            term = without_poles(term, x)
    return term


def _is_zero(total: sp.Expr) -> bool:
    return total == 0 or (sp.count_ops(total) <= _MOST_OPERATIONS and sp.expand_mul(total) == 0)
