"""Memory, parallel speed-up and the cost of dask and zarr: python -m benchmarks.scaling [--long]."""

import argparse
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from dask.system import CPU_COUNT

import scanner
from benchmarks.scaling_costs import MODEL, loopback_cluster, print_estimate, print_unit_costs
from scanner import kernel
from scanner.settings import Settings
from scanner.sweep.tiling import BATCH_RUNS

REPEATS = 3


@dataclass(frozen=True)
class Run:
    cells: int
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    stored_bytes: int
    files: int

    def __str__(self) -> str:
        return (
            f"{self.cells:>13,} cells: {self.seconds:7.1f} s, {self.seconds / self.cells * 1e6:.2f} us a "
            f"cell, peak {self.peak_bytes / 1e6:,.0f} MB, {self.stored_bytes:,} bytes "
            f"({self.stored_bytes / self.cells:.3g} a cell) in {self.files:,} files"
        )


def standard_map(cells: float) -> dict[str, Any]:
    """The arguments of `scan` for the standard map at about this many cells."""
    standard = scanner.load_model(MODEL).standard_map
    side = round(math.sqrt(cells))
    vary = {name: np.linspace(low, high, side) for name, (low, high, _) in standard.axes.items()}
    return {"model": MODEL, "vary": vary, "parameters": dict(standard.parameters), "progress": False}


@contextmanager
def new_store() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "map.zarr"


def seconds_to_store(cells: float, **options: Any) -> float:
    with new_store() as store:
        start = time.perf_counter()
        scanner.scan(**standard_map(cells), store=store, **options)
        return time.perf_counter() - start


def seconds_in_kernel(cells: float, threads: int = 1) -> float:
    """In batches that reuse their memory, which is the bare kernel at its fastest."""
    arguments, model = standard_map(cells), scanner.load_model(MODEL)
    columns = [axis.ravel() for axis in np.meshgrid(*arguments["vary"].values(), indexing="ij")]

    def classify_batch(first: int) -> None:
        batch = [column[first : first + BATCH_RUNS] for column in columns]
        values = arguments["parameters"] | dict(zip(arguments["vary"], batch, strict=True))
        kernel.classify(model, values, len(batch[0]), Settings())

    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(classify_batch, range(0, len(columns[0]), BATCH_RUNS)))
    return time.perf_counter() - start


def fastest_of_each(*timed: Callable[[], float]) -> list[float]:
    """In turns, so that a slow spell of the machine falls on all of them."""
    return np.min([[measure() for measure in timed] for _ in range(REPEATS)], axis=0).tolist()


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # there, getrusage would count the memory of the parent too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure_run(cells: float, keep: list[str] | None) -> Run:
    seconds_to_store(100)  # imports and compiled code are not the scan's cost
    with new_store() as store:
        start, cpu_start = time.perf_counter(), time.process_time()
        size = scanner.scan(**standard_map(cells), store=store, keep=keep).regime.size
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
    return Run(size, seconds, cpu_seconds, peak_bytes(), sum(sizes), len(sizes))


def run_in_new_process(cells: float, keep: list[str] | None = None) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        run = process.submit(measure_run, cells, keep).result()
    print(f"  {run}", flush=True)
    return run


def print_speed_up(title: str, one: float, two: float) -> None:
    print(
        f"  {title}: one {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast (goal: 1.7)", flush=True
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true", help="also run 100 times --cells, regime only")
    parser.add_argument("--cells", type=float, default=1e6, help="the size of the smaller map (default: 1e6)")
    options = parser.parse_args(arguments)
    cells = options.cells
    seconds_to_store(100)

    print(f"The standard map of {MODEL} into a store, all variables, {CPU_COUNT} threads")
    small, large = run_in_new_process(cells), run_in_new_process(10 * cells)
    slowing = (large.seconds / large.cells) / (small.seconds / small.cells)
    print(f"  peak memory grows {large.peak_bytes / small.peak_bytes:.2f} times (goal: 1.3, and under 1 GB)")
    print(f"  time per cell grows {slowing:.2f} times (goal: 1)")
    print("The same, regime only")
    regimes = run_in_new_process(cells * (100 if options.long else 1), ["regime"])

    print(f"Workers and overhead on {small.cells:,} cells, all variables, the best of {REPEATS}")
    bare, bare_pair, one, two = fastest_of_each(
        lambda: seconds_in_kernel(cells),
        lambda: seconds_in_kernel(cells, threads=2),
        lambda: seconds_to_store(cells, workers=1),
        lambda: seconds_to_store(cells, workers=2),
    )
    print(f"  bare kernel {bare:.2f} s, scan {one:.2f} s: dask and zarr add {one / bare - 1:.1%} (goal: 20%)")
    print(f"  the machine's limit, the bare kernel on two threads: {bare / bare_pair:.2f} times as fast")
    print_speed_up("threads", one, two)
    with loopback_cluster(1) as single, loopback_cluster(2) as pair:
        for client in (single, pair):
            seconds_to_store(1e4, client=client)
        runs = (seconds_to_store(10 * cells, client=client) for client in (single, pair))
        print_speed_up(f"processes, {large.cells:,} cells, one run each", *runs)
        costs = print_unit_costs(pair)

    for title, keep, run in (("regime only", ["regime"], regimes), ("all variables", None, large)):
        print_estimate(title, keep, run.cpu_seconds / run.cells, run.stored_bytes / run.cells, costs)


if __name__ == "__main__":
    main(sys.argv[1:])
