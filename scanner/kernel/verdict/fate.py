"""A finding about a cell, and the writing of it to the job's arrays."""

import math

from scanner.codes import Attractor
from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy
from scanner.kernel.simd.lanes import floor, lane_numbers, raised
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Outputs, Vector, cell_of
from scanner.kernel.stepping.probe import probe_at, probe_outputs, value_at
from scanner.kernel.verdict.moves import elapsed
from scanner.kernel.verdict.stretch import Stretch
from scanner.kernel.verdict.timed.pulses import counted_at

EQUILIBRIUM, CYCLE, IRREGULAR, UNKNOWN = (int(attractor) for attractor in Attractor)
GOLDEN = 0.6180339887498949  # its multiples spread evenly round a circle
_SMALLEST_DENSITY = 2.2250738585072014e-308  # so that a survivor's trough never reads as zero
_UNBOUNDED_RATE = 1e100  # a rate per head of nobody
_MOST_STEPS = 2.0**31 - 1


class Fate(Notes):
    attractor: int
    survivors: int
    period: float
    stability: float
    unknown_growth: int  # absent stages, whose invasion rates are still to be found
    mean: Vector
    low: Vector
    high: Vector
    growth: Vector
    output: Outputs


class _Peaks(Scratch):
    level: Vector


@compiled
def _set_labels(cell: Cell, attractor: int, survivors: int, period: float, stability: float) -> None:
    own = Fate(cell)
    own.attractor, own.survivors, own.period, own.unknown_growth = attractor, survivors, period, 0
    own.stability = stability if not stability <= -_UNBOUNDED_RATE else -math.inf


@compiled
def _set_lost(cell: Cell, j: int, growth: float) -> None:
    own = Fate(cell)
    own.mean[j] = own.low[j] = own.high[j] = -math.inf if cell.job.signed >> j & 1 else 0.0
    own.growth[j] = -math.inf if growth < -_UNBOUNDED_RATE else growth


@compiled
def start_fate(cell: Cell) -> None:
    Fate(cell).attractor = UNKNOWN


@compiled
def has_finding(cell: Cell) -> bool:
    """A cell that goes on with one is being watched for a better."""
    return Fate(cell).attractor != UNKNOWN


@compiled
def find_nothing(cell: Cell) -> None:
    own = Fate(cell)
    _set_labels(cell, UNKNOWN, 0, math.nan, math.nan)
    for j in range(cell.job.states):
        own.mean[j] = own.low[j] = own.high[j] = own.growth[j] = math.nan
    for k in range(cell.job.outputs):
        own.output[k] = math.nan


@compiled
def find_rest(cell: Cell, survivors: int, level: Vector, growth: Vector, stability: float) -> None:
    job, own, probe = cell.job, Fate(cell), probe_at(cell, level)
    _set_labels(cell, EQUILIBRIUM, survivors, math.nan, stability)
    for j in range(job.states):
        if survivors >> j & 1:
            own.mean[j] = own.low[j] = own.high[j] = value_at(cell, j, level[j])
            own.growth[j] = 0.0
        else:
            _set_lost(cell, j, growth[j])
        probe.stage_density[0, j] = own.mean[j]
    probe_outputs(probe)
    for k in range(job.outputs):
        own.output[k] = cell_of(probe, 0).output[k]


@compiled
def find_motion(
    cell: Cell, attractor: int, survivors: int, growth: Vector, period: float, stability: float
) -> None:
    """A finding from the last `Stretch`, in which the lost have this `growth`."""
    job, own, stretch = cell.job, Fate(cell), Stretch(cell)
    absent_stages = 0
    for j in range(job.states):
        if survivors >> j & 1:
            low, high = value_at(cell, j, stretch.low[j]), value_at(cell, j, stretch.high[j])
            if stretch.low[j] != DEAD and not job.signed >> j & 1:
                low = max(low, _SMALLEST_DENSITY)
            own.low[j], own.high[j], own.growth[j] = low, max(high, low), 0.0
            own.mean[j] = min(max(stretch.mean[j], low), own.high[j])
        elif stretch.present >> j & 1:
            _set_lost(cell, j, growth[j])
            stability = growth[j] if growth[j] > stability else stability
        elif job.additive >> j & 1:  # its measured slope is its net inflow
            _set_lost(cell, j, -math.inf)
            absent_stages |= int(stretch.growth[j] == 0.0) << j
        else:
            _set_lost(cell, j, stretch.growth[j])
            absent_stages |= job.kicked & 1 << j  # what events would do to it is not in that rate
    _set_labels(cell, attractor, survivors, period, stability)
    own.unknown_growth = absent_stages
    _set_outputs(cell)


@compiled
def _set_outputs(cell: Cell) -> None:
    """The lost are tiny, not zero. An output that is zero wherever they are zero must not show their trace.

    So it must vanish at points spread over the attractor without them, but not with them. One that is
    infinite without them, such as their logarithm, is so in the end.
    """
    job, own, stretch = cell.job, Fate(cell), Stretch(cell)
    for k in range(job.outputs):
        own.output[k] = stretch.output[k]
    if not stretch.present & ~own.survivors:
        return
    probe = probe_at(cell, cell.level)
    probe.stage_time += lane_numbers() * GOLDEN * stretch.span
    for j in range(job.states):
        turns = (j + 1) * GOLDEN * lane_numbers()
        probe.stage_density[0, j] = own.low[j]
        if own.survivors >> j & 1:
            probe.stage_density[0, j] += (own.high[j] - own.low[j]) * (turns - floor(turns))
    probe_outputs(probe)
    for k in range(job.outputs):
        if not raised(probe.output[k] != 0.0):
            own.output[k] = math.nan
        for limit in (-math.inf, math.inf):
            own.output[k] = own.output[k] if raised(probe.output[k] != limit) else limit
    for j in range(job.states):
        if not own.survivors >> j & 1:
            probe.stage_density[0, j] = value_at(cell, j, stretch.high[j])
    probe_outputs(probe)
    for k in range(job.outputs):
        if own.output[k] != own.output[k]:
            own.output[k] = 0.0 if raised(probe.output[k] != 0.0) else stretch.output[k]
    if job.counts:
        _drop_counts_of_lost(cell)


@compiled
def _drop_counts_of_lost(cell: Cell) -> None:
    job, own, level = cell.job, Fate(cell), _Peaks(cell).level
    copy(level, Stretch(cell).high, job.states)
    with_lost = counted_at(cell, level)
    for j in range(job.states):
        level[j] = level[j] if own.survivors >> j & 1 else DEAD
    only_lost = with_lost & ~counted_at(cell, level)
    for k in range(job.outputs):
        own.output[k] = 0.0 if only_lost >> k & 1 else own.output[k]


@compiled
def hold_still(cell: Cell, level: Vector) -> None:
    """Mend a finding of a cycle on which only the lost and the outputs move."""
    own = Fate(cell)
    own.attractor, own.period = EQUILIBRIUM, math.nan
    for j in range(cell.job.states):
        if own.survivors >> j & 1:
            own.mean[j] = own.low[j] = own.high[j] = value_at(cell, j, level[j])


@compiled
def set_growth(cell: Cell, j: int, growth: float) -> None:
    Fate(cell).growth[j] = -math.inf if cell.level[j] == DEAD else growth


@compiled
def record(cell: Cell, failure: int, reason: int, unsettled: int) -> None:
    job, own, index = cell.job, Fate(cell), cell.index
    job.attractor[index] = own.attractor
    job.survivors[index] = own.survivors | job.signed if own.attractor != UNKNOWN else 0
    job.period[index], job.stability[index] = own.period, own.stability
    job.failure[index], job.undecided_reason[index], job.unsettled_states[index] = failure, reason, unsettled
    job.hit_zero[index] = cell.hit_zero
    job.time_simulated[index], job.step_size[index] = elapsed(cell), cell.step
    job.step_count[index] = min(cell.steps, _MOST_STEPS)
    is_too_long = job.dt > 0.0 and cell.steps > 0.0 and own.attractor == UNKNOWN
    job.error_estimate[index] = math.sqrt(max(cell.worst_error, cell.error if is_too_long else 0.0))
    for j in range(job.states):
        at = index * job.states + j
        job.density_mean[at], job.growth[at] = own.mean[j], own.growth[j]
        job.density_min[at], job.density_max[at] = own.low[j], own.high[j]
    for k in range(job.outputs):
        job.output_means[index * job.outputs + k] = own.output[k]
