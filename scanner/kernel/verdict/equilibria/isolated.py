"""Accept an equilibrium: Newton's method finds it, it attracts, nobody can invade, and the cell is close."""

import math

from scanner.kernel.linear import largest
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.lanes import lane_numbers
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, address_of
from scanner.kernel.spectrum import Spectrum
from scanner.kernel.stepping.probe import living
from scanner.kernel.stepping.seats import take_seat
from scanner.kernel.verdict.equilibria.approach import CURVATURE, EXCURSION, REACH, Guess, approach_roots
from scanner.kernel.verdict.equilibria.points import (
    NEWTON_TOLERANCE,
    Here,
    Root,
    accept_root,
    fills_on_the_way,
    imposed_eigenvalues,
    linearise_root,
    move_root,
    step_at_root,
    to_densities,
    would_fill,
)
from scanner.kernel.verdict.equilibria.surroundings import is_smooth_around
from scanner.kernel.verdict.local.modes import modes
from scanner.kernel.verdict.local.newton import Newton, survivors_of
from scanner.kernel.verdict.local.ratios import keep_their_order, ratios_have_settled, ratios_matter
from scanner.kernel.verdict.timed.past import distance_of_past

_SPIRAL_REACH = 0.4  # times the root of the damping ratio, as an unstable cycle may ring a weak focus
_CLOSE_IN_ANY_CASE = 0.003

_POLISHING_STEPS = 2  # each squares the error, where the answer hangs on the last digits

_INVASION_FORETOLD = 0.3  # by the linearisation at the cell, or another root may lie between

# Shares of the rates around them, under which an invasion rate or an eigenvalue is zero.
_ROUGH_ZERO, _ROUNDING, _OWN_ZERO = 1e-5, 1e-14, 1e-11
_EIGEN_ZERO, _NEUTRAL_SPIRAL = 1e-12, 1e-7
_RESIDUAL_MARGIN = 10.0  # off a continuum of roots, its zero eigenvalue is about as large as the rates
_RATIO_FALL = 1e-9  # over the step: states that vanish in a ratio do not limit themselves, so must fall

_REJECTED, _ACCEPTED, _TOO_CLOSE_TO_CALL = range(3)


@compiled
def _judge_lost(cell: Cell, survivors: int, lost: int, is_tangled: bool, is_polished: bool) -> int:
    own, root, n = Guess(cell), Root(cell), cell.job.states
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
            if own.own_fall[j] > CURVATURE * own.whole_fall[j]:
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
def _judge_stability(cell: Cell, survivors: int) -> int:
    """Accepts the root if it attracts the cell."""
    root, spectrum, distance, speed = Root(cell), Spectrum(cell), Guess(cell).distance, Guess(cell).speed
    if cell.job.delays:
        distance = max(distance, distance_of_past(cell, root.level, survivors))
        if not distance <= REACH:
            return _REJECTED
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
    # A state that hardly affects the others may be far off, and yet pass a switch on its way.
    widest = max(widest, largest(Guess(cell).move, survivors, cell.job.states))
    if not is_smooth_around(cell, survivors, EXCURSION * widest):
        return _REJECTED
    accept_root(cell, survivors, leading)
    return _ACCEPTED


@apart("cell", gives="bool")
def accepts_root(cell: Cell) -> bool:
    """For a cell that has passed `approach_roots`. Returns whether the fate is found."""
    survivors = survivors_of(cell)
    lost, is_tangled = living(cell) & ~survivors, ratios_matter(cell.job, ~survivors)
    if cell.job.delays:  # their roots are read off the probe
        linearise_root(cell)
    for polished in range(_POLISHING_STEPS + 1):
        verdict = _judge_lost(cell, survivors, lost, is_tangled, polished == _POLISHING_STEPS)
        if verdict == _ACCEPTED:
            verdict = _judge_stability(cell, survivors)
        if verdict != _TOO_CLOSE_TO_CALL:
            return verdict == _ACCEPTED
        linearise_root(cell)
        if not step_at_root(cell, survivors) <= NEWTON_TOLERANCE:
            break
        move_root(cell, survivors)
    return False


@compiled
def settles(cell: Cell) -> bool:
    """The whole test, for one cell alone. Needs `Here`."""
    job = cell.job
    job.seated[job.seat] = address_of(cell)
    take_seat(cell)
    return approach_roots(job.probe, lane_numbers() == job.seat) != 0 and accepts_root(cell)
