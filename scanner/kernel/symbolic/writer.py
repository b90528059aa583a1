"""Write SymPy expressions as straight-line vector code. No name or text of the user's reaches it."""

from collections.abc import Sequence

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from scanner.errors import ScannerError
from scanner.kernel.symbolic.per_capita import Quotient
from scanner.kernel.symbolic.scaling import Largest, Lift, NonZero

_VECTORISED = (sp.exp, expm1, sp.log, log1p, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)
_TEMPLATES = {
    **{function: f"functions.{function.__name__}({{0}})" for function in _VECTORISED},
    **{f: f"lanes.lane_by_lane('{f.__name__}', ({{0}},))" for f in (sp.asin, sp.acos, sp.atan, sp.erf)},
    sp.atan2: "lanes.lane_by_lane('atan2', ({0}, {1}))",
    sp.Abs: "lanes.absolute({0})",
    sp.floor: "lanes.floor({0})",
    sp.ceiling: "-lanes.floor(-{0})",
    sp.sign: "lanes.where({0} > 0.0, 1.0, lanes.where({0} < 0.0, -1.0, {0}))",
    sp.Lt: "{0} < {1}",
    sp.Le: "{0} <= {1}",
    sp.Gt: "{0} > {1}",
    sp.Ge: "{0} >= {1}",
    sp.Eq: "{0} == {1}",
    sp.Ne: "{0} != {1}",
    sp.Not: "~{0}",
    sp.ITE: "({0} & {1}) | (~{0} & {2})",
    Lift: "functions.density_of({0})",
    NonZero: "lanes.where({0} == 0.0, 1e-200, {0})",
    Quotient: "lanes.where({1} == 0.0, 1.0, {0} / {1})",
}
_FOLDS = {
    sp.And: "{0} & {1}",
    sp.Or: "{0} | {1}",
    sp.Max: "lanes.where(({0} > {1}) | ({0} != {0}), {0}, {1})",
    sp.Min: "lanes.where(({0} < {1}) | ({0} != {0}), {0}, {1})",
    Largest: "lanes.at_least({0}, {1})",
}
_LARGEST_EXPANDED_POWER = 64


class Constants:
    """The rows of `block.constant`: the parameters, then each expression of them that the code needs."""

    def __init__(self, parameters: Sequence[sp.Symbol]) -> None:
        self.parameters = frozenset(parameters)
        self.rows: list[sp.Expr] = list(parameters)

    def covers(self, expression: sp.Basic) -> bool:
        return isinstance(expression, sp.Expr) and expression.free_symbols <= self.parameters

    def row_of(self, expression: sp.Expr) -> int:
        if expression not in self.rows:
            self.rows.append(expression)
        return self.rows.index(expression)


class Writer:
    """One function's body. Equal subexpressions are computed once, and constant ones once a cell."""

    def __init__(
        self, inputs: dict[sp.Symbol, str], constants: Constants | None, lenient: bool = False
    ) -> None:
        self._inputs, self._constants = inputs, constants
        self._lenient = lenient  # then 0/0 is 0: a prevalence, once the hosts are gone
        self._names: dict[sp.Basic, str] = {}
        self._assigned: dict[str, str] = {}

    def function(self, header: str, targets: dict[str, sp.Expr]) -> str:
        stores = [f"{target} = {self._name(expression)}" for target, expression in targets.items()]
        lines = [f"{name} = {code}" for code, name in self._assigned.items()] + stores
        return "\n    ".join([header, *lines, "return"])

    def _assign(self, code: str) -> str:
        return self._assigned.setdefault(code, f"v{len(self._assigned)}")

    def _name(self, expression: sp.Basic) -> str:
        if expression not in self._names:
            code = self._code(expression)
            self._names[expression] = code if code.isidentifier() else self._assign(code)
        return self._names[expression]

    def _code(self, node: sp.Basic) -> str:
        if node in self._inputs:
            return self._inputs[node]
        if node in (sp.true, sp.false):
            return f"lanes.spread(0.0) == {0.0 if node else 1.0}"
        if isinstance(node, sp.Expr) and node.is_number:
            return f"lanes.spread({float(node) if node.is_extended_real else float('nan')!r})"
        if self._constants and self._constants.covers(node):
            return f"block.constant[{self._constants.row_of(node)}]"
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, sp.Piecewise):
            result = self._name(sp.nan)
            for branch, when in reversed(node.args):
                result = self._assign(f"lanes.where({self._name(when)}, {self._name(branch)}, {result})")
            return result
        names = [self._name(argument) for argument in node.args]
        if node.func in _FOLDS:
            return self._fold(_FOLDS[node.func], names)
        if node.func not in _TEMPLATES:
            raise ScannerError(f"The equations need {node.func.__name__}, which cannot be compiled.")
        return _TEMPLATES[node.func].format(*names)

    def _fold(self, template: str, names: list[str]) -> str:
        result = names[0]
        for name in names[1:]:
            result = self._assign(template.format(result, name))
        return result

    def _grouped(self, node: sp.Expr) -> list[sp.Expr]:
        """A sum's terms or a product's factors: first all constant ones as one, last those that divide."""
        fixed = [part for part in node.args if self._constants and self._constants.covers(part)]
        rest = [part for part in node.args if part not in fixed]
        rest.sort(key=lambda part: sum(1 for p in part.atoms(sp.Pow) if p.exp.is_negative))
        return [node.func(*fixed), *rest] if fixed else rest

    def _sum(self, node: sp.Add) -> str:
        first, *rest = self._grouped(node)
        total = self._name(first)
        for term in rest:
            minus = term.as_coeff_Mul()[0].is_negative
            total = self._assign(
                f"{total} - {self._name(-term)}" if minus else f"{total} + {self._name(term)}"
            )
        return total

    def _product(self, node: sp.Mul) -> str:
        names = [self._name(factor) for factor in self._grouped(node)]
        return self._fold("lanes.where({0} == 0.0, 0.0, {0} * {1})" if self._lenient else "{0} * {1}", names)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if not (2 * exponent).is_Integer or abs(exponent) > _LARGEST_EXPANDED_POWER:
            return f"functions.power({self._name(base)}, {self._name(exponent)})"
        if exponent < 0:
            return f"1.0 / {self._power(base, -exponent)}"
        if exponent == 1:
            return self._name(base)
        if exponent == sp.S.Half:
            return self._assign(f"lanes.sqrt({self._name(base)})")
        part = exponent // 2 if exponent.is_Integer else sp.S.Half
        return self._assign(f"{self._power(base, part)} * {self._power(base, exponent - part)}")
