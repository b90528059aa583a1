"""Run the laps that `cycle` judges: watch for repeats, measure a lap, then replay it from nudged starts."""

import math

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.cells import longest_step
from scanner.kernel.verdict.cycle import ACCEPTED, GAVE_UP, JUMPED_A_LITTLE, LEAPT, judge_lap, yardstick
from scanner.kernel.verdict.equilibrium import settles
from scanner.kernel.verdict.linear import copy
from scanner.kernel.verdict.measure import (
    LAPPING,
    NUDGING,
    SEEKING,
    WATCHING,
    keep_measurements,
    move_to,
    replay,
    reset_extremes,
    start_measuring,
    trim_measurements,
)
from scanner.kernel.verdict.record import record_extinction
from scanner.kernel.verdict.seasons import STEADY
from scanner.kernel.verdict.section import (
    LONGEST_LAG,
    find_lag,
    jitter,
    locate_trough,
    remember_return,
    spirals_to_zero,
)
from scanner.kernel.verdict.survivors import living

FIRST_WAIT = 3  # returns before the first measured lap
_NO_EFFECT = 1e-6
_STEPS_PER_TURN = 12  # longer steps would damp a small cycle


@compiled
def seek(cell: Cell) -> None:
    """Drop whatever the cell was measuring."""
    cell.mode = SEEKING
    cell.marker = -1.0
    cell.measuring = 0.0
    cell.appointment = math.inf
    cell.longest_step, cell.rtol = longest_step(cell), cell.job.rtol
    reset_extremes(cell)


@compiled
def watch(cell: Cell) -> None:
    """Collect returns, by the cell's marker or its season."""
    cell.mode = WATCHING
    cell.returns = 0
    cell.deaf_until = 0.0
    cell.return_steps = cell.steps
    if cell.season > 0.0:
        cell.appointment = (math.floor(cell.time / cell.season + 0.5) + 1.0) * cell.season
    reset_extremes(cell)


@compiled
def _watch_longer(cell: Cell) -> None:
    """Go on from the last point known to be on the trajectory, and wait for more returns before the next."""
    cell.measuring, cell.step = 0.0, cell.base_step
    move_to(cell, cell.safe, cell.safe_time)
    watch(cell)
    cell.wait = min(2 * cell.wait, 4 * LONGEST_LAG)
    cell.next_check = cell.steps


@compiled
def retreat(cell: Cell) -> bool:
    """After a lap that never came back, undo the leap or nudge that may have crossed a basin's edge."""
    if not (cell.mode == NUDGING or (cell.mode == LAPPING and cell.rounds > 0)):
        return False
    cell.lap_trust *= 0.3
    _watch_longer(cell)
    return True


@compiled
def _start_lap(cell: Cell, mode: int) -> None:
    cell.mode = mode
    cell.returns = 0
    cell.deaf_until = cell.time + 0.3 * cell.turn_time  # a nudged start may lie just before the section
    cell.next_check = cell.steps + 4.0 * cell.lap_steps + 50.0
    if cell.season > 0.0:
        cell.appointment = cell.time + cell.season


@compiled
def _measure_lap(cell: Cell) -> None:
    move_to(cell, cell.level, cell.time)
    start_measuring(cell)
    copy(cell.base_rate, cell.rate, cell.job.states)
    _start_lap(cell, LAPPING)


@compiled
def _plan_nudges(cell: Cell) -> None:
    """Choose the states to nudge. A start moved along the flow returns to the same point: one lap saved."""
    job = cell.job
    n = job.states
    cell.to_nudge = living(cell)
    cell.along_flow, fastest = -1, 0.0
    for j in range(n):
        if cell.peak_effect[j] < _NO_EFFECT and not job.has_ratios:
            cell.to_nudge &= ~(1 << j)
        # A derived column has the errors of all the others, which would swamp a rare state's.
        returned = abs(cell.image[j] - cell.base[j]) < 0.1 * (cell.kept_high[j] - cell.kept_low[j])
        returned &= cell.peak_effect[j] > 1.0
        if cell.to_nudge >> j & 1 and returned and cell.season <= 0.0 and abs(cell.base_rate[j]) > fastest:
            cell.along_flow, fastest = j, abs(cell.base_rate[j])
        for i in range(n):
            cell.lap_response[i, j] = 0.0
    # Steps across a jump in the equations are less alike from lap to lap.
    cell.nudge = (2e-2 if job.has_jumps else 2e-4 if cell.precise else 2e-3) * yardstick(cell, cell.to_nudge)
    if cell.along_flow >= 0:
        cell.to_nudge &= ~(1 << cell.along_flow)


@compiled
def _complete_response(cell: Cell) -> None:
    n, alive, skipped = cell.job.states, living(cell), cell.along_flow
    for i in range(n):
        if alive >> i & 1 and skipped >= 0:
            total = cell.base_rate[i]
            for k in range(n):
                if k != skipped and alive >> k & 1:
                    total += cell.lap_response[i, k] * cell.base_rate[k]
            cell.lap_response[i, skipped] = -total / cell.base_rate[skipped]


@compiled
def _after_lap(cell: Cell) -> bool:
    """Run the next nudged lap or, after the last, judge. Returns whether the cell goes on."""
    n = cell.job.states
    for j in range(n):
        if cell.to_nudge >> j & 1:
            cell.to_nudge &= ~(1 << j)
            cell.nudged = j
            copy(cell.level, cell.base, n)
            cell.level[j] += cell.nudge
            replay(cell)
            _start_lap(cell, NUDGING)
            return True
    if not cell.reuse:
        _complete_response(cell)
    copy(cell.level, cell.image, n)
    cell.time = cell.image_time
    outcome = judge_lap(cell)
    cell.rounds += 1
    cell.guessed = outcome != LEAPT
    cell.reuse = outcome == JUMPED_A_LITTLE and not cell.reuse
    if outcome == GAVE_UP:
        _watch_longer(cell)
    elif outcome != ACCEPTED:
        cell.step = cell.base_step
        if cell.season == STEADY and settles(cell):
            return False
        _measure_lap(cell)
    return outcome != ACCEPTED


@compiled
def _watched_return(cell: Cell, time: float) -> bool:
    """Start a lap if the returns nearly repeat. Returns whether the cell goes on."""
    job = cell.job
    widest = 0.0
    for j in range(job.states):
        widest = max(widest, cell.high[j] - cell.low[j] - abs(cell.level[j] - cell.anchor[j]))
    cell.turn_time = time - cell.last_return
    cell.last_return = time
    if job.has_ratios and spirals_to_zero(cell):
        record_extinction(cell)
        return False
    if cell.returns > 1 and cell.season == STEADY and widest < 2.0 * jitter(cell):
        seek(cell)  # too small for laps, and small enough for the linearised flow
        return True
    cell.lag = 0
    if cell.returns >= cell.wait:
        cell.lag = find_lag(cell, 1.0 if cell.season > 0.0 else min(widest, 1.0))
    cell.lap_steps = cell.lag * (cell.steps - cell.return_steps)
    cell.return_steps = cell.steps
    reset_extremes(cell)
    if cell.lag:
        if cell.season <= 0.0 and job.dt == 0.0:
            cell.longest_step = cell.turn_time / _STEPS_PER_TURN
            cell.step = min(cell.step, cell.longest_step)
        copy(cell.level, job.scratch.point, job.states)
        cell.time = time
        cell.reuse = cell.guessed = cell.rounds = cell.stalls = cell.precise = 0
        cell.rtol = job.rtol
        _measure_lap(cell)
    return True


@compiled
def on_return(cell: Cell) -> bool:
    """The marker has turned, or a season has passed. Returns whether the cell goes on."""
    job = cell.job
    n, point = job.states, job.scratch.point
    if cell.season > 0.0:
        time = cell.time
        cell.appointment = time + cell.season
        copy(point, cell.level, n)
    else:
        marker = int(cell.marker)
        if cell.time < cell.deaf_until or cell.high[marker] - cell.level_before[marker] < 0.5 * jitter(cell):
            return True
        time = locate_trough(cell)
    remember_return(cell)
    cell.turns += 1
    cell.turn_steps = cell.steps
    if cell.mode == WATCHING:
        return _watched_return(cell, time)
    if cell.returns < cell.lag:
        return True
    if cell.mode == NUDGING:
        for i in range(n):
            cell.lap_response[i, cell.nudged] = (point[i] - cell.image[i]) / cell.nudge - (i == cell.nudged)
        return _after_lap(cell)
    trim_measurements(cell, time)
    copy(cell.level, point, n)
    cell.time = cell.image_time = time
    keep_measurements(cell)
    copy(cell.image, point, n)
    if not cell.guessed:
        copy(cell.safe, point, n)
        cell.safe_time = time
    cell.lap_period, cell.lap_steps = time - cell.base_time, cell.steps - cell.base_steps
    if not cell.reuse:
        _plan_nudges(cell)
    return _after_lap(cell)
