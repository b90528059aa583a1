"""Straight-line vector code, in which equal operations are one node. It holds no name of the user's."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scanner.kernel.symbolic.operations import OPERATIONS, TESTS, Place

# A constant depends on the parameters alone, and what is anchored on the anchors too (see anchors.py).
LITERAL, CONSTANT, ANCHORED, VARYING = range(4)
_KINDS = {"constant": CONSTANT, "anchor": ANCHORED, "emptied": ANCHORED}


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A vector of floats or flags. `data` is a literal's value, or the place that is loaded."""

    tape: Tape
    index: int
    name: str
    operands: tuple[Node, ...]
    data: Any
    kind: int

    def equals(self, value: float) -> bool:
        """Whether the node is this literal."""
        return self.kind == LITERAL and self.data == value

    def apply(self, name: str, *others: Node | float) -> Node:
        return self.tape.apply(name, self, *others)

    def where(self, then: Node | float, otherwise: Node | float) -> Node:
        return self.apply("where", then, otherwise)

    def is_zero(self) -> Node:
        return self.apply("eq", 0.0)

    def is_nan(self) -> Node:
        return self.apply("ne", self)

    def sign(self) -> Node:
        return (self > 0.0).where(1.0, (self < 0.0).where(-1.0, self))

    def __add__(self, other: Node | float) -> Node:
        return self.apply("add", other)

    def __sub__(self, other: Node | float) -> Node:
        return self.apply("sub", other)

    def __rsub__(self, other: float) -> Node:
        return self.tape.apply("sub", other, self)

    def __mul__(self, other: Node | float) -> Node:
        return self.apply("mul", other)

    def __truediv__(self, other: Node | float) -> Node:
        return self.apply("truediv", other)

    def __rtruediv__(self, other: float) -> Node:
        return self.tape.apply("truediv", other, self)

    def __neg__(self) -> Node:
        return self.apply("neg")

    def __abs__(self) -> Node:
        return self.apply("absolute")

    def __lt__(self, other: Node | float) -> Node:
        return self.apply("lt", other)

    def __gt__(self, other: Node | float) -> Node:
        return self.tape.apply("lt", other, self)

    def __and__(self, other: Node) -> Node:
        return self.apply("and_", other)

    def __or__(self, other: Node) -> Node:
        return self.apply("or_", other)

    def __invert__(self) -> Node:
        return self.apply("invert")


class Tape:
    def __init__(self) -> None:
        self._nodes: dict[tuple, Node] = {}

    def _node(self, name: str, operands: tuple[Node, ...], data: Any, kind: int) -> Node:
        key = (name, operands, repr(data))
        if key not in self._nodes:
            self._nodes[key] = Node(self, len(self._nodes), name, operands, data, kind)
        return self._nodes[key]

    def number(self, value: float) -> Node:
        return self._node("number", (), float(value), LITERAL)

    def flag(self, value: bool) -> Node:
        return self._node("flag", (), bool(value), LITERAL)

    def load(self, field: str, row: int = 0) -> Node:
        return self._node("load", (), (field, row), _KINDS.get(field, VARYING))

    def apply(self, name: str, *given: Node | float) -> Node:
        operands = tuple(each if isinstance(each, Node) else self.number(each) for each in given)
        kind = max(operand.kind for operand in operands)
        if kind == LITERAL:
            with np.errstate(all="ignore"):
                value = OPERATIONS[name](*(operand.data for operand in operands))
            return self.flag(value) if name in TESTS else self.number(value)
        return _shortcut(name, operands) or self._node(name, operands, None, kind)

    def substituted(self, roots: list[Node], changes: Mapping[Node, Node]) -> list[Node]:
        done = dict(changes)
        for node in needed_for(roots, changes):
            if node not in done and any(operand in done for operand in node.operands):
                done[node] = self.apply(node.name, *(done.get(each, each) for each in node.operands))
        return [done.get(root, root) for root in roots]


def _shortcut(name: str, operands: tuple[Node, ...]) -> Node | None:
    """A node that already has the result, even for NaN and infinity."""
    first, last = operands[0], operands[-1]
    if name == "where":
        if first.kind == LITERAL:
            return operands[1] if first.data else last
        return last if operands[1] is last else None
    if name == "neg" and first.name == "neg":
        return first.operands[0]
    for one, other in ((first, last), (last, first)):
        if name in ("and_", "or_") and one.kind == LITERAL:
            return other if one.data == (name == "and_") else one
        if name in ("mul", "rounded_product") and (one.equals(1) or one.equals(-1)):
            return other if one.equals(1) else -other
        if name == "add" and one.equals(0):
            return other
    if name in ("and_", "or_") and first is last:
        return first
    return first if (name == "sub" and last.equals(0)) or (name == "truediv" and last.equals(1)) else None


def needed_for(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The roots and all that they are computed from, in order, but for what lies behind `known` nodes."""
    found, waiting = set(), list(roots)
    while waiting:
        node = waiting.pop()
        if node not in found:
            found.add(node)
            waiting += () if node in known else node.operands
    return sorted(found, key=lambda node: node.index)


def largest_parts(roots: Iterable[Node], kind: int) -> list[Node]:
    """The largest computed parts of one kind, which need computing less often than the roots."""

    class Parts:
        def __contains__(self, node: Any) -> bool:
            return node.kind == kind and node.name not in (*TESTS, "load")

    parts = Parts()
    return [node for node in needed_for(roots, parts) if node in parts]


def steps_of(targets: Mapping[Place, Node], rows: Mapping[Node, int]) -> list[tuple]:
    """The steps that store the targets. `rows` are nodes to be found in `block.constant`.

    A step is an operation's name and its operands, which are the positions of earlier steps.
    """
    nodes = needed_for(targets.values(), rows)
    position = {node: k for k, node in enumerate(nodes)}
    steps: list[tuple] = []
    for node in nodes:
        if node.kind == LITERAL:
            steps.append((node.name, node.data))
        elif node in rows or node.name == "load":
            steps.append(("load", *(("constant", rows[node]) if node in rows else node.data)))
        else:
            steps.append((node.name, *(position[operand] for operand in node.operands)))
    return steps + [("store", *place, position[node]) for place, node in targets.items()]
