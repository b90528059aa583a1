"""Equilibria by Newton's method from many seeds on each face, all seeds at once.

The unknowns are the survivors' log densities and the equations their per-capita rates. So densities stay
positive, their units do not matter, and an equilibrium of a smaller face is not found again.
"""

from typing import NamedTuple

import numpy as np

from scanner.analysis.faces import candidate_faces, is_exhaustive, settled_density
from scanner.analysis.field import NO_FLOW, Field

ITERATIONS = 70
RESIDUAL = 1e-13  # of the size of the terms that cancel
SINGULAR = 1e-12
LOG_RANGE = 150.0


class Found(NamedTuple):
    density: np.ndarray
    isolated: bool
    row: int  # of the parameter values searched


def typical_density(start: np.ndarray) -> np.ndarray:
    return np.where(start > 0, start, start.max() or 1.0)


def find_equilibria(field: Field, rows: np.ndarray, start: np.ndarray, budget: int) -> list[Found]:
    """The distinct equilibria at each row of parameter values, from about `budget` seeds in all."""
    random = np.random.default_rng(0)
    scale = typical_density(start)
    faces = [candidate_faces(field, values, scale) for values in rows]
    each = int(np.clip(budget // sum(map(len, faces)), 6, 600))
    seeds, row_of = [], []
    for row, values in enumerate(rows):
        masks = np.repeat(faces[row], each, axis=0)
        seeds.append(masks * _seeds(random, len(masks), each, scale, values))
        if not is_exhaustive(field):
            starts = [scale, scale * np.exp(random.uniform(-2, 2, field.size))]
            seeds[-1] = np.vstack([seeds[-1], *(settled_density(field, values, s) for s in starts)])
        row_of.append(np.full(len(seeds[-1]), row))
    seed, row_index = np.concatenate(seeds), np.concatenate(row_of)
    found: list[Found] = []
    batch = max(1, 2_000_000 // field.size**2)
    density = np.concatenate(
        [
            newton(field, seed[k : k + batch], rows[row_index[k : k + batch]], random)
            for k in range(0, len(seed), batch)
        ]
    )
    for row, values in enumerate(rows):
        mine = (row_index == row) & np.isfinite(density).all(axis=1)
        found += [Found(*one, row) for one in _distinct(field, density[mine], seed[mine], values, scale)]
    return found


def _seeds(
    random: np.random.Generator, count: int, each: int, scale: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The start itself, then densities near it, far from it, and as large or small as the parameters."""
    sizes = np.abs(values[values != 0])
    sizes = np.log(np.concatenate([sizes, 1 / sizes, [1.0]]))
    shape = (count, len(scale))
    place = np.arange(count)[:, None] % each
    spread = random.uniform(-1, 1, shape)
    logs = np.select(
        [place == 0, place % 4 == 1, place % 4 == 2, place % 4 == 3],
        [
            np.log(scale),
            np.log(scale) + 2.5 * spread,
            np.log(scale) + 2 * spread + random.uniform(-7, 7, (count, 1)),
            random.choice(sizes, shape) + 1.5 * spread,
        ],
        np.log(scale) + 9 * spread,
    )
    return np.exp(logs)


def _scaled(field: Field, density: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Residuals as shares of their terms, and their slopes in the log densities; the absent are inert."""
    present = density > 0
    rates, gross, jacobian = field.at(density, values)
    slopes = np.where(present[:, :, None] & present[:, None, :], jacobian * density[:, None, :], 0.0)
    size = gross + np.abs(slopes).sum(axis=2)
    size = np.where(present & (size != 0), size, 1.0)
    residual = np.where(present, rates, 0.0) / size
    slopes /= size[:, :, None]
    np.einsum("ijj->ij", slopes)[...] += ~present - residual
    return residual, slopes


def newton(field: Field, seeds: np.ndarray, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Where each seed converges, or NaN. Seeds cut long steps short in four ways, to reach more roots."""
    result = np.full_like(seeds, np.nan)
    density, active = seeds.copy(), np.arange(len(seeds))
    style = random.integers(0, 4, (len(seeds), 1))
    falls = np.zeros(seeds.shape, dtype=int)
    for _ in range(ITERATIONS):
        residual, slopes = _scaled(field, density, values[active])
        usable = np.isfinite(slopes).all(axis=(1, 2))
        slopes[~usable], residual[~usable] = np.eye(field.size), 0.0
        step = _newton_step(residual, slopes)
        longest = np.abs(step).max(axis=1)
        error = np.abs(residual).max(axis=1)
        done = usable & (error < RESIDUAL) & ((longest < 1e-9) | (error < 3e-16))
        result[active[done]] = (density * np.exp(np.where(longest[:, None] < 1e-9, step, 0)))[done]

        linear, together = style[active] % 2 == 0, style[active] < 2
        shortened = np.where(together, step / np.maximum(1, longest[:, None] / 2), np.clip(step, -2, 2))
        room = np.maximum(1, np.maximum(-step.min(axis=1) / 0.9, step.max(axis=1) / 100))[:, None]
        factor = 1 + np.where(together, step / room, np.clip(step, -0.9, 100))
        density = density * np.where(linear, factor, np.exp(shortened))
        falls = np.where(step < -0.95, falls + 1, 0)
        in_range = (np.abs(np.log(np.where(seeds[active] > 0, density, 1.0))) < LOG_RANGE).all(axis=1)
        going = usable & ~done & in_range & (longest > 1e-15) & (falls.max(axis=1) < 16)
        density, active, falls = density[going], active[going], falls[going]
        if not len(active):
            break
    return result


def _newton_step(residual: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    slopes = np.where(np.abs(slopes) < 1e-15, 0.0, slopes)
    columns = np.abs(slopes).max(axis=1, keepdims=True)
    columns[columns == 0] = 1.0
    slopes = slopes / columns
    rows = np.abs(slopes).max(axis=2, keepdims=True)
    rows[rows == 0] = 1.0
    slopes, target = slopes / rows, -residual[:, :, None] / rows
    regular = np.abs(np.linalg.det(slopes)) > 1e-13
    step = np.empty_like(target)
    step[regular] = np.linalg.solve(slopes[regular], target[regular])
    if not regular.all():
        step[~regular] = np.linalg.pinv(slopes[~regular], rcond=1e-13) @ target[~regular]
    return step[:, :, 0] / columns[:, 0, :]


def _distinct(
    field: Field, density: np.ndarray, seeds: np.ndarray, values: np.ndarray, scale: np.ndarray
) -> list[tuple[np.ndarray, bool]]:
    """One of each equilibrium, and one point for each face that holds a continuum of them."""
    if not len(density):
        return []
    present = density > 0
    at_rest = (present | (np.abs(field.at(density, values).rates) <= NO_FLOW)).all(axis=1)
    firmness = np.linalg.svd(np.nan_to_num(_scaled(field, density, values)[1]), compute_uv=False)[:, -1]
    isolated = firmness > SINGULAR
    logs = np.log(np.where(present, density / scale, 1.0))
    # A rate also flattens out towards zero or infinity, so a continuum must be met near the start.
    nearby = (np.abs(logs) < 7).all(axis=1) & (np.abs(np.log(np.where(present, seeds / scale, 1.0))) < 3).all(
        axis=1
    )
    left = at_rest & field.keeps_totals(density, values) & (isolated | nearby)
    kept = []
    while left.any():
        first = int(np.argmax(left * (1 + isolated)))
        same = (present == present[first]).all(axis=1)
        gaps = np.abs(logs - logs[first]).max(axis=1)
        if isolated[first]:
            same &= ~isolated | (gaps < max(1e-7, 2e-14 / firmness[first]))
            same &= isolated | (gaps < 1e-4)  # a multiple root hit exactly
        left &= ~same
        kept.append((density[first], bool(isolated[first])))
    return kept
