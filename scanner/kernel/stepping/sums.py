"""Hold a cell to the sums that its equations conserve. Nothing else would stop them from drifting."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector


@compiled
def _weight(cell: Cell, which: int, j: int) -> float:
    return cell.constant[cell.job.first_weight + which * cell.job.states + j]


@compiled
def _add_up(cell: Cell, which: int, level: Vector) -> float:
    total = 1e-300
    for j in range(cell.job.states):
        total += _weight(cell, which, j) * math.exp(level[j])
    return total


@compiled
def note_sums(cell: Cell) -> None:
    for which in range(cell.job.sums):
        cell.total[which] = _add_up(cell, which, cell.level)


@compiled
def restore_sums(cell: Cell) -> None:
    """Scale the states of each sum back to its total."""
    for which in range(cell.job.sums):
        shift = math.log(cell.total[which] / _add_up(cell, which, cell.level))
        for j in range(cell.job.states):
            if _weight(cell, which, j) > 0.0:
                cell.level[j] += shift


@compiled
def choose_pull(cell: Cell, jacobian: Matrix) -> None:
    """A rate above every eigenvalue of this Jacobian."""
    cell.pull = 1.0 / (cell.time + cell.step)
    for i in range(cell.job.states):
        row = 0.0
        for j in range(cell.job.states):
            row += abs(jacobian[i, j])
        cell.pull = max(cell.pull, row)


@compiled
def pull_to_sums(cell: Cell, level: Vector, rate: Vector, jacobian: Matrix) -> None:
    """Add to a linearisation a pull towards each total, so that its zero eigenvalue becomes a fast one."""
    n = cell.job.states
    for which in range(cell.job.sums):
        total = cell.total[which]
        shortfall = 1.0 - _add_up(cell, which, level) / total
        for k in range(n):
            share = _weight(cell, which, k) * math.exp(level[k]) / total
            if _weight(cell, which, k) > 0.0 and level[k] != DEAD:
                rate[k] += cell.pull * shortfall
            for j in range(n):
                if _weight(cell, which, j) > 0.0 and level[j] != DEAD:
                    jacobian[j, k] -= cell.pull * share
