"""A whole `integrate` call with a pinned step, against the same steps in C with explicit vectors."""

import argparse
import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import scanner
from benchmarks.grids import Array, Grid
from benchmarks.timing import best_seconds, use_one_core

MODEL, HORIZON, DT, RTOL = "melese2020", 1000.0, 0.5, 1e-2
STEPS = round(HORIZON / DT)
GROUPS = (1, 2, 4)
FLAGS = ("-O3", "-march=native")
C_PARAMETERS = ("r", "a", "d", "c", "delta", "theta", "h2", "alpha")  # the order of baseline.c's enum
C_BATCH = 8 * max(GROUPS)
# Most cells differ by rounding alone. We redo those that near underflow in logarithms, with other errors.
AGREEMENT = 1e-7
REPEATS = 5


def c_compiler() -> list[str] | None:
    command = shlex.split(os.environ.get("CC") or "cc")
    return command if shutil.which(command[0]) else None


def build_baseline(compiler: list[str], groups: int, grid: Grid, folder: str) -> Callable[[], Array]:
    """A function that gives C's densities at the horizon, as (state, cell)."""
    library, source = Path(folder, f"baseline{groups}.so"), Path(__file__).with_name("baseline.c")
    subprocess.run(
        [*compiler, *FLAGS, "-Wno-psabi", "-shared", "-fPIC", f"-DGROUPS={groups}", source, "-o", library],
        check=True,
    )
    march = ctypes.CDLL(str(library)).march
    array = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
    march.argtypes = [*[array] * 4, *[ctypes.c_long] * 2, *[ctypes.c_double] * 2, array]
    march.restype = ctypes.c_long
    values = grid.model.resolve(grid.model.standard_map.parameters)
    parameters = np.array([values[name] for name in C_PARAMETERS])
    columns = dict(zip(grid.axes, grid.cells, strict=True))

    def run() -> Array:
        end = np.empty((len(grid.start), grid.size))
        if failed := march(
            parameters, grid.start, columns["h1"], columns["m"], grid.size, STEPS, DT, RTOL, end
        ):
            raise SystemExit(f"The C baseline's error estimate was too large in {failed} cells.")
        return end

    return run


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=256, help="cells along each axis (default: 256)")
    side = parser.parse_args(arguments).side
    if side < 1 or side**2 % C_BATCH:
        parser.error(f"the C baseline takes {C_BATCH} cells at a time, so make --side a multiple of 8.")
    use_one_core()
    grid = Grid(scanner.load_model(MODEL), side)
    print(f"{MODEL}, {side} x {side} cells, {STEPS:,} steps of {DT}, one core, the best of {REPEATS}")

    ours = partial(grid.integrate, HORIZON, dt=DT, rtol=RTOL)
    ends, baselines = ours(), {}
    with tempfile.TemporaryDirectory() as folder:
        if compiler := c_compiler():
            about = subprocess.run([*compiler, "--version"], capture_output=True, text=True).stdout
            print("C:", about.partition("\n")[0], *FLAGS)
            baselines = {f"C, GROUPS={n}": build_baseline(compiler, n, grid, folder) for n in GROUPS}
            differences = np.max([np.abs(run() - ends) for run in baselines.values()], axis=(0, 1))
            difference, median = differences.max(), np.median(differences)
            if not difference <= AGREEMENT:
                raise SystemExit(f"C and integrate differ by {difference:.1e}: they do not do the same work.")
            print(f"The final densities agree to {difference:.1e} in every cell, and {median:.1e} in half")
        else:
            print("Skipped the C baseline: there is no C compiler. Install one, or name it in CC.")
        seconds = best_seconds({"integrate": ours, **baselines}, REPEATS)

    for name, taken in seconds.items():
        print(f"  {name:<14}{taken:7.3f} s{taken / grid.size / STEPS * 1e9:8.2f} ns a cell and step")
    if baselines:
        ratio = seconds["integrate"] / min(seconds[name] for name in baselines)
        print(f"integrate takes {ratio:.2f} times as long as the fastest C (goal: at most 1.5)")


if __name__ == "__main__":
    main(sys.argv[1:])
