"""Rewrite sums that cancel as densities vanish, so that they keep their digits."""

from collections.abc import Collection

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.kernel.symbolic.nodes import LogOnePlus


def without_cancellation(expression: sp.Expr, densities: Collection[sp.Symbol]) -> sp.Expr:
    def merge(total: sp.Add) -> sp.Expr:
        for term in total.args:
            for factor in sp.Mul.make_args(term):
                if isinstance(factor, sp.exp) and -term / factor in total.args:
                    return total - term + term / factor + term / factor * expm1(factor.args[0])
        return total

    def is_log_of_one_plus(node: sp.Expr) -> bool:
        return isinstance(node, sp.log) and node.args[0].is_Add and sp.S.One in node.args[0].args

    merged = expression.replace(lambda node: node.is_Add, merge)
    return merged.replace(is_log_of_one_plus, lambda node: LogOnePlus(node.args[0] - 1, node.args[0]))
