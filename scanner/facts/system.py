"""The equations that are stepped: a model with its clocks written as time, and perhaps no tallies."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of

_COMPLEX_PARTS = (sp.re, sp.im, sp.arg, sp.atan2)


@dataclass(frozen=True)
class Lag:
    """`symbol` is a state's value a `span` ago. Before time 0 that is `past`, or else its start."""

    symbol: sp.Symbol
    state: int
    span: sp.Expr
    past: sp.Expr | None


@dataclass(frozen=True)
class Pulse:
    """An `Event` of the model, with states and outputs by their positions."""

    every: sp.Expr | None
    first: sp.Expr | None
    when: sp.Expr | None
    changes: tuple[tuple[int, sp.Expr], ...]
    counts: tuple[tuple[int, sp.Expr], ...]

    @property
    def recurs(self) -> bool:
        return self.every is not None or self.when is not None

    @property
    def gate(self) -> sp.Expr:
        """1 where its condition holds, and else 0."""
        if self.when is None:
            return sp.S.One
        return sp.Piecewise((1, sp.Gt(self.when, 0, evaluate=False)), (0, True), evaluate=False)


@dataclass(frozen=True)
class System:
    """Expressions over symbols of our own, so that no name of the user's goes any further."""

    key: str  # equal for equal systems, and quick to compare
    states: tuple[sp.Symbol, ...] = field(compare=False)
    parameters: tuple[sp.Symbol, ...] = field(compare=False)
    time: sp.Symbol = field(compare=False)
    rates: tuple[sp.Expr, ...] = field(compare=False)
    outputs: tuple[sp.Expr, ...] = field(compare=False)
    signed: int = field(compare=False)  # a bit for each state that may be negative
    # The model's name for each parameter. A state's name stands for a clock's start or a tally's end.
    parameter_names: tuple[str, ...] = field(compare=False)
    state_names: tuple[str, ...] = field(compare=False)
    lags: tuple[Lag, ...] = field(compare=False, default=())
    pulses: tuple[Pulse, ...] = field(compare=False, default=())


def rebuilt(node: sp.Basic, parts: list[sp.Basic]) -> sp.Basic:
    """The node with new arguments. It stays as written where SymPy's rewriting goes wrong."""
    try:
        value = node.func(*parts)
    except RecursionError:  # it can turn the conditions of nested ifs to and fro for ever
        return node.func(*parts, evaluate=False)
    if isinstance(node, sp.Abs) and value.has(*_COMPLEX_PARTS):
        return sp.Abs(*parts, evaluate=False)
    return value


def replaced(node: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """As `xreplace`, with the care of `rebuilt`."""
    if node in values:
        return values[node]
    if not any(part in values for part in sp.preorder_traversal(node)):
        return node
    return rebuilt(node, [replaced(part, values) for part in node.args])


@lru_cache(maxsize=64)
def whole_system(model: Model, clocks: tuple[str, ...] = ()) -> System:
    """Every state, and no outputs. The equations read the `clocks` off the time."""
    return _system(model, clocks, (), with_outputs=False)


@lru_cache(maxsize=64)
def core_system(model: Model, clocks: tuple[str, ...] = ()) -> System:
    """The states that decide the fate.

    After the model's outputs come two for each tally: its rate, and the size of the terms in that rate.
    """
    return _system(model, clocks, tallies_of(model, clocks), with_outputs=True)


def _system(model: Model, clocks: tuple[str, ...], tallies: tuple[str, ...], with_outputs: bool) -> System:
    theirs = dict(zip(model.states, model.state_symbols, strict=True))
    theirs |= zip(model.parameters, model.parameter_symbols, strict=True)
    state_names = tuple(name for name in model.states if name not in tallies)
    parameter_names = tuple(dict.fromkeys([*model.parameters, *clocks, *tallies]))
    # Not marked positive, or SymPy would settle a condition such as x > 0 in advance.
    states = sp.symbols(f"x:{len(state_names)}", real=True)
    parameters = sp.symbols(f"p:{len(parameter_names)}", real=True)
    time = sp.Symbol("t", real=True)

    fixed = {theirs[name]: symbol for name, symbol in zip(parameter_names, parameters, strict=True)}
    ours = fixed | {theirs[name]: symbol for name, symbol in zip(state_names, states, strict=True)}
    ours[model.time_symbol] = time
    for name in clocks:
        ours[theirs[name]] = fixed[theirs[name]] + clock_speeds(model)[name].xreplace(fixed) * time
    ours |= {delay.symbol: sp.Symbol(f"lagged{k}", real=True) for k, delay in enumerate(model.delays)}
    rates = {name: replaced(rate, ours) for name, rate in zip(model.states, model.rates, strict=True)}
    outputs = [replaced(output, ours) for output in model.output_expressions.values()]
    for name in tallies:
        terms = sp.Add.make_args(rates[name])
        outputs += [rates[name], sp.Add(*(sp.Abs(term, evaluate=False) for term in terms))]

    texts = [list(part.items()) for part in (model.equations, model.definitions, model.outputs)]
    timed = [model.to_dict().get(part) for part in ("past", "events")]
    signed = sum(1 << j for j, name in enumerate(state_names) if name in model.signed)
    return System(
        json.dumps([texts, timed, parameter_names, state_names, clocks, signed, with_outputs]),
        tuple(states),
        tuple(parameters),
        time,
        tuple(rates[name] for name in state_names),
        tuple(outputs) if with_outputs else (),
        signed,
        parameter_names,
        state_names,
        *_lags_and_pulses(model, ours, state_names, with_outputs),
    )


def _lags_and_pulses(
    model: Model, ours: Mapping[sp.Basic, sp.Basic], state_names: tuple[str, ...], with_counts: bool
) -> tuple[tuple[Lag, ...], tuple[Pulse, ...]]:
    def own(expression: sp.Expr | None) -> sp.Expr | None:
        return None if expression is None else replaced(expression, ours)

    def placed(values: Mapping[str, sp.Expr], names: Sequence[str]) -> tuple[tuple[int, sp.Expr], ...]:
        return tuple((names.index(name), own(value)) for name, value in values.items())

    lags = tuple(
        Lag(ours[each.symbol], state_names.index(each.state), own(each.lag), own(model.past.get(each.state)))
        for each in model.delays
    )
    pulses = tuple(
        Pulse(
            own(each.every),
            own(each.first),
            own(each.when),
            placed(each.changes, state_names),
            placed(each.counts if with_counts else {}, list(model.output_expressions)),
        )
        for each in model.events
    )
    return lags, pulses
