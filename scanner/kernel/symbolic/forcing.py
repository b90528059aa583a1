"""Find the time scales that a forced model spells out, as expressions of its parameters."""

from collections.abc import Iterable, Sequence

import sympy as sp

_PERIODS = {sp.sin: 2 * sp.pi, sp.cos: 2 * sp.pi, sp.tan: sp.pi, sp.floor: 1, sp.ceiling: 1}


def _lines(arguments: Iterable[sp.Expr], time: sp.Symbol, fixed: set[sp.Symbol]) -> list[tuple]:
    """(slope, intercept) of each argument that is a straight line in time."""
    timed = [a for a in arguments if a.has(time) and a.free_symbols <= fixed | {time}]
    slopes = [(a.diff(time), a) for a in timed if not a.has(sp.floor, sp.ceiling, sp.Piecewise)]
    return [(slope, a.subs(time, 0)) for slope, a in slopes if not slope.has(time)]


def periods(rates: Sequence[sp.Expr], time: sp.Symbol, fixed: set[sp.Symbol]) -> list[sp.Expr]:
    """The period of each wave, such as sin(w*t) or mod(t, T)."""
    found = {
        turn / slope
        for function, turn in _PERIODS.items()
        for rate in rates
        for slope, _ in _lines((node.args[0] for node in rate.atoms(function)), time, fixed)
    }
    return sorted(found, key=sp.default_sort_key)


def switch_times(rates: Sequence[sp.Expr], time: sp.Symbol, fixed: set[sp.Symbol]) -> list[sp.Expr]:
    """The moments at which something happens once: heav(t - 100), or the middle of exp(-(t - 50)^2)."""
    arguments = []
    for rate in rates:
        arguments += [node.lhs - node.rhs for node in rate.atoms(sp.Rel)]
        arguments += [node.args[0] for node in rate.atoms(sp.Abs, sp.sign, sp.tanh, sp.exp)]
        arguments += [node.base for node in rate.atoms(sp.Pow)]
        arguments += [other - node.args[0] for node in rate.atoms(sp.Min, sp.Max) for other in node.args[1:]]
    found = {-intercept / slope for slope, intercept in _lines(arguments, time, fixed)} - {sp.S.Zero}
    return sorted((moment for moment in found if not moment.has(sp.zoo, sp.nan)), key=sp.default_sort_key)
