"""What waves and periodic events must agree on to share a season."""

import math

from scanner.kernel.simd.options import compiled

# A season is the period of the forcing, or one of these.
STEADY, CHANGING, QUASIPERIODIC = 0.0, -1.0, -2.0
COMMENSURATE = 1e-9  # the error in a whole number of waves
LONGEST_COMMON_PERIOD = 64  # in units of the longest wave


@compiled
def is_multiple(span: float, period: float) -> bool:
    waves = span / period
    return period == 0.0 or abs(waves - math.floor(waves + 0.5)) <= COMMENSURATE * waves
