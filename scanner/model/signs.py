"""Which states the equations themselves treat as signed, for a format that cannot say so.

A rate that is negative at zero is no evidence, since a quota or a parasite gives a density one too. Symmetry
is: equations that stay the same when some states change sign have no use for a floor at zero.
"""

from collections.abc import Collection, Iterator, Mapping
from math import prod

import sympy

from scanner.model.model import Model

_ODD = (sympy.sin, sympy.tan, sympy.sinh, sympy.tanh, sympy.asin, sympy.atan, sympy.erf, sympy.sign)
_EVEN = (sympy.cos, sympy.cosh, sympy.Abs)

Symbols = Collection[sympy.Symbol]
Rates = Mapping[sympy.Symbol, sympy.Expr]


def implied_signed(model: Model) -> tuple[str, ...]:
    """The states of an oscillator about zero, and those that only signed states drive away from zero.

    So are those that an event makes negative. A state that is signed already, or has a role, is not
    among them.
    """
    symbols = dict(zip(model.states, model.state_symbols, strict=True))
    densities = {symbols[name] for members in model.roles.values() for name in members}
    rates = {x: rate for x, rate in zip(model.state_symbols, model.rates, strict=True) if x not in densities}
    drives = {x: drive for x, rate in rates.items() if (drive := _at_zero(rate, {x})) != 0}
    if model.delays:  # a state's own past can drive it off zero too, so that is only now taken for the state
        present = {delay.symbol: symbols[delay.state] for delay in model.delays}
        rates, drives = ({x: each.xreplace(present) for x, each in part.items()} for part in (rates, drives))
    changes = [(symbols[name], new) for event in model.events for name, new in event.changes.items()]
    changes = [(x, new) for x, new in changes if x not in densities]
    pushes = [*drives.items(), *((x, push) for x, new in changes if (push := _at_zero(new, {x})) != 0)]
    defaults = dict(zip(model.parameter_symbols, model.parameters.values(), strict=True))

    signed = {symbols[name] for name in model.signed} | {x for x, new in changes if _sign(new, defaults) < 0}
    for group in _feedback_loops(drives):
        if all(_parity(rates[x], group) < 0 for x in group) and _rotates(group, drives, defaults):
            signed |= group
    while driven := {x for x, push in pushes if x not in signed and _changes_sign_with(push, signed)}:
        signed |= driven
    return tuple(name for name in model.states if symbols[name] in signed and name not in model.signed)


def _feedback_loops(drives: Rates) -> Iterator[frozenset[sympy.Symbol]]:
    """The largest groups in which each state moves every other off zero, directly or not."""
    sources = {x: drive.free_symbols & drives.keys() for x, drive in drives.items()}
    for middle in sources:
        for reached in sources.values():
            if middle in reached:
                reached |= sources[middle]
    yield from {frozenset(y for y in sources[x] if x in sources[y]) for x in sources}


def _rotates(group: frozenset[sympy.Symbol], drives: Rates, defaults: Mapping[sympy.Symbol, float]) -> bool:
    """Whether one state raises another that lowers it, or its own past lowers it.

    Stages only raise, and rivals only lower.
    """
    push = {
        (x, y): _sign(_at_zero(drives[x], group - {y}), defaults)
        for x in group
        for y in group & drives[x].free_symbols
    }
    return any(sign * (1 if x == y else push.get((y, x), 0)) < 0 for (x, y), sign in push.items())


def _changes_sign_with(drive: sympy.Expr, signed: set[sympy.Symbol]) -> bool:
    """True of u or u*v, and not of a seasonal inflow such as 1 + a*u."""
    return any(
        _parity(drive, flipped) < 0 for flipped in (signed, *({x} for x in signed & drive.free_symbols))
    )


def _at_zero(expression: sympy.Expr, zeros: Symbols) -> sympy.Expr:
    """The expression without the terms that vanish. Unlike a substitution, this never meets 0/0."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(_at_zero(part, zeros) for part in expression.args))
    if isinstance(expression, _ODD) or (expression.is_Pow and not expression.exp.could_extract_minus_sign()):
        return sympy.S.Zero if _at_zero(expression.args[0], zeros) == 0 else expression
    return sympy.S.Zero if expression in zeros else expression


def _parity(expression: sympy.Basic, flipped: Symbols) -> int:
    """-1 if the expression changes sign with the `flipped` states, 1 if it stays, and otherwise 0."""
    if not expression.args:
        return -1 if expression in flipped else 1
    parts = [_parity(part, flipped) for part in expression.args]
    if expression.is_Mul:
        return prod(parts)
    if expression.is_Add or isinstance(expression, _ODD):
        return parts[0] if len(set(parts)) == 1 else 0
    if isinstance(expression, _EVEN):
        return abs(parts[0])
    if expression.is_Pow and expression.exp.is_Integer:
        return parts[0] if expression.exp.is_odd else abs(parts[0])
    return int(set(parts) == {1})


def _sign(expression: sympy.Expr, defaults: Mapping[sympy.Symbol, float]) -> int:
    """The sign at small positive states, or 0 if the form does not show it."""
    if expression.is_Symbol:
        return -1 if defaults.get(expression, 0) < 0 else 1
    if expression.is_Atom:
        return int(sympy.sign(expression))
    if expression.is_Mul:
        return prod(_sign(part, defaults) for part in expression.args)
    if expression.is_Add or isinstance(expression, _ODD):
        signs = {_sign(part, defaults) for part in expression.args}
        return signs.pop() if len(signs) == 1 else 0
    if expression.is_Pow:
        return 1 if expression.exp.is_even else _sign(expression.base, defaults)
    return int(isinstance(expression, sympy.exp))
