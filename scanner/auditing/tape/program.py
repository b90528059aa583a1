"""All that the solver needs to know of a model, as tables of integers."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scanner.auditing.tape import opcodes as op
from scanner.auditing.tape.graph import Graph, Varies
from scanner.auditing.tape.timed import Row, delay_rows, event_rows
from scanner.auditing.tape.translate import Translator
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of

_MARKS_IN_A_WAVE = 8  # these include its peaks, where a short season that is cut from a wave lies


@dataclass(frozen=True)
class Program:
    """`tables` are described in `solver.records`. The parameters are the model's, then the starts."""

    numbers: NDArray[np.float64]  # every slot's value before a run
    tables: dict[str, NDArray[np.int64]]
    signed: NDArray[np.bool_]
    tallies: NDArray[np.bool_]  # clocks too


@lru_cache(maxsize=16)
def program_of(model: Model) -> Program:
    count, clocks = len(model.states), clock_speeds(model)
    constants = [Varies.NEVER] * (len(model.parameters) + count)
    given = [Varies.LINEARLY, Varies.NEVER, *[Varies.WITH_STATE] * count, *constants]
    inputs = given + [Varies.WITH_STATE] * (2 * len(model.delays))
    graph, starts = Graph(inputs), range(len(given) - count, len(given))
    symbols = [*model.state_symbols, *model.parameter_symbols]
    slots = {symbol: slot for slot, symbol in enumerate(symbols, op.FIRST_STATE_SLOT)}
    node_of = Translator(graph, slots | {model.time_symbol: op.TIME_SLOT})
    for j, (name, symbol) in enumerate(zip(model.states, model.state_symbols, strict=True)):
        if name in clocks:  # read off the time, so that its seasons and events are seen
            reading = graph.add(starts[j], graph.multiply(node_of(clocks[name]), op.TIME_SLOT))
            stops = graph.positive(graph.times(-1, node_of(clocks[name])))
            node_of.known[symbol] = reading if name in model.signed else _stopped(graph, reading, stops)
    delays = delay_rows(model, node_of, starts, range(len(given), len(inputs)))
    events, effects = event_rows(model, node_of)
    triggers = [when for _, _, when in events if when != op.NO_SLOT]
    results = [node_of(each) for each in (*model.rates, *model.output_expressions.values())]

    signed = [name in model.signed for name in model.states]
    changing = [*results, *map(graph.positive, triggers), *(value for _, _, value in effects)]
    slopes = _slopes(graph, results[:count], signed, delays)
    marks, trends = _marks(graph, changing), _trends(graph, changing)
    wanted = {
        "rates_code": results,
        "slopes_code": [*results[:count], *(row[0] for row in slopes)],
        "time_code": [*trends, *(node for row in marks for node in row[:2])],
        "trigger_code": triggers,
        "effect_code": [value for _, _, value in effects],
    }
    rows: dict[str, list] = {"results": results, "slopes": slopes, "marks": marks, "trends": trends}
    rows |= {"delays": delays, "events": events, "effects": effects}
    spans = [node for row in events for node in row[:2] if node != op.NO_SLOT] + [row[1] for row in delays]
    rows |= {name: _code(graph, nodes, fixed=False) for name, nodes in wanted.items()}
    rows["fixed_code"] = _code(
        graph, [node for nodes in (*wanted.values(), spans) for node in nodes], fixed=True
    )
    numbers = np.zeros(len(graph.nodes))
    numbers[list(graph.numbers.values())] = list(graph.numbers)
    tables = {name: np.array(table, np.int64) for name, table in rows.items()}
    return Program(numbers, tables, np.array(signed), np.isin(model.states, tallies_of(model, clocks)))


def _stopped(graph: Graph, reading: int, runs_down: int) -> int:
    """A clock that runs down stops at zero. Its seasons are those of the plain reading."""
    node = graph.blend(runs_down, graph.larger(reading, graph.zero), reading)
    graph.varies[node] = Varies.LINEARLY
    return node


def _code(graph: Graph, results: list[int], fixed: bool) -> list[Row]:
    return [
        (graph.nodes[node][0], node, *graph.nodes[node][1:], 0, 0)[: op.INSTRUCTION_SIZE]
        for node in graph.needed_for(results)
        if (graph.varies[node] == Varies.NEVER) == fixed
    ]


def _slopes(graph: Graph, rates: list[int], signed: list[bool], delays: list[Row]) -> list[Row]:
    slots = range(op.FIRST_STATE_SLOT, op.FIRST_STATE_SLOT + len(rates))
    sources = [
        (slot, graph.one if is_signed else slot) for slot, is_signed in zip(slots, signed, strict=True)
    ]
    by_time = graph.slopes(rates, op.TIME_SLOT, graph.one)
    for _, _, value, rate in delays:  # within an implicit step, the past is a known function of time
        by_time = list(map(graph.add, by_time, graph.slopes(rates, value, rate)))
    return [
        (node, row, column)
        for column, nodes in enumerate([*(graph.slopes(rates, *source) for source in sources), by_time])
        for row, node in enumerate(nodes)
        if node != graph.zero
    ]


def _marks(graph: Graph, results: list[int]) -> list[Row]:
    """What tells the moments that no step may pass over: jumps, kinks, and the middles of pulses."""
    found = set()
    for node in graph.needed_for(results):
        code, argument = graph.nodes[node][:2]
        if code == op.ADD and graph.varies[node] in (Varies.LINEARLY, Varies.SAWTOOTH):
            found.add((node, 0))
        elif Varies.NEVER < graph.varies[argument] < Varies.WITH_STATE:
            if code in (op.POSITIVE, op.FLOOR):
                found.add((argument, int(code == op.FLOOR)))
            elif code in (op.SIN, op.COS):
                found.add((graph.times(1 / math.tau, argument), _MARKS_IN_A_WAVE))
    return [
        (node, *graph.slopes([node], op.TIME_SLOT, graph.one), count, graph.varies[node] == Varies.LINEARLY)
        for node, count in sorted(found)
    ]


def _trends(graph: Graph, results: list[int]) -> list[int]:
    """The largest parts that change with time and do not repeat."""
    mixed = [node for node in graph.needed_for(results) if graph.varies[node] > Varies.ONCE]
    parts = {*results, *(argument for node in mixed for argument in graph.nodes[node][1:])}
    return sorted(node for node in parts if graph.varies[node] == Varies.ONCE)
