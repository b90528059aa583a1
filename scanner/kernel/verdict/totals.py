"""The totals that a cell's equations conserve. Nothing else would stop them from drifting.

A total holds only until one of its states is stopped at zero, as its flows then no longer cancel.
"""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.stepping.probe import value_at

_INDEPENDENT = 1e-8  # the share of a total's gradient that must be its own, and not another total's
_FIRM_PULL = 4.0  # over the step: quicker than any motion that the steps follow


class Totals(Notes):
    start: Vector


class Constraints(Scratch):
    """Orthonormal directions in which the totals change, and the relative move along each that is due."""

    direction: Matrix
    shortfall: Vector
    pull: float
    pulled: int  # the number of totals in the last linearisation


@compiled
def _weight(cell: Cell, which: int, j: int) -> float:
    return cell.constant[cell.job.first_weight + which * cell.job.states + j]


@compiled
def note_totals(cell: Cell) -> None:
    own = Totals(cell)
    for which in range(cell.job.totals):
        own.start[which] = 0.0
        for j in range(cell.job.states):
            own.start[which] += _weight(cell, which, j) * value_at(cell, j, cell.level[j])


@compiled
def _dot(first: Vector, second: Vector, n: int) -> float:
    total = 0.0
    for j in range(n):
        total += first[j] * second[j]
    return total


@compiled
def find_constraints(cell: Cell, level: Vector) -> int:
    """Fill `Constraints` for the totals that still hold, and return their number."""
    job, own, count = cell.job, Constraints(cell), 0
    n = job.states
    for which in range(job.totals):
        direction, shortfall, holds = own.direction[count], Totals(cell).start[which], True
        for j in range(n):
            weight, value = _weight(cell, which, j), value_at(cell, j, level[j])
            direction[j] = weight * (cell.unit[j] if job.signed >> j & 1 else value)
            shortfall -= weight * value
            holds &= weight == 0.0 or not (
                cell.stopped >> j & 1 or (job.additive >> j & 1 and cell.pinched[j])
            )
        size = math.sqrt(_dot(direction, direction, n))
        for earlier in range(count):
            overlap = _dot(direction, own.direction[earlier], n)
            shortfall -= overlap * own.shortfall[earlier]
            for j in range(n):
                direction[j] -= overlap * own.direction[earlier, j]
        rest = math.sqrt(_dot(direction, direction, n))
        if holds and rest > _INDEPENDENT * size:
            for j in range(n):
                direction[j] /= rest
            own.shortfall[count] = shortfall / rest
            count += 1
    return count


@compiled
def choose_pull(cell: Cell, jacobian: Matrix) -> None:
    """A rate that is quick beside the motion of the cell, which has this Jacobian."""
    fastest = 1.0 / (cell.time + cell.step)
    for i in range(cell.job.states):
        row = 0.0
        for j in range(cell.job.states):
            row += abs(jacobian[i, j])
        fastest = max(fastest, row)
    Constraints(cell).pull = min(fastest, _FIRM_PULL / cell.step) if cell.implicit else fastest


@compiled
def pull_to_totals(cell: Cell, level: Vector, rate: Vector, jacobian: Matrix) -> None:
    """Add to a linearisation a pull towards each total, so that its zero eigenvalue becomes a fast one."""
    own, n = Constraints(cell), cell.job.states
    own.pulled = find_constraints(cell, level)
    for which in range(own.pulled):
        direction = own.direction[which]
        for i in range(n):
            if level[i] != DEAD:
                rate[i] += own.pull * direction[i] * own.shortfall[which]
                for j in range(n):
                    jacobian[i, j] -= own.pull * direction[i] * direction[j]
