"""Jumps in a system's equations that depend on its states, such as a harvest above a stock limit."""

from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from scanner.codes import MAX_STATES
from scanner.facts.system import System, replaced

_MOST_SWITCHES = MAX_STATES
_MOST_BLENDS = 2000  # switches inside one function double its cases, each of them
_ORDERINGS = (sp.Gt, sp.Ge, sp.Lt, sp.Le)
_KINKS = (sp.Min, sp.Max, sp.Abs)


class Blend(sp.Function):
    """Blend(share, above, below) is share*above + (1 - share)*below."""


@dataclass(frozen=True)
class Switching:
    """The equations with a share for each switch: 1 where its surface is above zero, and otherwise 0.

    They are linear in each share. So a share between 0 and 1 gives the mean of a state that crosses the
    surface to and fro ever faster, which is how it slides (Filippov's rule).
    """

    surfaces: tuple[sp.Expr, ...]
    shares: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    outputs: tuple[sp.Expr, ...]
    has_other_jumps: bool


def has_kinks(system: System) -> bool:
    """Whether a slope of the rates jumps with a state, as at a cap written with min."""
    nodes = set().union(*(rate.atoms(sp.Min, sp.Max, sp.Abs) for rate in system.rates))
    return any(not node.free_symbols.isdisjoint(system.states) for node in nodes)


def has_jumps_or_kinks(expression: sp.Expr, system: System) -> bool:
    states = frozenset([*system.states, *(lag.symbol for lag in system.lags)])
    return _jumps(expression, states) or any(kink.free_symbols & states for kink in expression.atoms(*_KINKS))


class _TooTangled(Exception):
    pass


def switching_of(system: System) -> Switching:
    """A system whose switches cannot be taken apart is left as it is written."""
    states = frozenset(system.states)
    try:
        blender = _Blender(system)
        rates, outputs = (tuple(map(blender.blended, part)) for part in (system.rates, system.outputs))
        surfaces, shares = tuple(blender.surfaces), blender.shares
    except _TooTangled:
        rates, outputs, surfaces, shares = system.rates, system.outputs, (), ()
    return Switching(surfaces, shares, rates, outputs, any(_jumps(rate, states) for rate in rates))


def _jumps(expression: sp.Expr, states: frozenset[sp.Symbol]) -> bool:
    nodes = expression.atoms(sp.floor, sp.ceiling, sp.sign, *_ORDERINGS)
    return any(node.free_symbols & states for node in nodes)


def _may_stay_zero(node: sp.Basic, system: System) -> bool:
    """Whether it can be zero for a stretch of time, as max(0, x) or an absent density can."""
    if node in system.states:
        return not system.signed >> system.states.index(node) & 1
    if node.is_Atom:
        return node == 0 or node in system.parameters
    if node.is_Add:  # terms can cancel on one side of a kink, as in min(x, 1) - 1
        kinked = any(kink.has(*system.states) for kink in node.atoms(*_KINKS))
        return kinked or all(term.has(sp.Piecewise, *_KINKS) for term in node.args)
    if isinstance(node, sp.Piecewise):
        return any(_may_stay_zero(branch, system) for branch, _ in node.args)
    parts = [node.base] if node.is_Pow else node.args
    return isinstance(node, sp.floor | sp.ceiling | sp.sign) or any(_may_stay_zero(p, system) for p in parts)


class _Blender:
    def __init__(self, system: System) -> None:
        states, expressions = frozenset(system.states), [*system.rates, *system.outputs]
        self.surfaces: list[sp.Expr] = []
        self._tests: dict[sp.Basic, tuple[int, bool]] = {}  # its switch, and whether it holds above
        self._scales: list[sp.Expr] = []  # each surface's numeric factor, up to its sign
        self._blends = 0
        found = set().union(*(expression.atoms(sp.sign, *_ORDERINGS) for expression in expressions))
        for test in sorted(found, key=sp.default_sort_key):
            difference = test.args[0] if isinstance(test, sp.sign) else test.gts - test.lts
            if difference.free_symbols.isdisjoint(states) or _jumps(difference, states):
                continue
            lagged = {lag.symbol for lag in system.lags}
            if difference.has(*lagged) and difference.has(
                *states - lagged
            ):  # it could slide, at a pace unknown
                continue
            # A share has two values. A test that needs a third on the surface stays as written, if the
            # states can stay there.
            is_flat, is_strict = _may_stay_zero(difference, system), not isinstance(test, sp.Ge | sp.Le)
            if is_flat and isinstance(test, sp.sign):
                continue
            switch, holds_above = self._switch_of(difference, is_strict)
            if holds_above == is_strict or not is_flat:
                self._tests[test] = switch, holds_above
        if len(self.surfaces) > _MOST_SWITCHES:
            raise _TooTangled
        self.shares = tuple(sp.symbols(f"share:{len(self.surfaces)}", real=True)) if self.surfaces else ()

    def _switch_of(self, difference: sp.Expr, is_strict: bool) -> tuple[int, bool]:
        scale = sp.factor_terms(difference).as_coeff_Mul()[0]
        for k, surface in enumerate(self.surfaces):
            ratio = scale / self._scales[k]
            for factor in (ratio, -ratio):
                if sp.expand_mul(difference - factor * surface) == 0:
                    return k, bool(factor > 0)
        # Exactly on the surface the share is 0, so the surface faces the way in which the test is strict.
        self.surfaces.append(difference if is_strict else -difference)
        self._scales.append(scale)
        return len(self.surfaces) - 1, is_strict

    def _switches_in(self, node: sp.Basic) -> set[int]:
        return {self._tests[test][0] for test in node.atoms(sp.sign, *_ORDERINGS) if test in self._tests}

    def blended(self, node: sp.Expr) -> sp.Expr:
        switches = self._switches_in(node)
        if not switches:
            return node
        if node.is_Mul:
            factors = [self._switches_in(factor) for factor in node.args]
            switches = set().union(*(first & second for first, second in combinations(factors, 2)))
        if node.is_Add or not switches:
            return node.func(*map(self.blended, node.args))
        if isinstance(node, sp.Piecewise):
            switches = self._switches_in(node.args[0].cond) or switches
        self._blends += 1
        k = min(switches)
        above, below = (self._on_side(node, k, is_above) for is_above in (True, False))
        if self._blends > _MOST_BLENDS or any(side.has(sp.zoo, sp.nan, sp.I) for side in (above, below)):
            raise _TooTangled
        return Blend(self.shares[k], self.blended(above), self.blended(below))

    def _on_side(self, node: sp.Expr, switch: int, is_above: bool) -> sp.Expr:
        values = {}
        for test, (k, holds_above) in self._tests.items():
            if k == switch:
                holds = holds_above == is_above
                values[test] = sp.S(2 * holds - 1 if isinstance(test, sp.sign) else holds)
        try:
            return replaced(node, values)
        except (TypeError, ValueError):  # how SymPy refuses to compare what is not real
            raise _TooTangled from None
