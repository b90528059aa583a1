"""Evaluate the equations of several cells at once, each in its own lane of the probe."""

from scanner.kernel.layout import DEAD, EMPTY_LEVEL
from scanner.kernel.simd.lanes import where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Job, Matrix, Vector, cell_at, cell_of
from scanner.kernel.stepping.probe import evaluate_with, firm_grip


@compiled
def turn_to(job: Job, seat: int) -> Cell:
    """The cell that the pool has given this seat. `Scratch` is its own until the next turn."""
    job.seat = seat
    return cell_at(job.seated[seat])


@compiled
def take_seat(cell: Cell) -> None:
    """Put the cell's parameters, time, sides and levels in its lane. Any other use of the probe ends that."""
    job = cell.job
    lane, job.probed_cell = cell_of(job.probe, job.seat), -1
    for k in range(job.constants):
        lane.constant[k] = cell.constant[k]
    lane.stage_time, lane.cutoff = cell.time, cell.cutoff
    if job.switches:
        lane.grip = firm_grip(cell)
    for k in range(job.switches):
        lane.side[k] = cell.side[k]
    for k in range(job.delays):
        lane.is_tied, lane.lag_shift[k] = 1.0, cell.lag_shift[k]
    for j in range(job.states):
        lane.level[j] = cell.level[j]
        if job.signed >> j & 1:
            lane.unit[j] = cell.unit[j]


@compiled
def linearise_seated(probe: Block, level: Vector, rate: Vector, jacobian: Matrix) -> None:
    """As `linearise`, in every lane."""
    job = probe.job
    n = job.states
    for j in range(n):
        probe.stage_level[j], probe.mantissa[j] = level[j], 1.0
        if job.additive >> j & 1:
            probe.stage_level[j] = where(level[j] == DEAD, EMPTY_LEVEL, level[j])
            probe.mantissa[j] = where(level[j] == DEAD, 0.0, 1.0)
    evaluate_with(probe, job.evaluate_jacobian)
    for i in range(n):
        rate[i] = probe.base_slope[i]
        for j in range(n):
            jacobian[i, j] = 0.0
    for k in range(job.entries):
        i, j = job.entry_rows[k], job.entry_columns[k]
        if j < n:
            jacobian[i, j] += where((level[i] == DEAD) | (level[j] == DEAD), 0.0, probe.derivative[k])
