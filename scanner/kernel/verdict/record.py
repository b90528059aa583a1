"""Write a cell's fate to the job's arrays."""

import math

from scanner.codes import Attractor
from scanner.kernel.layout import DEAD
from scanner.kernel.simd.lanes import floor, lane_numbers, raised
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, address_of, call, cell_of
from scanner.kernel.stepping.probe import probe_at

EQUILIBRIUM, CYCLE, IRREGULAR, UNKNOWN = (int(attractor) for attractor in Attractor)
_SMALLEST_DENSITY = 2.2250738585072014e-308  # so that a survivor's trough never reads as zero


@compiled
def _record_labels(cell: Cell, attractor: int, survivors: int, period: float, stability: float) -> None:
    job, index = cell.job, cell.index
    job.attractor[index] = attractor
    job.survivors[index] = survivors
    job.period[index] = period
    job.stability[index] = stability
    job.failure[index] = 0
    job.hit_zero[index] = cell.hit_zero
    job.time_simulated[index] = cell.time
    job.step_size[index] = cell.step
    job.step_count[index] = min(cell.steps, 2.0**31 - 1)
    job.error_estimate[index] = math.sqrt(cell.worst_error)


@compiled
def _record_state(cell: Cell, j: int, mean: float, low: float, high: float, growth: float) -> None:
    job = cell.job
    at = cell.index * job.states + j
    job.density_mean[at] = mean
    job.density_min[at] = low
    job.density_max[at] = high
    job.growth[at] = -math.inf if growth < -1e100 else growth  # a quota, per head of nobody


@compiled
def record_no_verdict(cell: Cell, failure: int) -> None:
    job = cell.job
    if cell.steps > 0.0 and job.dt > 0.0:
        cell.worst_error = max(cell.worst_error, cell.error)
    _record_labels(cell, UNKNOWN, 0, math.nan, math.nan)
    job.failure[cell.index] = failure
    for j in range(job.states):
        _record_state(cell, j, math.nan, math.nan, math.nan, math.nan)
    for k in range(job.outputs):
        job.output_means[cell.index * job.outputs + k] = math.nan


@compiled
def record_equilibrium(cell: Cell, survivors: int, level: Vector, growth: Vector, stability: float) -> None:
    job = cell.job
    _record_labels(cell, EQUILIBRIUM, survivors, math.nan, stability)
    probe = probe_at(cell, level)
    for j in range(job.states):
        density = math.exp(level[j]) if survivors >> j & 1 else 0.0
        probe.stage_density[0, j] = density
        _record_state(cell, j, density, density, density, 0.0 if survivors >> j & 1 else growth[j])
    call(job.evaluate_outputs, (address_of(probe), 0))
    for k in range(job.outputs):
        job.output_means[cell.index * job.outputs + k] = cell_of(probe, 0).output[k]


@compiled
def record_extinction(cell: Cell) -> None:
    """Record that all states fall at the rates in `kept_growth`."""
    fastest = -math.inf
    for j in range(cell.job.states):
        fastest = max(fastest, cell.kept_growth[j])
    record_equilibrium(cell, 0, cell.level, cell.kept_growth, fastest)


@compiled
def record_motion(cell: Cell, attractor: int, survivors: int, period: float, stability: float) -> None:
    """Record a cycle or an irregular motion from the cell's `kept_` measurements."""
    job = cell.job
    for j in range(job.states):
        if survivors >> j & 1:
            low = max(math.exp(cell.kept_low[j]), _SMALLEST_DENSITY)
            high = max(math.exp(cell.kept_high[j]), low)
            _record_state(cell, j, min(max(cell.kept_mean[j], low), high), low, high, 0.0)
        else:
            _record_state(cell, j, 0.0, 0.0, 0.0, cell.kept_growth[j])
            if cell.level[j] != DEAD:
                stability = max(stability, cell.kept_growth[j])
    # The lost are tiny, not zero. An output that is zero wherever they are zero must not show their trace.
    probe = probe_at(cell, cell.level)
    for j in range(job.states):
        low, high = job.density_min[cell.index * job.states + j], job.density_max[cell.index * job.states + j]
        turns = (j + 1) * 0.618 * lane_numbers()
        probe.stage_density[0, j] = low + (high - low) * (turns - floor(turns))
    probe.stage_time += lane_numbers() * 0.618 * cell.lap_period
    call(job.evaluate_outputs, (address_of(probe), 0))
    for k in range(job.outputs):
        trace_only = not raised(probe.output[k] != 0.0) and abs(cell.kept_output[k]) < 1e-4
        job.output_means[cell.index * job.outputs + k] = 0.0 if trace_only else cell.kept_output[k]
    _record_labels(cell, attractor, survivors, period, stability)
