"""A density as a fixed scale times a modest factor, so that a stage needs no exponential for a ratio.

A level is its `anchor` plus an `offset`, whose exponential is the `drift`. What follows from the anchors
alone is computed only when one moves (see stepping/stages.py).
"""

from collections.abc import Callable, Collection, Iterable

import sympy as sp

from scanner.kernel.symbolic.tape import VARYING, Node, Tape

_LONGEST_LEASH = 12.0  # levels
_WIDEST_DRIFT = 48.0  # levels by which all drifts together may take a term from its scale


def leash(
    rates: Iterable[sp.Expr],
    surfaces: Iterable[sp.Expr],
    densities: Collection[sp.Symbol],
    constant: Callable[[sp.Expr], Node],
) -> Node:
    """The largest offset at which no product of drifts, as in (x/K)^50, outweighs its scale."""
    zero, found = constant(sp.S.Zero), {x: constant(sp.S.One) for x in densities}

    def largest(nodes: Iterable[sp.Basic]) -> Node:
        top = zero
        for size in map(degree, nodes):
            top = size if top is zero or top is size else (size > top).where(size, top)
        return top

    def degree(node: sp.Basic) -> Node:
        if node not in found:
            if node.is_Mul:
                found[node] = sum(map(degree, node.args), zero)
            elif node.is_Pow and degree(node.base) is not zero and constant(node.exp).kind != VARYING:
                found[node] = abs(constant(node.exp)) * degree(node.base)
            else:
                found[node] = largest(node.args)
        return found[node]

    # A rate is divided by its state, and a surface's push by the surface's size.
    allowed = _WIDEST_DRIFT / (largest(rates) + largest(surfaces) * 2.0 + 1.0)
    return (allowed < _LONGEST_LEASH).where(allowed, _LONGEST_LEASH)


class Drifts:
    """What is known of values that are made of drifts, without computing them."""

    def __init__(self, tape: Tape) -> None:
        self._tape, self._one = tape, tape.number(1)
        self._logarithms: dict[Node, Node | None] = {}
        self._zeros: dict[tuple[Node, bool], Node | None] = {}

    def declare(self, node: Node, logarithm: Node | None = None) -> Node:
        """The node is never zero. With a `logarithm` it is positive, and within the leash."""
        self._logarithms[node] = logarithm
        return node

    def apart(self, node: Node) -> tuple[Node, Node]:
        """A product as two factors, of which the first does not change from stage to stage."""
        if node.kind != VARYING:
            return node, self._one
        if node.name in ("mul", "truediv") and node not in self._logarithms:
            (first_held, first), (last_held, last) = map(self.apart, node.operands)
            return first_held.apply(node.name, last_held), first.apply(node.name, last)
        if node.name == "neg":
            held, moving = self.apart(node.operands[0])
            return -held, moving
        return self._one, node

    def logarithm(self, node: Node) -> Node | None:
        """That of a product of drifts, from their offsets."""
        if node in self._logarithms or node.name not in ("mul", "truediv"):
            return self._tape.number(0) if node.equals(1) else self._logarithms.get(node)
        first, last = map(self.logarithm, node.operands)
        if first is None or last is None:
            return None
        return first + last if node.name == "mul" else first - last

    def is_zero(self, node: Node) -> Node:
        """A flag that, if it can, does not change from stage to stage."""
        return self._held_zero(node, False) or node.is_zero()

    def _held_zero(self, node: Node, in_sum: bool) -> Node | None:
        if (node, in_sum) not in self._zeros:
            self._zeros[node, in_sum] = self._find_zero(node, in_sum)
        return self._zeros[node, in_sum]

    def _find_zero(self, node: Node, in_sum: bool) -> Node | None:
        if node in self._logarithms:
            return self._tape.flag(False)
        if in_sum and (node.name == "neg" or (node.name == "number" and node.data < 0)):  # it could cancel
            return None
        if node.kind != VARYING:
            return node.is_zero()
        if node.name == "where":
            flag, *sides = node.operands
            then, otherwise = (self._held_zero(side, in_sum) for side in sides)
            if then is otherwise:
                return then
            return then and otherwise and (None if flag.kind == VARYING else flag & then | ~flag & otherwise)
        if node.name not in ("add", "mul", "truediv", "neg", "absolute", "sqrt"):
            return None
        zeros = [self._held_zero(operand, in_sum or node.name == "add") for operand in node.operands]
        first, last = zeros[0], zeros[-1]
        if first is None or last is None:
            return None
        return (
            first & last if node.name == "add" else first & ~last if node.name == "truediv" else first | last
        )
