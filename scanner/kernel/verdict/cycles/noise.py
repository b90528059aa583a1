"""How much of a lap's drift is the error of its steps.

A neutral cycle drifts by that error alone, and extrapolating it would carry the cell to another orbit. So
where the two could be confused, the lap is run with shorter steps: only the error then changes.
"""

from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.verdict.cycles.lap import Lap, amplitude, yardstick
from scanner.kernel.verdict.seasons import Season

COARSE, SETTLING, COMPARING, FINE = range(4)
SHARPENING = 30.0  # of rtol: about what halving the step gains
_SUSPECT = 10.0  # a drift under this many times the bound on the error is in doubt
_LEFT_OVER = 0.3  # of the change in the drift: ten times what should be left of the error
_ROUNDING = 1e-12  # of a level, in each step
_DEEP_SWING = 20.0  # levels. In a deeper trough the error grows with the depth.


class Noise(Notes):
    stage: int
    coarse_drift: Vector
    measured: Vector


@compiled
def start_noise(cell: Cell) -> None:
    Noise(cell).stage = COARSE


@compiled
def error_bound(cell: Cell, states: int) -> float:
    """How far the steps' errors could carry the levels in a lap."""
    depth = max(amplitude(cell, states) / _DEEP_SWING, 1.0) if Season(cell).period <= 0.0 else 1.0
    return Lap(cell).steps * (cell.rtol * yardstick(cell, states) * depth + _ROUNDING)


@compiled
def noise_in(cell: Cell, j: int, states: int) -> float:
    own, bound = Noise(cell), error_bound(cell, states)
    is_measured = own.stage == FINE and cell.job.dt == 0.0
    return min(own.measured[j] + _ROUNDING * Lap(cell).steps, bound) if is_measured else bound


@compiled
def is_in_doubt(cell: Cell, states: int) -> bool:
    drift = largest(Lap(cell).drift, states, cell.job.states)
    return Noise(cell).stage == COARSE and drift <= _SUSPECT * error_bound(cell, states)


@compiled
def begin_measuring_noise(cell: Cell) -> None:
    own = Noise(cell)
    own.stage = SETTLING
    copy(own.coarse_drift, Lap(cell).drift, cell.job.states)


@compiled
def is_settling(cell: Cell) -> bool:
    """Whether this is the first fine lap, which still shows the coarse error. The second is compared."""
    own = Noise(cell)
    if own.stage == SETTLING:
        own.stage = COMPARING
        return True
    if own.stage == COMPARING:
        own.stage = FINE
        for j in range(cell.job.states):
            own.measured[j] = _LEFT_OVER * abs(Lap(cell).drift[j] - own.coarse_drift[j])
    return False
