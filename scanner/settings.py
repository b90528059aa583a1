"""The numerical options of a scan or an integration, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from scanner.errors import ScannerError

SCAN_RTOL = 1e-5
INTEGRATE_RTOL = 1e-8
PINNED_INTEGRATE_RTOL = 1e-3  # with a pinned step, rtol is no aim but the limit past which a cell fails
T_MAX = 1e9
SMALLEST_RTOL = 1e-14


def is_whole_number(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


@dataclass(frozen=True)
class Settings:
    """`dt` pins the step, `rtol` bounds each step's relative error, `t_max` bounds the time simulated,
    and a density under `extinct_below` is set to zero."""

    dt: float | None = None
    rtol: float = SCAN_RTOL
    t_max: float = T_MAX
    extinct_below: float | None = None

    def __post_init__(self) -> None:
        for name in ("dt", "rtol", "t_max", "extinct_below"):
            value = getattr(self, name)
            if value is None and name in ("dt", "extinct_below"):
                continue
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
                raise ScannerError(f"{name} must be a finite number above zero, not {value!r}.")
            object.__setattr__(self, name, float(value))
        if self.rtol < SMALLEST_RTOL:
            raise ScannerError(f"rtol must be at least {SMALLEST_RTOL:g}, not {self.rtol:g}.")
