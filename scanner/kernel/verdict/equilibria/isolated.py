"""Accept an equilibrium: Newton's method finds it, it attracts, nobody can invade, and the cell is close."""

import math

from scanner.kernel.layout import TINY
from scanner.kernel.linear import copy, largest, solve
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.spectrum import Spectrum
from scanner.kernel.stepping.probe import living
from scanner.kernel.verdict.equilibria.points import (
    Here,
    Root,
    accept_root,
    fills_on_the_way,
    imposed_eigenvalues,
    linearise_root,
    move_root,
    start_root,
    step_at_root,
    to_densities,
    would_fill,
)
from scanner.kernel.verdict.equilibria.surroundings import is_smooth_around
from scanner.kernel.verdict.local.modes import modes
from scanner.kernel.verdict.local.newton import Newton, guess_survivors
from scanner.kernel.verdict.local.ratios import keep_their_order, ratios_have_settled, ratios_matter
from scanner.kernel.verdict.moves import never_lost
from scanner.kernel.verdict.timed.past import distance_of_past

_REACH = 0.15  # the largest relative distance from which an equilibrium is accepted
_SPIRAL_REACH = 0.4  # times the root of the damping ratio, as an unstable cycle may ring a weak focus
_CLOSE_IN_ANY_CASE = 0.003
_EXCURSION = 2.0  # times the distance: how far the cell may stray on its way in

_NEWTON_TOLERANCE, _NEWTON_STEPS = 2e-4, 10  # the last step, whose square is about the error left
_POLISHING_STEPS = 2  # each squares the error, where the answer hangs on the last digits

# The linearisation at the cell must foretell the root, or another root may lie between.
_ROOT_FORETOLD, _INVASION_FORETOLD = 0.25, 0.3
_CURVATURE = 0.05  # of a lost state's hold on itself: what the linearisation may get wrong
_MOVE_ROUNDING = 1e-9

# Shares of the rates around them, under which an invasion rate or an eigenvalue is zero.
_ROUGH_ZERO, _ROUNDING, _OWN_ZERO = 1e-5, 1e-14, 1e-11
_EIGEN_ZERO, _NEUTRAL_SPIRAL = 1e-12, 1e-7
_RESIDUAL_MARGIN = 10.0  # off a continuum of roots, its zero eigenvalue is about as large as the rates
_RATIO_FALL = 1e-9  # over the step: states that vanish in a ratio do not limit themselves, so must fall

_REJECTED, _ACCEPTED, _TOO_CLOSE_TO_CALL = range(3)


class _Guess(Scratch):
    """What the linearisation at the cell foretells."""

    move: Vector
    forecast: Vector
    weight: Vector  # how far each state affects the survivors
    own_fall: Vector  # how much of a lost state's fall is its own doing
    whole_fall: Vector  # its fall once the survivors have adjusted to all the lost
    helped: Vector  # its rate if only those that help it are left
    response: Vector


@compiled
def _weighted_size(cell: Cell, values: Vector, states: int) -> float:
    own, n = _Guess(cell), cell.job.states
    for j in range(n):
        own.response[j] = own.weight[j] * values[j]
    return largest(own.response, states, n)


@compiled
def _weigh(cell: Cell, survivors: int) -> None:
    weight, jacobian, n = _Guess(cell).weight, Here(cell).jacobian, cell.job.states
    for j in range(n):
        weight[j] = float(never_lost(cell.job) >> j & 1)  # near zero it may seem to affect nobody
    for i in range(n):
        if survivors >> i & 1:
            scale = 1.0 / (largest(jacobian[i], survivors, n) + TINY)
            for j in range(n):
                weight[j] = max(weight[j], abs(jacobian[i, j]) * scale)


@compiled
def _lost_keep_falling(cell: Cell, survivors: int, lost: int, in_ratios: int) -> bool:
    """Whether each lost state declines, whichever of the others fade first, once the survivors adjust.

    States `in_ratios` fade together with those that help them.
    """
    own, here, n = _Guess(cell), Here(cell), cell.job.states
    for k in range(n):
        own.forecast[k] = own.helped[k] = Newton(cell).forecast[k]
        own.whole_fall[k] = -own.forecast[k]
    for j in range(n):
        if lost >> j & 1:
            for i in range(n):
                own.response[i] = here.jacobian[i, j]
            solve(cell, own.response, own.response)
            for k in range(n):
                effect = here.jacobian[k, j]
                for i in range(n):
                    if survivors >> i & 1:
                        effect += here.jacobian[k, i] * own.response[i]
                own.whole_fall[k] -= effect
                own.helped[k] += max(effect, 0.0)
                if k == j:
                    own.own_fall[k] = max(-effect, 0.0)
    for k in range(n):
        if in_ratios >> k & 1:
            own.helped[k], own.own_fall[k] = -own.whole_fall[k], 0.0
        if lost >> k & 1 and not (here.rate[k] < 0.0 and own.helped[k] < _CURVATURE * own.own_fall[k]):
            return False
    return True


@compiled
def _converge(cell: Cell, survivors: int) -> bool:
    """Newton's method in densities, from the first step. Leaves the rates at the root in `Newton`."""
    start_root(cell, survivors)
    move_root(cell, survivors)
    for _ in range(_NEWTON_STEPS):
        linearise_root(cell)
        size = step_at_root(cell, survivors)
        move_root(cell, survivors)
        if not size > _NEWTON_TOLERANCE:
            return size <= _NEWTON_TOLERANCE
    return False


@compiled
def _root_was_foretold(cell: Cell, survivors: int, distance: float) -> bool:
    job, root = cell.job, Root(cell).level
    for j in range(job.states):
        if survivors >> j & 1:
            change = root[j] - cell.level[j]
            move = change if never_lost(job) >> j & 1 else math.exp(change) - 1.0
            if (
                not abs(move - _Guess(cell).move[j])
                <= _ROOT_FORETOLD * max(abs(move), distance) + _MOVE_ROUNDING
            ):
                return False
            if not job.signed >> j & 1 and min(root[j], cell.level[j]) - _EXCURSION * distance < cell.cutoff:
                return False
    return True


@compiled
def _judge_lost(cell: Cell, survivors: int, lost: int, is_tangled: bool, is_polished: bool) -> int:
    own, root, n = _Guess(cell), Root(cell), cell.job.states
    invasions, verdict = Newton(cell).forecast, _ACCEPTED
    for j in range(n):
        if lost >> j & 1:
            # A product of the lost feeds a stage for now, but no longer at the root.
            foretold = (
                Here(cell).rate[j] if is_tangled and not cell.job.additive >> j & 1 else own.forecast[j]
            )
            if not abs(invasions[j] - foretold) <= _INVASION_FORETOLD * max(-invasions[j], own.whole_fall[j]):
                return _REJECTED
            scale = largest(root.jacobian[j], survivors, n)
            if abs(invasions[j]) < _ROUGH_ZERO * scale and not is_polished:
                verdict = _TOO_CLOSE_TO_CALL
                continue
            # On the very threshold, a state that limits itself still dies out, like 1/t.
            ceiling = -_RATIO_FALL / cell.step if is_tangled else -_ROUNDING * scale
            if own.own_fall[j] > _CURVATURE * own.whole_fall[j]:
                ceiling = _ROUNDING * scale + _OWN_ZERO * own.own_fall[j]
            if not invasions[j] < ceiling:
                return _REJECTED
    if would_fill(cell, invasions) or fills_on_the_way(cell, lost):
        return _REJECTED
    if is_tangled and not (
        ratios_have_settled(cell, invasions, root.jacobian, lost)
        and keep_their_order(cell, Here(cell).rate, lost)
    ):
        return _REJECTED
    return verdict


@compiled
def _judge_stability(cell: Cell, survivors: int, distance: float) -> int:
    """Accepts the root if it attracts the cell."""
    root, spectrum = Root(cell), Spectrum(cell)
    if cell.job.delays:
        distance = max(distance, distance_of_past(cell, root.level, survivors))
        if not distance <= _REACH:
            return _REJECTED
    speed = _weighted_size(cell, Here(cell).rate, survivors)
    to_densities(cell, survivors)
    leading, widest, count = -math.inf, distance, modes(cell, root.jacobian, survivors)
    imposed = imposed_eigenvalues(cell, count)
    for k in range(count):
        if imposed >> k & 1:
            continue
        real, frequency = spectrum.real[k], spectrum.imag[k]
        if abs(real) <= _RESIDUAL_MARGIN * root.residual:
            return _TOO_CLOSE_TO_CALL
        if not real < -max(_EIGEN_ZERO * root.pace, _NEUTRAL_SPIRAL * frequency):
            return _REJECTED
        # A slim spiral passes close to its centre, but at speed.
        swing = max(distance, speed / frequency) if frequency > -real else 0.0
        if swing > _CLOSE_IN_ANY_CASE and swing * swing * frequency > -real * _SPIRAL_REACH**2:
            return _REJECTED
        leading, widest = max(leading, real), max(widest, swing)
    if not is_smooth_around(cell, survivors, _EXCURSION * widest):
        return _REJECTED
    accept_root(cell, survivors, leading)
    return _ACCEPTED


@compiled
def settles(cell: Cell) -> bool:
    """Find the equilibrium that the cell is bound for, if there is evidence. Needs `Here`."""
    job, here, alive = cell.job, Here(cell), living(cell)
    survivors = guess_survivors(cell, here.rate, here.jacobian, alive)
    lost, is_tangled = alive & ~survivors, ratios_matter(job, ~survivors)
    _weigh(cell, survivors)
    distance = _weighted_size(cell, Newton(cell).move, alive)
    if not (
        distance <= _REACH
        and _lost_keep_falling(cell, survivors, lost, lost if is_tangled else lost & job.additive)
    ):
        return False
    copy(_Guess(cell).move, Newton(cell).move, job.states)
    if not (_converge(cell, survivors) and _root_was_foretold(cell, survivors, distance)):
        return False
    for polished in range(_POLISHING_STEPS + 1):
        verdict = _judge_lost(cell, survivors, lost, is_tangled, polished == _POLISHING_STEPS)
        if verdict == _ACCEPTED:
            verdict = _judge_stability(cell, survivors, distance)
        if verdict != _TOO_CLOSE_TO_CALL:
            return verdict == _ACCEPTED
        linearise_root(cell)
        if not step_at_root(cell, survivors) <= _NEWTON_TOLERANCE:
            break
        move_root(cell, survivors)
    return False
