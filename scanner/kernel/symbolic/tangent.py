"""Forward-mode differentiation of a tape."""

import math
from collections.abc import Callable, Mapping

from scanner.kernel.symbolic.operations import TESTS
from scanner.kernel.symbolic.tape import Node, needed_for

# For each operation, its derivative by each operand, from the result and the operands.
_PARTIALS: dict[str, tuple[Callable[..., Node], ...]] = {
    "mul": (lambda f, x, y: y, lambda f, x, y: x),
    "rounded_product": (lambda f, x, y: y, lambda f, x, y: x),
    "absolute": (lambda f, x: x.sign(),),
    "sqrt": (lambda f, x: 0.5 / f,),
    "density_of": (lambda f, x: f,),
    "exp": (lambda f, x: f,),
    "expm1": (lambda f, x: (f > -0.5).where(f + 1.0, x.apply("exp")),),
    "log": (lambda f, x: 1.0 / x,),
    "log1p": (lambda f, x: 1.0 / (x + 1.0),),
    "power": (
        lambda f, x, p: _times(x.apply("power", p - 1.0), p),
        lambda f, x, p: _times(x.apply("log"), f),
    ),
    "sin": (lambda f, x: x.apply("cos"),),
    "cos": (lambda f, x: -x.apply("sin"),),
    "tan": (lambda f, x: f * f + 1.0,),
    "sinh": (lambda f, x: x.apply("cosh"),),
    "cosh": (lambda f, x: x.apply("sinh"),),
    "tanh": (lambda f, x: 1.0 - f * f,),
    "asin": (lambda f, x: 1.0 / (1.0 - x * x).apply("sqrt"),),
    "acos": (lambda f, x: -1.0 / (1.0 - x * x).apply("sqrt"),),
    "atan": (lambda f, x: 1.0 / (x * x + 1.0),),
    "atan2": (lambda f, y, x: x / (x * x + y * y), lambda f, y, x: -y / (x * x + y * y)),
    "erf": (lambda f, x: (-x * x).apply("exp") * (2 / math.sqrt(math.pi)),),
}


def _times(partial: Node, change: Node) -> Node:
    """No change has no effect, even where the derivative is infinite."""
    if partial.name == "number" and math.isfinite(partial.data):
        return partial * change
    return change.is_zero().where(0.0, partial * change)


def _change(node: Node, changes: list[Node]) -> Node:
    if node.name == "where":
        return node.operands[0].where(*changes[1:])
    if node.name in ("add", "sub", "neg"):
        return node.tape.apply(node.name, *changes)
    if node.name == "truediv":  # dividing last keeps the square of a large quotient from overflowing
        rise = changes[0] - _times(node, changes[1])
        return _times(1.0 / node.operands[1], rise)
    total = node.tape.number(0)
    for partial, change in zip(_PARTIALS[node.name], changes, strict=True):
        if not change.equals(0):
            total += _times(partial(node, *node.operands), change)
    return total


def tangents(roots: list[Node], seeds: Mapping[Node, Node]) -> list[Node]:
    """The change of each root, for these changes of what the tape loads."""
    zero, found = roots[0].tape.number(0), dict(seeds)
    for node in needed_for(roots):
        if node.name not in (*TESTS, "floor") and any(operand in found for operand in node.operands):
            found[node] = _change(node, [found.get(operand, zero) for operand in node.operands])
    return [found.get(root, zero) for root in roots]
