"""Write x' as x*g wherever the equation allows it, so that zero stays zero and tiny densities stay exact."""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

# Each of these is its own argument near zero.
LIKE_IDENTITY = (expm1, log1p, sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan)


class Quotient(sp.Function):
    """Quotient(f(z), z) is f(z)/z, and 1 at z = 0."""


def without_cancellation(expression: sp.Expr) -> sp.Expr:
    """Turn c - c*exp(z) and log(1 + z) into expm1 and log1p, which keep their digits as z vanishes."""

    def merge(total: sp.Add) -> sp.Expr:
        for term in total.args:
            for factor in sp.Mul.make_args(term):
                if isinstance(factor, sp.exp) and -term / factor in total.args:
                    return total - term + term / factor + term / factor * expm1(factor.args[0])
        return total

    def is_log_of_one_plus(node: sp.Expr) -> bool:
        return isinstance(node, sp.log) and node.args[0].is_Add and sp.S.One in node.args[0].args

    merged = expression.replace(lambda node: node.is_Add, merge)
    return merged.replace(is_log_of_one_plus, lambda node: log1p(node.args[0] - 1))


def order(expression: sp.Expr, x: sp.Symbol) -> float:
    """The power of x with which the expression vanishes. An exponent that is a parameter counts as 1."""
    if expression == 0:
        return float("inf")
    if not expression.has(x):
        return 0
    if expression == x:
        return 1
    if isinstance(expression, sp.Add | sp.Max):
        return min(order(term, x) for term in expression.args)
    if isinstance(expression, sp.Min):
        return max(order(term, x) for term in expression.args)
    if isinstance(expression, sp.Piecewise):
        return min(order(branch, x) for branch, _ in expression.args)
    if expression.is_Mul:
        return sum(order(factor, x) for factor in expression.args)
    if expression.is_Pow and not expression.exp.has(x):
        exponent = expression.exp
        size = exponent if exponent.is_number else -1 if exponent.could_extract_minus_sign() else 1
        return order(expression.base, x) * float(size)
    if isinstance(expression, (sp.Abs, *LIKE_IDENTITY)):
        return max(order(expression.args[0], x), 0)
    return 0


def divide(expression: sp.Expr, x: sp.Symbol, unit: sp.Symbol) -> sp.Expr:
    """expression/unit for a unit of the size of x, divided where it cancels so that no 0/0 is left."""
    if isinstance(expression, sp.Add | sp.Min | sp.Max):
        return expression.func(*(divide(term, x, unit) for term in expression.args))
    if isinstance(expression, sp.Piecewise):
        return sp.Piecewise(*((divide(branch, x, unit), when) for branch, when in expression.args))
    if isinstance(expression, LIKE_IDENTITY) and order(expression, x) >= 1:
        return divide(expression.args[0], x, unit) * Quotient(expression, expression.args[0])
    if expression.is_Mul:
        factors = sorted(expression.args, key=lambda factor: factor.as_base_exp()[0] != x)
        for k, factor in enumerate(factors):
            if order(factor, x) >= 1:
                return sp.Mul(*factors[:k], divide(factor, x, unit), *factors[k + 1 :])
    return expression / unit
