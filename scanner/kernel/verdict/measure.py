"""Measure a stretch of a trajectory, and replay it from a saved start."""

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.lanes import lane_numbers
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, address_of, call, cell_of
from scanner.kernel.stepping.cells import refresh_rates
from scanner.kernel.stepping.probe import linearise, probe_in_step
from scanner.kernel.stepping.sums import restore_sums
from scanner.kernel.verdict.linear import copy
from scanner.kernel.verdict.survivors import influence, living

# What a cell is doing.
SEEKING, WATCHING, LAPPING, NUDGING, AVERAGING, LEADING, SHADOWING = range(7)
DEEP_LEVEL = -60.0  # a density of 1e-26, which matters to nobody but through a ratio
_GAUSS_NODE = 0.15**0.5


@compiled
def reset_extremes(cell: Cell) -> None:
    for j in range(cell.job.states):
        cell.low[j] = cell.high[j] = cell.anchor[j] = cell.level[j]


@compiled
def move_to(cell: Cell, level: Vector, time: float) -> None:
    copy(cell.level, level, cell.job.states)
    cell.time = time
    restore_sums(cell)
    refresh_rates(cell)
    reset_extremes(cell)


@compiled
def save_base(cell: Cell) -> None:
    copy(cell.base, cell.level, cell.job.states)
    cell.base_time, cell.base_step, cell.base_steps = cell.time, cell.step, cell.steps
    cell.accepted, cell.error_memory = 1.0, -4.0


@compiled
def replay(cell: Cell) -> None:
    """Start again at the base's time from the cell's levels, with the base's steps: then the errors of
    the two runs cancel in their difference."""
    move_to(cell, cell.level, cell.base_time)
    cell.step, cell.accepted, cell.error_memory = cell.base_step, 1.0, -4.0


@compiled
def start_measuring(cell: Cell) -> None:
    save_base(cell)
    reset_extremes(cell)
    cell.measuring = 1.0
    for j in range(cell.job.states):
        cell.density_sum[j] = cell.rate_sum[j] = 0.0
    for k in range(cell.job.outputs):
        cell.output_sum[k] = 0.0


@compiled
def trim_measurements(cell: Cell, time: float) -> None:
    """Take the last step's overshoot past `time` out of the integrals, by Gauss's three-point rule."""
    job = cell.job
    overshoot = cell.time - time
    probe = probe_in_step(cell, 1.0 - (0.5 + _GAUSS_NODE * (lane_numbers() - 1.0)) * (overshoot / cell.taken))
    call(job.evaluate_outputs, (address_of(probe), 0))
    for lane in range(3):
        node, weight = cell_of(probe, lane), overshoot * (8 / 18 if lane == 1 else 5 / 18)
        for j in range(job.states):
            cell.density_sum[j] -= weight * node.stage_density[0, j]
            cell.rate_sum[j] -= weight * node.slope[0, j]
        for k in range(job.outputs):
            cell.output_sum[k] -= weight * node.output[k]


@compiled
def keep_measurements(cell: Cell) -> None:
    """End the measurement, and fill the `kept_` fields with extremes and time averages since the base."""
    span = cell.time - cell.base_time
    cell.measuring = 0.0
    for j in range(cell.job.states):
        cell.kept_low[j], cell.kept_high[j] = cell.low[j], cell.high[j]
        cell.kept_mean[j] = cell.density_sum[j] / span
        cell.kept_growth[j] = (
            cell.rate_sum[j] if cell.level[j] == DEAD else cell.level[j] - cell.base[j]
        ) / span
    for k in range(cell.job.outputs):
        cell.kept_output[k] = cell.output_sum[k] / span
    _weigh_peaks(cell, span)


@compiled
def _weigh_peaks(cell: Cell, duration: float) -> None:
    """Fill `peak_effect` with the most that each state can move any level in a time, at its kept peak."""
    job = cell.job
    scratch, n, alive = job.scratch, job.states, living(cell)
    linearise(cell, cell.kept_high, scratch.root_rate, scratch.root_jacobian)
    for j in range(n):
        cell.peak_effect[j] = 1e-9 + duration * influence(scratch.root_jacobian, j, alive, n)
        if (
            job.has_ratios and cell.kept_high[j] < DEEP_LEVEL
        ):  # what it does to others so deep is no sign of life
            cell.peak_effect[j] = 1e-9
