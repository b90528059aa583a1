"""Seeded random expressions of the model language, and checks of the facts found in them."""

import math
import random

import sympy as sp

from scanner import Model
from scanner.errors import ScannerError
from scanner.facts.switches import Blend
from scanner.facts.system import core_system

_FORMS = (
    "({} + {})", "({} - {})", "({}*{})", "({}*{})", "({}/({}))", "min({}, {})", "max({}, {})",
    "heav({} - {})",
    "sin({})", "cos({})", "exp(-{})", "abs({} - {})", "sign({} - {})", "mod({}, 2)", "tanh({})", "({})^2",
    "sqrt({})", "log({})", "cosh({})", "floor({})", "max(0, {} - {})", "sign({})", "2^({})",
)  # fmt: skip
_LEAVES = ("N", "P", "N", "P", "t", "a", "b", "2", "0.7", "2/N", "sin(t)", "cos(a*t)", "mod(t, b)")


def system_of(equations, signed=(), **options):
    start = dict.fromkeys(equations, 1)
    return core_system(Model(equations, {"a": 1, "b": 2}, start, signed=signed, **options))


def _condition(rng, depth):
    test = f"({_expression(rng, depth)} {rng.choice(['<', '>', '<=', '>='])} {_expression(rng, 0)})"
    return f"({test} {rng.choice('&|')} {_condition(rng, 0)})" if rng.random() < 0.3 else test


def _expression(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(_LEAVES)
    if rng.random() < 0.2:
        parts = _condition(rng, depth - 1), _expression(rng, depth - 1), _expression(rng, depth - 1)
        return "if({}, {}, {})".format(*parts)
    return rng.choice(_FORMS).format(_expression(rng, depth - 1), _expression(rng, depth - 1))


def random_system(seed, depth=3):
    """The first random model from this seed that the language takes."""
    rng = random.Random(seed)
    while True:
        equations = {"N": f"{_expression(rng, depth)} - N*P", "P": f"P*({_expression(rng, depth - 1)} - N)"}
        try:
            return system_of(equations, ("P",) if seed % 3 == 0 else ())
        except ScannerError:
            continue


_OPERATIONS = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: math.pow,
    sp.Min: min,
    sp.Max: max,
    sp.Abs: abs,
    sp.sign: lambda x: (x > 0) - (x < 0),
    sp.ceiling: math.ceil,
    sp.And: lambda *tests: all(tests),
    sp.Or: lambda *tests: any(tests),
    sp.Not: lambda test: not test,
    sp.Gt: lambda x, y: x > y,
    sp.Ge: lambda x, y: x >= y,
    sp.Lt: lambda x, y: x < y,
    sp.Le: lambda x, y: x <= y,
    sp.Eq: lambda x, y: x == y,
    sp.Ne: lambda x, y: x != y,
}


def value(node, point):
    """Plain evaluation, free of SymPy's rewriting."""
    if node.is_Symbol:
        return point[node]
    if node.is_Atom:
        return float(node) if isinstance(node, sp.Expr) else bool(node)
    if isinstance(node, sp.Piecewise):
        return next(value(branch, point) for branch, when in node.args if value(when, point))
    if isinstance(node, Blend):
        return value(node.args[1 if value(node.args[0], point) else 2], point)
    operation = _OPERATIONS.get(node.func) or getattr(math, node.func.__name__)
    return operation(*(value(part, point) for part in node.args))


def points(system, count=12):
    """Random values for every symbol, at which the rates are finite."""
    rng = random.Random(0)
    for _ in range(count):
        point = {symbol: rng.uniform(0.2, 3) for symbol in (*system.states, *system.parameters, system.time)}
        try:
            if all(abs(value(rate, point)) < 1e6 for rate in system.rates):
                yield point
        except (ArithmeticError, ValueError):
            continue


def blend_errors(system, switching):
    for point in points(system):
        sides = zip(switching.shares, switching.surfaces, strict=True)
        point |= {share: float(value(surface, point) > 0) for share, surface in sides}
        for written, blended in zip(system.rates, switching.rates, strict=True):
            yield abs(value(written, point) - value(blended, point))


def period_errors(system, calendar):
    """How the signals and the rates change over a common multiple of the periods."""
    for point in points(system):
        # With these, waves of t and of a*t share periods with mod(t, b).
        point |= dict(zip(system.parameters, (1.5, math.pi), strict=False))
        try:
            periods = [abs(value(period, point)) for period in calendar.periods]
            spans = (k * max(periods, default=1) for k in range(1, 50))
            span = next((s for s in spans if all(abs(math.remainder(s, p)) < 1e-9 for p in periods)), None)
            for part in (*calendar.signals, *system.rates) if span else ():
                now, later = value(part, point), value(part, point | {system.time: point[system.time] + span})
                yield abs(now - later) / (1 + abs(now))
        except (ArithmeticError, ValueError):
            continue
