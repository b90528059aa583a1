"""The tapes of one system's compiled functions, and what the drivers need to know about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from scanner.codes import MAX_STATES
from scanner.errors import ScannerError
from scanner.facts.calendar import calendar_of
from scanner.facts.peaks import has_sharp_outputs, peak_distances
from scanner.facts.stages import logarithms, signed_unit_caps, singular_sets, stage_groups
from scanner.facts.switches import has_kinks, switching_of
from scanner.facts.system import System
from scanner.facts.timed import as_one_flow, rates_with, with_lags_as_states
from scanner.facts.totals import conserved_totals
from scanner.kernel.layout import SMALL_MATRIX
from scanner.kernel.symbolic.derivatives import jacobian
from scanner.kernel.symbolic.differences import without_cancellation
from scanner.kernel.symbolic.equations import Equations
from scanner.kernel.symbolic.leads import with_leads
from scanner.kernel.symbolic.operations import Place
from scanner.kernel.symbolic.per_capita import divide
from scanner.kernel.symbolic.sliding import Switches
from scanner.kernel.symbolic.tape import ANCHORED, CONSTANT, Node, largest_parts, needed_for, steps_of
from scanner.kernel.symbolic.timed import Pulses, delay_facts, pasts, with_triggers


@dataclass(frozen=True)
class Program:
    """`tapes` has the steps of each function, and `facts` are mostly fields of the job (see `layout.JOB`)."""

    facts: dict[str, Any]  # integers, and lists of them
    tapes: dict[str, list[tuple]]


class _Constants:
    """The rows of `block.constant`: the parameters, then what is derived from them alone."""

    def __init__(self, equations: Equations) -> None:
        self._code = equations.code
        self.rows = [self._code.plain(parameter) for parameter in equations.system.parameters]
        self._parameters = len(self.rows)

    def append(self, expressions: Iterable[sp.Expr]) -> int:
        first = len(self.rows)
        self.rows += [self._code.plain(sp.S(expression)) for expression in expressions]
        return first

    def append_node(self, node: Node) -> int:
        self.rows.append(node)
        return len(self.rows) - 1

    def hoist(self, nodes: Iterable[Node]) -> None:
        known = set(self.rows)
        self.rows += [node for node in largest_parts(nodes, CONSTANT) if node not in known]

    def tapes(
        self, functions: Mapping[str, Mapping[Place, Node]], scales: Mapping[Place, Node] | None = None
    ) -> dict[str, list[tuple]]:
        """`scales` are further rows, which follow from the anchors."""
        derived = {("constant", k): node for k, node in enumerate(self.rows) if k >= self._parameters}
        rows = {node: k for k, node in reversed(list(enumerate(self.rows)))}
        tapes = {"derive_constants": steps_of(derived, {})}
        if scales is not None:
            tapes["evaluate_scales"] = steps_of(scales, rows)
            rows |= {node: row for (_, row), node in scales.items()}
        return tapes | {name: steps_of(targets, rows) for name, targets in functions.items()}


def _rows(field: str, nodes: Iterable[Node], first: int = 0) -> dict[Place, Node]:
    return {(field, row): node for row, node in enumerate(nodes, first)}


def _sizes(system: System, constants: _Constants) -> dict[str, Any]:
    return {
        "states": len(system.states),
        "outputs": len(system.outputs),
        "parameters": len(system.parameters),
        "constants": len(constants.rows),
        "rows": len(constants.rows),
        "signed": system.signed,
    }


def level_program(system: System) -> Program:
    """Per-capita rates and all that goes with them, for the stepper that works on levels."""
    wide, flow, n = with_lags_as_states(system), as_one_flow(system), len(system.states)
    if len(wide.states) > MAX_STATES:
        raise ScannerError(
            f"The states and their delayed values number {len(wide.states)}, and {MAX_STATES} is the limit."
        )
    switching, calendar = with_triggers(system, with_leads(wide, switching_of(wide))), calendar_of(system)
    equations = Equations(wide, switching.rates, switching.shares)
    code, at_sides, pulses = equations.code, equations.slopes(), Pulses(system, equations)
    has_ratios = equations.has_ratios(switching.surfaces)
    switches = Switches(equations, switching.surfaces, at_sides)
    slopes, kicks = switches.slopes(at_sides)[:n], pulses.kicks(switches.gaps)
    written = without_cancellation(switching.outputs, equations.densities)
    outputs = list(map(equations.on_floats().plain, written))
    limits = list(map(equations.for_outputs().plain, written))
    shares = equations.without_levels(switches.shares)
    distances = list(map(code.plain, peak_distances(wide)))
    entries = list(jacobian(slopes, equations.seeds()))
    functions = {
        "evaluate_rates": _rows("slope", slopes) | _rows("peak_distance", distances),
        "evaluate_jacobian": _rows("base_slope", slopes)
        | _rows("derivative", (node for *_, node in entries)),
        "evaluate_outputs": _rows("output", switches.with_shares(outputs, shares)),
        "evaluate_output_limits": _rows("output_limit", switches.with_shares(limits, shares)),
        "evaluate_switches": switches.targets(),
        "evaluate_pasts": _rows("lag_past", pasts(system, equations)),
    }
    # These write to rows after the constants.
    spares = {
        "evaluate_calendar": [
            code.plain(expression) for expression in (*calendar.watches, *calendar.signals)
        ],
        "evaluate_events": pulses.outcomes,
        "evaluate_kicks": [slope for *_, slope in kicks],
    }

    computed = [node for targets in functions.values() for node in targets.values()]
    computed += [node for nodes in spares.values() for node in nodes]
    loaded = [node.data for node in needed_for(computed) if node.name == "load"]
    additive = sum(1 << j for j, additive in enumerate(equations.additive) if additive)

    constants = _Constants(equations)
    totals = conserved_totals(rates_with(system, system.pulses), system.states, system.parameters)
    singular, groups = singular_sets(flow), stage_groups(flow)
    columns = [*range(n), *(lag.state for lag in system.lags), n]
    facts = {
        "additive": additive,
        "anchored": additive | sum({1 << j for field, j in loaded if field in ("anchor", "offset", "drift")}),
        "leash_row": constants.append_node(equations.leash(switching.surfaces)),
        "entries": len(entries),
        "entry_rows": [row for row, _, _ in (*entries, *kicks)],
        "entry_columns": [columns[column] for _, column, _ in (*entries, *kicks)],
        "entry_lags": [column - n if n <= column < len(wide.states) else -1 for _, column, _ in entries],
        "kicks": len(kicks),
        "first_lag": constants.append(lag.span for lag in system.lags),
        "first_moment": constants.append(sp.oo if p.first is None else p.first for p in system.pulses),
        "first_every": constants.append(p.every or 0 for p in system.pulses),
        **delay_facts(system),
        **pulses.facts(),
        "logarithms": logarithms(flow),
        "is_large": int(len(system.states) > SMALL_MATRIX),
        "inexact": equations.inexact,
        "has_ratios": int(has_ratios),
        "has_jumps": int(switching.has_other_jumps),
        "has_sharp_outputs": int(has_sharp_outputs(wide)),
        "has_kinks": int(has_kinks(wide)),
        "peaks": len(distances),
        "switches": len(switching.surfaces),
        "totals": len(totals),
        "first_weight": constants.append(weight for weights in totals for weight in weights),
        "periods": len(calendar.periods),
        "first_period": constants.append(calendar.periods),
        "first_cap": constants.append(signed_unit_caps(flow)),
        "groups": groups,
        "group_count": len(groups),
        "singular_sets": singular,
        "singular_count": len(singular),
        "is_forced": int(bool(calendar.signals)),
        "has_trend": int(calendar.has_trend),
        "watches": len(calendar.watches),
        "watch_kinds": list(calendar.watch_kinds),
        "signals": len(calendar.signals),
    }
    constants.hoist(computed)
    facts |= _sizes(system, constants)
    row = len(constants.rows)
    for (name, nodes), first in zip(
        spares.items(), ("first_watch", "first_outcome", "first_kick"), strict=True
    ):
        functions[name], facts[first], row = _rows("constant", nodes, row), row, row + len(nodes)
    scales = _rows("constant", largest_parts(computed, ANCHORED), row)
    facts |= {"first_signal": facts["first_watch"] + len(calendar.watches), "first_sum": row + len(scales)}
    facts["rows"] = facts["first_sum"] + len(entries) + len(kicks)
    return Program(facts, constants.tapes(functions, scales))


def pinned_program(system: System) -> Program:
    """The plain right-hand sides, fused into the loop that takes steps of one length."""
    equations = Equations(system, system.rates)
    code, slopes = equations.on_floats(), []
    for x, rate, additive in zip(system.states, equations.rates, equations.additive, strict=True):
        slopes.append(code.rate(rate if additive or x in equations.signed else x * divide(rate, x, x)))
    may_shift = not (system.signed or any(equations.additive)) and not any(
        node.name == "load" and node.data[0] in ("stage_level", "anchor")
        for node in needed_for(map(equations.quick_slope, range(len(slopes))))
    )
    constants = _Constants(equations)
    constants.hoist(slopes)
    tapes = constants.tapes({"slopes": _rows("slope", slopes)})
    needs_levels = bool(switching_of(system).surfaces or calendar_of(system).watches)
    facts = _sizes(system, constants) | {"needs_levels": int(needs_levels), "may_shift": int(may_shift)}
    return Program(facts, tapes)
