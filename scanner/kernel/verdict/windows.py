"""Accept irregular motion: two windows in a row give the same extremes and averages."""

import math

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.verdict.cycle import FEWEST_TURNS
from scanner.kernel.verdict.laps import seek
from scanner.kernel.verdict.linear import copy, list_members
from scanner.kernel.verdict.measure import (
    AVERAGING,
    LEADING,
    SHADOWING,
    keep_measurements,
    move_to,
    replay,
    save_base,
    start_measuring,
)
from scanner.kernel.verdict.record import CYCLE, EQUILIBRIUM, IRREGULAR, record_motion
from scanner.kernel.verdict.seasons import CHANGING, QUASIPERIODIC, STEADY
from scanner.kernel.verdict.section import jitter
from scanner.kernel.verdict.survivors import RATIO_GAP, living

FIRST_WINDOW = 3000.0  # steps before the first window. Each is longer than the last.
_AGREEMENT = 0.01
_SEGMENTS, _UNCOUNTED_SEGMENTS = 100, 8
_SEGMENT_STEPS = 25.0
_SHADOW_GAP = 1e-3  # well above the error of the steps


@compiled
def _has_turned_enough(cell: Cell) -> bool:
    return cell.turns >= FEWEST_TURNS or cell.season == QUASIPERIODIC


@compiled
def wants_window(cell: Cell) -> bool:
    """Whether the other tests have had their chance: after many turns, or long after the last."""
    due = cell.steps >= cell.window_due and cell.season != CHANGING
    return due and (_has_turned_enough(cell) or cell.steps > 10.0 * (FIRST_WINDOW + cell.turn_steps))


@compiled
def open_window(cell: Cell) -> None:
    seek(cell)
    cell.mode = AVERAGING
    start_measuring(cell)
    cell.next_check = 1.6 * cell.steps


@compiled
def _window_survivors(cell: Cell, span: float) -> int:
    """The states that recur as in the last window, if all others fall steadily. Otherwise -1."""
    job = cell.job
    alive, survivors = living(cell), 0
    slack = _AGREEMENT * cell.windows
    for j in range(job.states):
        swing, growth = cell.kept_high[j] - cell.kept_low[j], cell.kept_growth[j]
        if not alive >> j & 1:
            continue
        if (
            abs(cell.kept_high[j] - cell.window_high[j]) < slack * min(1.0 + 0.1 * swing, 0.1 + swing)
            and abs(cell.kept_low[j] - cell.window_low[j]) < 0.1 * slack + 0.25 * swing
            and abs(cell.kept_mean[j] - cell.window_mean[j]) <= 3.0 * slack * cell.kept_mean[j]
        ):
            if swing > 2.0 * jitter(cell) and not _has_turned_enough(cell):
                return -1
            survivors |= 1 << j
        elif not (
            cell.peak_effect[j] < 1e-4
            and -growth * span > 0.6 * swing
            and abs(growth - cell.window_growth[j]) < -0.5 * growth
        ):
            return -1
    lost = alive & ~survivors
    for i in range(job.states * job.has_ratios):
        for j in range(job.states):
            gaining = (cell.kept_growth[j] - cell.kept_growth[i]) * span > 2.0 * RATIO_GAP
            if lost >> i & lost >> j & 1 and gaining and cell.level[j] < cell.level[i]:
                return -1
    return survivors


@compiled
def close_window(cell: Cell) -> None:
    """Compare this window with the last. If they agree, go on to the Lyapunov exponent."""
    n, span = cell.job.states, cell.time - cell.base_time
    keep_measurements(cell)
    cell.survivors = _window_survivors(cell, span) if cell.windows else -1
    cell.windows += 1
    if cell.survivors < 0:
        copy(cell.window_low, cell.kept_low, n)
        copy(cell.window_high, cell.kept_high, n)
        copy(cell.window_mean, cell.kept_mean, n)
        copy(cell.window_growth, cell.kept_growth, n)
        cell.window_due = 1.1 * cell.steps
        cell.next_check = cell.steps
        seek(cell)
        return
    cell.lap_period = _SEGMENT_STEPS * span / (cell.steps - cell.base_steps)
    cell.rounds, cell.stretch = 0, 0.0
    for j in range(n):
        cell.kept_low[j] = min(cell.kept_low[j], cell.window_low[j])
        cell.kept_high[j] = max(cell.kept_high[j], cell.window_high[j])
        cell.shadow[j] = _SHADOW_GAP / (j + 1.5) if cell.survivors >> j & 1 else 0.0
    cell.next_check = cell.job.step_budget
    _lead(cell)


@compiled
def _lead(cell: Cell) -> None:
    cell.mode = LEADING
    save_base(cell)
    cell.appointment = cell.time + cell.lap_period


@compiled
def end_segment(cell: Cell) -> bool:
    """Benettin's method: rerun each segment from a shadow start, and see how the gap grows.

    Returns whether the cell goes on.
    """
    n, survivors = cell.job.states, cell.survivors
    if cell.mode == LEADING:
        cell.mode = SHADOWING
        for j in range(n):
            cell.image[j] = cell.level[j]
            cell.level[j] = cell.base[j] + cell.shadow[j]
        replay(cell)
        return True
    square, swing = 1e-30, 0.0
    for j in range(n):
        if survivors >> j & 1:
            cell.shadow[j] = cell.level[j] - cell.image[j] + 1e-15
            square += cell.shadow[j] * cell.shadow[j]
            swing = max(swing, cell.kept_high[j] - cell.kept_low[j])
    growth = math.sqrt(square) / _SHADOW_GAP
    for j in range(n):
        cell.shadow[j] /= growth
    cell.rounds += 1
    cell.stretch += math.log(growth) if cell.rounds > _UNCOUNTED_SEGMENTS else 0.0
    move_to(cell, cell.image, cell.time)
    if survivors and cell.rounds < _SEGMENTS:
        _lead(cell)
        return True
    exponent = (
        cell.stretch / ((_SEGMENTS - _UNCOUNTED_SEGMENTS) * cell.lap_period) if survivors else -math.inf
    )
    attractor = IRREGULAR if swing > 2.0 * jitter(cell) else EQUILIBRIUM
    # Two free states cannot be irregular, nor can periodic forcing with a negative exponent. Such a
    # motion is a cycle whose period the laps did not find.
    planar = cell.season == STEADY and list_members(cell.job.scratch, survivors) <= 2
    if attractor == IRREGULAR and (planar or (cell.season > 0.0 and exponent * cell.season < -0.02)):
        attractor = CYCLE
    record_motion(cell, attractor, survivors, math.nan, exponent)
    return False
