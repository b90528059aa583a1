"""The period of the cycle that is born at a Hopf point, and whether it attracts."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from scanner.analysis.field import Field

NUDGE = 2e-3  # of each density
DEGENERATE = 1e-7  # of the terms that cancel in the coefficient


class Birth(NamedTuple):
    period: float
    lyapunov_coefficient: float
    criticality: str


def birth_of_cycles(field: Field, density: np.ndarray, values: np.ndarray) -> Birth:
    """The first Lyapunov coefficient by the projection formula, for a critical eigenvector of length 1.

    The work is done in densities relative to the equilibrium's. Second and third derivatives are
    fourth-order differences of the exact Jacobian.
    """
    face = density > 0
    living = density[face]

    def jacobians(shifts: np.ndarray) -> np.ndarray:
        points = np.tile(density, (len(shifts), 1))
        points[:, face] *= 1 + shifts
        return field.at(points, values).jacobian[:, face][:, :, face] * living / living[:, None]

    def derivatives(direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        around = jacobians(NUDGE * np.arange(-2, 3)[:, None] * direction)
        first = np.tensordot([1, -8, 0, 8, -1], around, 1) / (12 * NUDGE)
        return first, np.tensordot([-1, 16, -30, 16, -1], around, 1) / (12 * NUDGE**2)

    jacobian = jacobians(np.zeros((1, len(living))))[0]
    eigenvalues, lefts, rights = scipy.linalg.eig(jacobian, left=True)
    critical = np.where(eigenvalues.imag > 0, np.abs(eigenvalues.real), np.inf).argmin()
    frequency, right = eigenvalues[critical].imag, rights[:, critical]
    left = lefts[:, critical].conj() / (lefts[:, critical].conj() @ right)

    (d_real, dd_real), (d_imag, dd_imag) = derivatives(right.real), derivatives(right.imag)
    dd_mixed = derivatives(right.real + right.imag)[1] - dd_real - dd_imag
    second = d_real + 1j * d_imag
    steady = np.linalg.lstsq(jacobian, second @ right.conj(), rcond=1e-15)[0]
    doubled = np.linalg.solve(2j * frequency * np.eye(len(living)) - jacobian, second @ right)
    terms = np.array(
        [
            left @ (dd_real - dd_imag + 1j * dd_mixed) @ right.conj(),
            -2 * left @ second @ steady,
            left @ second.conj() @ doubled,
        ]
    )
    total = terms.sum().real
    if abs(total) > DEGENERATE * (np.abs(terms).sum() + frequency):
        criticality = "supercritical" if total < 0 else "subcritical"
    else:
        criticality = "degenerate"
    length = np.linalg.norm(field.chart.units(density)[face] * right)
    return Birth(2 * np.pi / frequency, total / (2 * frequency) / length**2, criticality)
