"""States with an inflow or a quota: their errors, the end of their step, and how each takes the next.

A step in levels suits a state that is near an exponential, and stages that rise and fall as one. A straight
step suits one that fills or runs out. Only straight steps keep the sum of a fast exchange, which no one
state's path can tell. So a cell under implicit steps tries both ways, and keeps the better.
"""

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.functions import log_in_range
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, raised, sqrt, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block
from scanner.kernel.tableau import SOLUTION

FILLING_STEP = 1e-9  # as a share of the time: a step this short may take a state up from nothing
FLOOD = 1e50  # a mantissa past which the inflow per head may have been cut off at the largest number
_FILLS = 2.0  # a mantissa past which a state is more inflow than itself
# The change of a rate over a step, against what a straight line would show.
_LEAST_BEND, _MOST_BEND, _ON_LINE = 0.3, 3.0, 0.15
# Squared errors, in units of rtol.
_LIMITING = 0.01  # a smaller one lets the steps grow, so no trial is needed
_CLEARLY_BETTER = 0.04
_FIRST_GAP, _LONGEST_GAP = 4.0, 64.0  # steps between trials, which double


@compiled
def additive_error(block: Block, j: int, error: Lanes) -> Lanes:
    """An additive state's error relative to its density. At zero that has no meaning, so it is waived."""
    empty, mantissa = block.level[j] == DEAD, block.mantissa[j]
    if not raised(empty | (mantissa == 0.0) | (mantissa > _FILLS)):
        return error / at_least(mantissa, 1.0)
    if block.job.dt > 0.0:
        runs_out = (block.slope[SOLUTION, j] < 0.0) & (2.0 * block.taken * block.slope[0, j] < -1.0)
        waived = empty | (mantissa == 0.0) & runs_out
    else:
        first, last, is_zero = block.slope[0, j], block.slope[SOLUTION, j], mantissa == 0.0
        fills = (block.taken <= FILLING_STEP * at_least(block.time, 1.0)) & (empty | (mantissa > _FILLS))
        # Even that step may be too long for a fast state, and take it past where it is bound.
        overshoots = is_zero & (first > 0.0) | ~is_zero & (last < 0.0)
        waived = empty & is_zero & (first <= 0.0) & (last <= 0.0) | fills & ~overshoots
    return where(waived, 0.0 * error, error / where(empty, mantissa, at_least(mantissa, 1.0)))


@inlined
def _linearity(was: Lanes, bend: Lanes, line: Lanes) -> Lanes:
    """1 for a state on a straight path. It takes two steps to show, as any trough looks so for a moment."""
    stays = (was == 1.0) & (bend > _LEAST_BEND * line) & (bend < _MOST_BEND * line)
    return where(stays, 1.0, where(absolute(bend - line) < _ON_LINE * line, at_most(was + 0.5, 1.0), 0.0))


@inlined
def _hold_trials(block: Block, accepted: Lanes, size: Lanes) -> None:
    """Set `in_levels` for the next implicit step. A trial that fails leaves the step as it was."""
    implicit, was_trial = block.implicit == 1.0, block.step_before_trial > 0.0
    has_failed = was_trial & ~(size < _CLEARLY_BETTER)
    is_stuck = ~was_trial & ~accepted & (block.accepted == 0.0)
    is_due = implicit & ~was_trial & accepted & (block.until_trial <= 0.0) & (size > _LIMITING)
    block.in_levels = where(has_failed | is_due | implicit & is_stuck, 1.0 - block.in_levels, block.in_levels)
    block.step = where(has_failed, block.step_before_trial, block.step)
    block.step_before_trial = where(is_due, block.step, 0.0)
    gap = at_most(at_least(2.0 * block.trial_gap, _FIRST_GAP), _LONGEST_GAP)
    block.trial_gap = where(has_failed, gap, where(was_trial, _FIRST_GAP, block.trial_gap))
    block.until_trial = where(was_trial, block.trial_gap, block.until_trial - block.implicit)


@compiled
def end_additive(block: Block, accepted: Lanes, size: Lanes) -> Lanes:
    """Put the additive states' levels after the step in `stage_level`, and their rates in `end_rate`.

    `size` is the squared error in units of rtol. Flags the lanes in which one has run out or been flooded.
    """
    job, taken, implicit = block.job, block.taken, block.implicit == 1.0
    if raised(implicit | (block.step_before_trial > 0.0)):
        _hold_trials(block, accepted, size)
    in_levels, short = ~implicit | (block.in_levels == 1.0), sqrt(block.rtol)
    is_filling = taken <= FILLING_STEP * at_least(block.time, 1.0)
    alarm = accepted & ~accepted
    for j in range(job.states):
        if job.additive >> j & 1:
            mantissa, first, rate = block.mantissa[j], block.slope[0, j], block.slope[SOLUTION, j]
            is_at_zero = alarm & ~alarm
            if raised(block.straight[j] == 1.0):
                gone, level = mantissa == 0.0, block.stage_level[j] + log_in_range(mantissa)
                block.stage_level[j], rate = level, rate / mantissa
                if raised(gone | (mantissa > FLOOD) | (block.filled[j] == 0.0)):
                    last = block.slope[SOLUTION, j]
                    block.stage_level[j], rate = where(gone, DEAD, level), where(gone, last, rate)
                    block.pinched[j] = where(accepted & gone & (last < 0.0), 1.0, block.pinched[j])
                    alarm |= (gone | (mantissa > FLOOD)) & (block.filled[j] == 1.0)
                    is_at_zero = gone | (block.filled[j] == 0.0)
            block.end_rate[j] = rate
            if job.dt == 0.0:
                bend, line, was = first - rate, taken * first * rate, block.is_linear[j]
                now = where(accepted, _linearity(was, bend, line), where(is_filling, 1.0, was))
                block.is_linear[j] = now = where(is_at_zero, 1.0, now)
                is_exponential = accepted & (absolute(bend) < _LEAST_BEND * line) & (taken * line > short)
                block.next_straight[j] = where((now < 1.0) & (in_levels | is_exponential), 0.0, 1.0)
    return alarm & accepted
