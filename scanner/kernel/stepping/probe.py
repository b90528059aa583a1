"""Evaluate one cell's equations at chosen points, one point a lane, in a spare block."""

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.simd.functions import density_of
from scanner.kernel.simd.lanes import Lanes, floor, lane_numbers, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Matrix, Vector, address_of, call, cell_of
from scanner.kernel.stepping.step import as_level, part_way

_NUDGE = 1e-5  # central differences of levels are then good to about 1e-10
_COLUMNS = (WIDTH - 1) // 2  # two lanes a column, and the last for the point itself


@compiled
def probe_at(cell: Cell, level: Vector) -> Block:
    """The probe, with the cell's parameters and time, and `level` in every lane."""
    job = cell.job
    probe = job.probe
    if job.probed_cell != cell.index:
        job.probed_cell = cell.index
        for k in range(job.constants):
            probe.constant[k] = cell.constant[k]
    probe.stage_time = cell.time
    for j in range(job.states):
        probe.stage_level[j] = level[j]
        probe.mantissa[j] = 1.0
    return probe


@compiled
def evaluate(probe: Block) -> None:
    """Fill `probe.slope[0]` with the per-capita rates at `probe.stage_level`."""
    job = probe.job
    for j in range(job.states):
        probe.stage_density[0, j] = probe.mantissa[j] * density_of(probe.stage_level[j])
    call(job.evaluate_rates, (address_of(probe), 0))


@compiled
def probe_in_step(cell: Cell, shares: Lanes) -> Block:
    """The probe, evaluated at these shares of the cell's last step."""
    job = cell.job
    probe = probe_at(cell, cell.level)
    probe.stage_time -= (1.0 - shares) * cell.taken
    for j in range(job.states):
        if cell.level[j] != DEAD and cell.level_before[j] != DEAD:
            probe.stage_level[j] = cell.level_before[j] + as_level(job, j, part_way(cell, j, shares))
    evaluate(probe)
    return probe


@compiled
def linearise(cell: Cell, level: Vector, rate: Vector, jacobian: Matrix) -> None:
    """The per-capita rates at `level`, and their derivatives by each level."""
    n = cell.job.states
    pair = floor(0.5 * lane_numbers())
    nudge = where(pair < _COLUMNS, where(lane_numbers() == 2.0 * pair, _NUDGE, -_NUDGE), 0.0)
    for first in range(0, n, _COLUMNS):
        probe = probe_at(cell, level)
        count = min(_COLUMNS, n - first)
        for k in range(count):
            probe.stage_level[first + k] += where(pair == k, nudge, 0.0)
        evaluate(probe)
        for i in range(n):
            rate[i] = cell_of(probe, WIDTH - 1).slope[0, i]
            for k in range(count):
                rise = cell_of(probe, 2 * k).slope[0, i] - cell_of(probe, 2 * k + 1).slope[0, i]
                jacobian[i, first + k] = 0.0 if level[i] == DEAD else rise * (0.5 / _NUDGE)
