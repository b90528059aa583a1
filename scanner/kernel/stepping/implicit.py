"""Linearly implicit steps, for the lanes of a block whose step is held back by stability and not accuracy.

The method has as many stages as Dormand-Prince, so both share each evaluation of the equations. A step
leaves its slopes as an explicit one would, so that whatever reads them need not know which it was.
"""

from scanner.kernel import rosenbrock
from scanner.kernel.layout import DEAD, STAGES
from scanner.kernel.simd.functions import density_of
from scanner.kernel.simd.lanes import Lanes, at_least, at_most, floor, fused, raised, spread, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, address_of, call
from scanner.kernel.stepping.elimination import factorise_lanes, solve_lanes
from scanner.kernel.stepping.stages import explicit_move, keep_anchored, place_state
from scanner.kernel.stepping.step import relative_error
from scanner.kernel.stepping.timed.history import begin_implicit_lags, lag_of
from scanner.kernel.tableau import NODES, SOLUTION, WEIGHTS

REVIEW_GROWTH = 4.0  # a step that has grown this much could jump over an instability: see `review_growth`

_TRUE_ERROR = 1 / 3  # of the estimate, which is that of a cruder method and mostly thirty times too large
# In steps times the fastest rate. Dormand-Prince is stable up to 3.3, and accurate up to about 1.
_HELD_BACK = 1.8
_WORTH_ITS_COST = 4.0  # an implicit step is a few times dearer
# `held_back` is a running share of the steps. Its limits lie apart, so that a cell does not dither.
_FORGETTING, _TAKE_OVER, _HAND_BACK = 0.04, 0.7, 0.25
_ON_TRIAL = 0.35  # where the share starts if the driver calls for implicit steps
_SAMPLED_STEPS = 96.0  # while that share is zero, only one in so many steps is looked at
_SUSPECTED, _CLEARED = 0.3, 0.2  # where the share starts after such a step was held back, and ends again

_GAMMA, _NODES, _POSITIONS = rosenbrock.GAMMA, rosenbrock.NODES, rosenbrock.POSITIONS
_COUPLINGS, _TIME_WEIGHTS, _DENSE = rosenbrock.COUPLINGS, rosenbrock.TIME_WEIGHTS, rosenbrock.DENSE


@compiled
def _note_share(block: Block, counted: Lanes, is_stiff: Lanes) -> None:
    share = block.held_back
    block.held_back = where(counted, share + _FORGETTING * (where(is_stiff, 1.0, 0.0) - share), share)


@compiled
def go_implicit(cell: Cell) -> None:
    """Take over at once, for as long as it pays."""
    if cell.job.dt == 0.0 and not cell.implicit:
        cell.implicit, cell.held_back, cell.review_step = 1.0, _ON_TRIAL, REVIEW_GROWTH * cell.step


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


@inlined
def _combined(block: Block, weights: Lanes, row: int, count: int, j: int) -> Lanes:
    total = spread(0.0)
    for stage in range(count):
        total += weights[row, stage] * block.increment[stage, j]
    return total


@compiled
def begin_implicit(block: Block) -> None:
    """Factorise 1/(gamma*h) - J at the start of the step."""
    job, chosen, lu = block.job, block.busy * block.implicit == 1.0, block.factors
    n, strain, fastest = job.states, spread(0.0), spread(0.0)
    block.stage_time = block.time
    for i in range(n):
        strain = at_least(strain, place_state(block, 1, i, spread(0.0), block.dead, True))
        block.time_slope[i], block.pattern[i] = 0.0, 1 << i
        for j in range(n):
            lu[i, j] = 0.0
    keep_anchored(block, 1, chosen, strain)
    if job.delays:
        begin_implicit_lags(block)
    call(job.evaluate_jacobian, (address_of(block), 1))
    for k in range(job.entries):
        i, j, derivative = job.entry_rows[k], job.entry_columns[k], block.derivative[k]
        if (block.dead >> i | block.dead >> j) & 1:
            derivative = where(
                (block.level[i] == DEAD) | (block.level[j if j < n else i] == DEAD), 0.0, derivative
            )
        if job.delays and job.entry_lags[k] >= 0:  # the past is given, as the time is, unless its lag is zero
            is_now = lag_of(block, job.entry_lags[k]) == 0.0
            block.time_slope[i] += where(is_now, 0.0, derivative * block.lag_slope[job.entry_lags[k]])
            derivative = where(is_now, derivative, 0.0)
        if j == n:
            block.time_slope[i] += derivative
        else:
            lu[i, j] -= derivative
            block.pattern[i] |= 1 << j
    shift = 1.0 / (_GAMMA * block.taken)
    for j in range(n):
        if job.additive >> j & 1:  # by the mantissa, and not by the level
            lu[j, j] -= where(block.straight[j] * block.filled[j] == 1.0, block.rate[j], 0.0)
        fastest = at_least(fastest, lu[j, j])
        lu[j, j] += shift
    _note_share(block, chosen, fastest * block.step > _WORTH_ITS_COST)
    factorise_lanes(block, chosen)


@compiled
def place_implicit(block: Block, stage: int) -> None:
    """Solve for the last stage's increment, and move each lane to this stage by its own method."""
    job, taken, last = block.job, block.taken, stage - 1
    busy, chosen, per_time = block.busy == 1.0, block.implicit == 1.0, 1.0 / taken
    for j in range(job.states):
        right = block.slope[last, j] + per_time * _combined(block, _COUPLINGS, last, last, j)
        if job.is_forced or job.delays:
            right += _TIME_WEIGHTS[last] * taken * block.time_slope[j]
        # What cannot leave zero may have any rate, which must not leak into the others.
        block.increment[last, j] = (
            right if job.additive >> j & 1 else where(block.level[j] == DEAD, 0.0, right)
        )
    solve_lanes(block, block.increment[last])
    block.stage_time = fused(where(chosen, _NODES[stage], NODES[stage]), taken, block.time)
    is_mixed, strain = raised(busy & ~chosen), spread(0.0)
    for j in range(job.states):
        moved = _combined(block, _POSITIONS, stage, stage, j)
        if is_mixed:
            moved = where(chosen, moved, explicit_move(block, stage, j))
        strain = at_least(strain, place_state(block, stage, j, moved, block.dead, True))
    keep_anchored(block, stage, busy, strain)


@compiled
def _density_after(block: Block, j: int, moved: Lanes) -> Lanes:
    job = block.job
    if job.additive >> j & 1:
        straight = block.straight[j]
        mantissa = at_least(straight * moved + block.filled[j], 0.0)
        return mantissa * density_of(block.origin[j] + (1.0 - straight) * moved)
    return (
        (block.level[j] + moved) * block.unit[j]
        if job.signed >> j & 1
        else density_of(block.level[j] + moved)
    )


@compiled
def end_implicit(block: Block, error: Lanes) -> Lanes:
    """Give the implicit lanes the slopes of their cubic. Returns `error` with theirs put in."""
    job, chosen, own_error = block.job, block.implicit == 1.0, spread(0.0)
    measures, per_time = raised(chosen & (block.measuring == 1.0)), 1.0 / block.taken
    for j in range(job.states):
        part = relative_error(block, j, _TRUE_ERROR * block.increment[SOLUTION - 1, j])
        block.state_error[j] = where(chosen, part, block.state_error[j])
        block.end_slope[j] = block.slope[SOLUTION, j]
        own_error += part * part + where(block.level[j] == DEAD, 0.0, 0.0 * block.end_slope[j])
        whole = _combined(block, _POSITIONS, SOLUTION, SOLUTION, j)
        start, end = _combined(block, _DENSE, 0, SOLUTION, j), _combined(block, _DENSE, 1, SOLUTION, j)
        moves = chosen & (block.level[j] != DEAD)
        for stage in range(STAGES):
            share = NODES[stage]
            slope = (whole + (1.0 - 2.0 * share) * start + share * (2.0 - 3.0 * share) * end) * per_time
            block.slope[stage, j] = where(moves, slope, block.slope[stage, j])
        # The stages between the two ends that have a weight in the integrals.
        for stage in range(2, SOLUTION - 1 if measures else 0):
            share = NODES[stage]
            density = _density_after(block, j, share * (whole + (1.0 - share) * (start + share * end)))
            block.stage_density[stage, j] = where(chosen, density, block.stage_density[stage, j])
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
