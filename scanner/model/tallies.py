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
    read = set().union(*(expression.free_symbols for expression in expressions))
    fixed = set(model.parameter_symbols)
    speeds = {
        name: rate
        for name, symbol, rate in zip(model.states, model.state_symbols, model.rates, strict=True)
        if symbol in read and rate != 0 and rate.free_symbols <= fixed
    }
    return {} if len(speeds) == len(model.states) else speeds


def tallies_of(model: Model, clocks: Collection[str]) -> tuple[str, ...]:
    """The states that no equation reads but those of other tallies, once the `clocks` are written as time.

    The clocks are among them. Some state is always left to judge.
    """
    symbols = dict(zip(model.states, model.state_symbols, strict=True))
    reads = {name: rate.free_symbols for name, rate in zip(model.states, model.rates, strict=True)}
    core = [name for name in model.states if name not in clocks]
    while unread := [name for name in core if not any(symbols[name] in reads[other] for other in core)]:
        if len(unread) == len(core):
            break
        core = [name for name in core if name not in unread]
    return tuple(name for name in model.states if name not in core)


@lru_cache(maxsize=64)
def bystanders(model: Model) -> tuple[str, ...]:
    """The tallies and clocks that have no role, and so no say in the regime."""
    with_role = {name for members in model.roles.values() for name in members}
    return tuple(name for name in tallies_of(model, clock_speeds(model)) if name not in with_role)
