"""Accept an equilibrium: Newton's method finds it, it attracts, nobody can invade, and the cell is close."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.probe import linearise
from scanner.kernel.stepping.sums import choose_pull, pull_to_sums
from scanner.kernel.verdict.linear import copy, eigenvalues, solve
from scanner.kernel.verdict.record import record_equilibrium
from scanner.kernel.verdict.survivors import (
    guess_survivors,
    influence,
    largest,
    living,
    newton_move,
    ratios_have_settled,
)

REACH = 0.15  # the largest relative distance from which an equilibrium is accepted
_SPIRAL_REACH = 0.4  # times the root of the damping ratio, as an unstable cycle may ring a weak focus
_CLOSE_IN_ANY_CASE = 0.003
_NEWTON_TOLERANCE = 1e-5
_NEWTON_STEPS = 10
_INFLOW = 1e100  # as a rate per head of a state that is zero
_VANISHED = 1000.0  # lost states sink by this many levels together, which keeps their ratios
_NEUTRAL = 1e-7  # an eigenvalue this small, against the survivors' rates, counts as zero


@compiled
def _weigh(scratch: Cell, survivors: int, alive: int) -> float:
    """The distance to the equilibrium, in which each state counts as far as it affects the survivors."""
    n, jacobian = scratch.job.states, scratch.jacobian_now
    for j in range(n):
        scratch.weight[j] = 0.0
    for i in range(n):
        if survivors >> i & 1:
            scale = 1.0 / (largest(jacobian[i], survivors, n) + 1e-300)
            for j in range(n):
                scratch.weight[j] = max(scratch.weight[j], abs(jacobian[i, j]) * scale)
    for j in range(n):
        scratch.column[j] = scratch.weight[j] * scratch.move[j]
    return largest(scratch.column, alive, n)


@compiled
def _lost_keep_falling(scratch: Cell, survivors: int, lost: int) -> bool:
    """Whether each lost state declines, whichever of the others fade first, once the survivors adjust."""
    n, jacobian = scratch.job.states, scratch.jacobian_now
    copy(scratch.settled_rate, scratch.forecast, n)
    copy(scratch.best_rate, scratch.forecast, n)
    for j in range(n):
        if lost >> j & 1:
            for i in range(n):
                scratch.response[i] = jacobian[i, j]
            solve(scratch, scratch.response, scratch.response)
            for k in range(n):
                effect = jacobian[k, j]
                for i in range(n):
                    if survivors >> i & 1:
                        effect += jacobian[k, i] * scratch.response[i]
                scratch.settled_rate[k] += effect
                scratch.best_rate[k] += max(effect, 0.0)
    for k in range(n):
        if lost >> k & 1:
            # Between vanishing states that keep a ratio, help is no passing thing.
            best = scratch.settled_rate[k] if scratch.job.has_ratios else scratch.best_rate[k]
            if not (scratch.rate_now[k] < 0.0 and best <= -1e-9 * scratch.settled_rate[k]):
                return False
    return True


@compiled
def _sink_lost(cell: Cell, survivors: int) -> None:
    scratch = cell.job.scratch
    for j in range(cell.job.states):
        scratch.root[j] = cell.level[j] - (0.0 if survivors >> j & 1 else _VANISHED)


@compiled
def _linearise_at_root(cell: Cell) -> None:
    scratch = cell.job.scratch
    linearise(cell, scratch.root, scratch.root_rate, scratch.root_jacobian)
    pull_to_sums(cell, scratch.root, scratch.root_rate, scratch.root_jacobian)


@compiled
def _converge(cell: Cell, survivors: int) -> bool:
    """Newton's method in densities, from the first `move`. Leaves `root`, and the rates in `forecast`."""
    scratch, n = cell.job.scratch, cell.job.states
    _sink_lost(cell, survivors)
    for iteration in range(_NEWTON_STEPS):
        for j in range(n):
            if survivors >> j & 1:
                scratch.root[j] += math.log(1.0 + scratch.move[j])
        size = largest(scratch.move, survivors, n)
        if iteration > 0 and not size > _NEWTON_TOLERANCE:
            return size <= _NEWTON_TOLERANCE
        _linearise_at_root(cell)
        newton_move(scratch, scratch.root_rate, scratch.root_jacobian, survivors, 0)
    return False


@compiled
def _forecast_held(cell: Cell, survivors: int, lost: int, distance: float) -> bool:
    """Whether the linearisation at the cell foretold the root: then no other lies in between."""
    job = cell.job
    scratch = job.scratch
    for j in range(job.states):
        if survivors >> j & 1:
            move = math.exp(scratch.root[j] - cell.level[j]) - 1.0
            if not abs(move - scratch.first_move[j]) <= 0.25 * max(abs(move), distance) + 1e-9:
                return False
            if min(scratch.root[j], cell.level[j]) - 2.0 * distance < job.cutoff_level:
                return False
        elif not lost >> j & 1:
            if job.additive >> j & 1 and scratch.forecast[j] > _INFLOW:
                return False
        else:
            invasion, fall = scratch.forecast[j], -scratch.settled_rate[j]
            foretold = scratch.rate_now[j] if job.has_ratios else scratch.first_forecast[j]
            # On the very boundary, a state that limits itself still dies out, like 1/t.
            ceiling = -1e-9 / cell.step if job.has_ratios else 1e-11 * fall
            if not (invasion <= ceiling and abs(invasion - foretold) <= 0.3 * max(-invasion, fall)):
                return False
    return not job.has_ratios or ratios_have_settled(cell, scratch.forecast, scratch.root_jacobian, lost)


@compiled
def _to_densities(scratch: Cell, survivors: int) -> float:
    """Make `root_jacobian` that of the densities, in which a conserved sum has an eigenvalue of zero even
    off the root. Returns the size under which an eigenvalue counts as zero."""
    n, slowest, fastest = scratch.job.states, math.inf, 0.0
    for j in range(n):
        if survivors >> j & 1:
            pace = largest(scratch.root_jacobian[j], survivors, n)
            slowest, fastest = min(slowest, pace) if pace > 0.0 else slowest, max(fastest, pace)
            scratch.root_jacobian[j, j] += scratch.root_rate[j]
    return _NEUTRAL * min(0.1 * fastest, 10.0 * slowest)


@compiled
def _record(cell: Cell, survivors: int, leading: float) -> None:
    scratch = cell.job.scratch
    everyone_is_zero = living(cell) == 0
    for j in range(cell.job.states):
        if not survivors >> j & 1 and (cell.level[j] != DEAD or everyone_is_zero):
            leading = max(leading, scratch.forecast[j])
    record_equilibrium(
        cell, survivors, scratch.root, scratch.forecast, leading if leading > -1e100 else -math.inf
    )


@compiled
def settles(cell: Cell) -> bool:
    """Record the equilibrium that the cell is bound for, if there is evidence. Leaves `jacobian_now`."""
    scratch, n = cell.job.scratch, cell.job.states
    linearise(cell, cell.level, scratch.rate_now, scratch.jacobian_now)
    if cell.job.sums:
        choose_pull(cell, scratch.jacobian_now)
        pull_to_sums(cell, cell.level, scratch.rate_now, scratch.jacobian_now)
    alive = living(cell)
    survivors = guess_survivors(scratch, scratch.rate_now, scratch.jacobian_now, alive)
    lost = alive & ~survivors
    distance = _weigh(scratch, survivors, alive)
    if not (distance <= REACH and _lost_keep_falling(scratch, survivors, lost)):
        return False
    copy(scratch.first_move, scratch.move, n)
    copy(scratch.first_forecast, scratch.forecast, n)
    if not (_converge(cell, survivors) and _forecast_held(cell, survivors, lost, distance)):
        return False
    for j in range(n):
        scratch.column[j] = scratch.weight[j] * scratch.rate_now[j]
    speed = largest(scratch.column, survivors, n)
    zero = _to_densities(scratch, survivors)
    leading = -math.inf
    for k in range(eigenvalues(scratch, scratch.root_jacobian, survivors)):
        real, frequency = scratch.eigen_real[k], scratch.eigen_imag[k]
        if not real < -max(zero, _NEUTRAL * frequency):
            return False
        # A slim spiral passes close to its centre, but at speed.
        swing = max(distance, speed / frequency) if frequency > -real else 0.0
        if swing > _CLOSE_IN_ANY_CASE and swing * swing * frequency > -real * _SPIRAL_REACH**2:
            return False
        leading = max(leading, real)
    _record(cell, survivors, leading)
    return True


@compiled
def rests(cell: Cell) -> bool:
    """Record an equilibrium that is one of a continuum, as in a population of fixed size.

    Newton's method is singular there, so the cell must have all but stopped. Needs `jacobian_now`.
    """
    scratch, n = cell.job.scratch, cell.job.states
    rate, jacobian = scratch.root_rate, scratch.root_jacobian
    alive = survivors = living(cell)
    pace = 1e-300
    for j in range(n):
        if alive >> j & 1:
            pace = max(pace, largest(scratch.jacobian_now[j], alive, n), abs(scratch.rate_now[j]))
    for j in range(n):
        faint = influence(scratch.jacobian_now, j, alive, n) < -1e-7 * scratch.rate_now[j]
        still = 0.0 if faint else 1e-3 * largest(scratch.jacobian_now[j], alive, n)
        if abs(scratch.rate_now[j]) > still + 1e-9 * pace:
            survivors &= ~(1 << j)
    lost = alive & ~survivors
    for j in range(n):
        if (
            lost >> j & 1
            and not influence(scratch.jacobian_now, j, survivors, n) < -1e-7 * scratch.rate_now[j]
        ):
            return False
    _sink_lost(cell, survivors)
    _linearise_at_root(cell)
    for j in range(n):
        if lost >> j & 1 and not abs(rate[j] - scratch.rate_now[j]) < -1e-3 * rate[j]:
            return False
    zero = _to_densities(scratch, survivors) + 1e-9 / cell.time
    for j in range(n):
        jacobian[j, j] -= zero  # one long implicit step, which keeps conserved sums
    newton_move(scratch, rate, jacobian, survivors, 0)
    if not largest(scratch.move, survivors, n) < 1e-3:
        return False
    if cell.job.has_ratios and not ratios_have_settled(cell, scratch.forecast, jacobian, lost):
        return False
    leading = -math.inf
    for k in range(eigenvalues(scratch, jacobian, survivors)):
        if not scratch.eigen_real[k] < 2.0 * largest(rate, survivors, n):
            return False
        leading = max(leading, min(scratch.eigen_real[k] + zero, 0.0))
    for j in range(n):
        scratch.root[j] += math.log(1.0 + scratch.move[j])
        if not alive >> j & 1 and cell.job.additive >> j & 1 and rate[j] > _INFLOW:
            return False
    _record(cell, survivors, leading)
    return True
