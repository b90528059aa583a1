"""The period of the cycle that is born at a Hopf point, and whether it attracts."""

from typing import NamedTuple

import numpy as np

from scanner.analysis.field import Field
from scanner.analysis.timed.delays import characteristics

NUDGE = 2e-3  # of each density
DEGENERATE = 1e-7  # of the terms that cancel in the coefficient
ROUNDING = 1e-9  # of the terms in the rates: what second differences over NUDGE make of their rounding


class Birth(NamedTuple):
    period: float
    lyapunov_coefficient: float
    criticality: str


def critical_frequency(roots: np.ndarray) -> float:
    """That of the pair nearest to the imaginary axis; NaN if all roots are real."""
    return min(roots[roots.imag > 0], key=lambda root: abs(root.real), default=complex(0, np.nan)).imag


def birth_of_cycles(
    field: Field, density: np.ndarray, values: np.ndarray, frequency: float | None = None
) -> Birth:
    """The first Lyapunov coefficient by the projection formula, for a critical eigenvector of length 1.

    The work is done in densities relative to the equilibrium's, with each delayed value as one more
    argument of the rates. Second and third derivatives are fourth-order differences of the exact Jacobian.
    """
    face, at_rest = density > 0, field.with_past(density)
    arguments = at_rest > 0

    def jacobians(shifts: np.ndarray) -> np.ndarray:
        points = np.tile(at_rest, (len(shifts), 1))
        points[:, arguments] *= 1 + shifts
        slopes = field.lagged_jacobian(points, values)[:, face][:, :, arguments]
        return slopes * at_rest[arguments] / density[face, None]

    def derivatives(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        around = jacobians(NUDGE * np.arange(-2, 3)[:, None] * direction)
        first = np.tensordot([1, -8, 0, 8, -1], around, 1) / (12 * NUDGE)
        return first, np.tensordot([-1, 16, -30, 16, -1], around, 1) / (12 * NUDGE**2)

    linear = characteristics(field, density[None], values)[0].among(face)
    frequency = frequency or critical_frequency(linear.roots())
    if not frequency > 0:
        return Birth(np.nan, np.nan, "degenerate")
    lefts, _, rights = np.linalg.svd(linear.matrix(1j * frequency))
    right, left = rights[-1].conj(), lefts[:, -1].conj()
    left = left / (left @ linear.slope(1j * frequency) @ right)
    mode = linear.with_past(1j * frequency, right)

    (d_real, dd_real), (d_imag, dd_imag) = derivatives(mode.real), derivatives(mode.imag)
    dd_mixed = derivatives(mode.real + mode.imag)[1] - dd_real - dd_imag
    second = d_real + 1j * d_imag
    steady = np.linalg.lstsq(linear.matrix(0j), second @ mode.conj(), rcond=1e-15)[0]
    doubled = np.linalg.lstsq(linear.matrix(2j * frequency), second @ mode, rcond=1e-15)[0]
    terms = np.array(
        [
            left @ (dd_real - dd_imag + 1j * dd_mixed) @ mode.conj(),
            2 * left @ second @ linear.with_past(0, steady),
            left @ second.conj() @ linear.with_past(2j * frequency, doubled),
        ]
    )
    total = terms.sum().real
    turnover = np.abs(left) @ (field.at(density, values).gross[face] / density[face])
    if abs(total) > DEGENERATE * (np.abs(terms).sum() + frequency) + ROUNDING * turnover:
        criticality = "supercritical" if total < 0 else "subcritical"
    else:
        criticality = "degenerate"
    length = np.linalg.norm(field.chart.units(density)[face] * right)
    return Birth(2 * np.pi / frequency, total / (2 * frequency) / length**2, criticality)
