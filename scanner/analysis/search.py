"""Equilibria by Newton's method from many seeds on each face, all seeds at once.

The unknowns are the survivors' log densities and the equations their per-capita rates. So densities stay
positive, their units do not matter, and an equilibrium of a smaller face is not found again.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from scanner.analysis.faces import candidate_faces
from scanner.analysis.field import NO_FLOW, Field
from scanner.analysis.progress import SILENT, Progress

ITERATIONS = 70
RESIDUAL = 1e-13  # of the size of the terms that cancel
SINGULAR = 1e-12
DAMPING = 1e-13  # for a singular step, beside squared slopes of at most 1: just above their rounding
LOG_RANGE = 150.0
FULL_BUDGET_UP_TO = 20  # states. Beyond that a seed costs ever more, and fewer are sown
BATCH_ENTRIES = 500_000  # of the Jacobians in one batch of seeds
BETWEEN = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)  # shares of the way from one root to another
MOST_PAIRS = 10


class Found(NamedTuple):
    density: np.ndarray
    isolated: bool
    row: int  # of the parameter values searched


def typical_density(start: np.ndarray) -> np.ndarray:
    return np.where(start > 0, start, start.max() or 1.0)


def find_equilibria(
    field: Field,
    rows: np.ndarray,
    start: np.ndarray,
    budget: int,
    progress: Progress = SILENT,
    guesses: np.ndarray | None = None,
) -> list[Found]:
    """The distinct equilibria at each row of parameter values, from about `budget` seeds in all.

    The `guesses` are seeds too, in every row.
    """
    random = np.random.default_rng(0)
    scale = typical_density(start)
    faces = [candidate_faces(field, values, scale) for values in rows]
    budget = int(budget * min(1, (FULL_BUDGET_UP_TO / field.size) ** 3))
    each = int(np.clip(budget // sum(map(len, faces)), 6, 600))
    seeds = []
    for row in progress.over(range(len(rows)), "seeding"):
        masks = np.repeat(faces[row], each, axis=0)
        seeds.append(masks * _seeds(random, len(masks), each, scale, rows[row]))
        if guesses is not None:
            seeds[-1] = np.vstack([seeds[-1], guesses[np.isfinite(guesses).all(axis=1)]])
    roots = _solve(field, seeds, rows, random, progress)
    found = [_distinct(field, roots[row], seeds[row], values, scale) for row, values in enumerate(rows)]
    # Newton's method seldom lands between two roots that lie close, as they do near a cusp.
    between = [_between([one for one, isolated in kept if isolated], field.size) for kept in found]
    for row, more in enumerate(_solve(field, between, rows, random, progress)):
        if len(more):
            both = np.vstack([roots[row], more]), np.vstack([seeds[row], between[row]])
            found[row] = _distinct(field, *both, rows[row], scale)
    return [Found(*one, row) for row, kept in enumerate(found) for one in kept]


def equilibria_near(field: Field, rows: np.ndarray, start: np.ndarray, guesses: np.ndarray) -> list[Found]:
    """What Newton's method makes of one guess for each row of parameter values. A guess may be NaN."""
    usable, scale = np.flatnonzero(np.isfinite(guesses).all(axis=1)), typical_density(start)
    if not len(usable):
        return []
    roots = newton(field, guesses[usable], rows[usable], np.random.default_rng(0))
    return [
        Found(*one, row)
        for row, root in zip(usable.tolist(), roots, strict=True)
        for one in _distinct(field, root[None], guesses[[row]], rows[row], scale)
    ]


def _solve(
    field: Field, seeds: list[np.ndarray], rows: np.ndarray, random: np.random.Generator, progress: Progress
) -> list[np.ndarray]:
    """`newton` from each row's seeds."""
    counts = [len(some) for some in seeds]
    seed, values = np.concatenate(seeds), np.repeat(rows, counts, axis=0)
    roots, batch = np.empty_like(seed), max(1, BATCH_ENTRIES // field.size**2)
    for k in progress.over(range(0, len(seed), batch), "solving"):
        roots[k : k + batch] = newton(field, seed[k : k + batch], values[k : k + batch], random)
    return np.split(roots, np.cumsum(counts)[:-1])


def _between(roots: list[np.ndarray], size: int) -> np.ndarray:
    """Seeds on the lines between the nearest pairs of roots that share a face."""
    pairs = [(one, other) for one, other in combinations(roots, 2) if ((one > 0) == (other > 0)).all()]
    pairs.sort(key=lambda pair: np.nanmax(np.abs(np.log(pair[0] / pair[1]))))
    return np.reshape([a ** (1 - s) * b**s for a, b in pairs[:MOST_PAIRS] for s in BETWEEN], (-1, size))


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
    # A second right-hand side, along no special direction, shows how near to singular the slopes are.
    targets = np.dstack([target, np.broadcast_to(np.cos(np.arange(residual.shape[1])), residual.shape)])
    solved = np.full_like(targets, np.inf)
    invertible = np.linalg.slogdet(slopes)[0] != 0
    solved[invertible] = np.linalg.solve(slopes[invertible], targets[invertible])
    if (singular := ~(np.abs(solved[:, :, 1]).max(axis=1) < 10 / SINGULAR)).any():
        solved[singular] = _shortest_solution(slopes[singular], target[singular])
    return solved[:, :, 0] / columns[:, 0, :]


def _shortest_solution(slopes: np.ndarray, target: np.ndarray) -> np.ndarray:
    """By damped least squares. An SVD takes ten times as long, and its threads stall on a busy machine."""
    turned = slopes.transpose(0, 2, 1)
    return turned @ np.linalg.solve(slopes @ turned + DAMPING * np.eye(slopes.shape[1]), target)


def _distinct(
    field: Field, density: np.ndarray, seeds: np.ndarray, values: np.ndarray, scale: np.ndarray
) -> list[tuple[np.ndarray, bool]]:
    """One of each equilibrium, and one point for each face that holds a continuum of them."""
    converged = np.isfinite(density).all(axis=1)
    if not converged.any():
        return []
    density, seeds = density[converged], seeds[converged]
    present = density > 0
    at_rest = (present | (np.abs(field.at(density, values).rates) <= NO_FLOW)).all(axis=1)
    firmness = np.linalg.svd(np.nan_to_num(_scaled(field, density, values)[1]), compute_uv=False)[:, -1]
    isolated = firmness > SINGULAR
    logs = np.log(np.where(present, density / scale, 1.0))
    # A rate also flattens out towards zero or infinity, so a continuum must be met near the start.
    nearby = (np.abs(logs) < 7).all(axis=1) & (np.abs(np.log(np.where(present, seeds / scale, 1.0))) < 3).all(
        axis=1
    )
    if (doubtful := nearby & ~isolated).any():  # it also looks flat where one huge term hides the others
        nearby = nearby & ~(doubtful & field.drowns_a_term(density, values))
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
