"""Where a scan ends. However far off, that seeds Newton's method, and checks what it finds."""

from typing import NamedTuple

import numpy as np

from scanner.analysis.faces import is_exhaustive
from scanner.analysis.field import Field
from scanner.analysis.search import typical_density
from scanner.codes import Attractor
from scanner.kernel import classify
from scanner.settings import Settings

OTHER_STARTS = 15  # for a large model: with its own they fill two of the kernel's blocks
SCATTER = 2.0  # in log densities, of other starts about the model's
SAME_END = 1e-2  # in log densities: beside a fold, a scan knows an equilibrium to the root of its tolerance


class Ends(NamedTuple):
    means: np.ndarray  # of the field's states over each cell's attractor; NaN where there is no verdict
    at_rest: np.ndarray


def ends_of_scans(field: Field, rows: np.ndarray, starts: np.ndarray) -> Ends:
    """A cell for each row of parameter values, from one start or from one a row."""
    model, columns = field.model, list(field.scope.searched)
    values = dict(zip(model.parameters, rows.T, strict=False))
    values |= zip(field.names, field.chart.shown(starts).T, strict=True)
    fates = classify(model, values, len(rows), Settings())
    means = field.chart.hidden(fates.density_mean[:, columns])
    is_known = np.isfinite(means).all(axis=1) & (fates.attractor != Attractor.UNKNOWN)
    return Ends(
        np.where(is_known[:, None], means, np.nan), is_known & (fates.attractor == Attractor.EQUILIBRIUM)
    )


def scattered_starts(start: np.ndarray, count: int) -> np.ndarray:
    """Each holds every species."""
    shifts = np.random.default_rng(0).uniform(-SCATTER, SCATTER, (count, len(start)))
    return typical_density(start) * np.exp(shifts)


def ends_from_starts(field: Field, values: np.ndarray, start: np.ndarray) -> Ends:
    """First from the start itself. A large model, whose faces are not all searched, has more starts."""
    starts = np.vstack([start, scattered_starts(start, 0 if is_exhaustive(field) else OTHER_STARTS)])
    return ends_of_scans(field, np.tile(values, (len(starts), 1)), starts)


def stands_for(density: np.ndarray, isolated: bool, end: np.ndarray) -> bool:
    """Whether a scan's end is this equilibrium, or one of the continuum that it stands for."""
    if ((density > 0) != (end > 0)).any():
        return False
    return not isolated or bool(np.allclose(density, end, rtol=SAME_END, atol=0))
