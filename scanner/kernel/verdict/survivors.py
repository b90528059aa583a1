"""Tell from a linearisation which states are on their way out.

`rate` and `jacobian` are per-capita rates and their derivatives by the levels, or the change of the
levels over a lap and its derivatives. A `move` is a relative change of density: -1 for a lost state.
"""

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.verdict.linear import factorise, solve

_OUT_OF_REACH = 0.5  # no move this small can make up a lost state's deficit
_FAINT = 100.0  # nor can a state that falls this much faster than it acts on anyone
RATIO_GAP = 20.0  # levels this far apart no longer affect each other's rates


@compiled
def living(cell: Cell) -> int:
    alive = 0
    for j in range(cell.job.states):
        alive |= int(cell.level[j] != DEAD) << j
    return alive


@compiled
def largest(values: Vector, states: int, n: int) -> float:
    """The largest size among a set's values. NaN counts as the largest."""
    size = 0.0
    for j in range(n):
        if states >> j & 1 and not abs(values[j]) <= size and size == size:
            size = abs(values[j])
    return size


@compiled
def influence(jacobian: Matrix, j: int, states: int, n: int) -> float:
    """The most that state j adds to or takes from the rate of any state in a set."""
    size = 0.0
    for i in range(n):
        if states >> i & 1:
            size = max(size, abs(jacobian[i, j]))
    return size


@compiled
def newton_move(scratch: Cell, rate: Vector, jacobian: Matrix, survivors: int, dropped: int) -> None:
    """Fill `move` with the step to the survivors' equilibrium as the `dropped` states vanish, and
    `forecast` with the rates there."""
    n = scratch.job.states
    move, forecast = scratch.move, scratch.forecast
    for i in range(n):
        move[i] = -float(dropped >> i & 1)
        forecast[i] = rate[i]
        for j in range(n):
            if dropped >> j & 1:
                forecast[i] -= jacobian[i, j]
    factorise(scratch, jacobian, survivors)
    solve(scratch, forecast, move)
    for i in range(n):
        for j in range(n):
            if survivors >> j & 1:
                forecast[i] += jacobian[i, j] * move[j]


@compiled
def guess_survivors(scratch: Cell, rate: Vector, jacobian: Matrix, alive: int) -> int:
    """Drop states until Newton's step keeps the rest positive. Leaves that step as `newton_move` does."""
    job = scratch.job
    n = job.states
    survivors = alive
    for i in range(n):
        reach = 0.0
        for j in range(n):
            reach += abs(jacobian[i, j])
        if -rate[i] > min(_OUT_OF_REACH * reach, _FAINT * influence(jacobian, i, alive, n)):
            survivors &= ~(1 << i)
    # States that vanish in a fixed ratio each move by about -1, not beyond it.
    gone = -0.7 if job.has_ratios else -0.9999
    while True:
        newton_move(scratch, rate, jacobian, survivors, alive & ~survivors)
        worst, size = 0, 0.0
        for j in range(n):
            move = scratch.move[j]
            if survivors >> j & 1 and (move < gone or (move > 1.0 and rate[j] < 0.0)) and abs(move) > size:
                worst, size = 1 << j, abs(move)
        if not worst:
            return survivors
        survivors &= ~worst


@compiled
def ratios_have_settled(cell: Cell, growth: Vector, jacobian: Matrix, lost: int) -> bool:
    """Whether each two vanishing states keep their ratio or part for good, so that their rates will last."""
    job = cell.job
    n = job.states
    for i in range(n):
        for j in range(n):
            if i != j and lost >> i & lost >> j & 1 and cell.level[i] >= cell.level[j]:
                parting = growth[i] - growth[j]
                pull = largest(jacobian[i], lost, n) + largest(jacobian[j], lost, n)
                slack = max(1e-4, 10.0 * job.rtol) * pull + 1e-9 * abs(growth[i])
                locked = abs(parting) <= min(slack, -0.5 * growth[i])
                if not locked and not (parting > 0.0 and cell.level[i] - cell.level[j] > RATIO_GAP):
                    return False
    return True
