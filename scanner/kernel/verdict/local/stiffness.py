"""Whether stability alone keeps a cell's steps short. The stepper finds that out too, but only in time."""

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector

_AT_THE_LIMIT = 2.0  # the step times a state's hold on itself; two stages' holds add up to the limit of 3.3
_SLIGHT_BEND = 2e-3  # of a level's path within a step: an implicit step could be some five times as long
_BRISK = 0.1  # levels in a step: where every state moves so fast, the verdict is near in any case


@compiled
def is_held_back(cell: Cell, rate: Vector, jacobian: Matrix) -> bool:
    n, fastest, bend, is_slow = cell.job.states, 0.0, 0.0, False
    for i in range(n):
        change = 0.0
        for j in range(n):
            change += jacobian[i, j] * rate[j] if cell.level[j] != DEAD else 0.0
        fastest, bend = max(fastest, -jacobian[i, i]), max(bend, abs(change))
        is_slow |= cell.level[i] != DEAD and abs(rate[i]) * cell.step < _BRISK
    return is_slow and fastest * cell.step > _AT_THE_LIMIT and bend * cell.step * cell.step < _SLIGHT_BEND
