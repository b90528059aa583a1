"""An expression's value when some densities are zero, and its distance from that value."""

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.kernel.symbolic.nodes import BRANCHING, LogOnePlus, branches_of, with_branches
from scanner.kernel.symbolic.per_capita import order

_LARGEST_SUMMED_POWER = 4


class NoLimit(Exception):
    """The expression has no value at zero that can be written down, or no known distance from it."""


class Vanishing:
    """What becomes of expressions as the densities `gone` vanish together."""

    def __init__(self, gone: frozenset[sp.Symbol]) -> None:
        self.gone = gone
        self._limits: dict[sp.Basic, sp.Expr] = {}

    def limit(self, node: sp.Expr) -> sp.Expr:
        if node not in self._limits:
            self._limits[node] = self._limit(node) if node.has_free(*self.gone) else node
        return self._limits[node]

    def _limit(self, node: sp.Expr) -> sp.Expr:
        if node.is_Symbol or (node.is_Mul and any(order(node, x) > 0 for x in self.gone)):
            return sp.S.Zero
        if isinstance(node, BRANCHING):
            limits = [self.limit(branch) for branch in branches_of(node)]
            if len(set(limits)) == 1:
                return limits[0]
            if isinstance(node, sp.Min | sp.Max) and all(limit.is_number for limit in limits):
                return node.func(*limits)
            raise NoLimit
        if isinstance(node, sp.sign | sp.floor | sp.ceiling | sp.atan2):
            raise NoLimit
        parts = [self.limit(part) for part in node.args]
        if node.is_Pow and parts[0] == 0:
            if parts[1] == 0 or parts[1].could_extract_minus_sign():
                raise NoLimit
            return sp.S.Zero
        if isinstance(node, LogOnePlus) and parts[0] == 0:
            return sp.S.Zero
        limit = node.func(*parts) if node.is_Add or node.is_Mul or node.is_Pow else _applied(node.func, parts)
        if limit.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.re, sp.im):
            raise NoLimit
        return limit

    def change(self, node: sp.Expr) -> sp.Expr:
        """node - limit, in a form that keeps its digits however small it is."""
        if not node.has_free(*self.gone):
            return sp.S.Zero
        start = self.limit(node)
        if start == 0:
            return node
        if node.is_Add:
            return sp.Add(*map(self.change, node.args))
        if node.is_Mul:
            # Divisors go last, or the two terms would grow without bound, and cancel, far from zero.
            first, *others = sorted(node.args, key=lambda f: f.as_base_exp()[1].could_extract_minus_sign())
            rest = sp.Mul(*others)
            return self.change(first) * rest + self.limit(first) * self.change(rest)
        if node.is_Pow:
            return self._of_power(node)
        if isinstance(node, BRANCHING):
            return with_branches(node, [self.limit(b) - start + self.change(b) for b in branches_of(node)])
        if isinstance(node, sp.log | LogOnePlus):
            return self._log_of_ratio(node.args[-1])
        return self._of_function(node.func, node.args[0])

    def _log_of_ratio(self, node: sp.Expr) -> sp.Expr:
        return LogOnePlus(self.change(node) / self.limit(node), node / self.limit(node))

    def _of_power(self, node: sp.Pow) -> sp.Expr:
        base, exponent = node.args
        start = self.limit(base)
        if exponent.is_Integer and abs(exponent) <= _LARGEST_SUMMED_POWER:
            count = abs(int(exponent))
            rise = self.change(base) * sp.Add(*(base**k * start ** (count - 1 - k) for k in range(count)))
            return rise if exponent > 0 else -rise * node * self.limit(node)
        growth = exponent * self._log_of_ratio(base) if base.has_free(*self.gone) else sp.S.Zero
        if exponent.has_free(*self.gone):
            growth += self.change(exponent) * sp.log(start, evaluate=False)
        return self.limit(node) * expm1(growth, evaluate=False)

    def _of_function(self, function: type, z: sp.Expr) -> sp.Expr:
        start, step = self.limit(z), self.change(z)
        middle, half = start + step / 2, step / 2
        if function in (sp.exp, expm1):
            return sp.exp(start) * expm1(step, evaluate=False)
        if function is sp.tanh:
            return _applied(sp.tanh, [step]) * (1 - _applied(sp.tanh, [z]) * _applied(sp.tanh, [start]))
        products = {
            sp.sin: (2, sp.cos, sp.sin),
            sp.cos: (-2, sp.sin, sp.sin),
            sp.sinh: (2, sp.cosh, sp.sinh),
            sp.cosh: (2, sp.sinh, sp.sinh),
        }
        if function not in products:
            raise NoLimit
        factor, of_middle, of_half = products[function]
        return factor * of_middle(middle, evaluate=False) * of_half(half, evaluate=False)


def _applied(function: type, parts: list[sp.Expr]) -> sp.Expr:
    """SymPy may evaluate a function of numbers only: it would bring re and im into others."""
    return function(*parts, evaluate=all(part.is_number for part in parts))


def without_poles(node: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The same, with x out of the inner denominators: 1/(1 + y/x) becomes x/(x + y)."""
    if not node.has_free(x) or node == x:
        return node
    if isinstance(node, BRANCHING):
        return with_branches(node, [without_poles(branch, x) for branch in branches_of(node)])
    if node.is_Function:
        return node.func(*(without_poles(part, x) for part in node.args), evaluate=False)
    if node.is_Pow:
        power, rest = _power_of(x, without_poles(node.base, x))
        exponent = without_poles(node.exp, x)
        return x ** sp.expand_mul(power * exponent) * rest**exponent
    parts = [_power_of(x, without_poles(part, x)) for part in node.args]
    if node.is_Mul:
        return x ** sp.Add(*(power for power, _ in parts)) * sp.Mul(*(rest for _, rest in parts))
    poles = [power for power, _ in parts if power.could_extract_minus_sign()]
    # Parameters count as 1 here, as they do for `order`.
    pole = min(poles, key=lambda p: p.xreplace(dict.fromkeys(p.free_symbols, sp.S.One)), default=sp.S.Zero)
    return x**pole * sp.Add(*(x ** (power - pole) * rest for power, rest in parts))


def _power_of(x: sp.Symbol, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """(power, rest), for node = x^power * rest."""
    powers = [factor for factor in sp.Mul.make_args(node) if factor.as_base_exp()[0] == x]
    rest = sp.Mul(*(factor for factor in sp.Mul.make_args(node) if factor not in powers))
    return sp.Add(*(factor.as_base_exp()[1] for factor in powers)), rest
