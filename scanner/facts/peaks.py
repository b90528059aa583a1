"""Smooth terms that may act only in a narrow range of a state, as exp(-((x - c)/w)^2) does."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from scanner.codes import MAX_STATES
from scanner.facts.system import System

_GENTLE_POWERS = (-2, -1, sp.S.Half, 2)
_RAMPS = (sp.cosh, sp.tanh, sp.erf, sp.atan)  # and two ramps make a peak


def _keeps_sign(node: sp.Basic, system: System) -> bool:
    return isinstance(node, sp.Abs) and not _crosses_zero(node.args[0], system)


def has_sharp_outputs(system: System) -> bool:
    """Whether an output can change faster than the states that it reads, unlike a ratio of low powers."""
    nodes = set().union(*(output.atoms(sp.Function, sp.Pow, sp.Min, sp.Max) for output in system.outputs))
    return any(
        not (node.is_Pow and node.exp in _GENTLE_POWERS and not (node.base.is_Add and node.exp > 1))
        for node in nodes
        if node.has(*system.states) and not _keeps_sign(node, system)
    )


def peak_distances(system: System) -> list[sp.Expr]:
    """For each peak or ramp, how far the states are from its centre, with a sign and in its widths."""
    found: set[sp.Expr] = set()
    for node in set().union(*(rate.atoms(sp.exp, sp.Pow, sp.Min, sp.Max, *_RAMPS) for rate in system.rates)):
        if isinstance(node, sp.exp):
            found |= {node.args[0], *_roots(node.args[0], sp.S.One)}
        elif isinstance(node, sp.Min | sp.Max):
            for first, second in combinations(node.args, 2):
                found.update(_roots_in_sum(first - second))
        elif not node.is_Pow:
            found.add(node.args[0])
        elif node.base.is_Add and node.exp.could_extract_minus_sign():
            found.update(_roots_in_sum(node.base))
    return sorted((z for z in found if _crosses_zero(z, system)), key=sp.default_sort_key)[:MAX_STATES]


def _roots_in_sum(total: sp.Expr) -> Iterator[sp.Expr]:
    for term in total.args if total.is_Add else ():
        yield from _roots(term, total - term)


def _roots(node: sp.Expr, against: sp.Expr) -> Iterator[sp.Expr]:
    """For each term k*z^p or k*|z|^p with no sign of its own: z, in units of where it equals `against`."""
    for term in sp.Add.make_args(node):
        factors = sp.Mul.make_args(term)
        for k, (base, power) in enumerate(factor.as_base_exp() for factor in factors):
            if power.is_positive and (power.is_even or isinstance(base, sp.Abs)):
                weight = sp.Abs(sp.Mul(*factors[:k], *factors[k + 1 :]) / against, evaluate=False)
                yield (base.args[0] if isinstance(base, sp.Abs) else base) * sp.Pow(
                    weight, 1 / power, evaluate=False
                )


def _crosses_zero(node: sp.Basic, system: System) -> bool:
    """Whether the states can change its sign."""
    if node.free_symbols.isdisjoint(system.states) or isinstance(node, sp.Abs | sp.exp):
        return False
    if node.is_Symbol:
        return bool(system.signed >> system.states.index(node) & 1)
    if node.is_Pow:
        return bool(node.exp.is_odd and node.exp > 0) and _crosses_zero(node.base, system)
    return not node.is_Mul or any(_crosses_zero(factor, system) for factor in node.args)
