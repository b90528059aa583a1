"""One step, explicit or implicit. Each leaves its end in `trial` and the stage `END`, and its `error`."""

import numpy as np

from scanner.auditing.solver.equations import differentiate, evaluate, unit
from scanner.auditing.solver.history import draft_step
from scanner.auditing.solver.jit import Cell, Work, compiled
from scanner.auditing.solver.records import END, STAGES


def _square(*rows: list[float]) -> np.ndarray:
    return np.array([row + [0.0] * (STAGES - len(row)) for row in rows])


# Cash and Karp's 5(4) pair, so that no coefficient is shared with the kernel. The last row is the end.
MIX = _square(
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [3 / 10, -9 / 10, 6 / 5],
    [-11 / 54, 5 / 2, -70 / 27, 35 / 27],
    [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096],
    [37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771],
)
TIMES = np.array([0, 1 / 5, 3 / 10, 3 / 5, 1, 7 / 8, 1])
_ERROR = MIX[END] - [2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4, 0]

# Hairer and Wanner's RODAS, an L-stable Rosenbrock pair of orders 4 and 3.
_GAMMA = 0.25
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895]
_STIFF_MIX = _square(
    [],
    [1.544],
    [0.9466785280815826, 0.2557011698983284],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817],
    _LAST,
    [*_LAST, 1],
    [*_LAST, 1, 1],
)
_STIFF_CARRY = _square(
    [],
    [-5.6688],
    [-2.430093356833875, -0.2063599157091915],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
)
_STIFF_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1, 1])
_STIFF_DRIFT = np.array([0.25, -0.1043, 0.1035, -0.0362, 0, 0])

_MOST_PASSES, _SETTLED_PASS = 8, 0.1  # of a step that reads itself, and in tolerances


@compiled
def take_step(work: Work, cell: Cell, step: float, is_stiff: bool) -> None:
    """A step that is longer than a lag reads itself, so it is repeated until its end stays."""
    if is_stiff:
        _implicit_step(work, cell, step)
        return
    reads_itself = step > cell.shortest_lag
    for j in range(work.states):
        work.trial[j] = cell.level[j] + step * work.rate[0, j]
    for done in range(_MOST_PASSES if reads_itself else 1):
        if reads_itself:
            draft_step(work, cell, step, END if done else 0)
            for j in range(work.states):
                work.guess[j] = work.trial[j]
        _explicit_step(work, cell, step)
        has_settled = True
        for j in range(work.states if reads_itself else 0):
            change = abs(work.trial[j] - work.guess[j])
            work.error[j] = abs(work.error[j]) + change
            has_settled &= change <= _SETTLED_PASS * cell.tolerance * unit(work, cell, j)
        if has_settled:
            break
    cell.drafted = cell.kept


@compiled
def _explicit_step(work: Work, cell: Cell, step: float) -> None:
    for stage in range(1, STAGES):
        for j in range(work.states):
            slope = 0.0
            for earlier in range(stage):
                slope += MIX[stage, earlier] * work.rate[earlier, j]
            work.trial[j] = cell.level[j] + step * slope
        evaluate(work, cell, cell.time + TIMES[stage] * step, stage)
    for j in range(work.states):
        work.error[j] = 0.0
        for stage in range(STAGES):
            work.error[j] += step * _ERROR[stage] * work.rate[stage, j]


@compiled
def _implicit_step(work: Work, cell: Cell, step: float) -> None:
    count = work.states
    differentiate(work, cell)
    _factor(work, 1 / (_GAMMA * step))
    for stage in range(END):
        for j in range(count):
            push = work.rate[stage, j] + step * _STIFF_DRIFT[stage] * work.jacobian[j, count]
            for earlier in range(stage):
                push += _STIFF_CARRY[stage, earlier] * work.move[earlier, j] / step
            work.move[stage, j] = push
        _solve(work, stage)
        for j in range(count):
            change = 0.0
            for earlier in range(stage + 1):
                change += _STIFF_MIX[stage + 1, earlier] * work.move[earlier, j]
            work.trial[j] = cell.level[j] + change
        evaluate(work, cell, cell.time + _STIFF_TIMES[stage + 1] * step, stage + 1)
    for j in range(count):
        work.error[j] = work.move[END - 1, j]


@compiled
def _factor(work: Work, diagonal: float) -> None:
    """LU of `diagonal` less the Jacobian, with row exchanges."""
    count, matrix = work.states, work.matrix
    for i in range(count):
        for j in range(count):
            matrix[i, j] = (diagonal if i == j else 0.0) - work.jacobian[i, j]
    for k in range(count):
        best = k
        for i in range(k + 1, count):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        work.pivot[k] = best
        for j in range(k, count):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, count):
            matrix[i, k] /= matrix[k, k]
            for j in range(k + 1, count):
                matrix[i, j] -= matrix[i, k] * matrix[k, j]


@compiled
def _solve(work: Work, stage: int) -> None:
    count, matrix, move = work.states, work.matrix, work.move
    for k in range(count):
        best = work.pivot[k]
        move[stage, k], move[stage, best] = move[stage, best], move[stage, k]
        for i in range(k + 1, count):
            move[stage, i] -= matrix[i, k] * move[stage, k]
    for k in range(count - 1, -1, -1):
        for j in range(k + 1, count):
            move[stage, k] -= matrix[k, j] * move[stage, j]
        move[stage, k] /= matrix[k, k]
