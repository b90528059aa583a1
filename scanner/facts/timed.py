"""Views of a system with delays or events, from which the other facts can be read as from any flow."""

from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from scanner.facts.system import Pulse, System, replaced


def with_lags_as_states(system: System) -> System:
    """Each delayed value becomes one more state, which has no rate of its own."""
    if not system.lags:
        return system
    n, lags = len(system.states), system.lags
    return replace(
        system,
        key=f"{system.key} with lags as states",
        states=(*system.states, *(lag.symbol for lag in lags)),
        rates=(*system.rates, *(sp.S.Zero for _ in lags)),
        signed=system.signed | sum((system.signed >> lag.state & 1) << n + k for k, lag in enumerate(lags)),
    )


def rates_with(system: System, pulses: Iterable[Pulse]) -> tuple[sp.Expr, ...]:
    """The rates, with what each pulse adds to them at moments that nothing is known of."""
    rates = list(system.rates)
    for k, pulse in enumerate(pulses):
        moments = sp.Symbol(f"pulse{k}", real=True) * pulse.gate
        for j, value in pulse.changes:
            rates[j] += moments * (value - system.states[j])
    return tuple(rates)


def as_one_flow(system: System) -> System:
    """All that acts in the long run, with no delay: it tells which states are lost together, and how."""
    if not (system.lags or system.pulses):
        return system
    rates = rates_with(system, (pulse for pulse in system.pulses if pulse.recurs))
    now = {lag.symbol: system.states[lag.state] for lag in system.lags}
    return replace(system, key=f"{system.key} as one flow", rates=tuple(replaced(r, now) for r in rates))
