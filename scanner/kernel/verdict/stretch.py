"""Measure a stretch of a trajectory: its extremes, its averages, and how much each state matters on it."""

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import largest
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Outputs, Vector
from scanner.kernel.stepping.measure import mean_jacobian, start_sums, stop_sums
from scanner.kernel.stepping.probe import linearise
from scanner.kernel.verdict.local.stages import weigh_effects
from scanner.kernel.verdict.moves import Base, never_lost, reset_extremes, save_base
from scanner.kernel.verdict.scales import DEEP_LEVEL

NO_EFFECT = 1e-6  # of the strongest: no replay could show what such a state does
_LEAST_EFFECT = 1e-9  # below the error of any stretch
_SWING_TO_ZERO = 50.0  # stands in for the endless swing of a state that touches zero


class Stretch(Notes):
    span: float
    present: int  # the states that were above zero at some time
    low: Vector
    high: Vector
    mean: Vector
    growth: Vector
    output: Outputs
    error: Vector  # the sum of the steps' error estimates
    effect: Vector  # the most that a state at its peak could move any level in that time
    response: Vector  # the most that it could be moved by any one of them
    self_hold: Vector  # the diagonal of the mean Jacobian
    faint: int  # the states with no effect, not even on each other
    strongest: float  # of the effects and the net changes, up to 1


class _Peaks(Scratch):
    rate: Vector
    jacobian: Matrix
    mean: Matrix
    effect: Vector


@compiled
def begin_stretch(cell: Cell) -> None:
    save_base(cell)
    reset_extremes(cell)
    start_sums(cell)


@compiled
def end_stretch(cell: Cell, level: Vector, time: float) -> None:
    """Fill `Stretch` with what was measured from the base to here."""
    job, own, base, peaks = cell.job, Stretch(cell), Base(cell), _Peaks(cell)
    stop_sums(cell)
    own.span, own.present = time - base.time, 0
    for j in range(job.states):
        own.present |= int(cell.high[j] != DEAD) << j
        own.low[j], own.high[j], own.error[j] = cell.low[j], cell.high[j], cell.error_sum[j]
        own.mean[j] = cell.density_sum[j] / own.span
        own.growth[j] = (cell.rate_sum[j] if level[j] == DEAD else level[j] - base.level[j]) / own.span
    for k in range(job.outputs):
        own.output[k] = cell.output_sum[k] / own.span
    # With all states at their peaks, and as it was on the way: an interaction may be off at any one point.
    linearise(cell, own.high, peaks.rate, peaks.jacobian)
    mean_jacobian(cell, own.span, own.present, peaks.mean)
    weigh_effects(cell, own.high, peaks.jacobian, own.present, own.span, own.effect)
    weigh_effects(cell, own.high, peaks.mean, own.present, own.span, peaks.effect)
    strongest = 0.0
    for j in range(job.states):
        peaks.effect[j] = own.effect[j] = max(own.effect[j], peaks.effect[j])
        if job.has_ratios and own.high[j] < DEEP_LEVEL and not job.signed >> j & 1:
            own.effect[j] = 0.0  # what it does to others so deep, through a ratio, is no sign of life
        strongest = max(strongest, own.effect[j], abs(own.growth[j]) * own.span if level[j] != DEAD else 0.0)
        pace = max(
            largest(peaks.jacobian[j], own.present, job.states),
            largest(peaks.mean[j], own.present, job.states),
        )
        own.response[j], own.self_hold[j] = own.span * pace, peaks.mean[j, j]
    own.strongest = min(strongest, 1.0) if strongest > _LEAST_EFFECT else 1.0
    own.faint = 0
    for j in range(job.states):
        own.faint |= int(peaks.effect[j] < NO_EFFECT * own.strongest) << j & ~never_lost(job)
        own.effect[j] += _LEAST_EFFECT * own.strongest
        if never_lost(job) >> j & 1:  # it may act anywhere in its range, and not only at its peak
            own.effect[j] = max(own.effect[j], own.strongest)


@compiled
def extend_stretch(cell: Cell, low: Vector, high: Vector, states: int) -> None:
    """Take in the extremes that some states had in an earlier stretch."""
    own = Stretch(cell)
    for j in range(cell.job.states):
        if states >> j & 1:
            own.low[j], own.high[j] = min(own.low[j], low[j]), max(own.high[j], high[j])


@compiled
def swing(cell: Cell, j: int) -> float:
    own = Stretch(cell)
    return _SWING_TO_ZERO if own.low[j] == DEAD and own.high[j] != DEAD else own.high[j] - own.low[j]
