"""Seeds for Newton's method from where trajectories go, however far that is from the start."""

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.integrate import LSODA

from scanner.analysis.faces import closure, is_exhaustive
from scanner.analysis.field import Field
from scanner.analysis.stability import relative_jacobian

MOST_STEPS = 500
LONGEST_TIME = 1e12
LOG_RANGE = 140.0  # within that of Newton's method
TOLERANCE = 1e-5  # that of a scan, so that both end in one basin
TRACE = 1e-12  # of its typical density: the start of a state that is zero, and is fed
RARITIES = (0.0, 1e-12, 1e-4)  # of its typical density: below each in turn, a state is taken for lost


def ends_of_trajectories(
    field: Field, values: np.ndarray, start: np.ndarray, scale: np.ndarray
) -> Iterator[np.ndarray]:
    """Seeds from the start itself and, for a large model, from one beside it that holds every species."""
    face = closure(field, (start > 0)[None], values, scale)[0]
    starts = [np.where(start > 0, start, TRACE * scale * face)]
    if not is_exhaustive(field):
        starts.append(scale * np.exp(np.random.default_rng(0).uniform(-2, 2, field.size)))
    for first in starts:
        if first.any():
            end, falling = _follow(field, values, first)
            for lost in (falling, *(end < rarity * scale for rarity in RARITIES)):
                yield np.where(lost & ~field.never_absent, 0.0, end)


def _follow(field: Field, values: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roughly where a trajectory goes, and which states fell by half in the latter half of its steps."""
    face = start > 0

    def density_at(logs: np.ndarray) -> np.ndarray:
        density = np.zeros(field.size)
        density[face] = np.exp(np.clip(np.nan_to_num(logs), -LOG_RANGE, LOG_RANGE))
        return density

    def growth(time: float, logs: np.ndarray) -> np.ndarray:
        density = density_at(logs)
        return np.nan_to_num(field.at(density, values).rates[face] / density[face])

    def slopes(time: float, logs: np.ndarray) -> np.ndarray:
        density = density_at(logs)[None]
        return relative_jacobian(field.at(density, values), density)[0]

    solver = LSODA(growth, 0.0, np.log(start[face]), LONGEST_TIME, rtol=TOLERANCE, atol=TOLERANCE, jac=slopes)
    path = [start]
    with warnings.catch_warnings(action="ignore"):  # a solver that gives up has still left a seed
        while solver.status == "running" and len(path) < MOST_STEPS:
            solver.step()
            path.append(density_at(solver.y))
            if np.array_equal(path[-1], path[-2]):
                break
    return path[-1], path[-1] < path[len(path) // 2] / 2
