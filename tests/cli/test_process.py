"""The command as a process of its own."""

import signal
import subprocess
import sys
import time

import pytest

import scanner

COMMAND = [sys.executable, "-m", "scanner"]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "thresholds" in done.stdout
    assert "scanner.cli" in imported
    assert not imported & {"numba", "numpy", "xarray", "sympy", "matplotlib", "dask"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_scan_and_says_how_to_go_on(tmp_path, number):
    line = (
        "run melese2020 --vary h1=0:0.55:20000 --vary m=0:0.99:20000 --keep regime --out map.zarr --workers 1"
    )
    with subprocess.Popen(
        [*COMMAND, *line.split()], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            while process.poll() is None and not any(tmp_path.glob("map.zarr/regime/c*")):
                time.sleep(0.05)
            process.send_signal(number)
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert (
        said == "scanner: stopped. The finished tiles are kept in map.zarr. "
        "Run the same command again to resume.\n"
    )
    assert scanner.open_scan(tmp_path / "map.zarr").sizes["h1"] == 20000


def test_a_signal_ends_the_command_even_when_a_library_swallows_the_interrupt():
    program = """
import os, signal, sys, time
import scanner.cli.models

def deaf(_):
    try:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(600)
    except KeyboardInterrupt:
        time.sleep(600)

scanner.cli.models.models = deaf
sys.argv[1:] = ["models"]
scanner.cli.main()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60)
    assert done.returncode == 128 + signal.SIGTERM
    assert "stopped" in done.stderr
