"""Smooth terms that may act only in a narrow range of a state, as exp(-((x - c)/w)^2) does."""

from collections.abc import Iterator

import sympy as sp

from scanner.codes import MAX_STATES
from scanner.facts.system import System

_RAMPS = (sp.cosh, sp.tanh, sp.erf, sp.atan)  # and two ramps make a peak


def has_peaks(system: System) -> bool:
    powers = set().union(*(rate.atoms(sp.Pow) for rate in system.rates))
    peaks = [node.base for node in powers if node.exp.is_even and node.exp > 0]
    peaks += [node.args[0] for rate in system.rates for node in rate.atoms(sp.cosh, sp.tanh)]
    return any(node.has(sp.Add) and not node.free_symbols.isdisjoint(system.states) for node in peaks)


def peak_distances(system: System) -> list[sp.Expr]:
    """For each peak or ramp, how far the states are from its centre, with a sign and in its widths."""
    found: set[sp.Expr] = set()
    for node in set().union(*(rate.atoms(sp.exp, sp.Pow, *_RAMPS) for rate in system.rates)):
        if isinstance(node, sp.exp):
            found |= {node.args[0], *_roots(node.args[0], sp.S.One)}
        elif not node.is_Pow:
            found.add(node.args[0])
        elif node.base.is_Add and node.exp.could_extract_minus_sign():
            for term in node.base.args:
                found.update(_roots(term, node.base - term))
    return sorted((z for z in found if _crosses_zero(z, system)), key=sp.default_sort_key)[:MAX_STATES]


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
