"""Which of a model's states an equilibrium is sought in, and the totals that bind them."""

from dataclasses import dataclass
from functools import lru_cache

from scanner.errors import ScannerError
from scanner.facts.system import System, whole_system
from scanner.facts.totals import Total, conserved_totals, is_non_negative
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.model.timed.support import refuse_timed


@dataclass(frozen=True)
class Scope:
    system: System
    searched: tuple[int, ...]  # positions among the model's states
    tallies: tuple[int, ...]  # the others
    totals: tuple[Total, ...]  # with a weight for each searched state


def reads_time(model: Model) -> str:
    """How time enters the equations of the states that are no tallies; empty if it does not."""
    tallies = tallies_of(model, ())
    rates = [rate for name, rate in zip(model.states, model.rates, strict=True) if name not in tallies]
    if clocks := [name for name in clock_speeds(model) if name not in tallies]:
        return f"{clocks[0]!r}, a clock that runs like the time t"
    return "the time t" if any(rate.has(model.time_symbol) for rate in rates) else ""


@lru_cache(maxsize=32)
def scope_of(model: Model) -> Scope:
    refuse_timed(model, "an analysis of equilibria")
    if cause := reads_time(model):
        raise ScannerError(
            f"The equations depend on {cause}, so the model has no equilibria to analyse. Replace the "
            "forcing by its mean, or use scan, which handles forced models."
        )
    system = whole_system(model)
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
    return Scope(system, tuple(searched), tuple(sorted(tallies)), tuple(totals))
