"""Which expressions can leave the range in which a float is good enough."""

from collections.abc import Collection
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1

from scanner.kernel.symbolic.nodes import BRANCHING, LIKE_IDENTITY, LogOnePlus, Quotient, branches_of

_KEEP_SIGN = (expm1, LogOnePlus, sp.sinh, sp.tanh, sp.atan, sp.erf)


class Reach(NamedTuple):
    """Whether an expression can be unboundedly small without being zero, and unboundedly large."""

    small: bool = False
    large: bool = False


class Reaches:
    """`densities` can be as small as they like and, if `thorough`, as large."""

    def __init__(
        self,
        densities: Collection[sp.Symbol],
        parameters: frozenset[sp.Symbol],
        signed: Collection[sp.Symbol],
        thorough: bool,
    ) -> None:
        self._densities, self._parameters, self._signed = densities, parameters, signed
        self._thorough = thorough
        self._symbols: dict[sp.Basic, frozenset[sp.Symbol]] = {}
        self._found: dict[sp.Basic, Reach] = {}

    def symbols(self, node: sp.Basic) -> frozenset[sp.Symbol]:
        """Those that are not parameters."""
        if node not in self._symbols:
            own = frozenset([node]) - self._parameters if node.is_Symbol else frozenset()
            self._symbols[node] = own.union(*map(self.symbols, node.args))
        return self._symbols[node]

    def usual_sign(self, node: sp.Expr) -> int:
        """The sign if the parameters are positive, or 0. A wrong guess only leaves an exponential capped."""
        if node.is_number:
            return 1 if node.is_positive else -1 if node.is_negative else 0
        if node.is_Symbol:
            return int(node not in self._signed)
        if isinstance(node, (sp.exp, sp.Abs, sp.cosh, Quotient)) or (node.is_Pow and node.exp.is_even):
            return 1
        if node.is_Pow:
            return max(self.usual_sign(node.base), 0)
        if isinstance(node, _KEEP_SIGN):
            return self.usual_sign(node.args[0])
        if not (node.is_Add or node.is_Mul):
            return 0
        signs = [self.usual_sign(part) for part in node.args]
        if node.is_Mul:
            return 0 if 0 in signs else (-1) ** signs.count(-1)
        return signs[0] if len(set(signs)) == 1 else 0

    def is_steep(self, node: sp.Basic) -> bool:
        """Whether this is a constant that may be out of all proportion, as K^h is in a Hill function."""
        powers = [factor for factor in sp.Mul.make_args(node) if factor.is_Pow and not factor.exp.is_number]
        return bool(powers) and not self.symbols(node)

    def __call__(self, node: sp.Basic) -> Reach:
        if node not in self._found:
            self._found[node] = self._reach(node) if self.symbols(node) else Reach(small=node == 0)
        return self._found[node]

    def _reach(self, node: sp.Basic) -> Reach:
        if node.is_Symbol:
            return Reach(node in self._densities, self._thorough and node in self._densities)
        if node.is_Add:
            large = any(self(term).large for term in node.args)
            return Reach(all(self(t).small or (large and self.is_steep(t)) for t in node.args), large)
        if node.is_Mul or isinstance(node, (sp.Abs, *BRANCHING)):
            parts = [
                self(part)
                for part in (branches_of(node) if isinstance(node, BRANCHING) else node.args)
                if part != 0
            ]
            return Reach(any(part.small for part in parts), any(part.large for part in parts))
        if node.is_Pow:
            base = self(node.base)
            if not node.exp.is_number:
                return Reach(True, True) if any(base) or self.symbols(node.exp) else Reach()
            return base if node.exp > 0 else Reach(base.large, base.small)
        if isinstance(node, sp.exp):
            sign = self.usual_sign(node.args[0])
            return Reach(sign <= 0, sign >= 0)
        if isinstance(node, Quotient):
            return Reach(self(node.args[1]).large, self(node.args[0]).large)
        grows = isinstance(node, sp.sinh | sp.cosh) or (
            isinstance(node, expm1) and self.usual_sign(node.args[0]) >= 0
        )
        return Reach(isinstance(node, LIKE_IDENTITY) and self(node.args[0]).small, grows)
