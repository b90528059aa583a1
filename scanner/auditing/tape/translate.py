"""SymPy expressions to nodes, term by term."""

import math
from collections.abc import Callable, Iterable
from functools import reduce

import sympy

from scanner.auditing.tape import opcodes as op
from scanner.auditing.tape.graph import Graph, Varies
from scanner.errors import ScannerError

_MOST_REPEATED_FACTORS = 4  # a higher power is quicker through its logarithm
_DIRECT = {sympy.exp: op.EXP, sympy.sin: op.SIN, sympy.cos: op.COS, sympy.erf: op.ERF}
_DIRECT |= {sympy.floor: op.FLOOR, sympy.atan2: op.ATAN2}


class Translator:
    """A condition becomes a number from 0 to 1."""

    def __init__(self, graph: Graph, symbols: dict[sympy.Basic, int], has_ramps: bool = True) -> None:
        self.graph = graph
        self.has_ramps = has_ramps
        self.known = symbols

    def __call__(self, expression: sympy.Basic) -> int:
        if expression not in self.known:
            self.known[expression] = self._node(expression)
        return self.known[expression]

    def _node(self, expression: sympy.Basic) -> int:
        graph = self.graph
        if expression in (sympy.true, sympy.false):
            return graph.number(int(bool(expression)))
        if expression.is_number:
            return graph.number(float(expression))
        if expression.is_Add:
            return self._sum(expression.args)
        if expression.is_Mul or expression.is_Pow:
            return self._product(sympy.Mul.make_args(expression))
        if expression.is_Relational:
            return self._comparison(expression)
        if isinstance(expression, sympy.Piecewise):
            node = graph.number(math.nan)
            for value, condition in reversed(expression.args):
                is_last = condition == sympy.true
                node = self(value) if is_last else graph.blend(self(condition), self(value), node)
            return node
        if isinstance(expression, sympy.sign):
            return graph.subtract(self._above_zero(expression.args[0]), self._above_zero(-expression.args[0]))
        if isinstance(expression, sympy.log):
            constant, rest = expression.args[0].as_coeff_Add()
            if constant == 1:  # keeps its digits as the rest vanishes
                return graph.apply(op.LOG1P, self(rest))
            return graph.apply(op.LOG, self(expression.args[0]))
        return self._function(expression.func, [self(arg) for arg in expression.args])

    def _joined(self, join: Callable[[int, int], int], nodes: Iterable[int]) -> int:
        """Constants first, then time, so that what depends on time alone is one node."""
        return reduce(join, sorted(nodes, key=self.graph.varies.__getitem__))

    def _sum(self, args: tuple[sympy.Expr, ...]) -> int:
        """a - a*exp(u) is taken as one term, which keeps its digits as u vanishes."""
        terms, paired = list(args), []
        for term in args:
            for factor in sympy.Mul.make_args(term):
                if isinstance(factor, sympy.exp) and term in terms and (partner := -term / factor) in terms:
                    terms.remove(term)
                    terms.remove(partner)
                    change = self.graph.apply(op.EXPM1, self(factor.args[0]))
                    paired.append(self.graph.multiply(self(-partner), change))
        return self._joined(self.graph.add, [*map(self, terms), *paired])

    def _product(self, factors: tuple[sympy.Expr, ...]) -> int:
        graph, node = self.graph, self.graph.one
        parts = []
        for factor in factors:
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            divides = bool(exponent.is_number and exponent < 0)
            parts.append((self._power(self(base), -exponent if divides else exponent), divides))
        for part, divides in sorted(parts, key=lambda each: graph.varies[each[0]]):
            node = graph.divide(node, part) if divides else graph.multiply(node, part)
        return node

    def _power(self, base: int, exponent: sympy.Expr) -> int:
        if exponent.is_Integer and exponent <= _MOST_REPEATED_FACTORS:
            return reduce(self.graph.multiply, [base] * int(exponent), self.graph.one)
        return self.graph.apply(op.POWER, base, self(exponent))

    def _comparison(self, relation: sympy.Basic) -> int:
        graph, gap = self.graph, relation.lhs - relation.rhs
        if relation.rel_op in ("==", "!="):
            holds = graph.positive(graph.size(self(gap)))
        else:
            holds = self._above_zero(gap if relation.rel_op in (">", "<=") else -gap)
        return holds if relation.rel_op in (">", "<", "!=") else graph.subtract(graph.one, holds)

    def _above_zero(self, gap: sympy.Expr) -> int:
        """A switch on a state is a steep ramp, on which the state can slide."""
        graph, node = self.graph, self(gap)
        if graph.varies[node] != Varies.WITH_STATE or not gap.is_Add or not self.has_ramps:
            return graph.positive(node)
        scale = self._joined(graph.add, [graph.size(self(term)) for term in gap.args])
        ramp = graph.add(graph.number(0.5), graph.divide(node, graph.multiply(op.WIDTH_SLOT, scale)))
        return graph.multiply(graph.positive(scale), graph.smaller(graph.larger(ramp, graph.zero), graph.one))

    def _function(self, function: type, args: list[int]) -> int:
        graph, a, one = self.graph, args[0], self.graph.one
        apply, add, subtract, times = graph.apply, graph.add, graph.subtract, graph.times
        if function is sympy.exp and graph.varies[a] in (Varies.ONCE, Varies.SEASONALLY):
            return apply(op.PULSE, a)
        if function in _DIRECT:
            return apply(_DIRECT[function], *args)
        match function:
            case sympy.Min | sympy.Max:
                return self._joined(graph.smaller if function is sympy.Min else graph.larger, args)
            case sympy.And:
                return self._joined(graph.multiply, args)
            case sympy.Or:
                return subtract(one, self._joined(graph.multiply, [subtract(one, arg) for arg in args]))
            case sympy.Not:
                return subtract(one, a)
            case sympy.ITE:
                return graph.blend(*args)
            case sympy.Abs:
                return graph.size(a)
            case sympy.ceiling:
                return times(-1, apply(op.FLOOR, times(-1, a)))
            case sympy.tan:
                return graph.divide(apply(op.SIN, a), apply(op.COS, a))
            case sympy.atan:
                return apply(op.ATAN2, a, one)
            case sympy.asin | sympy.acos:
                other = apply(op.POWER, subtract(one, graph.multiply(a, a)), graph.number(0.5))
                return apply(op.ATAN2, a, other) if function is sympy.asin else apply(op.ATAN2, other, a)
            case sympy.sinh:
                return times(0.5, subtract(apply(op.EXPM1, a), apply(op.EXPM1, times(-1, a))))
            case sympy.cosh:
                return times(0.5, add(apply(op.EXP, a), apply(op.EXP, times(-1, a))))
            case sympy.tanh:
                grown = apply(op.EXPM1, times(2, a))
                return graph.divide(grown, add(grown, graph.number(2)))
        raise ScannerError(f"The audit cannot evaluate {function.__name__}, so it cannot check this model.")
