"""A refined scan against the full scan of each built-in map: python -m benchmarks.refinement [MODEL ...]."""

import argparse
import sys
import time
from collections.abc import Sequence

import xarray as xr

import scanner
from benchmarks.grids import Grid
from scanner.maps.refined import count_refinement
from scanner.maps.view import MapView

REPEATS = 3  # of the refined scan; the full one is long enough to time once


def timed_scan(grid: Grid, refine: bool) -> tuple[float, xr.Dataset]:
    start = time.perf_counter()
    arguments = grid.arguments | {"workers": None}
    dataset = scanner.scan(**arguments, keep=["regime"], refine=refine, progress=False)
    return time.perf_counter() - start, dataset


def print_row(grid: Grid) -> None:
    timed_scan(Grid(grid.model, 4), refine=False)  # compiling is not the scan's cost
    full_seconds, full = timed_scan(grid, refine=False)
    seconds, refined = min((timed_scan(grid, refine=True) for _ in range(REPEATS)), key=lambda run: run[0])
    different, counts = int((refined.regime != full.regime).sum()), count_refinement(MapView(refined))
    print(
        f"{grid.model.name:<12}{full_seconds:8.2f} s{seconds:8.3f} s{full_seconds / seconds:7.1f}"
        f"{counts.computed / full.regime.size:10.2%}{different:9,} = {different / full.regime.size:.4%}"
        f"{counts.differed:7,} of {counts.checked:,}",
        flush=True,
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help="built-in names (default: all)")
    parser.add_argument("--side", type=int, default=2000, help="values on each axis (default: 2000)")
    options = parser.parse_args(arguments)
    print(f"Standard maps at {options.side} x {options.side}, regime only, in memory, on all cores")
    print("Goal at 2000 x 2000: 10 times as fast, with under 0.01% of cells different")
    print(f"{'model':<12}{'full':>10}{'refined':>10}{'ratio':>7}{'computed':>10}{'different':>19}  of checks")
    for name in options.models or scanner.builtin_models():
        print_row(Grid(scanner.load_model(name), options.side))


if __name__ == "__main__":
    main(sys.argv[1:])
