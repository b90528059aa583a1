"""The built-in maps against an earlier commit. The two run in processes of their own, by turns."""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import scanner
from benchmarks.timing import use_one_core

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "03238bc"
REPEATS, SIDE = 15, 192

_WORKER = f"""
import sys, time, numpy, scanner
for name in sys.stdin:
    model = scanner.load_model(name.strip())
    axes = {{k: numpy.linspace(low, high, {SIDE}) for k, (low, high, _) in model.standard_map.axes.items()}}
    start = time.perf_counter()
    scanner.scan(model, axes, parameters=dict(model.standard_map.parameters), workers=1, progress=False)
    print(time.perf_counter() - start, flush=True)
"""


def start_worker(folder: Path) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-P", "-c", _WORKER]
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def seconds(worker: subprocess.Popen[str], name: str) -> float:
    assert worker.stdin and worker.stdout
    print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=FIRST_RELEASE, help="the commit to race (default: 0.1.0)")
    commit = parser.parse_args(arguments).commit
    archive = subprocess.run(["git", "archive", commit, "scanner"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Skipped: git cannot give the commit {commit} here.")
        return
    use_one_core()
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        with start_worker(Path(folder)) as then, start_worker(ROOT) as now:
            print(f"{SIDE} x {SIDE} cells, one core, the best of {REPEATS}")
            print(f"{'map':<14}{commit + ', s':>14}{'now, s':>10}{'speed-up':>10}")
            for name in scanner.builtin_models():
                turns = [(seconds(then, name), seconds(now, name)) for _ in range(REPEATS)]
                old, new = map(min, zip(*turns, strict=True))
                print(f"{name:<14}{old:>14.3f}{new:>10.3f}{old / new:>10.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
