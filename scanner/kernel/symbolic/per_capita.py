"""Write x' as x*g wherever the equation allows it, so that zero stays zero and tiny densities stay exact."""

import sympy as sp

from scanner.kernel.symbolic.nodes import BRANCHING, LIKE_IDENTITY, Quotient, branches_of, with_branches


def order(expression: sp.Expr, x: sp.Symbol) -> float:
    """The power of x with which the expression vanishes. An exponent that is a parameter counts as 1."""
    if expression == 0:
        return float("inf")
    if not expression.has(x):
        return 0
    if expression == x:
        return 1
    if expression.is_Add:
        return min(order(term, x) for term in expression.args)
    if isinstance(expression, BRANCHING):
        orders = [order(branch, x) for branch in branches_of(expression)]
        return max(orders) if isinstance(expression, sp.Min) else min(orders)
    if expression.is_Mul:
        return sum(order(factor, x) for factor in expression.args)
    if expression.is_Pow and not expression.exp.has(x):
        exponent = expression.exp
        size = exponent if exponent.is_number else -1 if exponent.could_extract_minus_sign() else 1
        return order(expression.base, x) * float(size)
    if isinstance(expression, sp.Abs):
        return order(expression.args[0], x)
    if isinstance(expression, LIKE_IDENTITY):
        return max(order(expression.args[0], x), 0)
    return 0


def divide(expression: sp.Expr, x: sp.Symbol, unit: sp.Symbol, mantissa: sp.Expr = sp.S.One) -> sp.Expr:
    """expression/unit for x = mantissa*unit, divided where it cancels so that no 0/0 is left."""
    if expression.is_Add:
        return sp.Add(*(divide(term, x, unit, mantissa) for term in expression.args))
    if isinstance(expression, sp.Min | sp.Max) and unit != x:
        return expression / unit  # left whole, it is shared with the other equations
    if isinstance(expression, BRANCHING):
        return with_branches(
            expression, [divide(part, x, unit, mantissa) for part in branches_of(expression)]
        )
    if expression.is_Mul:
        factors = sorted(expression.args, key=lambda factor: factor.as_base_exp()[0] != x)
        for k, factor in enumerate(factors):
            others = sp.Mul(*factors[:k], *factors[k + 1 :])
            if order(factor, x) >= 1 and order(others, x) >= 0:
                return others * divide(factor, x, unit, mantissa)
    elif order(expression, x) >= 1 and expression != 0:
        if isinstance(expression, LIKE_IDENTITY):
            return divide(expression.args[0], x, unit, mantissa) * Quotient(expression, expression.args[0])
        if expression == x or (expression.is_Pow and expression.base == x and expression.exp.is_Integer):
            return mantissa * expression / x
    return expression / unit
