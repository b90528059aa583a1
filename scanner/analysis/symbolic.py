"""Rates rewritten so that SymPy can differentiate them everywhere, and compiled to NumPy functions."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.special
import sympy

from scanner.facts.switches import Blend

LARGEST_EXACT_INTEGER = 2**53


class Flat(sympy.Function):
    """A function whose slope is zero wherever it has one."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return sympy.S.Zero


class NotNegative(Flat):
    """1 where the argument is at least 0, and 0 elsewhere."""


class SignOf(Flat):
    pass


class FloorOf(Flat):
    pass


class Size(sympy.Function):
    """The absolute value of a real argument."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return SignOf(self.args[0])


class Choose(sympy.Function):
    """The second argument where the first is 1, and the third where it is 0."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        condition, yes, no = self.args
        yes, no = yes.diff(symbol), no.diff(symbol)
        return yes if yes == no else Choose(condition, yes, no)


class Power(sympy.Function):
    """A power whose slope is not written as n*x**n/x, which is 0/0 for an absent species."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        return exponent * Power(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


class Times(sympy.Function):
    """A product that is 0 where its first factor is, even if the second is infinite."""


_NUMERIC = {
    "Times": lambda density, rest: np.where(density == 0, 0.0, density * rest),
    "NotNegative": lambda value: np.greater_equal(value, 0) * 1.0,
    "SignOf": np.sign,
    "FloorOf": np.floor,
    "Size": abs,
    "Choose": np.where,
    "Power": np.float_power,
    "erf": scipy.special.erf,
}


def differentiable(expression: sympy.Basic, names: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """The expression in our own `names`, with switches and conditions (as 0 or 1) that have slopes."""
    if expression.is_Symbol:
        return names[expression]
    if expression.is_Rational and max(abs(expression.p), expression.q) > LARGEST_EXACT_INTEGER:
        return sympy.Float(expression, 17)
    if isinstance(expression, sympy.logic.boolalg.BooleanAtom):
        return sympy.Integer(bool(expression))
    if not expression.args:
        return expression
    if isinstance(expression, sympy.Piecewise):
        pairs = [[differentiable(part, names) for part in pair] for pair in expression.args]
        return reduce(lambda rest, pair: Choose(pair[1], pair[0], rest), pairs[-2::-1], pairs[-1][0])
    parts = [differentiable(part, names) for part in expression.args]
    if expression.is_Pow and not parts[1].is_Integer:
        return Power(*parts)
    return _REWRITES.get(expression.func, expression.func)(*parts)


_REWRITES: dict[Any, Callable[..., sympy.Expr]] = {
    sympy.Abs: Size,
    sympy.sign: SignOf,
    sympy.floor: FloorOf,
    sympy.ceiling: lambda a: -FloorOf(-a),
    sympy.Min: lambda *parts: reduce(lambda a, b: Choose(NotNegative(b - a), a, b), parts),
    sympy.Max: lambda *parts: reduce(lambda a, b: Choose(NotNegative(a - b), a, b), parts),
    sympy.Ge: lambda a, b: NotNegative(a - b),
    sympy.Le: lambda a, b: NotNegative(b - a),
    sympy.Gt: lambda a, b: 1 - NotNegative(b - a),
    sympy.Lt: lambda a, b: 1 - NotNegative(a - b),
    sympy.Eq: lambda a, b: NotNegative(a - b) * NotNegative(b - a),
    sympy.Ne: lambda a, b: 1 - NotNegative(a - b) * NotNegative(b - a),
    sympy.And: sympy.Mul,
    sympy.Or: lambda *parts: 1 - sympy.Mul(*(1 - part for part in parts)),
    sympy.Not: lambda a: 1 - a,
    sympy.ITE: Choose,
    Blend: lambda share, above, below: share * above + (1 - share) * below,
}


def gross(expression: sympy.Expr) -> sympy.Expr:
    """The expression with no term cancelling another: the yardstick for calling its value zero."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(gross, expression.args))
    if isinstance(expression, Choose):
        return Choose(expression.args[0], *map(gross, expression.args[1:]))
    return abs(expression) if expression.is_Number else Size(expression)


def empty_shares(expression: sympy.Expr) -> sympy.Expr:
    """The expression with 0/0 read as 0: the share of an empty group that is infected, say."""
    if not expression.args:
        return expression
    parts = [empty_shares(part) for part in expression.args]
    below = [part for part in parts if part.is_Pow and part.exp.is_negative]
    if expression.is_Mul and below:
        return Times(sympy.Mul(*(part for part in parts if part not in below)), sympy.Mul(*below))
    return expression.func(*parts)


def slope(expression: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative, skipping the terms without `symbol`: SymPy's own is slow on long sums."""
    if not expression.has_free(symbol):
        return sympy.S.Zero
    parts = expression.args
    if expression.is_Add:
        return sympy.Add(*(slope(part, symbol) for part in parts))
    if expression.is_Mul and symbol in parts and expression.has(Power):
        # The slope of x*g(x) at 0 is g(0), though a root in g has an infinite slope there.
        per_capita = sympy.Mul(*(part for part in parts if part != symbol))
        return per_capita + Times(symbol, slope(per_capita, symbol))
    if expression.is_Mul:
        slopes = [slope(part, symbol) for part in parts]
        return sympy.Add(*(sympy.Mul(*parts[:k], d, *parts[k + 1 :]) for k, d in enumerate(slopes) if d != 0))
    return expression.diff(symbol)


class Compiled:
    """Expressions as one function of densities and parameter values, for one point or rows of points."""

    def __init__(self, symbols: Sequence[sympy.Symbol], expressions: Sequence[sympy.Expr]) -> None:
        self._symbols, self._expressions, self._count = symbols, expressions, len(expressions)
        self._function = sympy.lambdify(
            list(symbols),
            list(expressions),
            modules=[_NUMERIC, "numpy"],
            cse=lambda found: sympy.cse(found, sympy.numbered_symbols("c"), order="none", list=False),
            docstring_limit=0,
        )

    @cached_property
    def with_empty_shares(self) -> "Compiled":
        return Compiled(self._symbols, [empty_shares(sympy.sympify(one)) for one in self._expressions])

    def __call__(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        if density.ndim == 1:
            try:  # Python's own floats are several times quicker, but have no 0/0
                return np.array(self._function(*density.tolist(), *values.tolist()), dtype=float)
            except ArithmeticError:
                return np.array(self._function(*density, *values), dtype=float)
        if len(density) == 1:
            return self(density[0], values.ravel())[None]
        result = np.empty((self._count, len(density)))
        for row, column in zip(result, self._function(*density.T, *values.T), strict=True):
            row[:] = column
        return result.T
