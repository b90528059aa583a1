"""The tapes and facts of a system's delays and events."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from scanner.facts.switches import Switching, has_jumps_or_kinks
from scanner.facts.system import System, replaced
from scanner.facts.timed import as_one_flow, rates_with
from scanner.facts.totals import conserved_totals
from scanner.kernel.layout import DEAD
from scanner.kernel.symbolic.derivatives import jacobian
from scanner.kernel.symbolic.differences import without_cancellation
from scanner.kernel.symbolic.equations import Equations
from scanner.kernel.symbolic.surfaces import size_of
from scanner.kernel.symbolic.tape import Node

# By the number of different lags. A kink is smoother by one order each time that a lag brings it back.
_KINK_RETURNS = {1: 5, 2: 5, 3: 3, 4: 3}
_FEWEST_KINK_RETURNS = 2


def _alike_in_size(condition: sp.Expr) -> sp.Expr:
    """Each comparison of a compound condition in its own units, or the largest would drown the others."""
    if not isinstance(condition, sp.Min | sp.Max):
        return condition
    parts = [part / size_of(part, {}) if part.is_Add else _alike_in_size(part) for part in condition.args]
    return condition.func(*parts, evaluate=False)


def with_triggers(system: System, switching: Switching) -> Switching:
    """A trigger is a switch that no rate reads."""
    triggers = tuple(_alike_in_size(pulse.when) for pulse in system.pulses if pulse.when is not None)
    shares = tuple(sp.Symbol(f"trigger{k}", real=True) for k in range(len(triggers)))
    return replace(switching, surfaces=switching.surfaces + triggers, shares=switching.shares + shares)


def pasts(system: System, equations: Equations) -> list[Node]:
    """What each lag reads while it reaches back before time 0, if some state has a past of its own."""
    if all(lag.past is None for lag in system.lags):
        return []
    code = equations.on_floats()
    return [
        code.plain(
            sp.S.Zero if lag.past is None else replaced(lag.past, {system.time: system.time - lag.span})
        )
        for lag in system.lags
    ]


def _has_hidden_totals(system: System) -> bool:
    """Whether a total counts what is still on its way through a delay, as the immune are."""
    if not system.lags:
        return False
    flows = (as_one_flow(system).rates, rates_with(system, system.pulses))
    undelayed, known = (len(conserved_totals(rates, system.states, system.parameters)) for rates in flows)
    return undelayed > known


def delay_facts(system: System) -> dict[str, Any]:
    return {
        "delays": len(system.lags),
        "lag_states": [lag.state for lag in system.lags],
        "own_pasts": sum((lag.past is not None) << k for k, lag in enumerate(system.lags)),
        "has_hidden_totals": int(_has_hidden_totals(system)),
        "kink_returns": _KINK_RETURNS.get(len({lag.span for lag in system.lags}), _FEWEST_KINK_RETURNS),
    }


class Pulses:
    """`outcomes` has two nodes for each change, then one for each count.

    The two are the new level, and a number that is negative if the density was taken below zero.
    """

    def __init__(self, system: System, equations: Equations) -> None:
        self._system, self._equations = system, equations
        self._changes = [(e, *change) for e, pulse in enumerate(system.pulses) for change in pulse.changes]
        self._counts = [(e, *count) for e, pulse in enumerate(system.pulses) for count in pulse.counts]
        values = without_cancellation([value for *_, value in self._changes], equations.densities)
        pairs = [self._outcome(j, value) for (_, j, _), value in zip(self._changes, values, strict=True)]
        self._levels = [level for level, _ in pairs]
        self.outcomes = [node for pair in pairs for node in pair]
        self.outcomes += [equations.code.plain(value) for *_, value in self._counts]

    def _outcome(self, j: int, value: sp.Expr) -> tuple[Node, Node]:
        code, tape = self._equations.code, self._equations.tape
        if self._system.signed >> j & 1:
            return code.plain(value) / tape.load("unit", j), tape.number(1)
        number = code.scaled(value)
        sign = code.math.signed_value(number)
        return sign.apply("le", 0.0).where(DEAD, code.math.log(abs(number))), sign

    def kicks(self, gaps: Sequence[Node]) -> list[tuple[int, int, Node]]:
        """How far each level moves another in a recurring event, by what it sets and by its trigger."""
        system, equations = self._system, self._equations
        triggers = [e for e, pulse in enumerate(system.pulses) if pulse.when is not None]
        gap_of = dict(zip(triggers, gaps[len(gaps) - len(triggers) :], strict=True))
        moves = []
        for (e, j, _), level in zip(self._changes, self._levels, strict=True):
            if system.pulses[e].recurs:
                moves.append((j, level - equations.tape.load("stage_level", j)))
                moves += [(j, -gap_of[e])] if e in gap_of else []
        slopes = jacobian([move for _, move in moves], equations.seeds()[:-1]) if moves else ()
        return [(moves[row][0], column, slope) for row, column, slope in slopes]

    def facts(self) -> dict[str, Any]:
        system = self._system
        recurring = [(j, value) for e, j, value in self._changes if system.pulses[e].recurs]
        triggers = [e for e, pulse in enumerate(system.pulses) if pulse.when is not None]
        return {
            "events": len(system.pulses),
            "triggers": len(triggers),
            "trigger_events": triggers,
            "changes": len(self._changes),
            "counts": len(self._counts),
            "outcome_events": [e for e, *_ in (*self._changes, *self._counts)],
            "outcome_targets": [target for _, target, _ in (*self._changes, *self._counts)],
            "kicked": sum({1 << j for j, _ in recurring}),
            "has_rough_events": int(any(has_jumps_or_kinks(value, system) for _, value in recurring)),
        }
