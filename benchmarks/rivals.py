"""Integrate, then threshold: each rival's recipe for a model, and the search that finds it with hindsight."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import solvers
from benchmarks.grids import Array, Grid

PACKAGES = {"heyoka": "heyoka", "BDF": "pydiffsol"}
SHARE_RIGHT = 0.99
HORIZONS = tuple(2.0**power for power in range(2, 25))
TOLERANCES = (1e-6, 1e-9)
THRESHOLDS = np.array([float(f"1e{power}") for power in range(6, -301, -1)])
MOST_SECONDS = 0.02  # a row, past which the search gives a rival up
HEYOKA_MAX_STEPS = 1_000_000  # a density that turns negative can meet a pole, and the run would never end
STOPPED = -1  # as survivors


@dataclass(frozen=True)
class Recipe:
    """Integrate to `horizon`, and call a species lost if it ends below `threshold`."""

    horizon: float
    threshold: float
    tolerance: float
    logarithms: bool

    def __str__(self) -> str:
        form = "logs" if self.logarithms else "plain"
        return (
            f"{form}, T={self.horizon:,.0f}, threshold {self.threshold:.0e}, tolerance {self.tolerance:.0e}"
        )


@dataclass(frozen=True)
class Search:
    """What a recipe must reach, and what is tried."""

    share_right: float = SHARE_RIGHT
    horizons: Sequence[float] = HORIZONS
    tolerances: Sequence[float] = TOLERANCES
    most_seconds: float = MOST_SECONDS


Solve = Callable[[Array], Array]
Builder = Callable[[float, float, bool], Solve]  # from a horizon, a tolerance and whether in logarithms
Recipes = dict[str, dict[str, Recipe]]  # by model, then by rival


def read_recipes(path: Path) -> Recipes:
    stored = json.loads(path.read_text())
    return {name: {rival: Recipe(**recipe) for rival, recipe in stored[name].items()} for name in stored}


def write_recipes(path: Path, recipes: Recipes) -> None:
    path.write_text(json.dumps(recipes, default=asdict, indent=1, sort_keys=True) + "\n")


def lanes(rival: str) -> int:
    """The cells that one row stands for. It fills a whole batch, so no lane waits for a slower one."""
    return solvers.heyoka_batch_size() if rival == "heyoka" else 1


def solver(rival: str, grid: Grid, horizon: float, tolerance: float, logarithms: bool) -> Solve:
    if rival == "BDF":
        return solvers.bdf_solver(grid, horizon, tolerance, logarithms=logarithms)
    solve = solvers.heyoka_solver(grid, horizon, tolerance, logarithms=logarithms, max_steps=HEYOKA_MAX_STEPS)
    width = lanes(rival)
    return lambda cells: solve(np.repeat(cells, width, axis=1))[:, ::width]


def survivors_of(ends: Array, threshold: float | Array) -> NDArray[np.int64]:
    """From (state, cell). For one cell, an array of thresholds gives the survivors under each."""
    survivors = (1 << np.arange(len(ends))) @ (ends >= threshold)
    return np.where(np.isfinite(ends).all(axis=0), survivors, STOPPED)


def trial(
    solve: Solve,
    cells: Array,
    truth: NDArray[np.int64],
    most_seconds: float,
    share_right: float = SHARE_RIGHT,
) -> tuple[float | None, float]:
    """The best threshold, if one gets enough rows right within the time, and the seconds for a row."""
    misses, seconds = np.zeros(len(THRESHOLDS), int), 0.0
    for row, expected in enumerate(truth):
        start = time.process_time()
        ends = solve(cells[:, [row]])
        seconds += time.process_time() - start
        misses += survivors_of(ends, THRESHOLDS) != expected
        if misses.min() > (1 - share_right) * len(truth) or seconds > most_seconds * len(truth):
            return None, seconds / (row + 1)
    return float(THRESHOLDS[misses.argmin()]), seconds / len(truth)


def cheaper_recipes(
    build: Builder, cells: Array, truth: NDArray[np.int64], search: Search
) -> Iterator[Recipe]:
    """Recipes that get enough rows right, each cheaper than the last."""
    best = search.most_seconds
    for tolerance, logarithms in product(search.tolerances, (False, True)):
        for horizon in search.horizons:
            with np.errstate(over="ignore"):
                threshold, seconds = trial(
                    build(horizon, tolerance, logarithms), cells, truth, best, search.share_right
                )
            if threshold is not None:
                best = seconds
                yield Recipe(horizon, threshold, tolerance, logarithms)
            if threshold is not None or seconds > 2 * best:  # a few rows tell the cost only roughly
                break
