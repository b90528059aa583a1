"""Find out how a cell's equations depend on time, from now on."""

import math

from scanner.kernel.layout import WIDTH
from scanner.kernel.simd.lanes import floor, lane_numbers, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, cell_of
from scanner.kernel.stepping.cells import next_switch
from scanner.kernel.stepping.probe import evaluate, probe_at
from scanner.kernel.verdict.survivors import living

# `cell.season` is the period of the forcing, or one of these.
STEADY, CHANGING, QUASIPERIODIC = 0.0, -1.0, -2.0
_LONGEST_COMMON_PERIOD = 24  # in units of the longest wave
_GOLDEN = 0.6180339887498949
_PHASES = 256


@compiled
def _common_period(cell: Cell) -> float:
    """The period that all waves share; STEADY if there is no wave, and QUASIPERIODIC if they share none."""
    job = cell.job
    longest = 0.0
    for k in range(job.first_period, job.first_switch):
        if abs(cell.constant[k]) < math.inf:
            longest = max(longest, abs(cell.constant[k]))
    for multiple in range(1, _LONGEST_COMMON_PERIOD + 1):
        shared = True
        for k in range(job.first_period, job.first_switch):
            waves = multiple * longest / abs(cell.constant[k])
            shared &= not abs(waves - math.floor(waves + 0.5)) > 1e-9 * waves
        if shared:
            return multiple * longest
    return QUASIPERIODIC


@compiled
def rates_repeat(cell: Cell, level: Vector, states: int, span: float, delay: float, drift: float) -> bool:
    """Whether some states' rates at `level` are the same `delay` plus `drift` times the phase later,
    for phases spread over a `span` of time."""
    # A trend may be all but over, while the faintest season still makes a cycle.
    tolerance = 1e-9 if drift else 1e-5 if cell.job.dt == 0.0 else 1e-7
    pace = min(cell.steps / cell.time, 1.0 / cell.longest_step if drift else math.inf)
    for first in range(0, _PHASES if cell.job.has_jumps else WIDTH, WIDTH // 2):
        probe = probe_at(cell, level)
        pair = floor(0.5 * lane_numbers())
        turns = (first + 1.0 + pair) * _GOLDEN
        phase = span * (turns - floor(turns))
        probe.stage_time += phase + where(lane_numbers() == 2.0 * pair, 0.0, delay + drift * phase)
        evaluate(probe)
        for j in range(cell.job.states):
            for k in range(WIDTH // 2 * (states >> j & 1)):
                now, later = cell_of(probe, 2 * k).slope[0, j], cell_of(probe, 2 * k + 1).slope[0, j]
                if not abs(now - later) <= tolerance * (abs(now) + pace):
                    return False
    return True


@compiled
def find_season(cell: Cell) -> float:
    """The period of the forcing, or CHANGING while the future still differs from the present."""
    job = cell.job
    if not job.is_forced:
        return STEADY
    if next_switch(cell) < job.t_max:
        return CHANGING
    period, alive = _common_period(cell), living(cell)
    for k in range(job.first_period, job.first_switch if job.first_switch > job.first_period + 1 else 0):
        wave = abs(cell.constant[k])  # the other waves may have no amplitude in this cell
        if 0.0 < wave < math.inf and rates_repeat(
            cell, cell.level, alive, _LONGEST_COMMON_PERIOD * wave, wave, 0.0
        ):
            period = wave
    span = period if period > 0.0 else cell.time if period == STEADY else 1e3 * cell.longest_step
    if period == QUASIPERIODIC:
        return STEADY if rates_repeat(cell, cell.level, alive, span, 0.0, -1.0) else QUASIPERIODIC
    delay = span
    while delay < (1e5 * period if period > 0.0 else job.t_max):
        if not rates_repeat(cell, cell.level, alive, span, delay, 0.0):
            return CHANGING
        delay *= 4.0
    if period == STEADY or rates_repeat(cell, cell.level, alive, span, 0.0, -1.0):
        return STEADY
    return 0.5 * period if rates_repeat(cell, cell.level, alive, span, 0.5 * period, 0.0) else period
