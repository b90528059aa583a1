"""What three windows, each twice as long as the last, say of each state.

Arrays run along window, cell and state. A level is a logarithm, so changes are relative. A signed state is
measured in units of its largest size.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanner.auditing.solver.records import ZERO_LEVEL

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

WINDOWS = 3
STILL = 1e-3  # a swing under this is no oscillation
_FALL = 2.0  # levels in a window: more than the peaks of an irregular survivor differ by
_SLOW_FALL = 0.2  # 1/t falls by 0.69 in each window, and 1/sqrt(t) by 0.35
_SPEEDING_UP, _NOT_SLOWING = 1.5, 0.95  # of a fall, from window to window; at a steady rate it doubles
_STEADY = 0.02  # change of a peak or a mean, and as much again for each level of swing,
_SPIKY = 4.0  # up to this swing, as the means of spiky chaos converge slowly
_HOPF_SHRINKING, _HOPF_MARGIN = np.log(2) / 2, 0.02  # of the swing's logarithm in each window
_STEADY_SWING = 0.15  # well under that
_DOUBLING = (1.6, 2.6)  # a drift that is slow beside the window doubles with it
_REGULAR = 1e-3  # after a change this small, a larger one is a departure and not chaos
_SWING_NOISE = 3e-3  # from finding the extremes within steps


@dataclass(frozen=True)
class Evidence:
    top: Floats
    bottom: Floats
    mean: Floats

    @property
    def swing(self) -> Floats:
        return self.top - self.bottom

    def is_zero(self) -> Flags:
        return self.top[-1] <= ZERO_LEVEL

    def is_falling(self) -> Flags:
        """At a steady rate, or faster."""
        earlier, later = -np.diff(self.top, axis=0)
        return (earlier > 0) & (later > np.maximum(_SPEEDING_UP * earlier, _FALL))

    def is_fading(self) -> Flags:
        """At least as a power of time, as on a threshold."""
        earlier, later = -np.diff(self.top, axis=0)
        return (earlier > _SLOW_FALL) & (later > _NOT_SLOWING * earlier)

    def is_still(self, noise: Floats) -> Flags:
        before, swing = self.swing[-2:]
        return (before < _STEADY) & (swing < STILL) & (swing <= np.maximum(before, noise))

    def is_steady(self, noise: Floats) -> Flags:
        """The same peak, mean and swing in each window, and no sign of a slow drift."""
        swing = np.log(self.swing)
        return (
            (self.unrest() < _STEADY * (1 + np.minimum(self.swing[-1], _SPIKY)))
            & (abs(np.diff(swing, axis=0)).max(axis=0) < _STEADY_SWING)
            & ~_drifts(self.mean, noise)
            & ~_drifts(swing, _SWING_NOISE)
        )

    def is_on_a_hopf_point(self) -> Flags:
        """The swing shrinks as 1/sqrt(t), which no run can see to its end."""
        return (abs(np.diff(np.log(self.swing), axis=0) + _HOPF_SHRINKING) < _HOPF_MARGIN).all(axis=0)

    def unrest(self) -> Floats:
        """The largest change of a peak or a mean."""
        return np.maximum(abs(np.diff(self.top, axis=0)), abs(np.diff(self.mean, axis=0))).max(axis=0)


def _drifts(values: Floats, noise: Floats | float) -> Flags:
    earlier, later = np.diff(values, axis=0)
    doubles = (later / earlier > _DOUBLING[0]) & (later / earlier < _DOUBLING[1])
    departs = (abs(earlier) < _REGULAR) & (abs(later) > _DOUBLING[0] * abs(earlier))
    return (abs(later) > noise) & (doubles | departs)
