"""A field with delays, linearised at its equilibria."""

from collections.abc import Sequence

import numpy as np

from scanner.analysis.field import Field
from scanner.analysis.timed.characteristic import Characteristic

FAR_LEFT = -1e30  # stands for a root that is too stable to be sought


def characteristics(field: Field, density: np.ndarray, values: np.ndarray) -> list[Characteristic]:
    """One for each row of points, with the survivors in log densities. Without delays, `past` is empty."""
    units = np.where(density > 0, density, 1.0)
    slopes = field.lagged_jacobian(field.with_past(density), values)
    slopes = np.nan_to_num(slopes * field.with_past(units)[:, None] / units[:, :, None], posinf=0, neginf=0)
    drift = np.where(density > 0, field.at(density, values).rates / units, 0.0)
    lags = field.lags(density, values).clip(0)  # a corrector may step past the end of a span
    return [
        Characteristic(one[:, : field.size] - np.diag(own), one[:, field.size :], field.sources, lag)
        for one, own, lag in zip(slopes, np.nan_to_num(drift), lags, strict=True)
    ]


def roots_among(equations: Sequence[Characteristic], states: np.ndarray) -> np.ndarray:
    """A row of roots for each equation, by falling real part, and filled up with FAR_LEFT."""
    found = [one.among(states).roots() for one in equations]
    rows = np.full((len(found), max(int(states.sum()), *map(len, found))), complex(FAR_LEFT))
    for row, roots in zip(rows, found, strict=True):
        row[: len(roots)] = roots
    return rows


def delay_limit(field: Field) -> str:
    if not field.model.delays:
        return ""
    return "With delays, the eigenvalues are the rightmost roots of the characteristic equation."
