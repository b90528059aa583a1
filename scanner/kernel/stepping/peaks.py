"""Keep a step from passing a narrow peak unseen. No stage need fall on it, so its error would not tell."""

import math

from scanner.kernel.simd.lanes import Lanes, absolute, where
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block
from scanner.kernel.stepping.additive import FILLING_STEP

_WIDEST_STRIDE = 1.5  # widths: then a stage with a say in the error lies within one of the centre
_REFUSAL = 2.0**8  # times the squared error allowed, which about halves the step


@compiled
def heed_peaks(block: Block, error: Lanes) -> Lanes:
    """The step's squared error, raised in the lanes where it has jumped a peak."""
    can_shorten = block.taken > FILLING_STEP * block.time
    for k in range(block.job.peaks):
        before, after = block.last_peak_distance[k], block.peak_distance[k]
        stride = absolute(after - before)
        jumps = can_shorten & (before * after < 0.0) & (stride > _WIDEST_STRIDE) & (stride < math.inf)
        error = where(jumps & (error * block.error_weight < _REFUSAL), _REFUSAL / block.error_weight, error)
    return error


@compiled
def keep_peak_distances(block: Block) -> None:
    for k in range(block.job.peaks):
        block.last_peak_distance[k] = where(
            block.accepted == 1.0, block.peak_distance[k], block.last_peak_distance[k]
        )
