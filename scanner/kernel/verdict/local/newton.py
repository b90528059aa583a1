"""Tell from a linearisation which states are on their way out, and where the others are bound.

`rate` and `jacobian` are per-capita rates and their derivatives by the levels, or the change of the
levels over a lap and its derivatives. A `move` is a relative change of density: -1 for a lost state.
"""

import math

from scanner.kernel.layout import DEAD, MOST_UNROLLED_STATES
from scanner.kernel.linear import factorise, solve
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, raised, spread, where
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Matrix, Vector
from scanner.kernel.stepping.elimination import factorise_lanes, solve_lanes
from scanner.kernel.verdict.moves import never_lost

_OUT_OF_REACH = 0.5  # no move this small can make up a lost state's deficit
_FAINT = 100.0  # nor can a state that falls this much faster than it acts on anyone
_GONE = -0.9999
_GONE_IN_A_RATIO = -0.7  # states that vanish in a fixed ratio each move by about -1, not beyond it


class Newton(Scratch):
    move: Vector
    forecast: Vector  # the rates after the move
    kept: Vector  # across lanes, where a set cannot be an integer: 1 for a survivor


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


@compiled
def survivors_of(cell: Cell) -> int:
    """After `guess_in_lanes`."""
    survivors = 0
    for j in range(cell.job.states):
        survivors |= int(Newton(cell).kept[j] == 1.0) << j
    return survivors


@compiled
def move_in_lanes(probe: Block, lanes: Lanes, rate: Vector, jacobian: Matrix, drops: bool) -> None:
    """As `newton_move`, for the `kept` of some lanes. With `drops`, their other living states vanish."""
    own, n = Newton(probe), probe.job.states
    move, forecast, is_sparse = own.move, own.forecast, n > MOST_UNROLLED_STATES
    for i in range(n):
        total, pattern, is_kept = rate[i], 0, lanes & (own.kept[i] == 1.0)
        for j in range(n):
            if drops:
                total -= where(own.kept[j] == 1.0, 0.0, jacobian[i, j])
            probe.factors[i, j] = entry = where(
                is_kept & (own.kept[j] == 1.0), jacobian[i, j], 1.0 * (i == j)
            )
            pattern |= int(not is_sparse or raised(entry != 0.0) != 0) << j
        forecast[i], move[i], probe.pattern[i] = total, where(is_kept, -total, 0.0), pattern
    factorise_lanes(probe, lanes)
    solve_lanes(probe, move)
    for i in range(n):
        total = forecast[i]
        for j in range(n):
            total += where(own.kept[j] == 1.0, jacobian[i, j] * move[j], 0.0)
        forecast[i] = total
    for j in range(n if drops else 0):
        move[j] = where(own.kept[j] == 1.0, move[j], where(probe.level[j] == DEAD, 0.0, -1.0))


@compiled
def guess_in_lanes(probe: Block, lanes: Lanes, rate: Vector, jacobian: Matrix) -> Lanes:
    """As `guess_survivors`, for the seated cells. Flags those of the `lanes` whose step is finite."""
    job, own = probe.job, Newton(probe)
    n, mortal = job.states, ~never_lost(job)
    for i in range(n):
        reach, effect, is_out = spread(0.0), spread(0.0), probe.level[i] == DEAD
        for j in range(n):
            reach, effect = reach + absolute(jacobian[i, j]), at_least(effect, absolute(jacobian[j, i]))
        if mortal >> i & 1:
            is_out |= -rate[i] > at_most(_OUT_OF_REACH * reach, _FAINT * effect)
        own.kept[i] = where(is_out, 0.0, 1.0)
    gone = _GONE_IN_A_RATIO if job.has_ratios else _GONE
    while True:
        move_in_lanes(probe, lanes, rate, jacobian, True)
        worst, size = spread(-1.0), spread(0.0)
        for j in range(n):
            move = own.move[j]
            lanes &= absolute(move) < math.inf
            if mortal >> j & 1:
                is_out = (own.kept[j] == 1.0) & ((move < gone) | (move > 1.0) & (rate[j] < 0.0))
                is_worst = is_out & (absolute(move) > size)
                worst, size = where(is_worst, j, worst), where(is_worst, absolute(move), size)
        if not raised(lanes & (worst >= 0.0)):
            return lanes
        for j in range(n):
            own.kept[j] = where(worst == j, 0.0, own.kept[j])
