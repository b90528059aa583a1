"""Where time enters a system's equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from scanner.facts.system import System, replaced
from scanner.facts.watch_kinds import ONE_OFF, STAIR

_TURNS = {sp.sin: 2 * sp.pi, sp.cos: 2 * sp.pi, sp.tan: sp.pi, sp.floor: 1, sp.ceiling: 1}
_ROUNDINGS = (sp.floor, sp.ceiling)
_RAMPS = (sp.exp, sp.tanh, sp.erf, sp.atan)
_GENTLE_POWER = 4  # a wave raised to this power is still broad enough for the steps to see


@dataclass(frozen=True)
class Calendar:
    """Expressions of time and the parameters.

    Time reaches the equations through the `signals` alone. They jump, bend or peak only where one of the
    `watches` acts, so a step that ends on each such moment can skip nothing. Inner watches come first.
    Each wave has one of the `periods`. Without `has_trend`, the signals are made of waves and nothing else.
    """

    signals: tuple[sp.Expr, ...]
    watches: tuple[sp.Expr, ...]
    watch_kinds: tuple[int, ...]
    periods: tuple[sp.Expr, ...]
    has_trend: bool


def calendar_of(system: System) -> Calendar:
    reader = _Reader(system)
    parts = [*system.rates, *system.outputs]
    for pulse in (pulse for pulse in system.pulses if pulse.recurs):
        parts += [value for _, value in (*pulse.changes, *pulse.counts)]
        parts.append(pulse.gate)
    for lag in (lag for lag in system.lags if lag.past is not None and lag.past.has(system.time)):
        parts.append(
            _only_if(system.time < lag.span, replaced(lag.past, {system.time: system.time - lag.span}))
        )
    signals = dict.fromkeys(signal for part in parts for signal in reader.signals(part))
    # Beside a state in one of these, a wave may matter near its crest alone.
    selective = [node for rate in system.rates for node in rate.atoms(sp.Rel, sp.Min, sp.Max, sp.exp)]
    watches: dict[sp.Expr, int] = {}
    for signal in signals:
        waves = signal.atoms(sp.sin, sp.cos)
        watches.update(reader.watches(signal, sharpened=any(node.has(*waves) for node in selective)))
    periods = {period for signal in signals for period in reader.periods(signal)}
    return Calendar(
        tuple(signals),
        tuple(watches),
        tuple(watches.values()),
        tuple(sorted(periods, key=sp.default_sort_key)),
        any(reader.drift(signal) != 0 for signal in signals),
    )


def _only_if(condition: sp.Basic, value: sp.Expr) -> sp.Expr:
    return sp.Piecewise((value, condition), (0, True), evaluate=False)


class _Reader:
    def __init__(self, system: System) -> None:
        self.time, self.states = (
            system.time,
            frozenset([*system.states, *(lag.symbol for lag in system.lags)]),
        )

    def _is_stateless(self, node: sp.Basic) -> bool:
        return node.free_symbols.isdisjoint(self.states)

    def signals(self, node: sp.Basic) -> Iterator[sp.Expr]:
        """The largest parts without a state, with their constant factors, and zero while they are off."""
        if not node.has(self.time):
            return
        if self._is_stateless(node):
            yield node if isinstance(node, sp.Expr) else _only_if(node, sp.S.One)
        elif isinstance(node, sp.Rel):
            yield from self.signals(node.lhs - node.rhs)
        elif isinstance(node, sp.Piecewise):
            reached = sp.true
            for branch, when in node.args:
                yield from self.signals(when)
                known = self._is_stateless(when)
                for signal in self.signals(branch):
                    yield _only_if(reached & when if known else reached, signal)
                reached = reached & ~when if known else reached
        elif node.is_Add or node.is_Mul:
            yield from self.signals(node.func(*filter(self._is_stateless, node.args)))
            gates = [a for a in node.args if isinstance(a, sp.Piecewise) and self._is_stateless(a)]
            for part in node.args:
                if not self._is_stateless(part):
                    yield from (sp.Mul(s, *(gates if node.is_Mul else ())) for s in self.signals(part))
        elif isinstance(node, sp.exp | sp.sin | sp.cos) and node.args[0].is_Add:
            timed = sp.Add(*filter(self._is_stateless, node.args[0].args))
            for function in (sp.exp,) if isinstance(node, sp.exp) else (sp.sin, sp.cos):
                yield from self.signals(function(timed))
            yield from self.signals(node.args[0] - timed)
        else:
            for part in node.args:
                yield from self.signals(part)

    def drift(self, node: sp.Basic) -> sp.Expr | None:
        """The slope of a straight line with waves on it. None for anything else."""
        if not node.has(self.time):
            return sp.S.Zero
        if node == self.time:
            return sp.S.One
        if isinstance(node, sp.Rel):
            return sp.S.Zero if self.drift(node.lhs - node.rhs) == 0 else None
        drifts = [self.drift(part) for part in node.args]
        if None in drifts:
            return None
        if node.is_Add:
            return sp.expand(sp.Add(*drifts))
        if isinstance(node, _ROUNDINGS):
            return drifts[0]
        if node.func in _TURNS or all(drift == 0 for drift in drifts):
            return sp.S.Zero
        timed = [part for part in node.args if part.has(self.time)]
        return node / timed[0] * self.drift(timed[0]) if node.is_Mul and len(timed) == 1 else None

    def _slope(self, node: sp.Expr) -> sp.Expr | None:
        """The derivative between jumps, if the node has no kinks."""
        if node.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign):
            return None
        held = {stair: sp.Dummy(real=True) for stair in node.atoms(*_ROUNDINGS)}
        return node.xreplace(held).diff(self.time).xreplace({dummy: stair for stair, dummy in held.items()})

    def periods(self, signal: sp.Expr) -> Iterator[sp.Expr]:
        for function, turn in _TURNS.items():
            for wave in signal.atoms(function):
                for slope in (self.drift(wave.args[0]), self._slope(wave.args[0])):
                    if slope is not None and slope != 0 and not slope.has(self.time):
                        yield turn / slope

    def watches(self, node: sp.Basic, sharpened: bool) -> Iterator[tuple[sp.Expr, int]]:
        """`sharpened` says that a function outside this node could turn its crests into narrow peaks."""
        if not node.has(self.time):
            return
        is_gentle = node.is_Add or node.is_Mul or (node.is_Pow and node.exp in range(_GENTLE_POWER + 1))
        for part in node.args:
            yield from self.watches(part, sharpened or not is_gentle)
        for watch in self._stairs(node, sharpened):
            yield watch, STAIR + ONE_OFF * (self.drift(watch) is None)
        for watch in self._zeros(node, sharpened):
            if watch.has(self.time) and (watch / self.time).has(self.time):  # c*t acts at the start only
                yield watch, ONE_OFF * (self.drift(watch) != 0)

    def _stairs(self, node: sp.Basic, sharpened: bool) -> list[sp.Expr]:
        if isinstance(node, _ROUNDINGS):
            return [node.args[0]]
        if isinstance(node, sp.sin | sp.cos) and (sharpened or self.drift(node) is None):
            return [2 * node.args[0] / sp.pi]  # its crests, troughs and zeros
        return []

    def _zeros(self, node: sp.Basic, sharpened: bool) -> list[sp.Expr]:
        if isinstance(node, sp.Rel):
            return [node.lhs - node.rhs]
        if isinstance(node, sp.Min | sp.Max):
            return [first - second for first, second in combinations(node.args, 2)]
        if isinstance(node, sp.Abs | sp.sign | sp.cosh):
            return [node.args[0]]
        if isinstance(node, _RAMPS):
            return [node.args[0]] if self._slope(node.args[0]) is not None else []
        if node.is_Pow:
            is_wave = self.drift(node) == 0 and not sharpened and node.exp in range(_GENTLE_POWER + 1)
            return [] if is_wave else [node.base, node.exp]
        if (node.is_Add or node.is_Mul) and sum(part.has(self.time) for part in node.args) > 1:
            # Other slopes can drown in rounding errors far from their event, and would seem to act for ever.
            slope = self._slope(node)
            if slope is not None and (slope.is_polynomial(self.time) or self.drift(node) == 0) and sharpened:
                return [slope]
        return []
