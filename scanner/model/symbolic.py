"""Syntax trees to SymPy expressions, with every name resolved."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import sympy

from scanner.errors import ScannerError
from scanner.model import operations
from scanner.model.faults import Mistakes, quoted
from scanner.model.hints import misused_names, unknown_function
from scanner.model.ordering import dependency_order
from scanner.model.syntax import COMPARISONS, Node, TermBudget, check_extent, parse, unparse
from scanner.model.timed.delays import Delay, Delays, with_delay_calls
from scanner.model.timed.events import EFFECTS, Event, Table, assembled, formulas_of
from scanner.model.timed.ranges import Span

_NOT_REAL = (sympy.I, sympy.zoo, sympy.oo, -sympy.oo, sympy.nan, sympy.re, sympy.im, sympy.arg)


@dataclass(frozen=True)
class Symbolic:
    time: sympy.Symbol
    rates: tuple[sympy.Expr, ...]
    outputs: dict[str, sympy.Expr]
    delays: tuple[Delay, ...]
    past: dict[str, sympy.Expr]
    events: tuple[Event, ...]


@dataclass
class _Scope:
    values: dict[str, sympy.Expr]
    time: sympy.Symbol | None = None
    states: Collection[str] = ()
    defaults: Mapping[str, float] = field(default_factory=dict)
    trees: dict[str, Node] = field(default_factory=dict)  # of the named expressions, to read them earlier
    delays: Delays = field(default_factory=Delays)


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def build(
    equations: Mapping[str, str],
    parameters: Mapping[str, float],
    definitions: Mapping[str, str],
    outputs: Mapping[str, str],
    past: Mapping[str, str],
    events: Sequence[Table],
    mistakes: Mistakes,
) -> Symbolic:
    """An entry with a mistake, or one that depends on such an entry, comes out as zero."""
    names = [*equations, *parameters]
    time_name = "t"
    while time_name in names:
        time_name += "_"
    values = {"t": symbol(time_name), "pi": sympy.pi} | {name: symbol(name) for name in names}
    scope = _Scope(values, symbol(time_name), equations, parameters)

    # Everything is measured before anything is built, so that a refusal is immediate.
    plan = _Plan([*names, *definitions], set(names) - set(equations), mistakes)
    plan.add("definitions", definitions, naming=set(definitions))
    plan.add("equations", equations, naming=set())
    for section, texts in [("past", past), *formulas_of(events)]:
        plan.add(section, texts, naming=set())
    plan.add("outputs", outputs, naming=set(outputs) - set(definitions) - set(values))

    built = {}
    for section, name, tree, is_named in plan.steps:
        if all(used in values for used in tree.names()):
            with mistakes.caught(section, name):
                built[section, name] = _real(_Builder(scope).entry(section, name, tree))
                if is_named:
                    values[name], scope.trees[name] = built[section, name], tree
    rates, means, histories = (
        {name: built.get((section, name), sympy.S.Zero) for name in texts}
        for section, texts in (("equations", equations), ("outputs", outputs), ("past", past))
    )
    return Symbolic(
        symbol(time_name),
        tuple(rates.values()),
        means,
        scope.delays.read_by([*rates.values(), *means.values()]),
        histories,
        tuple(assembled(position, table, built) for position, table in enumerate(events, 1)),
    )


def real_value(tree: Node, scope: Mapping[str, sympy.Expr]) -> sympy.Expr:
    return _real(_Builder(_Scope(dict(scope))).value(tree))


def _real(value: sympy.Expr) -> sympy.Expr:
    if value.has(*_NOT_REAL):
        raise ScannerError("it is not a real number. Look for a root or logarithm of a negative.")
    return value


class _Plan:
    """Parsed entries in an order in which they can be built, within the limits on expansion."""

    def __init__(self, declared: Collection[str], parameters: set[str], mistakes: Mistakes) -> None:
        self.parameters = parameters
        self.declared = dict.fromkeys(declared)
        self.mistakes = mistakes
        self.steps: list[tuple[str, str, Node, bool]] = []
        self.extents: dict[str, tuple[int, int]] = {}
        self.budget = TermBudget()

    def add(self, section: str, texts: Mapping[str, str], naming: set[str]) -> None:
        """`naming` holds the entries that others can refer to."""
        self.declared |= dict.fromkeys(name for name in texts if name in naming)
        trees = {name: tree for name, text in texts.items() if (tree := self.parsed(section, name, text))}
        uses = {name: [used for used in tree.names() if used in naming] for name, tree in trees.items()}
        for name in dependency_order(uses, section, self.mistakes):
            with self.mistakes.caught(section, name):
                size, depth = self.extent(trees[name])
                check_extent(size, depth)
                self.budget.spend(size - trees[name].size)
                if name in naming:
                    self.extents[name] = size, depth
                self.steps.append((section, name, trees[name], name in naming))

    def parsed(self, section: str, name: str, text: str) -> Node | None:
        with self.mistakes.caught(section, name):
            misused = False
            for cause in misused_names(text, self.declared, self.parameters):
                self.mistakes.add_in(section, name, cause)
                misused = True
            tree = parse(text)
            self.budget.spend(tree.size)
            called = {node.text for node in tree.walk() if node.kind == "call"} - operations.ARGUMENTS.keys()
            delayed = called & self.declared.keys()
            return None if misused else with_delay_calls(tree, delayed) if delayed else tree
        return None

    def extent(self, node: Node) -> tuple[int, int]:
        if not node.args:
            return self.extents.get(node.text, (1, 1))
        sizes, depths = zip(*map(self.extent, node.args), strict=True)
        copies = 2 if node.text == "mod" else 1
        return 1 + copies * sum(sizes), 1 + max(depths)


class _Builder:
    """Builds expressions as they were `lag` ago."""

    def __init__(self, scope: _Scope, lag: sympy.Expr = sympy.S.Zero) -> None:
        self.scope = scope
        self.lag = lag

    def entry(self, section: str, name: str, tree: Node) -> sympy.Expr:
        if section == "past":
            value = self.value(tree)
            if others := [each for each in self.varying(value) if each != self.scope.time]:
                raise ScannerError(f"a past is made of t and parameters, and not of {others[0]}.")
            return value
        if not section.startswith("events"):
            return self.value(tree)
        if section.endswith(EFFECTS):
            value = self.value(tree)
        elif name == "when":
            value = self.excess(tree)
            if not self.varying(value):
                raise ScannerError("the condition holds no state and no t, so it never turns true.")
        else:
            value = self.span("period" if name == "every" else "time", tree)
        if delays := self.scope.delays.read_by([value]):
            raise ScannerError(f"an event reads the present, and cannot read the delayed {delays[0].symbol}.")
        return value

    def varying(self, value: sympy.Expr) -> list[sympy.Symbol]:
        return sorted((each for each in value.free_symbols if each.name not in self.scope.defaults), key=str)

    def span(self, what: str, node: Node) -> sympy.Expr:
        value = _real(_Builder(self.scope).value(node))
        if varying := self.varying(value):
            cause = "the time t" if varying[0] == self.scope.time else f"the state {varying[0]}"
            raise ScannerError(f"the {what} depends on {cause}. It can hold only numbers and parameters.")
        # A default that is not a number is a mistake already.
        is_known = all(math.isfinite(self.scope.defaults[each.name]) for each in value.free_symbols)
        if is_known and (fault := Span(what, value).fault(self.scope.defaults)):
            raise ScannerError(fault)
        return value

    def excess(self, node: Node) -> sympy.Expr:
        """An expression that is above zero where the condition holds."""
        if node.kind in ("<", "<=", ">", ">="):
            left, right = map(self.value, node.args)
            return left - right if ">" in node.kind else right - left
        if node.kind in ("&", "|"):
            return operations.FUNCTIONS["min" if node.kind == "&" else "max"][1](*map(self.excess, node.args))
        if node.kind == "call" and node.text == "not" and len(node.args) == 1:
            return -self.excess(node.args[0])
        if node.kind == "name" and node.text in self.scope.trees:
            return self.excess(self.scope.trees[node.text])
        raise ScannerError(
            f"{quoted(unparse(node))} is not a condition that can turn true. Compare with < or >, as in "
            "N > limit, and join comparisons with & and |."
        )

    def named(self, name: str) -> sympy.Expr:
        value = self.scope.values[name]
        if self.lag == 0:
            return value
        if name in self.scope.trees:
            return self.value(self.scope.trees[name])
        if name in self.scope.states:
            return self.scope.delays.symbol(name, self.lag)
        return value - self.lag if value == self.scope.time else value

    def delayed(self, node: Node, lag: Node) -> sympy.Expr:
        if not self.varying(_Builder(self.scope).value(node)):
            raise ScannerError(
                f"{quoted(unparse(node))} does not change, so it has no delay. For a product, add *."
            )
        return _Builder(self.scope, self.lag + self.span("delay", lag)).value(node)

    def value(self, node: Node) -> sympy.Expr:
        if node.kind == "number":
            return operations.number(node.text)
        if node.kind == "name":
            return self.named(node.text)
        if node.kind == "call":
            return operations.bounded(self.call(node))
        if node.kind in (*COMPARISONS, "&", "|"):
            return operations.indicator(self.condition(node))
        args = [self.value(arg) for arg in node.args]
        if node.kind == "negative":
            return -args[0]
        if node.kind == "inverse":
            return operations.inverse(args[0])
        if node.kind == "^":
            return operations.power(*args)
        return operations.bounded(sympy.Add(*args)) if node.kind == "sum" else operations.product(args)

    def condition(self, node: Node) -> sympy.Basic:
        if node.kind in COMPARISONS:
            return operations.comparison(node.kind, *map(self.value, node.args))
        if node.kind in ("&", "|"):
            return (sympy.And if node.kind == "&" else sympy.Or)(*map(self.condition, node.args))
        if node.kind == "call" and node.text == "not" and len(node.args) == 1:
            return sympy.Not(self.condition(node.args[0]))
        return operations.comparison("!=", self.value(node), sympy.S.Zero)

    def call(self, node: Node) -> sympy.Expr:
        name, count = node.text, len(node.args)
        if name not in operations.ARGUMENTS:  # a then or an else that belongs to no if
            raise ScannerError(unknown_function(name, ()))
        wanted = operations.ARGUMENTS[name]
        if count != (wanted or max(count, 2)):
            raise ScannerError(f"{name} takes {wanted or 'at least 2'} argument(s), not {count}.")
        if name == "not":
            return operations.indicator(self.condition(node))
        if name == "delay":
            return self.delayed(*node.args)
        if name == "if":
            return operations.choice(self.condition(node.args[0]), *map(self.value, node.args[1:]))
        return operations.FUNCTIONS[name][1](*map(self.value, node.args))
