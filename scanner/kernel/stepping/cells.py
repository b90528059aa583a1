"""Put a cell in a lane, and take it past the moments at which its steps must end."""

import math

from scanner.kernel.layout import DEAD, TINY
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Job, address_of, call, cell_of, floats_at
from scanner.kernel.stepping.additive import FILLING_STEP
from scanner.kernel.stepping.calendar import Break, heed_calendar, pause_after_jump, plan_break
from scanner.kernel.stepping.rates import refresh_rates, reread_rates
from scanner.kernel.stepping.stages import weigh_anchors
from scanner.kernel.stepping.switches import BELOW
from scanner.kernel.stepping.timed.events import arm_events, pass_events
from scanner.kernel.stepping.timed.kinks import pass_kink, start_history

_FIRST_MOVE = 0.2  # of the fastest level, in the first step
_MOST_BREAKS_AT_ONCE = 16  # any more count as steps, so that they end with the budget
_SLOWEST_START = 1e-3  # a rate, for a cell that starts at rest
_FIRST_UNIT = 1e-9  # of a signed state that starts at zero: small, but above the rounding of its rate


@compiled
def input_value(job: Job, column: int, index: int) -> float:
    """One cell's parameter or, past the parameters, its starting density."""
    return floats_at(job.columns[column])[index * job.column_strides[column]]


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
    cell.accepted, cell.marker, cell.step, cell.roughness = 1.0, -1.0, math.inf, math.inf
    cell.in_levels, cell.until_trial, cell.trial_gap, cell.step_before_trial = 1.0, 0.0, 0.0, 0.0
    cell.hit_zero = cell.stopped = cell.trouble = cell.triggered = 0
    cell.next_kink, cell.next_event, cell.firings = math.inf, math.inf, 0.0
    if job.delays:
        start_history(cell)
    weigh_anchors(cell)
    heed_calendar(cell, True)
    not_finite = refresh_rates(cell)
    if job.events:
        arm_events(cell, -TINY)
    fastest = _SLOWEST_START
    for j in range(job.states):
        if cell.level[j] != DEAD:
            fastest = max(fastest, abs(cell.rate[j]))
    cell.step = job.dt if job.dt > 0.0 else min(max(_FIRST_MOVE / fastest, FILLING_STEP), cell.longest_step)
    pass_breaks(cell)
    return not_finite


@compiled
def _next_stop(cell: Cell) -> float:
    return min(Break(cell).before, cell.next_kink, cell.next_event)


@compiled
def pass_breaks(cell: Cell) -> None:
    """Take a cell that has reached a break, a kink or an event to the other side of it."""
    ahead = Break(cell)
    for _ in range(_MOST_BREAKS_AT_ONCE):
        if cell.time >= ahead.before:
            is_real = ahead.after > ahead.before
            cell.time = max(cell.time, ahead.after)
            plan_break(cell)
            if is_real:
                refresh_rates(cell)
                pause_after_jump(cell)
        if cell.job.delays and cell.time >= cell.next_kink and pass_kink(cell):
            reread_rates(cell)
        if cell.job.events:
            firings = cell.firings
            pass_events(cell)
            if cell.firings > firings:
                pause_after_jump(cell)
        if cell.time < _next_stop(cell):
            return


@compiled
def stop_at(cell: Cell, time: float) -> None:
    """End a step at `time`, or at the next break if that comes first."""
    cell.stop_time = max(min(time, _next_stop(cell)), cell.time)


@compiled
def take_trouble(cell: Cell) -> int:
    """The failure that a delay or an event has met since the last call, or 0."""
    trouble, cell.trouble = cell.trouble, 0
    return trouble
