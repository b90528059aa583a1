"""Time per cell to a fixed horizon, at matched error: ours, heyoka, diffrax and a SciPy loop."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

import scanner
from benchmarks import solvers
from benchmarks.grids import Array, Grid
from benchmarks.timing import best_seconds, has_peer, use_one_core

MODEL, HORIZON = "melese2020", 1000.0
ERROR_LIMIT, QUANTILE = 1.5e-6, 0.99
TOLERANCES = [10 ** (-exponent / 2) for exponent in range(9, 23)]
STEP_COUNTS = range(500, 4001, 100)
DIFFRAX_CHUNK = 512  # faster than 64 or 4,096
SCIPY_CELLS = 128
SCIPY_TOLERANCES = TOLERANCES[3:]  # from 1e-6: looser ones miss the limit, and are slow to try
REPEATS = 5

Ladder = Iterable[tuple[str, Callable[[], Array]]]  # settings and their runs, from loose to tight


@dataclass(frozen=True)
class Entry:
    solver: str
    setting: str
    run: Callable[[], Array]
    cells: int
    error: float
    worst_error: float


def accurate_enough(solver: str, ladder: Ladder, truth: Array, count: int = 1) -> list[Entry]:
    """The `count` loosest settings that meet the limit. Running them also compiles them."""

    def passing() -> Iterator[Entry]:
        for setting, run in ladder:
            errors = np.abs(run() - truth).max(axis=0)
            error = np.quantile(errors, QUANTILE)  # NaN if any cell failed
            if error <= ERROR_LIMIT:
                yield Entry(solver, setting, run, len(errors), error, errors.max())

    entries = list(islice(passing(), count))
    if not entries:
        print(f"One set-up of {solver} never met the limit, and is left out.")
    return entries


def our_entries(grid: Grid, truth: Array) -> Iterator[Entry]:
    run = partial(grid.integrate, HORIZON)
    pinned = ((f"dt={HORIZON / n:.3g}", partial(run, dt=HORIZON / n, rtol=1e-2)) for n in STEP_COUNTS)
    yield from accurate_enough("ours, pinned", pinned, truth)
    adaptive = ((f"rtol={rtol:.0e}", partial(run, rtol=rtol)) for rtol in TOLERANCES)
    yield from accurate_enough("ours, adaptive", adaptive, truth)


def heyoka_entries(grid: Grid, truth: Array) -> Iterator[Entry]:
    for fast_math in (False, True):
        ladder = (
            (
                f"batch of {solvers.heyoka_batch_size()}, tol={tol:.0e}, fast_math={fast_math}",
                partial(solvers.heyoka_solver(grid, HORIZON, tol, fast_math=fast_math), grid.cells),
            )
            for tol in TOLERANCES
        )
        # A tighter tolerance raises the order and lengthens the steps, so it may be the cheaper one.
        yield from accurate_enough("heyoka", ladder, truth, count=3)


def diffrax_entries(grid: Grid, truth: Array) -> Iterator[Entry]:
    for method in ("Tsit5", "Dopri8"):
        solve = partial(solvers.diffrax_solver(grid, HORIZON, method, DIFFRAX_CHUNK), grid.cells)
        ladder = ((f"{method}, tol={tol:.0e}", partial(solve, tol)) for tol in TOLERANCES)
        yield from accurate_enough("diffrax", ladder, truth)


def scipy_entries(grid: Grid, truth: Array) -> Iterator[Entry]:
    sample = np.random.default_rng(0).permutation(grid.size)[:SCIPY_CELLS]
    for method in ("RK45", "DOP853", "LSODA"):
        solve = partial(solvers.scipy_solver(grid, HORIZON, method), grid.cells[:, sample])
        ladder = ((f"{method}, tol={tol:.0e}", partial(solve, tol)) for tol in SCIPY_TOLERANCES)
        yield from accurate_enough("SciPy loop", ladder, truth[:, sample])


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=128, help="cells along each axis (default: 128)")
    parser.add_argument("--all", action="store_true", help="also print the settings that lost")
    options = parser.parse_args(arguments)
    use_one_core()
    grid = Grid(scanner.load_model(MODEL), options.side)
    print(f"{MODEL}, {grid.side} x {grid.side} cells to T={HORIZON:,.0f}, one core, the best of {REPEATS}")
    print(f"Each solver's cheapest setting with {QUANTILE:.0%} of the cells within {ERROR_LIMIT:g}")

    truth = solvers.tight_solution(grid, HORIZON)
    entries = list(our_entries(grid, truth))
    if has_peer("heyoka"):
        entries += heyoka_entries(grid, truth)
    if has_peer("diffrax"):
        entries += diffrax_entries(grid, truth)
    entries += scipy_entries(grid, truth)
    seconds = best_seconds({entry: entry.run for entry in entries}, REPEATS)
    cost = {entry: seconds[entry] / entry.cells for entry in entries}
    cheapest = {entry.solver: entry for entry in sorted(entries, key=cost.__getitem__, reverse=True)}
    ours = min(cost[entry] for entry in entries if entry.solver.startswith("ours"))

    print(f"{'solver':<16}{'setting':<40}{'cells':>7}{'error':>9}{'worst':>9}{'us a cell':>11}{'/ ours':>9}")
    for entry in entries:
        if options.all or entry is cheapest[entry.solver]:
            print(
                f"{entry.solver:<16}{entry.setting:<40}{entry.cells:>7,}{entry.error:>9.1e}"
                f"{entry.worst_error:>9.1e}{cost[entry] * 1e6:>11,.2f}{cost[entry] / ours:>9,.2f}"
            )


if __name__ == "__main__":
    main(sys.argv[1:])
