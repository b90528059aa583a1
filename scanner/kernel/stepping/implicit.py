"""Linearly implicit steps, for the lanes of a block whose step is held back by stability and not accuracy.

The method has as many stages as Dormand-Prince, so both share each evaluation of the equations. A step
leaves its slopes as an explicit one would, so that whatever reads them need not know which it was.
"""

from scanner.kernel import rosenbrock
from scanner.kernel.layout import DEAD, STAGES
from scanner.kernel.simd.functions import exact_density_of
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, floor, raised, spread, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, address_of, call
from scanner.kernel.stepping.step import position, relative_error
from scanner.kernel.tableau import NODES, SOLUTION, WEIGHTS

REVIEW_GROWTH = 4.0  # a step that has grown this much could jump over an instability: see `review_growth`

# In steps times the fastest rate. Dormand-Prince is stable up to 3.3, and accurate up to about 1.
_HELD_BACK = 1.8
_WORTH_ITS_COST = 8.0  # an implicit step is a few times dearer
# `held_back` is a running share of the steps. Its limits lie apart, so that a cell does not dither.
_FORGETTING, _TAKE_OVER, _HAND_BACK = 0.04, 0.7, 0.25
_SAMPLED_STEPS = 96.0  # while that share is zero, only one in so many steps is looked at
_SUSPECTED, _CLEARED = 0.3, 0.2  # where the share starts after such a step was held back, and ends again
_PIVOT_RATIO = 100.0  # rows are swapped only where a pivot is this much smaller than another

_GAMMA, _NODES, _POSITIONS = rosenbrock.GAMMA, rosenbrock.NODES, rosenbrock.POSITIONS
_COUPLINGS, _TIME_WEIGHTS, _DENSE = rosenbrock.COUPLINGS, rosenbrock.TIME_WEIGHTS, rosenbrock.DENSE


@compiled
def _note_share(block: Block, counted: Lanes, is_stiff: Lanes) -> None:
    share = block.held_back
    block.held_back = where(counted, share + _FORGETTING * (where(is_stiff, 1.0, 0.0) - share), share)


@inlined
def is_looked_at(block: Block) -> Lanes:
    is_sampled = block.steps == _SAMPLED_STEPS * floor(block.steps * (1.0 / _SAMPLED_STEPS) + 0.5)
    return (is_sampled | (block.held_back > 0.0)) & (block.busy == 1.0)


@compiled
def choose_method(block: Block) -> int:
    """After a step, note whether stability held it back, and choose each lane's method for the next.

    The last two stages lie at the same time, so their slopes tell the fastest rate (Hairer and Wanner).
    Returns a bit for each lane whose step is due for a review.
    """
    slopes, moves = spread(0.0), spread(0.0)
    for j in range(block.job.states):
        move = spread(0.0)
        for stage in range(SOLUTION):
            move += (WEIGHTS[SOLUTION, stage] - WEIGHTS[SOLUTION - 1, stage]) * block.slope[stage, j]
        change, alive = block.slope[SOLUTION, j] - block.slope[SOLUTION - 1, j], block.level_before[j] != DEAD
        slopes += where(alive, change * change, 0.0)
        moves += where(alive, move * move, 0.0)
    explicit = block.implicit == 0.0
    counted, is_stiff = explicit & is_looked_at(block), slopes > _HELD_BACK**2 * moves
    block.held_back = where(counted & is_stiff & (block.held_back == 0.0), _SUSPECTED, block.held_back)
    _note_share(block, counted, is_stiff)
    block.held_back = where(block.held_back < _CLEARED, 0.0, block.held_back)
    block.implicit = where(block.held_back > where(explicit, _TAKE_OVER, _HAND_BACK), 1.0, 0.0)
    review = REVIEW_GROWTH * block.step
    block.review_step = where(explicit, review, at_most(block.review_step, review))
    due = (block.busy * block.implicit == 1.0) & (block.step > block.review_step)
    block.alarm = where(due, 1.0, block.alarm)
    return raised(due)


@compiled
def _place(block: Block, stage: int, j: int, moved: Lanes) -> None:
    job, chosen = block.job, block.implicit == 1.0
    level, mantissa = position(block, j, moved)
    density = level * block.unit[j] if job.signed >> j & 1 else mantissa * exact_density_of(level)
    block.stage_level[j] = where(chosen, level, block.stage_level[j])
    block.mantissa[j] = where(chosen, mantissa, block.mantissa[j])
    block.stage_density[stage, j] = where(chosen, density, block.stage_density[stage, j])


@compiled
def _combined(block: Block, weights: Lanes, row: int, count: int, j: int) -> Lanes:
    total = spread(0.0)
    for stage in range(count):
        total += weights[row, stage] * block.increment[stage, j]
    return total


@compiled
def _factorise(block: Block) -> None:
    """Elimination in every lane at once. Each row is swapped with the pivot's, or not, as it comes."""
    n, lu, chosen = block.job.states, block.factors, block.implicit == 1.0
    for k in range(n):
        for i in range(k + 1, n):
            swap = chosen & (absolute(lu[i, k]) > _PIVOT_RATIO * absolute(lu[k, k]))
            block.swapped[i, k] = where(swap, 1.0, 0.0)
            if raised(swap):
                for j in range(k, n):
                    lu[k, j], lu[i, j] = where(swap, lu[i, j], lu[k, j]), where(swap, lu[k, j], lu[i, j])
            acts = chosen & (lu[i, k] != 0.0)
            if raised(acts):
                lu[i, k] = factor = where(acts, lu[i, k] / lu[k, k], 0.0)
                for j in range(k + 1, n):
                    lu[i, j] -= factor * lu[k, j]
        lu[k, k] = 1.0 / lu[k, k]


@compiled
def _solve(block: Block, stage: int) -> None:
    n, lu, x = block.job.states, block.factors, block.increment[stage]
    for k in range(n):
        for i in range(k + 1, n):
            swap = block.swapped[i, k] == 1.0
            upper, lower = where(swap, x[i], x[k]), where(swap, x[k], x[i])
            x[k], x[i] = upper, lower - lu[i, k] * upper
    for k in range(n - 1, -1, -1):
        total = x[k]
        for j in range(k + 1, n):
            total -= lu[k, j] * x[j]
        x[k] = total * lu[k, k]


@compiled
def begin_implicit(block: Block) -> None:
    """Factorise 1/(gamma*h) - J at the start of the step."""
    job = block.job
    n = job.states
    block.stage_time = block.time
    for j in range(n):
        _place(block, 1, j, spread(0.0))
        block.time_slope[j] = 0.0
    fastest = spread(0.0)
    for j in range(n + job.is_forced):
        for i in range(n):
            block.seed[i] = where(block.level[i] == DEAD, 0.0, 1.0 * (i == j))
        block.seed_time = 1.0 * (j == n)
        call(job.evaluate_tangent, (address_of(block), 1))
        for i in range(n):
            derivative = where(block.level[i] == DEAD, 0.0, block.tangent[i])
            if j == n:
                block.time_slope[i] = derivative
            elif i != j:
                block.factors[i, j] = -derivative
            else:
                if job.additive >> i & 1:  # by the mantissa, and not by the level
                    derivative += where(block.level[i] == DEAD, 0.0, block.straight[i] * block.rate[i])
                fastest = at_least(fastest, -derivative)
                block.factors[i, i] = 1.0 / (_GAMMA * block.taken) - derivative
    _note_share(block, block.implicit == 1.0, fastest * block.step > _WORTH_ITS_COST)
    _factorise(block)


@compiled
def place_implicit(block: Block, stage: int) -> None:
    """Solve for the last stage's increment, and move the implicit lanes to this stage."""
    job, taken, last = block.job, block.taken, stage - 1
    per_time = 1.0 / taken
    for j in range(job.states):
        right = block.slope[last, j] + per_time * _combined(block, _COUPLINGS, last, last, j)
        right += _TIME_WEIGHTS[last] * taken * block.time_slope[j]
        # What cannot leave zero may have any rate, which must not leak into the others.
        block.increment[last, j] = (
            right if job.additive >> j & 1 else where(block.level[j] == DEAD, 0.0, right)
        )
    _solve(block, last)
    block.stage_time = where(block.implicit == 1.0, block.time + _NODES[stage] * taken, block.stage_time)
    for j in range(job.states):
        _place(block, stage, j, _combined(block, _POSITIONS, stage, stage, j))


@compiled
def end_implicit(block: Block, error: Lanes) -> Lanes:
    """Give the implicit lanes the slopes of their cubic. Returns `error` with theirs put in."""
    job, chosen, own_error = block.job, block.implicit == 1.0, spread(0.0)
    measures = raised(chosen & (block.measuring == 1.0))
    for j in range(job.states):
        part = relative_error(block, j, block.increment[SOLUTION - 1, j])
        block.state_error[j] = where(chosen, part, block.state_error[j])
        block.end_slope[j] = block.slope[SOLUTION, j]
        own_error += part * part + where(block.level[j] == DEAD, 0.0, 0.0 * block.end_slope[j])
        whole = _combined(block, _POSITIONS, SOLUTION, SOLUTION, j)
        start, end = _combined(block, _DENSE, 0, SOLUTION, j), _combined(block, _DENSE, 1, SOLUTION, j)
        moves = chosen & (block.level[j] != DEAD)
        for stage in range(STAGES):
            share = NODES[stage]
            slope = (whole + (1.0 - 2.0 * share) * start + share * (2.0 - 3.0 * share) * end) / block.taken
            block.slope[stage, j] = where(moves, slope, block.slope[stage, j])
            if measures:
                _place(block, stage, j, share * (whole + (1.0 - share) * (start + share * end)))
        _place(block, SOLUTION, j, whole)
    return where(chosen, own_error, error)


@compiled
def restore_rates(block: Block) -> None:
    """The next step starts from the true rates, and not from the cubic's."""
    job, kept = block.job, block.implicit * block.accepted == 1.0
    for j in range(job.states):
        rate = block.end_slope[j]
        if job.additive >> j & 1:
            rate = where(block.mantissa[j] == 0.0, rate, rate / block.mantissa[j])
        block.rate[j] = where(kept, rate, block.rate[j])
