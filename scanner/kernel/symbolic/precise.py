"""Expressions in mpmath, where nothing underflows or overflows."""

import operator
from collections.abc import Mapping
from typing import Any

import mpmath
import sympy as sp

from scanner.facts.switches import Blend
from scanner.facts.system import System
from scanner.kernel.symbolic.nodes import LogOnePlus, Quotient
from scanner.kernel.symbolic.operations import FLUSH_LEVEL

_FLUSH = mpmath.exp(FLUSH_LEVEL)
_NUDGE = 1e-15  # as a share of an argument's gross size: it shows how much a function amplifies errors
# mpmath is slow on the exponential of a huge number. Some functions have levelled off long before.
_SLOW, _LARGEST_ARGUMENT = ("exp", "expm1", "sinh", "cosh", "sin", "cos", "tan", "power"), 1e20
_LEVEL_OFF, _FAR = ("exp", "expm1", "tanh", "erf"), 1e5
_NAMES = {"Abs": "fabs", "ceiling": "ceil", "Pow": "power"}
_TESTS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}

Number = Any


class Precise:
    """One point. Raises ArithmeticError for what has no real value there."""

    def __init__(self, context: mpmath.MPContext, point: Mapping[sp.Symbol, Number], system: System) -> None:
        self._mp, self._system = context, system
        self._found: dict[sp.Basic, tuple[Number, Number]] = {x: (v, abs(v)) for x, v in point.items()}

    def __call__(self, node: sp.Expr) -> tuple[Number, Number]:
        """The value, and the gross size: what its rounding errors are relative to."""
        if node not in self._found:
            value, size = self._evaluate(node)
            has_faded = size < _FLUSH and node.has(self._system.time) and not node.has(*self._system.states)
            self._found[node] = (self._mp.zero, self._mp.zero) if has_faded else (value, size)
        return self._found[node]

    def _holds(self, test: sp.Basic) -> bool:
        if isinstance(test, sp.Rel):
            return getattr(operator, _TESTS[test.rel_op])(self(test.lhs)[0], self(test.rhs)[0])
        return bool(test.func(*map(self._holds, test.args)) if test.args else test)

    def _evaluate(self, node: sp.Expr) -> tuple[Number, Number]:
        mp = self._mp
        if not node.args:
            if not node.is_real:
                raise ArithmeticError
            value = mp.mpf(node.p) / node.q if node.is_Rational else mp.mpf(node.evalf(mp.dps)._mpf_)
            return value, abs(value)
        if isinstance(node, sp.Piecewise):
            return self(next((branch for branch, when in node.args if self._holds(when)), sp.nan))
        if isinstance(node, Blend):
            return self(node.args[1] if self(node.args[0])[0] else node.args[2])
        if isinstance(node, Quotient):
            (value, size), z = self(node.args[0]), self(node.args[1])[0]
            return value / z, size / abs(z)
        if isinstance(node, LogOnePlus):
            is_near = abs(self(node.args[0])[0]) < 0.5
            return self._function("log1p" if is_near else "log", [self(node.args[not is_near])])
        parts = [self(part) for part in node.args]
        if node.is_Add or node.is_Mul:
            fold = mp.fsum if node.is_Add else mp.fprod
            return fold(value for value, _ in parts), fold(size for _, size in parts)
        if isinstance(node, sp.Min | sp.Max):
            return (min if isinstance(node, sp.Min) else max)(parts)
        return self._function(_NAMES.get(node.func.__name__, node.func.__name__), parts)

    def _function(self, name: str, parts: list[tuple[Number, Number]]) -> tuple[Number, Number]:
        mp = self._mp
        if name in _LEVEL_OFF and abs(parts[0][0]) > _FAR and (parts[0][0] < 0 or "exp" not in name):
            parts = [(mp.sign(parts[0][0]) * _FAR, mp.zero)]
        if name in _SLOW and parts[-1][1] > _LARGEST_ARGUMENT:
            raise ArithmeticError
        function, values = getattr(mp, name), [value for value, _ in parts]
        value = function(*values)
        if not isinstance(value, mp.mpf) or not mp.isfinite(value):
            raise ArithmeticError
        nudged = function(values[0] + _NUDGE * parts[0][1], *values[1:])
        return value, abs(value) + abs(nudged - value) / _NUDGE
