"""The elementary functions, of arguments that may be tiny or huge."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.errors import ScannerError
from scanner.kernel.symbolic.nodes import SERIES, SLOPE_AT_ZERO, LogOnePlus, Quotient
from scanner.kernel.symbolic.operations import OPERATIONS
from scanner.kernel.symbolic.scaled import Scaled
from scanner.kernel.symbolic.scales import Scale
from scanner.kernel.symbolic.tape import Node

if TYPE_CHECKING:
    from scanner.kernel.symbolic.translation import Translator

_SERIES_RANGE = 3e-3  # the series are exact within it, and outside it f(z)/z has a derivative good to 1e-13
_NEAR = 0.5  # within it f(z) has the scale of z, and LogOnePlus is better had from z


def needs_scale(code: Translator, node: sp.Expr) -> bool:
    """Whether the function's float is best had from its scaled form."""
    if isinstance(node, Quotient):
        return any(code.reach(node))
    return code.reach(node).large and isinstance(node, expm1 | sp.sinh | sp.cosh)


def plain(code: Translator, node: sp.Expr) -> Node:
    first = node.args[0]
    if isinstance(node, Quotient):
        return _quotient(code, first, code.plain(first))
    if isinstance(node, sp.log):
        return code.math.log(code.scaled(first))
    if isinstance(node, sp.sign):
        return code.comparable(first, sp.S.Zero)[0].sign()
    if isinstance(node, sp.atan2):
        return code.tape.apply("atan2", *code.comparable(*node.args))
    z = code.plain(first)
    if isinstance(node, LogOnePlus):
        if node.args[1] == 1 + first and not code.reach(first).large:
            return z.apply("log1p")
        return (abs(z) < _NEAR).where(z.apply("log1p"), code.math.log(code.scaled(node.args[1])))
    if isinstance(node, sp.exp) and code.reach.symbols(node):
        return code.math.exp(z)
    if isinstance(node, sp.ceiling):
        return -(-z).apply("floor")
    name = "absolute" if isinstance(node, sp.Abs) else node.func.__name__
    if name not in OPERATIONS:
        raise ScannerError(f"The equations need {name}, which cannot be compiled.")
    return z.apply(name)


def scaled(code: Translator, node: sp.Expr) -> Scaled:
    first, math = node.args[0], code.math
    if isinstance(node, sp.Abs):
        return abs(code.scaled(first))
    if isinstance(node, sp.exp):
        return Scaled(code.tape.number(1), _exponent(code, first))
    if isinstance(node, sp.cosh):
        return _far(code, node)
    function = first if isinstance(node, Quotient) else node
    argument = function.args[0]
    z, far = code.scaled(argument), _far(code, function)
    if function is node and not code.reach(argument).small:
        return far
    quotient = Scaled(_quotient(code, function, _plain_near(code, function)))
    is_near = abs(code.plain(argument)) < _NEAR
    if function is not node:
        return math.choose(is_near, quotient, math.product([far, math.power(z, sp.S.NegativeOne)]))
    near = math.product([z, quotient])
    return math.choose(is_near, near, far) if code.reach(argument).large or far.scale else near


def _exponent(code: Translator, z: sp.Expr) -> Scale:
    """With its constant factor apart, so that exp(2*z)/exp(z)^2 cancels however large z is."""
    factor, rest = z.as_content_primitive()
    if rest.could_extract_minus_sign():
        factor, rest = -factor, -rest
    if factor.q > 2**53 or abs(factor.p) > 2**53:
        factor, rest = sp.S.One, z
    return Scale.of(code.plain(rest)) * factor


def _plain_near(code: Translator, function: sp.Expr) -> Node:
    if code.reach(function).large:
        return code.plain(function.args[0]).apply(function.func.__name__)
    return code.plain(function)


def _far(code: Translator, function: sp.Expr) -> Scaled:
    """The function, with its exponential growth as the scale."""
    if not code.reach(function).large:
        return Scaled(code.plain(function))
    z, scale = code.plain(function.args[0]), _exponent(code, function.args[0])
    rises = z > 0.0
    fall = rises.where(-z, z)
    if isinstance(function, expm1):
        value = fall.apply("expm1")
        return code.math.choose(rises, Scaled(-value, scale), Scaled(value))
    half = (fall * 2.0).apply("expm1") * 0.5
    value = half + 1.0 if isinstance(function, sp.cosh) else rises.where(-half, half)
    return Scaled(value, code.math.scales.choose(rises, scale, Scale() - scale))


def _quotient(code: Translator, function: sp.Expr, value: Node) -> Node:
    z = code.plain(function.args[0])
    series = code.tape.number(0)
    for coefficient in reversed((1, *SERIES[function.func])):
        series = (series if series.equals(0) else series * z) + coefficient
    return (abs(z) < _SERIES_RANGE).where(series * SLOPE_AT_ZERO.get(function.func, 1.0), value / z)
