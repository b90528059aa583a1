"""States that only keep count: clocks, and tallies such as a total catch."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy

if TYPE_CHECKING:
    from scanner.model.model import Model


@lru_cache(maxsize=64)
def clock_speeds(model: Model) -> dict[str, sympy.Expr]:
    """The states that run at a constant speed and that something reads, each with that speed."""
    expressions = (*model.rates, *model.output_expressions.values())
    read = set().union(*(each.free_symbols for each in expressions), *(each.reads for each in model.events))
    fixed, stepped = set(model.parameter_symbols), _delayed_or_set(model)
    speeds = {
        name: rate
        for name, symbol, rate in zip(model.states, model.state_symbols, model.rates, strict=True)
        if symbol in read and rate != 0 and rate.free_symbols <= fixed and name not in stepped
    }
    return {} if len(speeds) == len(model.states) else speeds


def _delayed_or_set(model: Model) -> set[str]:
    return {delay.state for delay in model.delays}.union(*(event.changes for event in model.events))


def tallies_of(model: Model, clocks: Collection[str]) -> tuple[str, ...]:
    """The states that no equation reads but those of other tallies, once the `clocks` are written as time.

    The clocks are among them. Some state is always left to judge. A state that is delayed, or that an event
    sets or reads, is no tally.
    """
    symbols = dict(zip(model.states, model.state_symbols, strict=True))
    reads = {name: rate.free_symbols for name, rate in zip(model.states, model.rates, strict=True)}
    core = [name for name in model.states if name not in clocks]
    timed = {symbols[name] for name in _delayed_or_set(model)}.union(*(each.reads for each in model.events))
    while True:
        read = timed.union(*(reads[name] for name in core))
        unread = [name for name in core if symbols[name] not in read]
        if len(unread) in (0, len(core)):
            break
        core = [name for name in core if name not in unread]
    return tuple(name for name in model.states if name not in core)


@lru_cache(maxsize=64)
def bystanders(model: Model) -> tuple[str, ...]:
    """The tallies and clocks that have no role, and so no say in the regime."""
    with_role = {name for members in model.roles.values() for name in members}
    return tuple(name for name in tallies_of(model, clock_speeds(model)) if name not in with_role)
