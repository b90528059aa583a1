"""A model's delays and events, as nodes and tables."""

from collections.abc import Sequence

from scanner.auditing.tape import opcodes as op
from scanner.auditing.tape.translate import Translator
from scanner.model import Model

Row = tuple[int, ...]


def delay_rows(model: Model, node_of: Translator, starts: Sequence[int], inputs: Sequence[int]) -> list[Row]:
    """Also teaches `node_of` each delayed value. The solver fills two of the `inputs` for each."""
    graph = node_of.graph
    rows: list[Row] = []
    for delay, value, rate in zip(model.delays, inputs[::2], inputs[1::2], strict=True):
        j, lag = model.states.index(delay.state), node_of(delay.lag)
        then, past = graph.subtract(op.TIME_SLOT, lag), starts[j]
        if delay.state in model.past:
            known = {symbol: node_of(symbol) for symbol in model.parameter_symbols}
            past = Translator(graph, known | {model.time_symbol: then})(model.past[delay.state])
        earlier = graph.blend(graph.positive(graph.times(-1, then)), past, value)
        node_of.known[delay.symbol] = graph.blend(graph.positive(lag), earlier, op.FIRST_STATE_SLOT + j)
        rows.append((j, lag, value, rate))
    return rows


def event_rows(model: Model, node_of: Translator) -> tuple[list[Row], list[Row]]:
    """The tables of events and of their effects. Nothing slides in an event, so its switches are sharp."""
    symbols = (*model.state_symbols, *model.parameter_symbols, model.time_symbol)
    sharp = Translator(node_of.graph, {symbol: node_of(symbol) for symbol in symbols}, has_ramps=False)
    measures = [*model.states, *model.outputs]
    events = [
        tuple(op.NO_SLOT if part is None else sharp(part) for part in (event.every, event.first, event.when))
        for event in model.events
    ]
    effects: list[Row] = [
        (number, measures.index(name), sharp(value))
        for number, event in enumerate(model.events)
        for name, value in (*event.changes.items(), *event.counts.items())
    ]
    return events, effects
