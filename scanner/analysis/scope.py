"""Which of a model's states an equilibrium is sought in, and the totals that bind them."""

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from scanner.analysis.timed.events import check_events
from scanner.errors import ScannerError
from scanner.facts.system import System, replaced, whole_system
from scanner.facts.totals import Total, conserved_totals, is_non_negative
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.model.timed.delays import Delay


@dataclass(frozen=True)
class Scope:
    system: System
    searched: tuple[int, ...]  # positions among the model's states
    tallies: tuple[int, ...]  # the others
    totals: tuple[Total, ...]  # with a weight for each searched state
    delays: tuple[Delay, ...]  # the model's, in the system's symbols


def reads_time(model: Model) -> str:
    """How time enters the equations of the states that are no tallies; empty if it does not."""
    tallies = tallies_of(model, ())
    rates = [rate for name, rate in zip(model.states, model.rates, strict=True) if name not in tallies]
    if clocks := [name for name in clock_speeds(model) if name not in tallies]:
        return f"{clocks[0]!r}, a clock that runs like the time t"
    return "the time t" if any(rate.has(model.time_symbol) for rate in rates) else ""


@lru_cache(maxsize=32)
def scope_of(model: Model) -> Scope:
    if cause := reads_time(model):
        raise ScannerError(
            f"The equations depend on {cause}, so the model has no equilibria to analyse. Replace the "
            "forcing by its mean, ask thresholds for its cycles, or use scan, which handles forced models."
        )
    system, delays = _with_delays(model)
    totals = conserved_totals(system.rates, system.states, system.parameters)
    signed = [j for j, name in enumerate(model.states) if name in model.signed]
    tallies = {model.states.index(name) for name in tallies_of(model, ())}
    # A total of densities bounds its members, so such a tally comes to rest: the removed of an outbreak.
    for total in totals:
        members = {j for j, weight in enumerate(total) if weight != 0}
        read = set().union(*(system.rates[j].free_symbols for j in members))
        unknown = {system.time, *(system.states[j] for j in tallies - members)}
        if is_non_negative(total) and members.isdisjoint(signed) and read.isdisjoint(unknown):
            tallies -= members
    searched = [j for j in range(len(model.states)) if j not in tallies]
    if tallies and totals:
        rates, states = ([part[j] for j in searched] for part in (system.rates, system.states))
        totals = conserved_totals(rates, states, system.parameters)
    check_events(
        model, {model.states[j] for total in totals for j, w in zip(searched, total, strict=True) if w != 0}
    )
    return Scope(system, tuple(searched), tuple(sorted(tallies)), tuple(totals), delays)


def has_equilibria(model: Model) -> bool:
    """False where forcing or events leave none to analyse."""
    try:
        scope_of(model)
    except ScannerError:
        return False
    return True


def _with_delays(model: Model) -> tuple[System, tuple[Delay, ...]]:
    """The system, in whose rates each delayed value is a symbol that is neither state nor parameter."""
    system = whole_system(model)
    if not model.delays:
        return system, ()
    ours = dict(zip(model.state_symbols, system.states, strict=False))
    ours |= zip(model.parameter_symbols, system.parameters, strict=False)
    ours[model.time_symbol] = system.time
    ours |= {delay.symbol: sympy.Dummy(real=True) for delay in model.delays}
    rates = tuple(replaced(rate, ours) for rate in model.rates)
    delays = tuple(Delay(ours[one.symbol], one.state, replaced(one.lag, ours)) for one in model.delays)
    return replace(system, key=f"{system.key} for equilibria", rates=rates), delays
