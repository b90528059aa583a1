"""Put a cell in a lane, and keep its rates in step with its levels and its time."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, address_of, call, cell_of, floats_at
from scanner.kernel.stepping.additive import FILLING_STEP
from scanner.kernel.stepping.calendar import Break, heed_calendar, plan_break
from scanner.kernel.stepping.probe import evaluate_with, probe_at
from scanner.kernel.stepping.stages import weigh_anchors
from scanner.kernel.stepping.switches import BELOW, choose_sides

_FIRST_MOVE = 0.2  # of the fastest level, in the first step
_MOST_BREAKS_AT_ONCE = 16  # any more count as steps, so that they end with the budget
_SAME_COURSE = 0.5  # a change of rate times the step: after a larger one, a state may be filling
_SLOWEST_START = 1e-3  # a rate, for a cell that starts at rest
# A state far below its inflow is lifted until its rate is in range. It would get there in no time at all.
_LARGEST_INFLOW, _MOST_LIFTS = 1e90, 10_000
_FIRST_UNIT = 1e-9  # of a signed state that starts at zero: small, but above the rounding of its rate


@compiled
def input_value(job: Job, column: int, index: int) -> float:
    """One cell's parameter or, past the parameters, its starting density."""
    return floats_at(job.columns[column])[index * job.column_strides[column]]


@compiled
def refresh_rates(cell: Cell) -> int:
    """Evaluate the rates after the cell was set by hand. Returns the states whose rate is not finite."""
    job = cell.job
    if job.switches:
        choose_sides(cell)
    not_finite = 0
    for _ in range(_MOST_LIFTS):
        probe, has_lifted = probe_at(cell, cell.level), False
        evaluate_with(probe, job.evaluate_rates)
        for j in range(job.states):
            rate = cell_of(probe, 0).slope[0, j]
            change, cell.rate[j] = abs(rate - cell.rate[j]) * cell.step, rate
            not_finite |= int(not abs(rate) < math.inf and cell.level[j] != DEAD) << j
            if job.additive >> j & 1:
                if cell.level[j] == DEAD or job.dt > 0.0 or not change < _SAME_COURSE:
                    cell.next_straight[j] = cell.is_linear[j] = 1.0
                if cell.level[j] != DEAD and 2.0 * _LARGEST_INFLOW < rate < math.inf:
                    cell.level[j] += math.log(rate / _LARGEST_INFLOW)
                    has_lifted = True
        for k in range(job.peaks):
            cell.last_peak_distance[k] = cell_of(probe, 0).peak_distance[k]
        if not has_lifted:
            break
    return not_finite


@compiled
def set_rtol(cell: Cell, rtol: float) -> None:
    cell.rtol, cell.error_weight = rtol, 1.0 / (rtol * rtol)


@compiled
def _load_state(cell: Cell, j: int, start: float) -> None:
    job = cell.job
    if job.signed >> j & 1:
        cap = cell.constant[job.first_cap + j]
        cell.unit[j] = cap if job.logarithms >> j & 1 else min(abs(start) if start else _FIRST_UNIT, cap)
        cell.level[j] = start / cell.unit[j]
    else:
        level = math.log(start)
        cell.level[j] = DEAD if start == 0.0 or (level < cell.cutoff and not job.uncut >> j & 1) else level
    if job.additive >> j & 1:
        cell.pinched[j] = 0.0


@compiled
def load_cell(cell: Cell, index: int) -> int:
    """Start the job's cell `index` in this lane. Returns the states whose rate is not finite."""
    job = cell.job
    probe = job.probe
    cell.index = job.probed_cell = index
    for k in range(job.parameters):
        probe.constant[k] = input_value(job, k, index)
    call(job.derive_constants, (address_of(probe), 0))
    for k in range(job.constants):
        cell.constant[k] = cell_of(probe, 0).constant[k]
    set_rtol(cell, job.rtol)
    cell.cutoff = job.cutoff_level
    for j in range(job.states):
        _load_state(cell, j, input_value(job, job.parameters + j, index))
    for k in range(job.switches):
        cell.side[k] = BELOW
    cell.time = cell.steps = cell.worst_error = cell.measuring = cell.error_memory = 0.0
    cell.implicit = cell.held_back = cell.heading = cell.lowest_top = cell.grip = 0.0
    cell.accepted, cell.marker, cell.step = 1.0, -1.0, math.inf
    cell.in_levels, cell.until_trial, cell.trial_gap, cell.step_before_trial = 1.0, 0.0, 0.0, 0.0
    cell.hit_zero = cell.stopped = 0
    weigh_anchors(cell)
    heed_calendar(cell, True)
    not_finite = refresh_rates(cell)
    fastest = _SLOWEST_START
    for j in range(job.states):
        if cell.level[j] != DEAD:
            fastest = max(fastest, abs(cell.rate[j]))
    cell.step = job.dt if job.dt > 0.0 else min(max(_FIRST_MOVE / fastest, FILLING_STEP), cell.longest_step)
    pass_breaks(cell)
    return not_finite


@compiled
def pass_breaks(cell: Cell) -> None:
    """Take a cell that has reached a break to the other side of it."""
    ahead = Break(cell)
    for _ in range(_MOST_BREAKS_AT_ONCE):
        if cell.time < ahead.before:
            return
        is_real = ahead.after > ahead.before
        cell.time = max(cell.time, ahead.after)
        plan_break(cell)
        if is_real:
            refresh_rates(cell)


@compiled
def stop_at(cell: Cell, time: float) -> None:
    """End a step at `time`, or at the next break if that comes first."""
    cell.stop_time = max(min(time, Break(cell).before), cell.time)
