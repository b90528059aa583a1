"""Signed states as densities, so that the search and the continuation need only one kind of unknown.

A signed state y stands as z > 0, with y = scale * sinh(log z). Eigenvalues and thresholds do not depend on
the coordinates, and log z is linear in y near zero and logarithmic far from it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from scanner.model import Model

ROUNDING = 1e-13  # of the scale: z - 1/z cannot tell a smaller value from zero


@dataclass(frozen=True)
class Chart:
    signed: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, model: Model, names: Sequence[str], size: int) -> "Chart":
        """Unknowns beyond the `names` are densities."""
        signed, scale = np.zeros(size, dtype=bool), np.ones(size)
        signed[: len(names)] = [name in model.signed for name in names]
        # A start near zero is more often a nudge than a sign of small units.
        scale[: len(names)] = [max(1.0, abs(model.initial[name])) for name in names]
        return cls(signed, scale)

    def hidden(self, shown: np.ndarray) -> np.ndarray:
        return np.where(self.signed, np.exp(np.arcsinh(shown / self.scale)), shown)

    def shown(self, density: np.ndarray) -> np.ndarray:
        z = np.where(self.signed, density, 1.0)
        sinh = (z - 1 / z) / 2
        return np.where(self.signed, self.scale * np.where(np.abs(sinh) < ROUNDING, 0.0, sinh), density)

    def units(self, density: np.ndarray) -> np.ndarray:
        """The slope of each state in the log of its unknown."""
        return np.where(self.signed, np.hypot(self.scale, self.shown(density)), density)

    def expressions(self, unknowns: Sequence[sympy.Symbol]) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
        """`shown` and `units`, in symbols."""
        shown, units = list(unknowns), list(unknowns)
        for j in np.flatnonzero(self.signed).tolist():
            half, z = sympy.Float(self.scale[j] / 2, 17), unknowns[j]
            shown[j], units[j] = half * (z - 1 / z), half * (z + 1 / z)
        return shown, units
