"""Real processes, real signals."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import scanner

AXES = {"h1": np.linspace(0.01, 0.54, 200), "m": np.linspace(0, 0.99, 200)}
PROGRAM = """
import signal, sys, time
import numpy as np
import scanner
signal.signal(signal.SIGINT, signal.default_int_handler)
axes = {"h1": np.linspace(0.01, 0.54, 200), "m": np.linspace(0, 0.99, 200)}
"""
# Each file takes a while, so that the signal arrives in the middle of the scan on any machine.
SLOW_DISK = """
from scanner.store.location import Folder
write = Folder.write
Folder.write = lambda *arguments: (time.sleep(0.01), write(*arguments))
scanner.scan("melese2020", axes, store=sys.argv[1], workers=2)
"""


@pytest.fixture
def start():
    started = []

    def run(program, *arguments):
        command = [sys.executable, "-c", PROGRAM + program, *map(str, arguments)]
        started.append(
            subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
            )
        )
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    store = tmp_path_factory.mktemp("unbroken")
    scanner.scan("melese2020", AXES, store=store)
    return files_of(store)


def files_of(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in store.rglob("*") if path.is_file()}


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_scan_resumes_after_a_signal_to_the_same_bytes(tmp_path, start, unbroken, ending):
    process = start(SLOW_DISK, tmp_path)
    wait_for(lambda: len(list(tmp_path.glob("regime/c/*/*"))) >= 3, process)
    process.send_signal(ending)
    _, errors = process.communicate(timeout=60)
    assert ("Run the same scan again" in errors) == (ending == signal.SIGINT)

    missing = int((xr.open_zarr(tmp_path).regime == -1).sum())
    assert 0 < missing < 200 * 200
    assert scanner.scan("melese2020", AXES, store=tmp_path).encoding["cells_computed"] == missing
    assert files_of(tmp_path) == unbroken


def test_ctrl_c_reaches_a_kernel_that_would_run_for_hours(start):
    process = start("""
scanner.integrate("melese2020", times=[1])
print("compiled", flush=True)
scanner.integrate("melese2020", axes, times=[1e5], dt=1e-3, workers=1)
""")
    assert process.stdout.readline() == "compiled\n"
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_parts_race_to_create_one_store(tmp_path, start, unbroken):
    program = """
scanner.open_scan, scanner.scan("melese2020", {})
print("ready", flush=True)
input()
ds = scanner.scan("melese2020", axes, store=sys.argv[1], part=(int(sys.argv[2]), 3), workers=1)
print(ds.encoding["cells_computed"])
"""
    parts = [start(program, tmp_path / "new" / "map.zarr", number) for number in (1, 2, 3)]
    assert [part.stdout.readline() for part in parts] == ["ready\n"] * 3
    for part in parts:
        part.stdin.write("\n")
        part.stdin.flush()
    endings = [part.communicate(timeout=120) for part in parts]
    assert [errors for _, errors in endings] == [""] * 3
    assert sum(int(computed) for computed, _ in endings) == 200 * 200
    assert files_of(tmp_path / "new" / "map.zarr") == unbroken
