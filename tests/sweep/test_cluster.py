"""A real cluster of processes on loopback."""

import itertools
import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import scanner
from scanner import ScannerError
from scanner.errors import ClusterError
from scanner.sweep.job import Job
from scanner.sweep.scheduling import cluster
from tests.store.places import HARVESTS, MODEL, cells_of

AXES = {"h1": np.linspace(0.01, 0.54, 200), "m": np.linspace(0, 0.99, 200)}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


@pytest.fixture(scope="module")
def expected():
    return scanner.scan("melese2020", AXES)


@pytest.fixture(scope="module")
def client(expected):
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOOPBACK) as workers,
        Client(workers, set_as_default=False) as connected,
    ):
        yield connected


def test_a_cluster_gives_the_same_bits_in_memory(client, expected):
    xr.testing.assert_identical(scanner.scan("melese2020", AXES, client=client), expected)


def test_workers_write_to_a_relative_path_given_an_address(client, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ds = scanner.scan("melese2020", AXES, store="map.zarr", client=client.scheduler.address)
    xr.testing.assert_identical(ds.compute(), expected)
    xr.testing.assert_identical(client.compute(ds.regime).result(), expected.regime)
    assert scanner.scan("melese2020", AXES, store="map.zarr", client=client).encoding["cells_computed"] == 0


def test_a_cluster_refines_the_same_cells(client, tmp_path):
    alone = scanner.scan("melese2020", AXES, refine=True)
    for store in (None, tmp_path):
        ds = scanner.scan("melese2020", AXES, refine=True, client=client, store=store)
        xr.testing.assert_identical(ds.compute(), alone)


def test_a_persisted_dataset_is_the_new_scans_and_can_be_exported(client, tmp_path):
    held = []
    points = {"h": HARVESTS, "site": [f"site {number}" for number in range(len(HARVESTS))]}
    for capacity in (1, 2):
        stored = {"store": tmp_path / "map.zarr", "overwrite": True, "keep": "yield"}
        ds = scanner.scan(MODEL, points=points, parameters={"K": capacity}, **stored)
        held.append(ds.persist(scheduler=client))
        assert cells_of(held[-1].compute(scheduler=client), capacity) == len(HARVESTS)
    doubled = held[0].assign({"yield": 2 * held[0]["yield"]})
    assert cells_of(pd.read_csv(scanner.export(doubled, tmp_path / "map.csv")), 2) == len(HARVESTS)
    with xr.open_dataset(scanner.export(doubled, tmp_path / "map.nc")) as copy:
        assert cells_of(copy, 2) == len(HARVESTS)
        assert copy.site.values.tolist() == points["site"]


def test_basins_run_on_a_cluster(client):
    arguments = {"vary": {"h1": [0.1, 0.6]}, "box": {"s": (0, 1)}, "samples": 16}
    xr.testing.assert_identical(
        scanner.basins("melese2020", client=client, **arguments), scanner.basins("melese2020", **arguments)
    )


def test_a_worker_that_cannot_see_the_store_is_an_error_and_the_old_store_stays(client):
    store = "memory://only-in-this-process.zarr"
    scanner.scan("melese2020", {"h1": [0.1]}, store=store, overwrite=True)
    with pytest.raises(ScannerError, match="cannot see the store"):
        scanner.scan("melese2020", AXES, store=store, client=client, overwrite=True)
    assert scanner.open_scan(store).regime.shape == (1,)


def test_a_worker_of_another_version_is_an_error(client, tmp_path, monkeypatch):
    monkeypatch.setattr(scanner, "__version__", "99.0")
    with pytest.raises(ScannerError, match=r"The worker .* runs version 99\.0"):
        scanner.scan("melese2020", AXES, store=tmp_path / "map.zarr", client=client)
    assert not list(tmp_path.iterdir())

    monkeypatch.setattr(cluster.Cluster, "get_ready", lambda *_: None)  # as if all had joined since
    with pytest.raises(ScannerError, match="joined later"):
        scanner.scan("melese2020", AXES, client=client)


def test_an_address_without_a_scheduler_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(ScannerError, match="Cannot reach"):
            scanner.scan("melese2020", AXES, store=tmp_path / "map.zarr", client=address)
    assert not list(tmp_path.iterdir())


def test_a_scan_outlives_a_worker_killed_in_the_middle(client, expected, tmp_path):
    def slow_the_disk():
        from scanner.store.location import Folder

        write = Folder.write
        Folder.write = lambda *arguments: (time.sleep(0.005), write(*arguments))
        return os.getpid()

    victim = min(client.run(slow_the_disk).values())
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(scanner.scan, "melese2020", AXES, store=tmp_path, client=client)
        while len(list(tmp_path.glob("regime/c/*/*"))) < 4 and not running.done():
            time.sleep(0.005)
        assert not running.done()
        os.kill(victim, signal.SIGKILL)
        xr.testing.assert_identical(running.result(timeout=120).load(), expected)
    assert victim not in client.run(os.getpid).values()


@pytest.mark.parametrize("by_address", [True, False])
def test_a_lost_scheduler_is_one_line_and_the_scan_resumes(expected, tmp_path, monkeypatch, by_address):
    workers = LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK)
    tiles, run, is_gone = itertools.count(), Job.run, threading.Event()

    def run_until_lost(*arguments):
        if next(tiles) < 3:
            return run(*arguments)
        workers.loop.add_callback(workers.scheduler.close)
        is_gone.wait(60)
        raise RuntimeError("nobody hears this")

    address = workers.scheduler_address
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # the cluster's wait as it closes
        workers,
        Client(address, timeout=10, set_as_default=False) as client,
        monkeypatch.context() as patch,
    ):
        patch.setattr(Job, "run", run_until_lost)
        with pytest.raises(ClusterError, match=r"^The connection .* was lost\. .* to resume\.$") as raised:
            try:
                scanner.scan("melese2020", AXES, store=tmp_path, client=address if by_address else client)
            finally:
                is_gone.set()
    assert str(tmp_path) in str(raised.value)
    resumed = scanner.scan("melese2020", AXES, store=tmp_path)
    assert 0 < resumed.encoding["cells_computed"] < expected.regime.size
    xr.testing.assert_identical(resumed.compute(), expected)
