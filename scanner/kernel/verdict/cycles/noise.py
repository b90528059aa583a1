"""How much of a lap's drift may be the error of its steps.

A neutral cycle drifts by that error alone, and extrapolating it would carry the cell to another orbit. A
slow population under quick seasons drifts by as little, but its steps make far smaller errors.
"""

from scanner.kernel.linear import largest
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.verdict.cycles.lap import DEEP_SWING, Lap, amplitude
from scanner.kernel.verdict.stretch import Stretch

_MARGIN = 2.0  # over the estimates, which are those of a cruder method than the one that steps
_LEFT_OF_COARSE = 0.2  # of the error that longer steps were seen to make; mostly it is a thirtieth
_SUSPECT = 30.0  # a drift under this many times the noise is in doubt
_ROUNDING = 1e-15  # of a level, in each step


@compiled
def noise_in(cell: Cell, j: int, states: int) -> float:
    """State j's own errors, and what it takes over from those of some `states`."""
    stretch, lap = Stretch(cell), Lap(cell)
    depth = max(amplitude(cell, states) / DEEP_SWING, 1.0)
    taken_over = largest(stretch.error, states, cell.job.states) * min(stretch.response[j], 1.0) * depth
    estimate = max(_MARGIN * stretch.error[j], _MARGIN * taken_over, _LEFT_OF_COARSE * lap.coarse_error[j])
    return estimate + _ROUNDING * lap.steps * (1.0 + abs(lap.image[j]))


@compiled
def is_within_noise(cell: Cell, states: int, times: float) -> bool:
    """Whether no drift among some states is more than so many `times` the noise."""
    is_within = True
    for j in range(cell.job.states):
        is_within &= not states >> j & 1 or abs(Lap(cell).drift[j]) <= times * noise_in(cell, j, states)
    return is_within


@compiled
def is_in_doubt(cell: Cell, states: int) -> bool:
    return is_within_noise(cell, states, _SUSPECT)
