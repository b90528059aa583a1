"""Run the benchmarks, each in a process of its own, after naming the hardware and the versions."""

import argparse
import os
import platform
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks.models import models_folder
from benchmarks.reference import reference_folder

NAMES = (
    "stepping",
    "peers",
    "verdicts",
    "models",
    "users",
    "timed",
    "generated",
    "release",
    "compiling",
    "thresholds",
    "edges",
    "scaling",
    "refinement",
)
PACKAGES = (
    "eco-scanner",
    "numba",
    "numpy",
    "scipy",
    "dask",
    "zarr",
    "heyoka",
    "pydiffsol",
    "jitcdde",
    "diffrax",
    "jax",
)
VECTOR_SETS = {"avx512f": "AVX-512", "avx2": "AVX2", "sve": "SVE", "neon": "NEON"}


def installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def print_machine() -> None:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    design, vectors = get_host_cpu_name(), []
    with suppress(RuntimeError):  # not every system reports its features
        vectors = [name for flag, name in VECTOR_SETS.items() if get_host_cpu_features().get(flag)]
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    brands = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    print(
        f"Hardware: {brands[0] if brands else platform.processor()} ({', '.join([design, *vectors[:1]])}), "
        f"{CPU_COUNT} cores, {MEMORY_LIMIT / 2**30:.0f} GiB, {platform.system()} {platform.machine()}"
    )
    print(f"Versions: Python {platform.python_version()}, {', '.join(map(installed, PACKAGES))}")
    if hasattr(os, "getloadavg"):
        print(f"Load average: {os.getloadavg()[0]:.1f} (other work on the machine spoils the figures)")


def main(arguments: Sequence[str] = ()) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument("--reference", type=reference_folder, metavar="FOLDER", help="passed to verdicts")
    parser.add_argument("--models", type=models_folder, metavar="FOLDER", help="passed to models and release")
    parser.add_argument("--timed", type=models_folder, metavar="FOLDER", help="passed to timed")
    options = parser.parse_intermixed_args(arguments)
    if unknown := [name for name in options.names if name not in NAMES]:
        parser.error(f"there is no benchmark {unknown[0]!r}. The choices are: {', '.join(NAMES)}.")

    print_machine()
    folders = {
        "verdicts": ("--reference", options.reference),
        "models": ("--reference", options.models),
        "timed": ("--reference", options.timed),
        "release": ("--models", options.models),
    }
    broken = []
    for name in options.names or NAMES:
        print(f"\n== {name} ==", flush=True)
        command = [sys.executable, "-u", "-m", f"benchmarks.{name}"]
        flag, folder = folders.get(name, ("", None))
        if folder:
            command += [flag, str(folder)]
        start = time.perf_counter()
        if subprocess.run(command, cwd=Path(__file__).parents[1]).returncode:
            broken.append(name)
        print(f"({name} took {time.perf_counter() - start:.0f} s)")
    if broken:
        print(f"\nEnded with an error: {', '.join(broken)}", file=sys.stderr)
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
