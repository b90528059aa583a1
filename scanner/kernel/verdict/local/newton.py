"""Tell from a linearisation which states are on their way out, and where the others are bound.

`rate` and `jacobian` are per-capita rates and their derivatives by the levels, or the change of the
levels over a lap and its derivatives. A `move` is a relative change of density: -1 for a lost state.
"""

from scanner.kernel.linear import factorise, solve
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.verdict.moves import never_lost

_OUT_OF_REACH = 0.5  # no move this small can make up a lost state's deficit
_FAINT = 100.0  # nor can a state that falls this much faster than it acts on anyone
_GONE = -0.9999
_GONE_IN_A_RATIO = -0.7  # states that vanish in a fixed ratio each move by about -1, not beyond it


class Newton(Scratch):
    move: Vector
    forecast: Vector  # the rates after the move


@compiled
def influence(jacobian: Matrix, j: int, states: int, n: int) -> float:
    """The most that state j adds to or takes from the rate of any state in a set."""
    size = 0.0
    for i in range(n):
        if states >> i & 1:
            size = max(size, abs(jacobian[i, j]))
    return size


@compiled
def newton_move(cell: Cell, rate: Vector, jacobian: Matrix, survivors: int, dropped: int) -> None:
    """Fill `Newton` with the step to the survivors' equilibrium as the `dropped` states vanish."""
    own, n = Newton(cell), cell.job.states
    move, forecast = own.move, own.forecast
    for i in range(n):
        move[i] = -float(dropped >> i & 1)
        forecast[i] = rate[i]
        for j in range(n):
            if dropped >> j & 1:
                forecast[i] -= jacobian[i, j]
    factorise(cell, jacobian, survivors)
    solve(cell, forecast, move)
    for i in range(n):
        for j in range(n):
            if survivors >> j & 1:
                forecast[i] += jacobian[i, j] * move[j]


@compiled
def guess_survivors(cell: Cell, rate: Vector, jacobian: Matrix, alive: int) -> int:
    """Drop states until Newton's step keeps the rest positive. Leaves that step in `Newton`."""
    job, moves = cell.job, Newton(cell).move
    n, mortal, survivors = job.states, ~never_lost(job), alive
    for i in range(n):
        reach = 0.0
        for j in range(n):
            reach += abs(jacobian[i, j])
        if -rate[i] > min(_OUT_OF_REACH * reach, _FAINT * influence(jacobian, i, alive, n)):
            survivors &= ~(1 << i & mortal)
    gone = _GONE_IN_A_RATIO if job.has_ratios else _GONE
    while True:
        newton_move(cell, rate, jacobian, survivors, alive & ~survivors)
        worst, size = 0, 0.0
        for j in range(n):
            # A falling state with a far move up has no equilibrium nearby either.
            is_out = moves[j] < gone or (moves[j] > 1.0 and rate[j] < 0.0)
            if (survivors & mortal) >> j & 1 and is_out and abs(moves[j]) > size:
                worst, size = 1 << j, abs(moves[j])
        if not worst:
            return survivors
        survivors &= ~worst
