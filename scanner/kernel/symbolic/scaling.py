"""Keep ratios of vanishing densities right, however small the densities are.

A product that divides by something that can vanish is rewritten as value*exp(scale), where the scale is
a sum of levels. v/(u + v) becomes exp(V - M)/(exp(U - M) + exp(V - M)), with M = max(U, V).
"""

import sympy as sp

from scanner.kernel.symbolic.per_capita import LIKE_IDENTITY, Quotient

Scaled = tuple[sp.Expr, sp.Expr]


class Lift(sp.Function):
    """The exponential of a scale: see `density_of`."""

    @classmethod
    def eval(cls, scale: sp.Expr) -> sp.Expr | None:
        return sp.S.One if scale == 0 else None


class Largest(sp.Function):
    """Max, without SymPy's slow attempts to order the arguments."""


class NonZero(sp.Function):
    """A scaled sum, kept off zero: its largest term may have a coefficient of zero."""


class Scaling:
    """`parts` gives each density as (mantissa, level)."""

    def __init__(self, parts: dict[sp.Symbol, Scaled]) -> None:
        self._parts = parts
        self._done: dict[sp.Basic, sp.Basic] = {}
        self.found_ratio = False

    def rewrite(self, expression: sp.Basic) -> sp.Basic:
        if expression not in self._done:
            self._done[expression] = self._rewrite(expression)
        return self._done[expression]

    def _rewrite(self, expression: sp.Basic) -> sp.Basic:
        if not expression.args or not self._varies(expression):
            return expression
        if any(map(self._needs_scale, sp.Mul.make_args(expression))):
            value, scale = self._split(expression)
            self.found_ratio |= len(scale.free_symbols & {level for _, level in self._parts.values()}) > 1
            return value * Lift(scale)
        if isinstance(expression, sp.log) and self._vanishes(expression.args[0]):
            value, scale = self._split(expression.args[0])
            return sp.log(value) + scale
        return expression.func(*map(self.rewrite, expression.args))

    def _varies(self, expression: sp.Basic) -> bool:
        return not expression.free_symbols.isdisjoint(self._parts)

    def _vanishes(self, expression: sp.Expr) -> bool:
        """Whether the expression's size follows the densities down to zero (or up, as an inverse)."""
        if expression.is_Add:
            return all(map(self._vanishes, expression.args))
        if expression.is_Mul:
            return any(map(self._vanishes, expression.args))
        if expression.is_Pow:
            return not self._varies(expression.exp) and self._vanishes(expression.base)
        if isinstance(expression, (sp.Abs, *LIKE_IDENTITY)):
            argument = expression.args[0]
            return self._vanishes(argument) and not any(map(self._needs_scale, argument.atoms(sp.Pow)))
        return expression in self._parts

    def _needs_scale(self, factor: sp.Basic) -> bool:
        return factor.is_Pow and not (factor.exp.is_Integer and factor.exp > 0) and self._vanishes(factor)

    def _split(self, expression: sp.Expr) -> Scaled:
        if not self._vanishes(expression):
            return self.rewrite(expression), sp.S.Zero
        if expression in self._parts:
            return self._parts[expression]
        if expression.is_Pow:
            value, scale = self._split(expression.base)
            if value.is_Add and expression.exp.could_extract_minus_sign():
                value = NonZero(value)
            return value**expression.exp, scale * expression.exp
        values, scales = zip(*map(self._split, expression.args), strict=True)
        if expression.is_Mul:
            return sp.Mul(*values), sp.Add(*scales)
        if expression.is_Add:
            distinct = sorted(set(scales), key=sp.default_sort_key)
            top = Largest(*distinct) if len(distinct) > 1 else distinct[0]
            return sp.Add(*(v * Lift(s - top) for v, s in zip(values, scales, strict=True))), top
        if isinstance(expression, sp.Abs):
            return sp.Abs(values[0]), scales[0]
        return values[0] * Quotient(self.rewrite(expression), self.rewrite(expression.args[0])), scales[0]
