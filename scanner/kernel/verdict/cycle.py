"""Accept a cycle: the map from one return to the next has an attracting fixed point, and the cell is on it.

The map's derivatives come from laps that are run again from nudged starts.
"""

import math

from scanner.kernel.layout import DEAD, HISTORY
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.verdict.leap import find_dormant, fly, time_to_overtake
from scanner.kernel.verdict.linear import copy, eigenvalues
from scanner.kernel.verdict.record import CYCLE, EQUILIBRIUM, record_motion
from scanner.kernel.verdict.seasons import rates_repeat
from scanner.kernel.verdict.section import jitter
from scanner.kernel.verdict.survivors import guess_survivors, influence, largest, living, ratios_have_settled
from scanner.settings import SMALLEST_RTOL

# What comes of a lap. A leap follows the motion, while a jump is a guess that is undone if it fails.
ACCEPTED, JUMPED, JUMPED_A_LITTLE, LEAPT, GAVE_UP = range(5)

# Shares of the amplitude.
_ON_CYCLE = 3e-4
_SMALL_JUMP = 0.02
FIRST_LAP_TRUST = 0.25  # the longest leap
_LARGEST_JUMP = 0.6  # of the longest leap

_FAINT = 0.05  # a lost state may change any level by this much in a lap
_NEUTRAL = 2e-3  # a multiplier this close to 1 is within the error of the nudged laps
_SLOW = 0.8  # a map with a multiplier between this and its inverse moves slowly enough to extrapolate
_MANY_STALLS, _MOST_ROUNDS = 10, 100
_STEPS_PER_STATE = 1500.0  # by which laps may put off a window
FEWEST_TURNS = 150  # before a window, or a cycle that takes many steps would pass for chaos


@compiled
def amplitude(cell: Cell, states: int) -> float:
    """The widest swing of a level in the kept lap, up to 1."""
    widest = 0.0
    for j in range(cell.job.states):
        if states >> j & 1:
            widest = max(widest, cell.kept_high[j] - cell.kept_low[j] - abs(cell.image[j] - cell.base[j]))
    return min(widest, 1.0)


@compiled
def yardstick(cell: Cell, states: int) -> float:
    """The distance over which the map is far from linear. Forcing moves a cycle without curving the map."""
    return 0.5 if cell.season > 0.0 else max(amplitude(cell, states), jitter(cell))


@compiled
def _multiplier(scratch: Cell, states: int) -> tuple[float, bool]:
    """The size of the largest multiplier, and whether the motion that it stands for keeps its direction."""
    size, direct = 1e-12, True
    for k in range(eigenvalues(scratch, scratch.jacobian_now, states)):
        real, imag = 1.0 + scratch.eigen_real[k], scratch.eigen_imag[k]
        this = math.sqrt(real * real + imag * imag)
        if not this <= size:
            size, direct = this, imag < 0.05 * real
    return size, direct


@compiled
def _shortest_period(cell: Cell, survivors: int) -> float:
    """The lap's period, or a part of it if the lap went round more than once."""
    close = 20.0 * _ON_CYCLE * yardstick(cell, survivors)
    for lag in range(1, cell.lag):
        same = cell.lag % lag == 0
        for j in range(cell.job.states):
            same &= (
                not survivors >> j & 1
                or abs(cell.return_level[(lag - 1) % HISTORY, j] - cell.image[j]) < close
            )
        if same:
            return cell.lap_period * lag / cell.lag
    return cell.lap_period


@compiled
def _record(cell: Cell, survivors: int, multiplier: float) -> int:
    scratch = cell.job.scratch
    stability = math.log(min(multiplier, 1.0)) / cell.lap_period if survivors else -math.inf
    if cell.season > 0.0:
        for j in range(cell.job.states):
            scratch.root[j] = cell.image[j] if survivors >> j & 1 else DEAD
        if (
            rates_repeat(cell, scratch.root, survivors, cell.season, 0.0, -1.0)
            and amplitude(cell, survivors) < 1e-2
        ):
            # The forcing acts on the lost alone.
            for j in range(cell.job.states):
                cell.kept_low[j] = cell.kept_high[j] = cell.base[j] + scratch.move[j]
            record_motion(cell, EQUILIBRIUM, survivors, math.nan, stability)
            return ACCEPTED
    elif amplitude(cell, survivors) < jitter(cell):
        return GAVE_UP
    record_motion(cell, CYCLE, survivors, _shortest_period(cell, survivors), stability)
    return ACCEPTED


@compiled
def _lap_noise(cell: Cell, states: int) -> float:
    """How far the steps' errors may carry the levels in a lap."""
    return cell.rtol * cell.lap_steps * yardstick(cell, states) + 1e-10


@compiled
def _sharpen(cell: Cell, alive: int) -> bool:
    """Shorten the steps if their errors could pass for the drift of a nearly neutral cycle."""
    job = cell.job
    active = 0
    for j in range(job.states):
        active |= int(alive >> j & 1 and cell.peak_effect[j] > _FAINT) << j
    if cell.precise or largest(job.scratch.rate_now, active, job.states) > 10.0 * _lap_noise(cell, active):
        return False
    if abs(_multiplier(job.scratch, active)[0] - 1.0) > 10.0 * _NEUTRAL:
        return False
    cell.precise = True
    if job.dt == 0.0:
        cell.rtol = max(job.rtol / 30.0, SMALLEST_RTOL)
        cell.longest_step *= 0.5
        cell.base_step *= 0.5
        cell.lap_steps *= 2.0
    return True


@compiled
def _is_neutral(cell: Cell, active: int, multiplier: float) -> bool:
    """Whether the lap closes as well as its steps can tell, with nothing to pull it elsewhere."""
    job = cell.job
    drift, response = job.scratch.rate_now, job.scratch.jacobian_now
    stalled = cell.stalls >= _MANY_STALLS
    noise = _lap_noise(cell, active) * (20.0 if stalled else 1.0)
    neutral = largest(drift, active, job.states) < noise and multiplier < 1.0 + _NEUTRAL
    for j in range(job.states):
        if active >> j & 1 and cell.peak_effect[j] < _FAINT and not stalled:
            neutral &= abs(drift[j]) <= 0.01 * abs(response[j, j])  # a rare state drifts slowly, but surely
    return neutral and (stalled or multiplier > 1.0 - _NEUTRAL)


@compiled
def _leap(cell: Cell, alive: int) -> int:
    """Follow the linearised map for many laps at once."""
    job = cell.job
    scratch, n = job.scratch, job.states
    drift, response = scratch.rate_now, scratch.jacobian_now
    active = alive & ~find_dormant(cell, drift, response, cell.peak_effect)
    multiplier, direct = _multiplier(scratch, active)
    if _is_neutral(cell, active, multiplier):
        fading = True
        for j in range(n):
            scratch.move[j] = 0.0
            if active >> j & 1:
                drift[j] = 0.0
            elif alive >> j & 1:
                fading &= drift[j] < 0.0
        if fading:
            return _record(cell, active, multiplier)
    elif not (multiplier < 1.0 or (direct and multiplier < 1.0 / _SLOW)):
        return GAVE_UP
    scale = yardstick(cell, active)
    for j in range(n):
        if active >> j & 1:
            swing = cell.kept_high[j] - cell.kept_low[j]
            rare = 2.0 if cell.peak_effect[j] < _FAINT * scale else 0.0
            scratch.ceiling[j] = cell.lap_trust * max(scale, max(0.25 * swing, rare))
            scratch.floor[j] = -scratch.ceiling[j]
        scratch.flight[j] = drift[j]
        copy(scratch.propagator[j], response[j], n)
    laps = fly(scratch, (job.t_max - cell.time) / cell.lap_period, time_to_overtake(cell, drift, ~active))
    if laps < 4.0:
        return GAVE_UP
    for j in range(n):
        cell.level[j] = cell.base[j] + scratch.flight[j]
    cell.time = cell.base_time + laps * cell.lap_period
    cell.stalls += largest(scratch.flight, active, n) < 0.1 * cell.lap_trust * scale
    return LEAPT if multiplier > _SLOW or laps > 32.0 else JUMPED


@compiled
def judge_lap(cell: Cell) -> int:
    """Record the cycle, or move the cell towards it. The cell stands at the end of the lap."""
    job = cell.job
    scratch, n, alive = job.scratch, job.states, living(cell)
    overdue = cell.steps > cell.window_due + _STEPS_PER_STATE * n and cell.turns > FEWEST_TURNS
    if cell.rounds > _MOST_ROUNDS or overdue:
        return GAVE_UP
    drift, response = scratch.rate_now, scratch.jacobian_now
    for i in range(n):
        drift[i] = cell.image[i] - cell.base[i]
        copy(response[i], cell.lap_response[i], n)
    if _sharpen(cell, alive):
        return LEAPT
    survivors = guess_survivors(scratch, drift, response, alive)
    lost = alive & ~survivors
    fading, gone = True, True
    for j in range(n):
        if lost >> j & 1:
            effect = influence(response, j, survivors if job.has_ratios else alive, n)
            fading &= drift[j] < 0.0 and scratch.forecast[j] < 0.0 and effect < _FAINT
            fading &= cell.peak_effect[j] < 10.0 * _FAINT
            fading &= abs(scratch.forecast[j] - drift[j]) < _FAINT - 0.5 * drift[j]
            gone &= max(effect, 0.1 * cell.peak_effect[j]) < 1e-5
            gone &= abs(scratch.forecast[j] - drift[j]) < -0.1 * drift[j]
    if fading and job.has_ratios:
        fading = ratios_have_settled(cell, drift, response, lost)
    distance = largest(scratch.move, survivors, n) / yardstick(cell, survivors)
    multiplier = _multiplier(scratch, survivors)[0]
    if not (fading and distance < _LARGEST_JUMP * cell.lap_trust and multiplier < 1.0 - 0.1 * _NEUTRAL):
        return _leap(cell, alive)
    if gone and distance < _ON_CYCLE * (1.0 if cell.stalls < _MANY_STALLS else 10.0):
        return _record(cell, survivors, multiplier)
    for j in range(n):
        cell.level[j] = cell.base[j] + scratch.move[j] if survivors >> j & 1 else cell.image[j]
        if lost >> j & 1 and not gone:
            cell.level[j] -= 15.0
            for i in range(n):
                cell.lap_response[i, j] = cell.lap_response[i, j] if job.has_ratios and lost >> i & 1 else 0.0
    cell.stalls += 1
    return JUMPED_A_LITTLE if distance < _SMALL_JUMP else JUMPED
