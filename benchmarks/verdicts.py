"""Time to a right map: a whole `scan`, against integrating with heyoka and applying a threshold."""

import argparse
import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import scanner
from benchmarks import reference, solvers
from benchmarks.grids import Array, Grid
from benchmarks.timing import best_seconds, has_peer, use_one_core
from scanner.codes import Attractor, Regime

REPEATS = 3

Labeller = Callable[[Array], NDArray[np.int8]]


@dataclass(frozen=True)
class Recipe:
    """Integrate to `horizon`, and call a species lost if it ends below `threshold`."""

    horizon: float
    threshold: float
    one_batch_in: int  # the sample that is timed
    tolerance: float = 1e-6
    logarithms: bool = False


# The cheapest known to label about 99.8% of each map rightly. None is known for divya2021.
RECIPES = {
    "melese2020": Recipe(20_000.0, 1e-4, one_batch_in=2),
    "kang2022": Recipe(10_000.0, 1e-3, one_batch_in=3),
    "ashwin2023": Recipe(80_000.0, 1e-6, one_batch_in=12),
    "hassan2021": Recipe(80_000.0, 1e-33, one_batch_in=24, tolerance=1e-9, logarithms=True),
}
MODELS = (*RECIPES, "divya2021")


def heyoka_labeller(grid: Grid, recipe: Recipe) -> Labeller:
    solve = solvers.heyoka_solver(grid, recipe.horizon, recipe.tolerance, logarithms=recipe.logarithms)

    def label(cells: Array) -> NDArray[np.int8]:
        ends = solve(cells)
        regime = grid.model.regime_of((1 << np.arange(len(ends))) @ (ends >= recipe.threshold))
        regime[~np.isfinite(ends).all(axis=0)] = Regime.FAILED
        return regime

    return label


def sample_batches(cells: int, width: int, one_in: int) -> NDArray[np.int64]:
    """The cells of whole batches of neighbours, one drawn from each stretch of `one_in` batches."""
    batches = np.arange(-(-cells // width))
    random = np.random.default_rng(0)
    chosen = np.array(
        [random.choice(part) for part in np.array_split(batches, max(1, len(batches) // one_in))]
    )
    members = (chosen[:, None] * width + np.arange(width)).ravel()
    return members[members < cells]


def share(count: int, total: int) -> str:
    return f"{count / total:.2%}" if total else "-"


def print_row(first: str, *columns: object) -> None:
    print(f"{first:<28}" + "".join(f"{column:>11}" for column in columns))


def print_speed(grids: list[Grid], labellers: dict[str, Labeller], every_cell: bool) -> dict[str, xr.Dataset]:
    print(f"Time for {grids[0].side} x {grids[0].side} cells, one core, the best of {REPEATS}")
    if labellers and not every_cell:
        print("heyoka runs a seeded sample of batches of neighbouring cells, and its time is scaled up")
    print_row("map", "scan, s", "us a cell", "ns a step", "heyoka, s", "us a cell", "ratio", "sample")
    maps, ratios = {}, []
    for grid in grids:
        name = grid.model.name
        runs = {"scan": partial(scanner.scan, **grid.arguments, progress=False)}
        maps[name] = runs["scan"]()  # which also compiles
        if name in labellers:
            one_in = 1 if every_cell else RECIPES[name].one_batch_in
            sample = sample_batches(grid.size, solvers.heyoka_batch_size(), one_in)
            runs["heyoka"] = partial(labellers[name], grid.cells[:, sample])
        seconds = best_seconds(runs, REPEATS)
        ours, steps = seconds["scan"], maps[name].step_count.values.sum(dtype=np.int64)
        columns = [f"{ours:.3f}", f"{ours / grid.size * 1e6:.2f}", f"{ours / steps * 1e9:.1f}"]
        if name in labellers:
            theirs = seconds["heyoka"] / len(sample) * grid.size
            ratios.append(theirs / ours)
            columns += [f"{theirs:.2f}", f"{theirs / grid.size * 1e6:,.1f}", f"{ratios[-1]:.1f}"]
            columns.append(f"{len(sample):,}")
        print_row(name, *columns)
    if ratios:
        print(
            f"scan is {statistics.geometric_mean(ratios):.1f} times as fast in geometric mean (goal: 150), "
            f"and at least {min(ratios):.1f} times (goal: 60)"
        )
    return maps


def print_accuracy(grids: list[Grid], labellers: dict[str, Labeller], folder: Path) -> None:
    print("\nAccuracy on reference points. Kind and peaks are shares of the right rows (goal: 99%)")
    print("Goals for right and wrong: 99.8% and 0.05% on a map, 99% and 0.2% on a wide set")
    print_row("points, solver", "rows", "right", "wrong", "kind", "peaks")
    for kind in reference.KINDS:
        for grid in grids:
            name, rows = grid.model.name, reference.read_rows(folder, grid.model, kind)
            if rows is None:
                continue
            ours = reference.score_scan(grid.model, rows)
            details = share(ours.kind, ours.right), share(ours.peaks, ours.right)
            print_row(f"{name}-{kind}, scan", *regime_columns(ours), *details)
            if kind == "map" and name in labellers:
                theirs = reference.score_regimes(labellers[name](rows[list(grid.axes)].to_numpy().T), rows)
                print_row(f"{name}-{kind}, heyoka", *regime_columns(theirs))


def regime_columns(score: reference.Score) -> tuple[str, str, str]:
    return f"{score.rows:,}", share(score.right, score.rows), share(score.wrong, score.rows)


def print_steps(name: str, fates: xr.Dataset) -> None:
    cells = fates[["regime", "attractor", "step_count"]].to_dataframe().astype(np.int64)
    groups = cells.groupby(["regime", "attractor"]).step_count.agg(["size", "sum", "mean", "max"])
    total = cells.step_count.sum()
    print(f"{name}: {total / len(cells):,.0f} steps a cell")
    for (regime, attractor), group in groups.sort_values("sum", ascending=False).iterrows():
        print_row(
            f"  {Regime(regime).name}, {Attractor(attractor).name}".lower(),
            f"{group['size']:,.0f}",
            share(group["size"], len(cells)),
            share(group["sum"], total),
            f"{group['mean']:,.0f}",
            f"{group['max']:,.0f}",
        )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=192, help="cells along each axis (default: 192)")
    parser.add_argument("--every-cell", action="store_true", help="time heyoka on the whole grid (slow)")
    parser.add_argument(
        "--reference",
        type=reference.reference_folder,
        default=reference.DEFAULT_FOLDER,
        metavar="FOLDER",
        help="NAME-map.csv and NAME-wide.csv files of known fates (default: those of the tests)",
    )
    options = parser.parse_args(arguments)
    if options.side < 1:
        parser.error("--side must be at least 1.")
    use_one_core()
    grids = [Grid(scanner.load_model(name), options.side) for name in MODELS]
    raced = [grid for grid in grids if grid.model.name in RECIPES] if has_peer("heyoka") else []
    labellers = {grid.model.name: heyoka_labeller(grid, RECIPES[grid.model.name]) for grid in raced}

    maps = print_speed(grids, labellers, options.every_cell)
    print_accuracy(grids, labellers, options.reference)
    print("\nWhere the steps of the timed maps go")
    print_row("regime, attractor", "cells", "of cells", "of steps", "mean steps", "most")
    for name, fates in maps.items():
        print_steps(name, fates)


if __name__ == "__main__":
    main(sys.argv[1:])
