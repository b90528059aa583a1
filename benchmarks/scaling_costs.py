"""The cost of one task and of one file, and from them 1e11 cells on 1,000 cores, on paper."""

import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from distributed import Client, LocalCluster

import scanner
from scanner.settings import Settings
from scanner.store.location import Folder
from scanner.sweep.job import Job
from scanner.sweep.request import make_request
from scanner.sweep.scan import FateQuestion, kept_variables
from scanner.sweep.scheduling.cluster import Cluster
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.scheduling.threads import Threads
from scanner.sweep.tiling import Tiling, store_tiling

MODEL = "melese2020"
CELLS, CORES = 1e11, 1000
SHARED_DISK_BYTES_PER_SECOND = 1e10  # assumed: a mid-sized parallel file system
TASKS, FILES = 1000, 2000


@dataclass(frozen=True)
class UnitCosts:
    task: float  # seconds of the client and the scheduler, which no number of workers shares
    file: float


@contextmanager
def loopback_cluster(workers: int) -> Iterator[Client]:
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def cpu_seconds_per_task(scheduler: Scheduler) -> float:
    """This process's time for tiles of one cell. A LocalCluster's scheduler runs in this process."""
    model = scanner.load_model(MODEL)
    request = make_request(model, {"h1": np.linspace(0.6, 0.7, TASKS)}, None, None, None, Settings())
    job = Job(FateQuestion(model, request.fixed, request.settings, kept_variables(model, [])))
    start = time.process_time()
    scheduler.run(job, request.cells, Tiling((TASKS,), (1,)), lambda _: None)
    return (time.process_time() - start) / TASKS


def seconds_per_file() -> float:
    with tempfile.TemporaryDirectory() as address:
        folder, start = Folder(address), time.perf_counter()
        for number in range(FILES):
            folder.write(f"regime/c/{number // 100}/{number % 100}", bytes(1000))
        return (time.perf_counter() - start) / FILES


def print_unit_costs(client: Client) -> UnitCosts:
    costs = UnitCosts(cpu_seconds_per_task(Cluster(client)), seconds_per_file())
    print("Unit costs")
    print(
        f"  a task on threads, with its call of the kernel: {cpu_seconds_per_task(Threads(1)) * 1e3:.2f} ms"
    )
    print(f"  a task on a cluster, in the client and the scheduler: {costs.task * 1e3:.2f} ms")
    print(f"  a file on this disk: {costs.file * 1e3:.3f} ms")
    return costs


def print_estimate(
    title: str, keep: list[str] | None, cpu_seconds_per_cell: float, bytes_per_cell: float, costs: UnitCosts
) -> None:
    model = scanner.load_model(MODEL)
    axis = np.linspace(0, 1, round(math.sqrt(CELLS)))
    request = make_request(model, {"h1": axis, "m": axis}, None, None, None, Settings())
    schema = request.schema("scan", kept_variables(model, keep))
    tiles = len(store_tiling(schema.shape, 1, schema.bytes_per_cell, schema.files_per_tile))
    files, size = tiles * schema.files_per_tile, CELLS * bytes_per_cell
    seconds = {
        "the cores": CELLS * cpu_seconds_per_cell / CORES,
        "the scheduler": tiles * costs.task,
        "making files one at a time": files * costs.file,
        f"writing at {SHARED_DISK_BYTES_PER_SECOND / 1e9:.0f} GB/s": size / SHARED_DISK_BYTES_PER_SECOND,
    }
    print(f"On paper: {CELLS:.0e} cells on {CORES:,} cores, {title}")
    print(f"  {tiles:,} tasks, {files:,} files and folders, {size / 1e9:,.1f} GB")
    for resource, needed in seconds.items():
        print(f"  {resource}: {needed:,.0f} s")
    print(f"  the first limit: {max(seconds, key=lambda resource: seconds[resource])}")
