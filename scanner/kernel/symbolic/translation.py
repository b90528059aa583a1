"""From SymPy to a tape: in plain floats where that is safe, and as value*exp(scale) where it is not.

A plain float is right but for the flush of what is tiny and the cap on what is huge. So it is not safe
where something large multiplies something small, as in v/(u + v). That becomes
exp(V - M)/(exp(U - M) + exp(V - M)), for levels U and V whose larger is M.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from operator import and_, or_

import sympy as sp

from scanner.facts.switches import Blend
from scanner.kernel.symbolic import elementary
from scanner.kernel.symbolic.nodes import BRANCHING, branches_of
from scanner.kernel.symbolic.operations import FLUSH_LEVEL
from scanner.kernel.symbolic.reach import Reaches
from scanner.kernel.symbolic.scaled import Arithmetic, Scaled
from scanner.kernel.symbolic.scales import Scale
from scanner.kernel.symbolic.tape import Node, Tape

_TESTS = {"<": "lt", "<=": "le", ">": "lt", ">=": "le", "==": "eq", "!=": "ne"}
_NOT_ZERO = 1e-100  # stands for a divisor whose every coefficient is zero, so that 0/0 is 0


class Translator:
    """`floats` gives each symbol's node. `densities` can be filled with their scaled forms.

    If `thorough`, everything that has a scale is computed with it.
    """

    def __init__(
        self,
        tape: Tape,
        floats: Mapping[sp.Symbol, Node],
        parameters: Collection[sp.Symbol],
        time: sp.Symbol,
        signed: Collection[sp.Symbol],
        quick: bool = False,
        lenient: bool = False,
        thorough: bool = False,
    ) -> None:
        self.tape, self._time, self._thorough = tape, frozenset([time]), thorough
        self.densities: dict[sp.Symbol, Scaled] = {}
        self.felt_groups: Collection[frozenset[sp.Symbol]] = ()  # see `_of_nobody`
        self.reach = Reaches(self.densities, frozenset(parameters), signed, thorough)
        self.math = Arithmetic(tape, self.plain, quick, lenient)
        self._floats: dict[sp.Basic, Node] = dict(floats)
        self._scaled: dict[sp.Basic, Scaled] = {}

    def plain(self, node: sp.Basic) -> Node:
        if node not in self._floats:
            self._floats[node] = self._lifted(node) if self._needs_scale(node) else self._plain(node)
        return self._floats[node]

    def scaled(self, node: sp.Expr) -> Scaled:
        if node not in self._scaled:
            has_scale = (any(self.reach(node)) and self.reach.symbols(node)) or self.reach.is_steep(node)
            self._scaled[node] = self._with_scale(node) if has_scale else Scaled(self.plain(node))
        return self._scaled[node]

    def rate(self, node: sp.Expr) -> Node:
        """As `plain`, for a sum that nothing is done to: if a term is past the cap, so be it."""
        return self._sum(node.args) if node.is_Add and not self._thorough else self.plain(node)

    def _is_sum_of_densities(self, node: sp.Expr) -> bool:
        """With no minus sign, as terms that are lifted past the cap could cancel."""
        is_small = node.is_Add and self.reach(node).small and self.reach.symbols(node) != self._time
        return is_small and self.reach.usual_sign(node) != 0

    def _lifted(self, node: sp.Expr) -> Node:
        """The terms of (u + v)/(1 + u + v) are lifted one by one, as the divisor has done that already."""
        sums = [part for part in node.args if node.is_Mul and self._is_sum_of_densities(part)]
        if len(sums) != 1 or self.math.lenient:
            return self.math.plain(self.scaled(node))
        rest = self._part(sp.Mul(*(part for part in node.args if part != sums[0])), node)
        terms = [self._of_nobody(node, [rest, term], term) for term in self._parts(sums[0])]
        return sum(map(self.math.plain, terms), self.tape.number(0))

    def _needs_scale(self, node: sp.Basic) -> bool:
        if not isinstance(node, sp.Expr) or not self.reach.symbols(node) or not any(self.reach(node)):
            return False
        if self._thorough and (node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, BRANCHING)):
            return True
        if node.is_Pow:
            small, large = self.reach(node.base)
            if node.exp == -1:
                return small or (large and self.reach.symbols(node) == self._time)  # to be flushed
            return not node.exp.is_number or large or not (node.exp.is_Integer and node.exp > 0)
        if node.is_Mul:
            reaches = [self.reach(factor) for factor in node.args]
            return any(reach.large for reach in reaches) and sum(map(any, reaches)) > 1
        if node.is_Add or isinstance(node, sp.Min | sp.Max):
            return sum(self.reach(part).large for part in node.args) > 1
        return node.is_Symbol or elementary.needs_scale(self, node)

    def _sum(self, terms: Sequence[sp.Expr]) -> Node:
        nodes = [self.plain(term) for term in self._dividing_last(terms)]
        return sum(sorted(nodes, key=lambda node: node.kind), self.tape.number(0))

    def _dividing_last(self, parts: Sequence[sp.Expr]) -> list[sp.Expr]:
        """A division is slow, so the rest is done meanwhile."""
        return sorted(parts, key=lambda part: sum(1 for p in part.atoms(sp.Pow) if p.exp.is_negative))

    def _plain(self, node: sp.Basic) -> Node:
        if not isinstance(node, sp.Expr):
            return self._test(node)
        if node.is_number:
            return self.tape.number(float(node) if node.is_extended_real else float("nan"))
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul:
            if node.args[0].is_Number and node.args[0].is_negative:
                return -self.plain(-node)
            return self.math.product([Scaled(self.plain(f)) for f in self._dividing_last(node.args)]).value
        if node.is_Pow:
            return self.math.plain_power(self.plain(node.base), node.exp)
        if isinstance(node, BRANCHING):
            return self._branch(node, [Scaled(self.plain(branch)) for branch in branches_of(node)]).value
        return elementary.plain(self, node)

    def _with_scale(self, node: sp.Expr) -> Scaled:
        if node.is_Symbol:
            return self.densities[node]
        if node.is_Add:
            return self.math.total(self._parts(node))
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, BRANCHING):
            return self._branch(node, [self._part(branch, node) for branch in branches_of(node)])
        return elementary.scaled(self, node)

    def _part(self, part: sp.Expr, whole: sp.Expr) -> Scaled:
        """Where a function of time meets the states it is flushed, so that a fading inflow ends."""
        number = self.scaled(part)
        if self.reach.symbols(part) != self._time or self.reach.symbols(whole) == self._time:
            return number
        if not self.reach(part).large:
            return Scaled(self.plain(part))
        return Scaled(
            (self.math.scales.node(number.scale) < FLUSH_LEVEL).where(0.0, number.value), number.scale
        )

    def _parts(self, node: sp.Expr) -> list[Scaled]:
        timed = [part for part in node.args if self.reach.symbols(part) == self._time]
        if len(timed) < 2 or self.reach.symbols(node) == self._time:
            return [self._part(part, node) for part in self._dividing_last(node.args)]
        return [
            self._part(part, node) for part in (node.func(*timed), *(p for p in node.args if p not in timed))
        ]

    def _product(self, node: sp.Mul) -> Scaled:
        product = self.math.product(self._parts(node))
        divisors = [f.base for f in node.args if f.is_Pow and f.exp.could_extract_minus_sign()]
        others = [f for f in node.args if not (f.is_Pow and f.base in divisors)]
        if not divisors:
            return product
        if not self.math.lenient:
            return self._of_nobody(node, [product], *(self._part(part, node) for part in others))
        above, below = (
            reduce(or_, (self.math.is_nothing(self.scaled(part)) for part in parts), self.tape.flag(False))
            for parts in (others, divisors)
        )
        return Scaled((above & below).where(0.0, product.value), product.scale)

    def _of_nobody(self, node: sp.Mul, factors: list[Scaled], *above: Scaled) -> Scaled:
        """The product, but zero where it is a share of a group that is not there at all."""
        sums = (f.base for f in node.args if f.is_Pow and f.base.is_Add and f.exp.could_extract_minus_sign())
        groups = [
            self.reach.symbols(total) & self.densities.keys() for total in sums if self.reach(total).small
        ]
        never = self.tape.flag(False)
        is_void = never
        for group in (group for group in map(frozenset, groups) if group in self.felt_groups):
            is_void |= reduce(and_, (self.math.is_dead(self.densities[x]) for x in sorted(group, key=str)))
        is_void &= reduce(or_, map(self.math.is_dead, above), never)
        return self.math.product([*factors, Scaled(is_void.where(0.0, 1.0))])

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Scaled:
        number = self.scaled(base)
        if self.reach.symbols(exponent):
            size = Scaled(number.value.is_zero().where(1.0, abs(number.value)), number.scale)
            sign = number.value.sign().apply("power", self.plain(exponent))
            return Scaled(sign, Scale.of(self.math.times(self.plain(exponent), self.math.log(size))))
        can_be_empty = base.is_Add and not any(
            self.math.drifts.is_zero(self.scaled(term).value).equals(False) for term in base.args
        )
        if can_be_empty and exponent.could_extract_minus_sign() and not self.math.lenient:
            value = number.value.is_zero().where(_NOT_ZERO, number.value)
            number = Scaled(self.math.drifts.declare(value), number.scale)
        return self.math.power(number, exponent)

    def _branch(self, node: sp.Expr, branches: list[Scaled]) -> Scaled:
        if isinstance(node, Blend):
            return self.math.blend(self.plain(node.args[0]), *branches)
        if isinstance(node, sp.Piecewise):
            result = Scaled(self.plain(sp.nan))
            for branch, (_, when) in reversed(list(zip(branches, node.args, strict=True))):
                result = self.math.choose(self.plain(when), branch, result)
            return result
        result = branches[0]
        for branch in branches[1:]:
            held, new = self.math.ordered(result, branch)
            stays = held > new if isinstance(node, sp.Max) else held < new
            result = self.math.choose(stays | held.is_nan(), result, branch)
        return result

    def comparable(self, first: sp.Expr, second: sp.Expr) -> list[Node]:
        """Two floats in the same ratio as these."""
        reaches = self.reach(first), self.reach(second)
        is_timed = self.reach.symbols(first) | self.reach.symbols(second) <= self._time
        if all(reach.large for reach in reaches) or (all(reach.small for reach in reaches) and not is_timed):
            numbers = [self.scaled(first), self.scaled(second)]
            return self.math.aligned([Scaled(self.math.signed_value(n), n.scale) for n in numbers])[0]
        return [self.plain(first), self.plain(second)]

    def _test(self, node: sp.Basic) -> Node:
        if node in (sp.true, sp.false):
            return self.tape.flag(bool(node))
        if isinstance(node, sp.Rel):
            left, right = self.comparable(*(node.args[::-1] if ">" in node.rel_op else node.args))
            return left.apply(_TESTS[node.rel_op], right)
        flags = [self.plain(part) for part in node.args]
        if isinstance(node, sp.Not):
            return ~flags[0]
        if isinstance(node, sp.ITE):
            return (flags[0] & flags[1]) | (~flags[0] & flags[2])
        return reduce({sp.And: and_, sp.Or: or_}[node.func], flags)
