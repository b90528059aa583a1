"""Syntax trees to SymPy expressions, with every name resolved."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import sympy

from scanner.errors import ScannerError
from scanner.model import operations
from scanner.model.faults import Mistakes
from scanner.model.hints import misused_names, unknown_function
from scanner.model.ordering import dependency_order
from scanner.model.syntax import COMPARISONS, Node, TermBudget, check_extent, parse

_NOT_REAL = (sympy.I, sympy.zoo, sympy.oo, -sympy.oo, sympy.nan, sympy.re, sympy.im, sympy.arg)


@dataclass(frozen=True)
class Symbolic:
    time: sympy.Symbol
    rates: tuple[sympy.Expr, ...]
    outputs: dict[str, sympy.Expr]


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def build(
    equations: Mapping[str, str],
    parameters: Iterable[str],
    definitions: Mapping[str, str],
    outputs: Mapping[str, str],
    mistakes: Mistakes,
) -> Symbolic:
    """An entry with a mistake, or one that depends on such an entry, comes out as zero."""
    names = [*equations, *parameters]
    time_name = "t"
    while time_name in names:
        time_name += "_"
    scope = {"t": symbol(time_name), "pi": sympy.pi} | {name: symbol(name) for name in names}

    # Everything is measured before anything is built, so that a refusal is immediate.
    plan = _Plan([*names, *definitions], set(names) - set(equations), mistakes)
    plan.add("definitions", definitions, naming=set(definitions))
    plan.add("equations", equations, naming=set())
    plan.add("outputs", outputs, naming=set(outputs) - set(definitions) - set(scope))

    built = {}
    for section, name, tree, is_named in plan.steps:
        if all(used in scope for used in tree.names()):
            with mistakes.caught(section, name):
                built[section, name] = real_value(tree, scope)
                if is_named:
                    scope[name] = built[section, name]
    return Symbolic(
        symbol(time_name),
        tuple(built.get(("equations", name), sympy.S.Zero) for name in equations),
        {name: built.get(("outputs", name), sympy.S.Zero) for name in outputs},
    )


def real_value(tree: Node, scope: Mapping[str, sympy.Expr]) -> sympy.Expr:
    value = _Builder(scope).value(tree)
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
            return None if misused else tree
        return None

    def extent(self, node: Node) -> tuple[int, int]:
        if not node.args:
            return self.extents.get(node.text, (1, 1))
        sizes, depths = zip(*map(self.extent, node.args), strict=True)
        copies = 2 if node.text == "mod" else 1
        return 1 + copies * sum(sizes), 1 + max(depths)


class _Builder:
    def __init__(self, scope: Mapping[str, sympy.Expr]) -> None:
        self.scope = scope

    def value(self, node: Node) -> sympy.Expr:
        if node.kind == "number":
            return operations.number(node.text)
        if node.kind == "name":
            return self.scope[node.text]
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
        if name == "if":
            return operations.choice(self.condition(node.args[0]), *map(self.value, node.args[1:]))
        return operations.FUNCTIONS[name][1](*map(self.value, node.args))
