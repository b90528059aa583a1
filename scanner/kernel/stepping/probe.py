"""Evaluate one cell's equations at chosen points, one point a lane, in a spare block."""

import math

from scanner.kernel.layout import DEAD, EMPTY_LEVEL
from scanner.kernel.simd.functions import density_of, exact_density_of
from scanner.kernel.simd.lanes import Lanes, absolute, lane_numbers, raised, spread, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Matrix, Vector, address_of, call, cell_of
from scanner.kernel.stepping.step import as_level, part_way
from scanner.kernel.stepping.timed.history import recall_in_probe

_FIRM_GRIP = 4.0  # over the step: quicker than any motion that the steps follow


@compiled
def living(cell: Cell) -> int:
    alive = 0
    for j in range(cell.job.states):
        alive |= int(cell.level[j] != DEAD) << j
    return alive


@compiled
def value_at(cell: Cell, j: int, level: float) -> float:
    """The density at a level, or the value of a signed state."""
    return level * cell.unit[j] if cell.job.signed >> j & 1 else math.exp(level)


@compiled
def probe_for(cell: Cell) -> Block:
    """The probe, with the cell's parameters, time and sides."""
    job = cell.job
    probe = job.probe
    if job.probed_cell != cell.index:
        job.probed_cell = cell.index
        for k in range(job.constants):
            probe.constant[k] = cell.constant[k]
    probe.stage_time, probe.grip = cell.time, 0.0
    for k in range(job.switches):
        probe.side[k] = cell.side[k]
    for k in range(job.delays):
        probe.is_tied, probe.lag_shift[k] = 1.0, cell.lag_shift[k]
    return probe


@compiled
def probe_at(cell: Cell, level: Vector) -> Block:
    """The probe, with `level` in every lane.

    The slope of an additive state that is zero is then its net inflow, in a tiny unit. A delayed value is
    tied to its state, at the cell's `lag_shift`.
    """
    job, probe = cell.job, probe_for(cell)
    for j in range(job.states):
        is_empty = job.additive >> j & 1 and level[j] == DEAD
        probe.stage_level[j] = EMPTY_LEVEL if is_empty else level[j]
        probe.mantissa[j] = 0.0 if is_empty else 1.0
        if job.signed >> j & 1:
            probe.unit[j] = cell.unit[j]
    return probe


@compiled
def probe_now(cell: Cell) -> Block:
    """The probe, with the cell as it is: its delayed values are those of its history."""
    probe = probe_at(cell, cell.level)
    if cell.job.delays:
        recall_in_probe(cell)
    return probe


@compiled
def tie_lag(cell: Cell, k: int, shift: float) -> None:
    cell.lag_shift[k] = shift


@compiled
def evaluate_with(probe: Block, function: int) -> None:
    """Call one of the model's functions at `probe.stage_level`, as stage 0."""
    job = cell_of(probe, 0).job
    for j in range(job.states):
        level = probe.stage_level[j]
        if job.signed >> j & 1:
            probe.stage_density[0, j] = level * probe.unit[j]
        elif job.anchored:  # flows between states must cancel, however fast they are
            probe.stage_density[0, j] = probe.mantissa[j] * exact_density_of(level)
            probe.anchor[j], probe.emptied[j] = level, 1.0 - probe.mantissa[j]
            probe.offset[j], probe.drift[j] = 0.0, 1.0
        else:
            probe.stage_density[0, j] = density_of(level)
    for k in range(job.delays):
        j, row, shift = job.lag_states[k], job.states + k, probe.lag_shift[k]
        level = where(
            probe.is_tied == 0.0, shift, where(probe.mantissa[j] == 0.0, DEAD, probe.stage_level[j] + shift)
        )
        probe.stage_level[row], probe.unit[row] = level, probe.unit[j]
        probe.stage_density[0, row] = (
            level * probe.unit[j] if job.signed >> j & 1 else exact_density_of(level)
        )
    if job.anchored:
        call(job.evaluate_scales, (address_of(probe), 0))
    call(function, (address_of(probe), 0))


@compiled
def evaluate_outputs(block: Block, stage: int, wanted: Lanes) -> None:
    """Fill `output` from a stage's densities. A `wanted` lane with 0/0 or the like gets its limit."""
    job, total = cell_of(block, 0).job, spread(0.0)
    call(job.evaluate_outputs, (address_of(block), stage))
    for k in range(job.outputs):
        total += absolute(block.output[k])
    if raised(wanted & ~(total < math.inf)):
        call(job.evaluate_output_limits, (address_of(block), stage))
        for k in range(job.outputs):
            plain = block.output[k]
            block.output[k] = where(absolute(plain) < math.inf, plain, block.output_limit[k])


@compiled
def probe_outputs(probe: Block) -> None:
    job = probe.job
    for k in range(job.delays if cell_of(probe, 0).is_tied else 0):
        probe.stage_density[0, job.states + k] = probe.stage_density[0, job.lag_states[k]]
    evaluate_outputs(probe, 0, lane_numbers() >= 0.0)


@compiled
def probe_in_step(cell: Cell, shares: Lanes) -> Block:
    """The probe, with the rates at these shares of the cell's last step."""
    job = cell.job
    probe = probe_at(cell, cell.level)
    probe.stage_time -= (1.0 - shares) * cell.taken
    if job.delays:
        recall_in_probe(cell)
    for j in range(job.states):
        if cell.level[j] != DEAD and cell.level_before[j] != DEAD:
            probe.stage_level[j] = cell.level_before[j] + as_level(cell, j, part_way(cell, j, shares))
    evaluate_with(probe, job.evaluate_rates)
    return probe


@compiled
def firm_grip(cell: Cell) -> float:
    """The rate at which `linearise` has a sliding cell return to its switch."""
    return _FIRM_GRIP / cell.step


@compiled
def linearise(cell: Cell, level: Vector, rate: Vector, jacobian: Matrix) -> None:
    """The per-capita rates at `level`, and their exact derivatives by each level."""
    linearise_at_grip(cell, level, firm_grip(cell) if cell.job.switches else 0.0, rate, jacobian)


@compiled
def linearise_at_grip(cell: Cell, level: Vector, grip: float, rate: Vector, jacobian: Matrix) -> None:
    job, probe = cell.job, probe_at(cell, level)
    n, probe.grip = job.states, grip
    evaluate_with(probe, job.evaluate_jacobian)
    here = cell_of(probe, 0)
    for i in range(n):
        rate[i] = here.base_slope[i]
        for j in range(n):
            jacobian[i, j] = 0.0
    for k in range(job.entries):
        i, j = job.entry_rows[k], job.entry_columns[k]
        if j < n and level[i] != DEAD and level[j] != DEAD:
            jacobian[i, j] += here.derivative[k]
