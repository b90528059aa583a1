"""Forward-mode differentiation of a tape."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from scanner.kernel.symbolic.operations import TESTS
from scanner.kernel.symbolic.tape import Node, needed_for

# For each operation, its derivative by each operand, from the result and the operands.
_PARTIALS: dict[str, tuple[Callable[..., Node], ...]] = {
    "mul": (lambda f, x, y: y, lambda f, x, y: x),
    "rounded_product": (lambda f, x, y: y, lambda f, x, y: x),
    "absolute": (lambda f, x: x.sign(),),
    "sqrt": (lambda f, x: 0.5 / f,),
    "density_of": (lambda f, x: f,),
    "exact_density_of": (lambda f, x: f,),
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
_STEEP = ("sqrt", "power", "asin", "acos", "atan2")  # these are finite where their derivative is not


def _times(partial: Node, change: Node) -> Node:
    """No change has no effect, even where the derivative is infinite."""
    return change.is_zero().where(0.0, partial * change)


def _change(node: Node, changes: list[Node]) -> Node:
    if node.name == "where":
        return node.operands[0].where(*changes[1:])
    if node.name in ("add", "sub", "neg"):
        return node.tape.apply(node.name, *changes)
    if node.name == "truediv":  # dividing last keeps the square of a large quotient from overflowing
        rise = changes[0] if changes[1].equals(0) else changes[0] - node * changes[1]
        return 1.0 / node.operands[1] * rise
    total = node.tape.number(0)
    for partial, change in zip(_PARTIALS[node.name], changes, strict=True):
        if not change.equals(0):
            slope = partial(node, *node.operands)
            total += _times(slope, change) if node.name in _STEEP else slope * change
    return total


def jacobian(roots: list[Node], columns: Sequence[Mapping[Node, Node]]) -> Iterator[tuple[int, int, Node]]:
    """(root, column, derivative), unless that is always zero. A column has the changes of some loads."""
    zero, nodes = roots[0].tape.number(0), needed_for(roots)
    for column, seeds in enumerate(columns):
        found = dict(seeds)
        for node in nodes:
            if node.name not in (*TESTS, "floor") and any(operand in found for operand in node.operands):
                found[node] = _change(node, [found.get(operand, zero) for operand in node.operands])
        yield from (
            (k, column, found[root]) for k, root in enumerate(roots) if found.get(root, zero) is not zero
        )
