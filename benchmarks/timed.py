"""Time to right survivors with delays and pulses: `scan` against jitcdde and heyoka's batch mode."""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import scanner
from benchmarks import rivals, timed_solvers
from benchmarks.grids import Array, Grid
from benchmarks.models import model_names, models_folder, outcome_counts, outcomes, read_rows
from benchmarks.timing import best_seconds, enough_copies, has_peer, use_one_core
from benchmarks.users import Case

DEFAULT_FOLDER = Path(__file__).parents[1] / "tests" / "kernel" / "timed"
RECIPES_FILE = Path(__file__).with_name("timed_recipes.json")
REPEATS = 2
SEARCH = rivals.Search(
    share_right=0.995,
    horizons=tuple(float(round(2 ** (half / 2))) for half in range(14, 39)),
    tolerances=(1e-3, 1e-6),
    most_seconds=0.2,
)


@dataclass(frozen=True)
class Peer:
    name: str
    solver: Callable[[Grid, float, bool], timed_solvers.SolveUntil]
    goal: int


JITCDDE = Peer("jitcdde", timed_solvers.jitcdde_solver, goal=100)
HEYOKA = Peer("heyoka", timed_solvers.pulsed_heyoka_solver, goal=20)


@dataclass(frozen=True)
class RowGrid(Grid):
    """For a model without a standard map: the columns of its rows stand for the axes."""

    columns: dict[str, Array]

    @property
    def axes(self) -> dict[str, Array]:
        return self.columns

    @property
    def parameters(self) -> dict[str, float]:
        return {}


def load_case(folder: Path, name: str) -> Case:
    model = scanner.load_model(folder / f"{name}.toml")
    rows, varied = read_rows(folder / f"{name}.csv", model)
    if not (model.delays or model.events) or not set(varied) <= set(model.parameters):
        raise SystemExit(f"{name} needs a delay or an event, and rows in which only parameters vary.")
    return Case(RowGrid(model, 1, {column: rows[column].to_numpy() for column in varied}), rows)


def builder(peer: Peer, grid: Grid) -> rivals.Builder:
    compiled = cache(partial(peer.solver, grid))
    return lambda horizon, tolerance, logarithms: partial(compiled(tolerance, logarithms), horizon)


def cheapest_recipe(case: Case, build: rivals.Builder) -> rivals.Recipe | None:
    found = list(rivals.cheaper_recipes(build, case.cells, case.rows["survivors"].to_numpy(), SEARCH))
    return found[-1] if found else None


def race(name: str, case: Case, peer: Peer, build: rivals.Builder, recipe: rivals.Recipe) -> None:
    fates = case.scan(1)  # which also compiles
    solve, ends = build(recipe.horizon, recipe.tolerance, recipe.logarithms), []
    copies = enough_copies(case.scan_seconds)
    runs = {"scan": partial(case.scan, copies), "peer": lambda: ends.append(solve(case.cells))}
    seconds = best_seconds(runs, REPEATS)
    ours = seconds["scan"] / (copies * len(case.rows))
    theirs = seconds["peer"] / (rivals.lanes(peer.name) * len(case.rows))
    our_rows = outcome_counts(outcomes(fates.regime.values, fates.survivors.values, case.rows))
    print(
        f"{name:16}{ours * 1e6:9,.1f}{our_rows:>10}{peer.name:>9}{theirs * 1e6:10,.0f}"
        f"{case.rival_counts(ends[-1], recipe.threshold):>10}{theirs / ours:8.1f}{peer.goal:6}  {recipe}",
        flush=True,
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.timed", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the models to race (default: all)")
    parser.add_argument("--reference", type=models_folder, default=DEFAULT_FOLDER, metavar="FOLDER")
    parser.add_argument("--search", action="store_true", help=f"first renew these rows' {RECIPES_FILE.name}")
    options = parser.parse_intermixed_args(arguments)
    known = model_names(options.reference)
    if unknown := [name for name in options.names if name not in known]:
        parser.error(f"there is no model {unknown[0]!r}. The choices are: {', '.join(known)}.")
    use_one_core()

    print(f"Microseconds a cell on one core, the best of {REPEATS}, and the rows that are right/wrong/open")
    print(f"A peer has its cheapest recipe that gets {SEARCH.share_right:.1%} right, found with hindsight")
    print(f"{'model':16}{'scan':>9}{'rows':>10}{'peer':>9}{'':10}{'rows':>10}{'ratio':>8}{'goal':>6}  recipe")
    for name in options.names or known:
        case = load_case(options.reference, name)
        peer = JITCDDE if case.grid.model.delays else HEYOKA
        if not has_peer(peer.name):
            continue
        build, key = builder(peer, case.grid), f"{name}, {len(case.rows)} rows"
        recipe = rivals.read_recipes(RECIPES_FILE).get(key, {}).get(peer.name)
        if options.search or not recipe:
            recipe = cheapest_recipe(case, build)
        if not recipe:
            print(f"{name:16}no recipe gets {peer.name} right within {SEARCH.most_seconds} s a row")
            continue
        if options.search:
            rivals.write_recipes(RECIPES_FILE, rivals.read_recipes(RECIPES_FILE) | {key: {peer.name: recipe}})
        race(name, case, peer, build, recipe)


if __name__ == "__main__":
    main(sys.argv[1:])
