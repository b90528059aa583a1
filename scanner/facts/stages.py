"""How a system's states hang together as they vanish."""

import heapq
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from scanner.facts.system import System, rebuilt, replaced

_MOST_SETS = 64
_MOST_TRIALS, _MOST_GROUPS = 300, 4  # for each state
_NO_CAP = sp.Float(1e300)
_NOT_REAL = (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I)
_LIKE_IDENTITY = (sp.Abs, sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.erf)


def _density_bits(system: System) -> dict[sp.Symbol, int]:
    return {state: 1 << j for j, state in enumerate(system.states) if not system.signed >> j & 1}


def stage_groups(system: System) -> list[int]:
    """Sets of stages, as bits, that can be lost together: E and I, or the patches of one species.

    Nothing outside such a set feeds it. The smallest few around each state are listed, unless singular.
    """
    bits, singular = _density_bits(system), singular_sets(system)
    stoppers = [sorted(_zeroing_sets(rate, bits)) for rate in system.rates]
    groups = {group for j in range(len(stoppers)) for group in _closed_sets(j, stoppers)}
    smooth = (group for group in groups if not any(group & one == one for one in singular))
    return sorted((group for group in smooth if group.bit_count() > 1), key=lambda g: (g.bit_count(), g))


def _closed_sets(first: int, stoppers: list[list[int]]) -> list[int]:
    """`stoppers` lists, for each state, the sets whose loss stops its rate."""
    found: list[int] = []
    seen: set[int] = set()
    waiting = [(1, 1 << first)]
    while waiting and len(seen) < _MOST_TRIALS and len(found) < _MOST_GROUPS:
        group = heapq.heappop(waiting)[1]
        if group in seen or any(group & one == one for one in found):
            continue
        seen.add(group)
        members = (sets for j, sets in enumerate(stoppers) if group >> j & 1)
        fed = next((sets for sets in members if not any(group & one == one for one in sets)), None)
        if fed is None:
            found.append(group)
        for one in fed or ():
            heapq.heappush(waiting, ((group | one).bit_count(), group | one))
    return found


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


def _at_zero(node: sp.Basic, states: frozenset[sp.Symbol]) -> sp.Basic:
    """The node where the states are zero. A part with no real value there, such as 2/N, becomes an unknown.

    It must go no further, as SymPy raises errors when it compares such a value, even within cosh.
    """
    if node in states:
        return sp.S.Zero
    if not node.has(*states):
        return node
    value = rebuilt(node, [_at_zero(part, states) for part in node.args])
    if isinstance(value, sp.Expr) and (value.has(*_NOT_REAL) or value.is_extended_real is False):
        return sp.Dummy(real=True)
    return value


def _zeroing_sets(node: sp.Basic, bits: dict[sp.Symbol, int]) -> set[int]:
    """The sets of states that may take the node to zero. In doubt a set is listed."""
    if node in bits:
        return {bits[node]}
    if node.is_Add:
        return _minimal(_zeroing_all(list(node.args), bits) | _cancelling_sets(node, bits))
    if node.is_Pow:
        return set() if node.exp.is_negative else _zeroing_sets(node.base, bits)
    if node.is_Mul or isinstance(node, (sp.Min, sp.Max, sp.log, *_LIKE_IDENTITY)):
        parts = [node.args[0] - 1] if isinstance(node, sp.log) else node.args
        return set().union(*(_zeroing_sets(part, bits) for part in parts))
    if isinstance(node, sp.Piecewise):
        return set().union(*(_zeroing_sets(branch, bits) for branch, _ in node.args))
    return set()


def _cancelling_sets(total: sp.Add, bits: dict[sp.Symbol, int]) -> set[int]:
    """The sets that zero a sum as some of its terms cancel, as in 1 - exp(-x) or x + 1 - exp(-y - z)."""
    factors = (part for term in total.args for part in sp.Mul.make_args(term))
    powers = [part for part in factors if isinstance(part, sp.exp | sp.Pow)]
    if not powers:
        return set()
    found = {bits[x] for x in total.free_symbols & bits.keys() if _at_zero(total, frozenset([x])) == 0}
    exponents = {frozenset(power.free_symbols & bits.keys()) for power in powers if power.func == sp.exp}
    for states in filter(None, exponents):
        rest = [term for term in sp.Add.make_args(_at_zero(total, states)) if term != 0]
        found |= {sum(bits[x] for x in states) | others for others in _zeroing_all(rest, bits)}
    return found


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
        level = {state: sp.log(density)}
        powers = {node for rate in system.rates for node in rate.atoms(sp.exp) if node.has(state)}
        if not powers:
            continue
        values = level | {node: replaced(sp.expand_power_exp(node, deep=False), level) for node in powers}
        rates = [replaced(rate, values) for rate in system.rates]
        as_density = replace(
            system,
            key=f"{system.key} exp {j}",
            rates=tuple(replaced(rate, {density: state}) for rate in rates),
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
