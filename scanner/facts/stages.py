"""How a system's states hang together as they vanish."""

import heapq
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from scanner.facts.system import System

_MOST_SETS = 64
_MOST_TRIALS = 500
_NO_CAP = sp.Float(1e300)
_LIKE_IDENTITY = (sp.Abs, sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.erf)


def _density_bits(system: System) -> dict[sp.Symbol, int]:
    return {state: 1 << j for j, state in enumerate(system.states) if not system.signed >> j & 1}


def stage_groups(system: System) -> list[int]:
    """For each state, as bits, the stages that are lost with it: E and I, or the patches of one species.

    It is the smallest set that nothing else feeds. A state with no such set, or with one that is
    singular, stands alone.
    """
    bits, singular = _density_bits(system), singular_sets(system)
    stoppers = [sorted(_zeroing_sets(rate, bits)) for rate in system.rates]
    groups = [_smallest_closed_set(j, stoppers) for j in range(len(stoppers))]
    return [
        group if group and not any(group & one == one for one in singular) else 1 << j
        for j, group in enumerate(groups)
    ]


def _smallest_closed_set(first: int, stoppers: list[list[int]]) -> int:
    """`stoppers` lists, for each state, the sets whose loss stops its rate."""
    unfed = sum(1 << j for j, sets in enumerate(stoppers) if 1 << j in sets)
    waiting = [(0, 1, 1 << first)]  # hosts count most: E is lost with S too, but belongs with I
    for _ in range(_MOST_TRIALS):
        if not waiting:
            break
        group = heapq.heappop(waiting)[2]
        members = (sets for j, sets in enumerate(stoppers) if group >> j & 1)
        fed = next((sets for sets in members if not any(group & one == one for one in sets)), None)
        if fed is None:
            return group
        for wider in {group | one for one in fed}:
            heapq.heappush(waiting, ((wider & unfed).bit_count(), wider.bit_count(), wider))
    return 0


@lru_cache(maxsize=8)
def singular_sets(system: System) -> list[int]:
    """Sets of states, as bits, that leave the equations without a derivative when all of one set vanish.

    Where no such set is lost, the lost states grow linearly, and eigenvalues give their invasion rates.
    Otherwise their ratios matter, as in N*P/(N + P).
    """
    bits = _density_bits(system)
    found: set[int] = set()
    for rate in system.rates:
        rough = [node.base for node in rate.atoms(sp.Pow) if not (node.exp.is_Integer and node.exp > 0)]
        rough += [node.args[0] for node in rate.atoms(sp.log, sp.Abs, sp.sign)]
        for node in rough:
            found |= _zeroing_sets(node, bits)
        for node in rate.atoms(sp.Min, sp.Max, sp.Rel, sp.atan2):
            found |= _zeroing_all([part for part in node.args if part != 0], bits, at_least_two=True)
    return sorted(_minimal(found) - {0})


def _minimal(sets: set[int]) -> set[int]:
    return {one for one in sets if not any(other != one and other & one == other for other in sets)}


def _zeroing_sets(node: sp.Basic, bits: dict[sp.Symbol, int]) -> set[int]:
    """The sets of states that may take the node to zero. In doubt a set is listed."""
    if node in bits:
        return {bits[node]}
    if node.is_Add:
        if any(isinstance(part, sp.exp | sp.Pow) for term in node.args for part in sp.Mul.make_args(term)):
            # Such terms can cancel, as in 1 - exp(-x).
            cancelling = {bit for state, bit in bits.items() if node.has(state) and node.subs(state, 0) == 0}
            return cancelling | _zeroing_all(list(node.args), bits)
        return _zeroing_all(list(node.args), bits)
    if node.is_Pow:
        return set() if node.exp.is_negative else _zeroing_sets(node.base, bits)
    if node.is_Mul or isinstance(node, (sp.Min, sp.Max, sp.log, *_LIKE_IDENTITY)):
        parts = [node.args[0] - 1] if isinstance(node, sp.log) else node.args
        return set().union(*(_zeroing_sets(part, bits) for part in parts))
    if isinstance(node, sp.Piecewise):
        return set().union(*(_zeroing_sets(branch, bits) for branch, _ in node.args))
    return set()


def _zeroing_all(terms: list[sp.Basic], bits: dict[sp.Symbol, int], at_least_two: bool = False) -> set[int]:
    """The sets that zero every term or, with `at_least_two`, every term that can vanish if two can."""
    choices = [_zeroing_sets(term, bits) for term in terms]
    if at_least_two and sum(map(bool, choices)) > 1:
        return set().union(*choices)
    sets = {0}
    for choice in choices:
        sets = _minimal({one | other for one in sets for other in choice})
        if len(sets) > _MOST_SETS:
            return set().union(*choices)
    return sets


def logarithms(system: System) -> int:
    """A bit for each signed state that is the logarithm of a density, and can so fall for ever."""
    found = 0
    for j, state in enumerate(system.states):
        if not system.signed >> j & 1:
            continue
        density = sp.Dummy(positive=True)
        rates = [sp.expand_power_exp(rate).xreplace({state: sp.log(density)}) for rate in system.rates]
        as_density = replace(
            system,
            key=f"{system.key} exp {j}",
            rates=tuple(rate.xreplace({density: state}) for rate in rates),
            signed=system.signed & ~(1 << j),
        )
        if not any(log.has(density) for rate in rates for log in rate.atoms(sp.log)):
            found |= (not any(one >> j & 1 for one in singular_sets(as_density))) << j
    return found


def signed_unit_caps(system: System) -> list[sp.Expr]:
    """For each state, the largest unit to measure it in: an exponent or an angle has a scale of its own."""
    caps = []
    for j, state in enumerate(system.states):
        slopes = set()
        for rate in system.rates if system.signed >> j & 1 else ():
            arguments = [node.args[0] for node in rate.atoms(sp.exp, sp.sin, sp.cos, sp.tanh)]
            arguments += [node.exp * sp.log(node.base) for node in rate.atoms(sp.Pow) if node.base.is_number]
            slopes |= {argument.diff(state) for argument in arguments if argument.is_polynomial(state)}
        scales = [abs(s) for s in slopes if s != 0 and s.free_symbols <= set(system.parameters)]
        caps.append(1 / sp.Add(*scales) if scales else _NO_CAP)
    return caps
