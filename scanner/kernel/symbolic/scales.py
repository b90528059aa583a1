"""Logarithmic scales, kept as linear forms so that what cancels does so exactly."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import sympy as sp

from scanner.kernel.layout import DEAD
from scanner.kernel.symbolic.tape import CONSTANT, Node, Tape

# A scale under this has a share of DEAD in it. The rounding error of a multiple of DEAD is far smaller.
NEARLY_DEAD = DEAD * 1e-10
_MOST_CASES = 48  # each choice in a scale can double its code


@dataclass(frozen=True, eq=False)
class Choice:
    """One of two scales."""

    index: float
    flag: Node
    then: Scale
    otherwise: Scale
    cases: int


@dataclass(frozen=True)
class Scale:
    """A sum of nodes and choices, each times an expression of the parameters."""

    terms: tuple[tuple[Node | Choice, sp.Expr], ...] = ()

    @staticmethod
    def of(atom: Node | Choice) -> Scale:
        return Scale(((atom, sp.S.One),))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Scale) -> Scale:
        weights = dict(self.terms)
        for atom, weight in other.terms:
            weights[atom] = weights[atom] + weight if atom in weights else weight
        return Scale(tuple(sorted((term for term in weights.items() if term[1] != 0), key=_position)))

    def __mul__(self, factor: sp.Expr) -> Scale:
        return Scale(tuple((atom, sp.expand_mul(weight * factor)) for atom, weight in self.terms))

    def __sub__(self, other: Scale) -> Scale:
        return self + Scale(tuple((atom, -weight) for atom, weight in other.terms))

    @property
    def cases(self) -> int:
        return prod(atom.cases for atom, _ in self.terms if isinstance(atom, Choice))


def _position(term: tuple[Node | Choice, sp.Expr]) -> float:
    return term[0].index


class Scales:
    """Turns scales into nodes. `constant` does so for an expression of the parameters."""

    def __init__(self, tape: Tape, constant: Callable[[sp.Expr], Node]) -> None:
        self._tape, self._constant = tape, constant
        self._states: dict[Node | Choice, frozenset[int]] = {}  # for each level, the states it follows down
        self._nodes: dict[Scale, Node] = {}
        self._choices: dict[tuple, Choice] = {}
        self._larger: dict[Node | Choice, tuple[Node, Scale, Scale]] = {}  # how each such level was chosen
        self.found_ratio = False

    def level(self, node: Node, state: int) -> Scale:
        self._states[node] = frozenset([state])
        return Scale.of(node)

    def has_levels(self, scale: Scale) -> bool:
        """Whether the scale is made of levels and constants alone."""
        return all(
            self.has_levels(atom.then) and self.has_levels(atom.otherwise)
            if isinstance(atom, Choice)
            else atom in self._states or atom.kind <= CONSTANT
            for atom, _ in scale.terms
        )

    def _is_one_level(self, scale: Scale) -> bool:
        return len(scale.terms) == 1 and scale.terms[0][0] in self._states

    def _is_constant(self, scale: Scale) -> bool:
        return all(isinstance(atom, Node) and atom.kind <= CONSTANT for atom, _ in scale.terms)

    def _states_in(self, scale: Scale) -> frozenset[int]:
        return frozenset().union(*(self._states.get(atom, ()) for atom, _ in scale.terms))

    def exceeds(self, first: Scale, second: Scale) -> Node:
        if all(self._is_one_level(side) or self._is_constant(side) for side in (first, second)):
            self._note_ratio(first - second)
            return self.node(first) > self.node(second)
        return self.node(first - second) > 0.0

    def choose(self, flag: Node, then: Scale, otherwise: Scale, is_larger: bool = False) -> Scale:
        """`is_larger` says that the flag picks the larger, which a constant then keeps from vanishing."""
        if flag.name == "flag" or then == otherwise:
            return then if flag.data else otherwise
        common = Scale(tuple(term for term in then.terms if term in otherwise.terms))
        then, otherwise = then - common, otherwise - common
        if all(self._is_one_level(side) or self._is_constant(side) for side in (then, otherwise)):
            level = flag.where(self.node(then), self.node(otherwise))
            one, other = (self._states_in(side) for side in (then, otherwise))
            self._states[level] = frozenset() if is_larger and not (one and other) else one | other
            if is_larger:
                self._larger[level] = flag, then, otherwise
            return common + Scale.of(level)
        index = len(self._choices) + 0.5  # an order of their own, with no ties with the nodes
        choice = Choice(index, flag, then, otherwise, then.cases + otherwise.cases)
        return common + Scale.of(self._choices.setdefault((flag, then, otherwise), choice))

    def below_larger(self, scale: Scale) -> tuple[Node, Node] | None:
        """For one of two levels less the larger of them: whether it is the larger, and their gap.

        Both can then share one exponential.
        """
        for atom, weight in scale.terms:
            if atom in self._larger and weight == -1:
                flag, then, otherwise = self._larger[atom]
                if (own := scale + Scale.of(atom)) in (then, otherwise):
                    gap = self.node(then - otherwise)
                    return flag if own == then else ~flag, flag.where(-gap, gap)
        return None

    def node(self, scale: Scale) -> Node:
        if scale not in self._nodes:
            self._nodes[scale] = self._by_cases(scale)
        return self._nodes[scale]

    def _by_cases(self, scale: Scale) -> Node:
        """Each case is summed on its own, as DEAD would swallow any level that it was added to."""
        choices = [(atom, weight) for atom, weight in scale.terms if isinstance(atom, Choice)]
        if not choices or (scale.cases > _MOST_CASES and len(scale.terms) > 1):
            return self._sum(scale)
        choice, weight = choices[-1]
        rest = scale - Scale(((choice, weight),))
        return choice.flag.where(
            *(self.node(rest + side * weight) for side in (choice.then, choice.otherwise))
        )

    def _note_ratio(self, scale: Scale) -> None:
        weights = [weight for atom, weight in scale.terms if self._states.get(atom)]
        self.found_ratio |= len(self._states_in(scale)) > 1 and not all(w.is_positive for w in weights)

    def _sum(self, scale: Scale) -> Node:
        self._note_ratio(scale)
        zero = self._tape.number(0)
        levels: list[Node] = []
        others: list[Node] = []
        for atom, weight in scale.terms:
            node = self.node(Scale.of(atom)) if isinstance(atom, Choice) else atom
            # A fused product would leave DEAD's rounding error behind, where it should cancel.
            term = node.apply("rounded_product", self._constant(weight))
            (levels if isinstance(atom, Choice) or self._states.get(atom) else others).append(term)
        rest = sum(sorted(others, key=lambda node: node.kind), zero)
        if len(levels) < 3:
            return sum(levels, zero) + rest
        dead = [abs(term) > -NEARLY_DEAD for term in levels]
        far = sum((flag.where(term, 0.0) for flag, term in zip(dead, levels, strict=True)), zero)
        near = sum((flag.where(0.0, term) for flag, term in zip(dead, levels, strict=True)), zero)
        return (abs(far) > -NEARLY_DEAD).where(far, 0.0) + near + rest
