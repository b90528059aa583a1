"""Numbers, powers, conditions and functions as SymPy objects.

SymPy computes with constants exactly and without bound, and lets them turn complex. So constants are
worked out here first, in floating point, and refused unless they are finite and real.
"""

import math
import sys
from collections.abc import Callable
from fractions import Fraction

import sympy

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.faults import quoted

_EXACT_BITS = 1100
_LARGEST = int(sys.float_info.max)
_TOO_LARGE = "a constant is too large: the limit is about 1.8e308. Rescale the model."
_DIVISION_BY_ZERO = "it divides by zero. Check the denominators."


def number(text: str) -> sympy.Expr:
    if len(text) > limits.NUMBER_LENGTH:
        raise ScannerError(f"a number is longer than the limit of {limits.NUMBER_LENGTH} digits. Round it.")
    value = float(text)
    if math.isinf(value):
        raise ScannerError(_TOO_LARGE)
    if value == 0:
        if text.lower().partition("e")[0].strip("0."):
            raise ScannerError(f"{quoted(text)} is too small: the limit is about 5e-324. Rescale the model.")
        return sympy.S.Zero
    return sympy.Rational(*Fraction(text).as_integer_ratio())


def bounded(expression: sympy.Expr) -> sympy.Expr:
    """The expression with its coefficients in range, and rounded where exact ones have grown long."""
    if expression.is_Add:
        terms = [bounded(term) for term in expression.args]
        return expression if terms == list(expression.args) else sympy.Add(*terms)
    coefficient, rest = expression.as_coeff_Mul()
    if not coefficient.is_Rational:
        if not math.isfinite(float(coefficient)):
            raise ScannerError(_TOO_LARGE)
    elif abs(coefficient.p) > _LARGEST * coefficient.q:
        raise ScannerError(_TOO_LARGE)
    elif coefficient.q.bit_length() > _EXACT_BITS:
        return _from_float(coefficient.p / coefficient.q) * rest
    return expression


def _from_float(value: float) -> sympy.Expr:
    if not math.isfinite(value):
        raise ScannerError(_TOO_LARGE)
    return sympy.Integer(int(value)) if value == int(value) and abs(value) < 2**53 else sympy.Float(value)


def _folded(label: str, function: Callable[..., float], *args: sympy.Expr) -> sympy.Expr:
    values = [float(arg) for arg in args]
    try:
        value = function(*values)
    except OverflowError:
        raise ScannerError(_TOO_LARGE) from None
    except ValueError:
        shown = ", ".join(f"{value:g}" for value in values)
        raise ScannerError(f"{label}({shown}) is not a finite real number. Check its argument.") from None
    return _from_float(value)


def product(factors: list[sympy.Expr]) -> sympy.Expr:
    coefficient, others = sympy.S.One, []
    for factor in factors:
        constant, rest = factor.as_coeff_Mul()
        coefficient = bounded(coefficient * constant)
        others.append(rest)
    return bounded(sympy.Mul(coefficient, *others))


def inverse(value: sympy.Expr) -> sympy.Expr:
    if value.is_number and float(value) == 0:
        raise ScannerError(_DIVISION_BY_ZERO)
    return bounded(1 / value)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if not exponent.is_number:
        if base.is_number and float(base) <= 0:
            raise ScannerError("a constant raised to a varying power must be above zero. Check its sign.")
        if any(factor.is_Pow and factor.base.is_number for factor in sympy.Mul.make_args(base)):
            return _exp(exponent * sympy.log(base, evaluate=False))  # SymPy would multiply the exponents
        return base**exponent
    if base.is_number:
        rounded = _folded("pow", math.pow, base, exponent)
        exact = base.is_Rational and exponent.is_Integer and abs(exponent) <= limits.EXPONENT
        return bounded(base**exponent) if exact else rounded
    inner = [factor.exp for factor in sympy.Mul.make_args(base) if factor.is_Pow and factor.exp.is_number]
    if abs(float(exponent)) * max([1, *(abs(float(each)) for each in inner)]) > limits.EXPONENT:
        raise ScannerError(f"a constant exponent is past the limit of {limits.EXPONENT:,}. Lower it.")
    # SymPy would take exact roots of the coefficient, which can run to millions of digits.
    coefficient, rest = base.as_coeff_Mul()
    if coefficient < 0 and not exponent.is_Integer:
        coefficient, rest = -coefficient, -rest
    return bounded(power(coefficient, exponent) * rest**exponent)


def _exp(value: sympy.Expr) -> sympy.Expr:
    if value.is_number:
        return _folded("exp", math.exp, value)
    # SymPy turns exp(c*log(x)) into a power, so that has to pass the checks on powers.
    powers, others = [], []
    for term in sympy.Add.make_args(value):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sympy.log):
            powers.append(power(rest.args[0], coefficient))
        else:
            others.append(term)
    remainder = sympy.Add(*others)
    return sympy.Mul(*powers, _exp(remainder) if remainder.is_number else sympy.exp(remainder))


def _plain(symbolic: type, numeric: Callable[..., float]) -> Callable[..., sympy.Expr]:
    """A function left as written: SymPy's own rewriting brings in re, im and I."""

    def apply(*args: sympy.Expr) -> sympy.Expr:
        if all(arg.is_number for arg in args):
            return _folded(symbolic.__name__, numeric, *args)
        return symbolic(*args, evaluate=False)

    return apply


def comparison(operator: str, left: sympy.Expr, right: sympy.Expr) -> sympy.Basic:
    if left.is_number and right.is_number:
        return sympy.Rel(sympy.Rational(float(left)), sympy.Rational(float(right)), operator)
    return sympy.Rel(left, right, operator, evaluate=False)


def choice(condition: sympy.Basic, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    parts = list(sympy.preorder_traversal(condition))
    if steps := sum(isinstance(part, sympy.Piecewise) for part in parts):
        if steps > limits.STEPS_IN_CONDITION or len(parts) * 2**steps > limits.EXPRESSION_TERMS // 10:
            raise ScannerError(
                f"a condition holds other steps (heav, if or comparisons) past the limit, which is "
                f"{limits.STEPS_IN_CONDITION} short ones. Join conditions with & and |."
            )
        condition = _by_cases(condition)
    if condition in (sympy.true, sympy.false):
        return then if condition else otherwise
    return sympy.Piecewise((then, condition), (otherwise, True), evaluate=False)


def _by_cases(condition: sympy.Basic) -> sympy.Basic:
    """The condition without steps inside it, which SymPy would slowly turn into an ITE."""
    parts = sympy.preorder_traversal(condition)
    step = next((part for part in parts if isinstance(part, sympy.Piecewise)), None)
    if step is None:
        return condition
    (then, test), (otherwise, _) = step.args
    try:
        yes, no = (_by_cases(condition.xreplace({step: value})) for value in (then, otherwise))
    except (TypeError, ValueError):  # how SymPy refuses to compare what is not real
        raise ScannerError("a condition is not a real number on one side of a step. Check it.") from None
    return (test & yes) | (~test & no)


def indicator(condition: sympy.Basic) -> sympy.Expr:
    return choice(condition, sympy.S.One, sympy.S.Zero)


_log = _plain(sympy.log, math.log)
_floor = _plain(sympy.floor, math.floor)
_ceiling = _plain(sympy.ceiling, math.ceil)
_SAME_NAME = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf")
_erf = _plain(sympy.erf, math.erf)

# name -> (number of arguments, or None for two or more; what builds it)
FUNCTIONS: dict[str, tuple[int | None, Callable[..., sympy.Expr]]] = {
    "exp": (1, _exp),
    "log": (1, _log),
    "ln": (1, _log),
    "log10": (1, lambda x: _folded("log10", math.log10, x) if x.is_number else _log(x) / math.log(10)),
    "log2": (1, lambda x: _folded("log2", math.log2, x) if x.is_number else _log(x) / math.log(2)),
    "sqrt": (1, lambda x: power(x, sympy.S.Half)),
    "pow": (2, power),
    **{name: (1, _plain(getattr(sympy, name), getattr(math, name))) for name in _SAME_NAME},
    "erfc": (1, lambda x: 1 - _erf(x)),
    "atan2": (2, _plain(sympy.atan2, math.atan2)),
    "abs": (1, _plain(sympy.Abs, abs)),
    "sign": (1, _plain(sympy.sign, lambda x: (x > 0) - (x < 0))),
    "floor": (1, _floor),
    "ceil": (1, _ceiling),
    "mod": (2, lambda a, b: a - b * _floor(a * inverse(b))),
    "min": (None, _plain(sympy.Min, min)),
    "max": (None, _plain(sympy.Max, max)),
    "heav": (1, lambda x: indicator(comparison(">=", x, sympy.S.Zero))),
}
ARGUMENTS = {**{name: count for name, (count, _) in FUNCTIONS.items()}, "if": 3, "not": 1, "delay": 2}
