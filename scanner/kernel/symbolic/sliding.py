"""The share of each switch: its side or, while the state slides along it, what keeps the state there."""

from collections.abc import Sequence

import sympy as sp

from scanner.kernel.symbolic.equations import Equations
from scanner.kernel.symbolic.operations import Place
from scanner.kernel.symbolic.scaled import Scaled
from scanner.kernel.symbolic.surfaces import derivative, size_of
from scanner.kernel.symbolic.tape import Node, needed_for

SLIDING = 0.5  # as `block.side`


class Switches:
    """`slopes` have each share at its side. Gaps and pushes are relative to a surface's size."""

    def __init__(self, equations: Equations, surfaces: Sequence[sp.Expr], slopes: list[Node]) -> None:
        self._equations, self._surfaces, self._tape = equations, surfaces, equations.tape
        self._sides = [self._tape.load("side", k) for k in range(len(surfaces))]
        self._slides = [side.apply("eq", SLIDING) for side in self._sides]
        measures = [self._measure(surface, slopes) for surface in surfaces]
        self.gaps, self._pushes = [gap for gap, _ in measures], [push for _, push in measures]
        self.shares = self._solve()

    def _measure(self, surface: sp.Expr, slopes: list[Node]) -> tuple[Node, Node]:
        equations, code, math = self._equations, self._equations.code, self._equations.code.math
        states = equations.system.states
        units = {x: unit for x, unit in zip(states, equations.units, strict=True) if x in equations.signed}
        size = code.scaled(size_of(surface, units))
        is_empty = math.is_nothing(size)
        per_size = math.power(math.choose(is_empty, Scaled(self._tape.number(1)), size), sp.S.NegativeOne)
        changes = [[code.scaled(derivative(surface, equations.system.time))]]
        for j, x in enumerate(states):
            if surface.has(x):
                changes.append([code.scaled(derivative(surface, x)), equations.rate_from(j, slopes[j])])
        parts = [
            math.plain(math.product([*each, per_size])) for each in changes if not each[0].value.equals(0)
        ]
        gap = math.plain(math.product([code.scaled(surface), per_size]))
        return is_empty.where(0.0, gap), sum(parts, self._tape.number(0))

    def _push(self, k: int, shares: Sequence[Node], changed: int, share: float) -> Node:
        changes = dict(zip(self._sides, shares, strict=True))
        changes[self._sides[changed]] = self._tape.number(share)
        return self._tape.substituted([self._pushes[k]], changes)[0]

    def _row(self, k: int) -> dict[int, Node]:
        """How push k changes with each share, or a row of the identity if switch k does not slide."""
        row, read = {k: self._tape.number(0)}, set(needed_for([self._pushes[k]]))
        for m, side in enumerate(self._sides):
            if side in read:
                row[m] = self._push(k, self._sides, m, 1) - self._push(k, self._sides, m, 0)
        return {
            m: (self._slides[k] & self._slides[m]).where(entry, float(m == k)) for m, entry in row.items()
        }

    def _solve(self) -> list[Node]:
        count, zero, grip = len(self._sides), self._tape.number(0), self._tape.load("grip")
        rows = [self._row(k) for k in range(count)]
        moves = [
            slides.where(-(push + grip * gap), 0.0)
            for slides, push, gap in zip(self._slides, self._pushes, self.gaps, strict=True)
        ]
        for k in range(count):
            for i in range(k + 1, count):
                if k in rows[i]:
                    factor = _ratio(rows[i].pop(k), rows[k][k])
                    moves[i] -= factor * moves[k]
                    for m in sorted(rows[k].keys() - {k}):
                        rows[i][m] = rows[i].get(m, zero) - factor * rows[k][m]
        for k in reversed(range(count)):
            known = sum((entry * moves[m] for m, entry in rows[k].items() if m > k), zero)
            moves[k] = self._slides[k].where(_ratio(moves[k] - known, rows[k][k]), 0.0)
        return [side + move for side, move in zip(self._sides, moves, strict=True)]

    def with_shares(self, nodes: list[Node], shares: list[Node]) -> list[Node]:
        return self._tape.substituted(nodes, dict(zip(self._sides, shares, strict=True)))

    def slopes(self, at_sides: list[Node]) -> list[Node]:
        """A state that slides along its own zero stays exactly there, whatever the rounding."""
        slopes, states = self.with_shares(at_sides, self.shares), self._equations.system.states
        for surface, slides in zip(self._surfaces, self._slides, strict=True):
            state = surface.as_independent(*states, self._equations.system.time, as_Add=False)[1]
            if state in states and self._equations.additive[j := states.index(state)]:
                slopes[j] = (slides & self._tape.load("mantissa", j).is_zero()).where(0.0, slopes[j])
        return slopes

    def targets(self) -> dict[Place, Node]:
        targets: dict[Place, Node] = {}
        for k, (gap, share) in enumerate(zip(self.gaps, self.shares, strict=True)):
            targets |= {("gap", k): gap, ("share", k): share}
            targets["push_below", k] = self._push(k, self.shares, k, 0)
            targets["push_above", k] = self._push(k, self.shares, k, 1)
        return targets


def _ratio(above: Node, below: Node) -> Node:
    """0/0 is 0. The divisor is tested too, or the derivative would be lost wherever the ratio is zero."""
    return (above.is_zero() & below.is_zero()).where(0.0, above / below)
