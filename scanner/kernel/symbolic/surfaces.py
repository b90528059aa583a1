"""The size and the derivatives of a switch's surface, as expressions."""

from collections.abc import Mapping

import sympy as sp

from scanner.kernel.symbolic.nodes import BRANCHING, LIKE_IDENTITY, branches_of, with_branches


def size_of(node: sp.Expr, units: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """The sum of the absolute values of the terms. A signed state counts at least as its unit."""
    absolute = abs(node) if node.is_number else sp.Abs(node, evaluate=False)
    if node in units:
        return sp.Max(absolute, units[node], evaluate=False)
    if node.is_Add or node.is_Mul:
        return node.func(*(size_of(part, units) for part in node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return size_of(node.base, units) ** node.exp
    if isinstance(node, sp.Abs):
        return size_of(node.args[0], units)
    if isinstance(node, BRANCHING):
        sizes = [size_of(branch, units) for branch in branches_of(node)]
        return with_branches(node, sizes) if isinstance(node, sp.Piecewise) else sp.Add(*sizes)
    # These pass through zero with no terms to cancel, and would be their own size.
    if isinstance(node, sp.log | sp.cos):
        return absolute + 1
    if isinstance(node, LIKE_IDENTITY):
        return sp.Max(absolute, sp.Min(size_of(node.args[0], units), 1, evaluate=False), evaluate=False)
    return absolute


def derivative(node: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Between jumps and kinks. SymPy's own brings in functions that cannot be compiled."""
    if not node.has(x) or isinstance(node, sp.floor | sp.ceiling | sp.sign):
        return sp.S.Zero
    if node == x:
        return sp.S.One
    if isinstance(node, sp.Piecewise):
        return with_branches(node, [derivative(branch, x) for branch in branches_of(node)])
    if isinstance(node, sp.Min | sp.Max):
        beats = sp.Le if isinstance(node, sp.Min) else sp.Ge
        cases = [(derivative(part, x), beats(part, node, evaluate=False)) for part in node.args[:-1]]
        return sp.Piecewise(*cases, (derivative(node.args[-1], x), True), evaluate=False)
    if isinstance(node, sp.Abs):
        return sp.sign(node.args[0], evaluate=False) * derivative(node.args[0], x)
    if node.is_Pow and not node.exp.has(x):
        return node.exp * node.base ** (node.exp - 1) * derivative(node.base, x)
    if node.is_Add:
        return sp.Add(*(derivative(term, x) for term in node.args))
    held = [sp.Dummy(real=True) for _ in node.args]
    partials = [node.func(*held).diff(one).xreplace(dict(zip(held, node.args, strict=True))) for one in held]
    return sp.Add(*(partial * derivative(part, x) for partial, part in zip(partials, node.args, strict=True)))
