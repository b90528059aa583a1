"""Time to right survivors on the kinds of model that users bring: `scan` against integrate and threshold."""

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import scanner
from benchmarks import rivals
from benchmarks.grids import Array, Grid
from benchmarks.models import USER_MODELS, model_names, outcome_counts, outcomes, read_rows
from benchmarks.timing import best_seconds, enough_copies, has_peer, use_one_core

RECIPES_FILE = USER_MODELS / "recipes.json"
REPEATS = 3


@dataclass(frozen=True)
class Case:
    """A model and its rows of true fates."""

    grid: Grid
    rows: pd.DataFrame

    @classmethod
    def load(cls, name: str) -> "Case":
        model = scanner.load_model(USER_MODELS / f"{name}.toml")
        return cls(Grid(model, side=1), read_rows(USER_MODELS / f"{name}.csv", model)[0])

    @property
    def cells(self) -> Array:
        return self.rows[list(self.grid.axes)].to_numpy().T

    def scan(self, copies: int) -> xr.Dataset:
        points = dict(zip(self.grid.axes, np.tile(self.cells, copies), strict=True))
        return scanner.scan(self.grid.model, points=points, workers=1, progress=False)

    def scan_seconds(self, copies: int) -> list[float]:
        start = time.perf_counter()
        self.scan(copies)
        return [time.perf_counter() - start]

    def rival_counts(self, ends: Array, threshold: float) -> str:
        """The rows that a rival's last densities get right/wrong/open."""
        survivors = rivals.survivors_of(ends, threshold)
        right, stopped = survivors == self.rows["survivors"].to_numpy(), survivors == rivals.STOPPED
        return outcome_counts(np.array([right, ~right & ~stopped, stopped]))


def race(name: str, recipes: dict[str, rivals.Recipe]) -> float | None:
    """Print the model's line, and return the faster rival's time over ours."""
    case = Case.load(name)
    fates = case.scan(1)  # which also compiles
    accuracy = {"scan": outcome_counts(outcomes(fates.regime.values, fates.survivors.values, case.rows))}
    copies = {"scan": enough_copies(case.scan_seconds)}
    runs: dict[str, Callable[[], object]] = {"scan": partial(case.scan, copies["scan"])}
    for rival, recipe in recipes.items():
        solve = rivals.solver(rival, case.grid, recipe.horizon, recipe.tolerance, recipe.logarithms)
        runs[rival], copies[rival] = partial(solve, case.cells), rivals.lanes(rival)
        accuracy[rival] = case.rival_counts(solve(case.cells), recipe.threshold)
    seconds = best_seconds(runs, REPEATS)
    cost = {side: seconds[side] / (copies[side] * len(case.rows)) for side in runs}
    ratio = min(cost[rival] for rival in recipes) / cost["scan"] if recipes else None
    columns = [
        f"{cost[side] * 1e6:12,.1f}{accuracy[side]:>10}" if side in cost else f"{'-':>12}{'':10}"
        for side in ("scan", *rivals.PACKAGES)
    ]
    ending = "-" if ratio is None else f"{ratio:.2f}"
    print(f"{name:18}{len(case.grid.start):7}{''.join(columns)}{ending:>9}", flush=True)
    return ratio


def search(names: Sequence[str], present: list[str]) -> None:
    """Replace the stored recipes of these models and rivals."""
    recipes = rivals.read_recipes(RECIPES_FILE)
    for name in names:
        case, kept = Case.load(name), recipes.setdefault(name, {})
        for rival in present:
            kept.pop(rival, None)
            build, truth = partial(rivals.solver, rival, case.grid), case.rows["survivors"].to_numpy()
            for recipe in rivals.cheaper_recipes(build, case.cells, truth, rivals.Search()):
                kept[rival] = recipe
            print(f"{name}, {rival}: {kept.get(rival, 'none found')}", flush=True)
        rivals.write_recipes(RECIPES_FILE, recipes)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.users", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the models to race (default: all)")
    parser.add_argument(
        "--search", action="store_true", help=f"write {RECIPES_FILE.name} anew, and do not race"
    )
    options = parser.parse_intermixed_args(arguments)
    known = model_names(USER_MODELS)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no model {unknown[0]!r}. The choices are: {', '.join(known)}.")
    use_one_core()
    names = options.names or known
    present = [rival for rival, package in rivals.PACKAGES.items() if has_peer(package)]
    if options.search:
        search(names, present)
        return

    print(f"Microseconds a cell on one core, the best of {REPEATS}, and the rows that are right/wrong/open")
    print(f"A rival has its cheapest recipe that gets {rivals.SHARE_RIGHT:.0%} right, or - if none is known")
    sides = "".join(f"{side:>12}{'rows':>10}" for side in ("scan", *rivals.PACKAGES))
    print(f"{'model':18}{'states':>7}{sides}{'ratio':>9}")
    recipes, ratios = rivals.read_recipes(RECIPES_FILE), []
    for name in names:
        usable = {rival: recipe for rival, recipe in recipes.get(name, {}).items() if rival in present}
        if (ratio := race(name, usable)) is not None:
            ratios.append(ratio)
    if ratios:
        print(
            f"Against the faster rival on {len(ratios)} models, scan is "
            f"{statistics.geometric_mean(ratios):.1f} times as fast in geometric mean (goal: 30), "
            f"{statistics.median(ratios):.1f} times in the median, and at least {min(ratios):.2f} times"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
