"""The functions that rewriting brings into an equation."""

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.facts.switches import Blend


class LogOnePlus(sp.Function):
    """LogOnePlus(z, whole) is log(whole), for whole = 1 + z. Each keeps digits that the other loses."""


class Quotient(sp.Function):
    """Quotient(f(z), z) is f(z)/z, and its limit at z = 0."""


# Each is z near zero. These are the next coefficients of f(z)/z, from that of z on.
SERIES = {
    expm1: (1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720),
    LogOnePlus: (-1 / 2, 1 / 3, -1 / 4, 1 / 5, -1 / 6),
    sp.sin: (0, -1 / 6, 0, 1 / 120),
    sp.tan: (0, 1 / 3, 0, 2 / 15),
    sp.sinh: (0, 1 / 6, 0, 1 / 120),
    sp.tanh: (0, -1 / 3, 0, 2 / 15),
    sp.asin: (0, 1 / 6, 0, 3 / 40),
    sp.atan: (0, -1 / 3, 0, 1 / 5),
    sp.erf: (0, -1 / 3, 0, 1 / 10),
}
LIKE_IDENTITY = tuple(SERIES)
BRANCHING = (sp.Piecewise, Blend, sp.Min, sp.Max)
SLOPE_AT_ZERO = {sp.erf: 1.1283791670955126}  # where it is not 1, the series is times this


def branches_of(node: sp.Basic) -> list[sp.Expr]:
    """The values among which a Piecewise, Blend, Min or Max chooses."""
    if isinstance(node, sp.Piecewise):
        return [branch for branch, _ in node.args]
    return list(node.args if isinstance(node, sp.Min | sp.Max) else node.args[1:])


def with_branches(node: sp.Basic, branches: list[sp.Expr]) -> sp.Expr:
    """Built as it stands: SymPy is slow to simplify these, and brings in functions of its own."""
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*zip(branches, (when for _, when in node.args), strict=True), evaluate=False)
    if isinstance(node, sp.Min | sp.Max):
        return node.func(*branches, evaluate=False)
    return node.func(node.args[0], *branches)
