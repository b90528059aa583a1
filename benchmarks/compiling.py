"""The wait before the first result: compiling, loading from the cache, and `scanner --help`."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

FIRST, *LATER = "melese2020", "kang2022", "ashwin2023", "hassan2021", "divya2021"
REPEATS = 3

PREPARE = """
import sys, time, scanner
from scanner.kernel import prepare
model = scanner.load_model(sys.argv[1])
start = time.perf_counter()
prepare(model)
print(time.perf_counter() - start)
"""
SCAN = "import sys, scanner; scanner.scan(sys.argv[1], {'h1': [0.1, 0.2]}, progress=False)"
HELP = ("-m", "scanner", "--help")


class NewMachine:
    """Runs Python in fresh processes that share one kernel cache, empty at first."""

    def __init__(self, folder: str) -> None:
        self.cache = Path(folder, "cache")
        # The cache falls back on the temporary folder, so that must be empty too.
        self.environment = os.environ | {"SCANNER_CACHE_DIR": str(self.cache), "TMPDIR": folder}

    def python(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, *arguments]
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stderr)
        return done

    def seconds_to_prepare(self, model: str) -> float:
        return float(self.python("-c", PREPARE, model).stdout)

    def seconds_to_exit(self, *arguments: str) -> float:
        start = time.perf_counter()
        self.python(*arguments)
        return time.perf_counter() - start


def print_row(title: str, seconds: float, note: str = "") -> None:
    print(f"  {title:<52}{seconds:7.2f} s  {note}".rstrip())


def main(arguments: Sequence[str] = ()) -> None:
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    print(
        f"Fresh processes and an empty cache. Each compile runs once, and the rest is the best of {REPEATS}"
    )
    with tempfile.TemporaryDirectory() as folder:
        machine = NewMachine(folder)
        print_row(f"prepare, the first on a machine ({FIRST})", machine.seconds_to_prepare(FIRST))
        for model in LATER:
            print_row(f"prepare, a new model ({model})", machine.seconds_to_prepare(model), "(goal: 10 s)")

        compiled = set(machine.cache.iterdir())
        turns = [
            (
                machine.seconds_to_prepare(FIRST),
                machine.seconds_to_exit("-c", SCAN, FIRST),
                machine.seconds_to_exit(*HELP),
            )
            for _ in range(REPEATS)
        ]
        if set(machine.cache.iterdir()) != compiled:
            raise SystemExit("Code that should have come from the cache was compiled again.")
        load, scan, usage = map(min, zip(*turns, strict=True))
        imports = machine.python("-X", "importtime", *HELP).stderr.split()
        print_row("prepare, from the cache", load, "(goal: 1 s)")
        print_row("a whole process: import and scan, from the cache", scan)
        print_row("a whole process: scanner --help", usage, f"(imports numba: {'numba' in imports})")


if __name__ == "__main__":
    main(sys.argv[1:])
