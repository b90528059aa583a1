"""Sizes that several kinds of evidence must agree on."""

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell

DEEP_LEVEL = -60.0  # a density of 1e-26, which matters to nobody but through a ratio
RATIO_GAP = 20.0  # levels this far apart no longer affect each other's rates
SINKING = 15.0  # levels by which a jump takes a fading state out of sight
VANISHED = 1000.0  # levels by which a state sinks to become zero to the equations

_JITTER_PER_RTOL, _LEAST_JITTER, _MOST_JITTER = 100.0, 1e-7, 1e-2
_CLEAR_OF_JITTER = 2.0


@compiled
def jitter(cell: Cell) -> float:
    """How far the levels wander at an equilibrium, where the steps are as long as stability allows."""
    return min(_JITTER_PER_RTOL * cell.job.rtol, _MOST_JITTER) + _LEAST_JITTER


@compiled
def real_swing(cell: Cell) -> float:
    """The least swing of a level that cannot be jitter."""
    return _CLEAR_OF_JITTER * jitter(cell)
