"""Syntax trees to SymPy expressions, with every name resolved."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy

from scanner.errors import ScannerError, nearest_match
from scanner.model import limits, operations
from scanner.model.faults import in_entry, quoted
from scanner.model.ordering import dependency_order
from scanner.model.syntax import COMPARISONS, Node, TermBudget, check_extent, parse

_CONDITIONAL = {"if": 3, "not": 1}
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
) -> Symbolic:
    names = [*equations, *parameters]
    time_name = "t"
    while time_name in names:
        time_name += "_"
    scope = {"t": symbol(time_name), "pi": sympy.pi} | {name: symbol(name) for name in names}

    # Everything is measured before anything is built, so that a refusal is immediate.
    plan = _Plan()
    plan.add("definitions", definitions, naming=set(definitions))
    plan.add("equations", equations, naming=set())
    plan.add("outputs", outputs, naming=set(outputs) - set(definitions) - set(scope))

    built = {}
    for section, name, tree, is_named in plan.steps:
        with in_entry(section, name):
            built[section, name] = value = _Builder(scope).value(tree)
            if value.has(*_NOT_REAL):
                raise ScannerError("it is not a real number. Look for a root or logarithm of a negative.")
        if is_named:
            scope[name] = value
    return Symbolic(
        symbol(time_name),
        tuple(built["equations", name] for name in equations),
        {name: built["outputs", name] for name in outputs},
    )


class _Plan:
    """Parsed entries in an order in which they can be built, within the limits on expansion."""

    def __init__(self) -> None:
        self.steps: list[tuple[str, str, Node, bool]] = []
        self.extents: dict[str, tuple[int, int]] = {}
        self.budget = TermBudget()

    def add(self, section: str, texts: Mapping[str, str], naming: set[str]) -> None:
        """`naming` holds the entries that others can refer to."""
        trees = {}
        for name, text in texts.items():
            with in_entry(section, name):
                trees[name] = parse(text)
                self.budget.spend(trees[name].size)
        uses = {name: [used for used in tree.names() if used in naming] for name, tree in trees.items()}
        for name in dependency_order(uses, section):
            with in_entry(section, name):
                size, depth = self.extent(trees[name])
                check_extent(size, depth)
                self.budget.spend(size - trees[name].size)
            if name in naming:
                self.extents[name] = size, depth
            self.steps.append((section, name, trees[name], name in naming))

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
            return self.look_up(node.text)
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

    def look_up(self, name: str) -> sympy.Expr:
        if name in self.scope:
            return self.scope[name]
        if name in operations.FUNCTIONS:
            raise ScannerError(f"{name!r} is a function. Write {name}(...), or declare a parameter {name!r}.")
        known = [other for other in self.scope if other not in ("t", "pi")]
        raise ScannerError(
            f"the name {quoted(name)} is unknown. Declare it as a parameter, or correct it. "
            + nearest_match(name[: limits.NAME_LENGTH], known)
        )

    def call(self, node: Node) -> sympy.Expr:
        name, count = node.text, len(node.args)
        if name not in operations.FUNCTIONS and name not in _CONDITIONAL:
            if name in self.scope:
                raise ScannerError(f"{name!r} is not a function. For a product, write {name}*(...).")
            raise ScannerError(
                f"the function {quoted(name)} is unknown. "
                + nearest_match(name[: limits.NAME_LENGTH], [*operations.FUNCTIONS, *_CONDITIONAL])
            )
        wanted = _CONDITIONAL.get(name) or operations.FUNCTIONS[name][0]
        if count != (wanted or max(count, 2)):
            raise ScannerError(f"{name} takes {wanted or 'at least 2'} argument(s), not {count}.")
        if name == "not":
            return operations.indicator(self.condition(node))
        if name == "if":
            return operations.choice(self.condition(node.args[0]), *map(self.value, node.args[1:]))
        return operations.FUNCTIONS[name][1](*map(self.value, node.args))
