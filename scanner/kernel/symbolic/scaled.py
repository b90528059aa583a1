"""Arithmetic on numbers of the form value*exp(scale), which neither underflow nor overflow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp

from scanner.kernel.symbolic.anchors import Drifts
from scanner.kernel.symbolic.operations import FLUSH_LEVEL
from scanner.kernel.symbolic.scales import NEARLY_DEAD, Scale, Scales
from scanner.kernel.symbolic.tape import ANCHORED, Node, Tape

_LARGEST_EXPANDED_POWER = 64


@dataclass(frozen=True)
class Scaled:
    value: Node
    scale: Scale = Scale()  # noqa: RUF009 (it is frozen)

    def __neg__(self) -> "Scaled":
        return Scaled(-self.value, self.scale)

    def __abs__(self) -> "Scaled":
        return Scaled(abs(self.value), self.scale)


def _is_expanded(exponent: sp.Expr) -> bool:
    """Whether the power is a few products and roots."""
    return bool((2 * exponent).is_Integer and abs(exponent) <= _LARGEST_EXPANDED_POWER)


class Arithmetic:
    """`quick` allows the quick exponential for levels.

    `lenient` is for outputs: zero times anything is zero, and an exponential is neither flushed nor capped.
    """

    def __init__(self, tape: Tape, constant: Callable[[sp.Expr], Node], quick: bool, lenient: bool) -> None:
        self.tape, self.scales, self.drifts = tape, Scales(tape, constant), Drifts(tape)
        self._constant, self._quick, self.lenient = constant, quick, lenient

    def times(self, first: Node, second: Node) -> Node:
        product = first * second
        if self.lenient and product.name == "mul":
            return (first.is_zero() | second.is_zero()).where(0.0, product)
        return product

    def exp(self, level: Node) -> Node:
        return level.apply("exp" if self.lenient else "exact_density_of")

    def lift(self, scale: Scale) -> Node:
        is_larger, level = self.scales.below_larger(scale) or (None, self.scales.node(scale))
        lifted = (
            level.apply("density_of") if self._quick and self.scales.has_levels(scale) else self.exp(level)
        )
        return lifted if is_larger is None else is_larger.where(1.0, lifted)

    def plain(self, number: Scaled) -> Node:
        lifted = self.lift(number.scale)
        if lifted.kind != ANCHORED:
            return self.times(number.value, lifted)
        held, moving = self.drifts.apart(number.value)
        return held * lifted * moving

    def is_dead(self, number: Scaled) -> Node:
        return self.scales.node(number.scale) < NEARLY_DEAD

    def is_nothing(self, number: Scaled) -> Node:
        """Whether the number is exactly zero, and not only tiny."""
        return self.drifts.is_zero(number.value) | self.is_dead(number)

    def signed_value(self, number: Scaled) -> Node:
        """A float with the number's sign."""
        return self.is_dead(number).where(0.0, number.value)

    def choose(self, flag: Node, then: Scaled, otherwise: Scaled) -> Scaled:
        return Scaled(
            flag.where(then.value, otherwise.value), self.scales.choose(flag, then.scale, otherwise.scale)
        )

    def product(self, factors: Sequence[Scaled]) -> Scaled:
        values = sorted((factor.value for factor in factors), key=lambda value: value.kind)
        return Scaled(reduce(self.times, values), sum((factor.scale for factor in factors), Scale()))

    def aligned(self, terms: Sequence[Scaled]) -> tuple[list[Node], Scale]:
        """The terms as floats on the largest of their scales. A term that is zero has no say."""
        empty: dict[Scale, Node] = {}
        for term in terms:
            empty[term.scale] = empty.get(term.scale, self.tape.flag(True)) & self.drifts.is_zero(term.value)
        (top, all_empty), *rest = empty.items()
        for scale, is_empty in rest:
            wins = all_empty | (~is_empty & self.scales.exceeds(scale, top))
            top = self.scales.choose(wins, scale, top, is_larger=True)
            all_empty &= is_empty
        return [self.plain(Scaled(term.value, term.scale - top)) for term in terms], top

    def ordered(self, first: Scaled, second: Scaled) -> tuple[Node, Node]:
        """Two floats in the same order as these, for one exponential."""
        apart = self.scales.node(first.scale - second.scale)
        return first.value * self.exp((apart < FLUSH_LEVEL).where(FLUSH_LEVEL, apart)), second.value

    def total(self, terms: Sequence[Scaled]) -> Scaled:
        values, top = self.aligned(terms)
        return Scaled(sum(sorted(values, key=lambda value: value.kind), self.tape.number(0)), top)

    def plain_power(self, base: Node, exponent: sp.Expr) -> Node:
        if not _is_expanded(exponent):
            return base if base.equals(1) else base.apply("power", self._constant(exponent))
        if exponent < 0:
            return 1.0 / self.plain_power(base, -exponent)
        if exponent == 1:
            return base
        if exponent == sp.S.Half:
            return base.apply("sqrt")
        part = exponent // 2 if exponent.is_Integer else sp.S.Half
        return self.plain_power(base, part) * self.plain_power(base, exponent - part)

    def power(self, base: Scaled, exponent: sp.Expr) -> Scaled:
        """For an exponent of the parameters alone."""
        value, scale = base.value, base.scale
        held, moving = self.drifts.apart(value)
        if not (_is_expanded(exponent) or moving.equals(1)) and (offset := self.drifts.logarithm(moving)):
            offset, rest = offset * self._constant(exponent), self.power(Scaled(held, scale), exponent)
            return Scaled(rest.value * self.drifts.declare(self.exp(offset), offset), rest.scale)
        if not exponent.is_number and not value.equals(1):
            # It may be steep, as in (x/K)^50, so the value's size moves into the scale.
            size = value.is_zero().where(1.0, abs(value))
            sign = value.sign()
            odd = self.tape.number(-1).apply("power", self._constant(exponent))
            at_zero = self.tape.number(0).apply("power", self._constant(exponent))
            value = (value < 0.0).where(odd, value.is_zero().where(at_zero, sign))
            return Scaled(value, (scale + Scale.of(size.apply("log"))) * exponent)
        return Scaled(self.plain_power(value, exponent), scale * exponent)

    def log(self, number: Scaled) -> Node:
        level = self.scales.node(number.scale)
        if self.lenient:
            level = (abs(level) > -NEARLY_DEAD).where(level * float("inf"), level)
        held, moving = self.drifts.apart(number.value)
        if offset := self.drifts.logarithm(moving):
            return held.apply("log") + level + offset
        return number.value.apply("log") + level

    def blend(self, share: Node, above: Scaled, below: Scaled) -> Scaled:
        """A branch with no share has no effect, and one that is NaN gives way to the other."""
        lost = [side.value.is_nan() | self.scales.node(side.scale).is_nan() for side in (above, below)]
        sides = self.choose(lost[0], below, above), self.choose(lost[1], above, below)
        return self.total(
            [
                Scaled(weight.is_zero().where(0.0, weight * side.value), side.scale)
                for weight, side in zip((share, 1.0 - share), sides, strict=True)
            ]
        )
