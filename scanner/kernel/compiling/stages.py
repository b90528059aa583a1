"""Run the compiler's two stages.

Each is a process of its own, so that neither numba's memory nor its settings mix with the user's.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path


def _run(stage: str, arguments: Sequence[str], given: bytes) -> bytes:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    paths = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    done = subprocess.run(
        [sys.executable, "-P", "-m", f"scanner.kernel.compiling.{stage}", *arguments],
        input=given,
        env=environment | {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
    )
    if done.returncode:
        raise RuntimeError(
            f"The compiler ended with {done.returncode}:\n{done.stderr.decode(errors='replace')}"
        )
    return done.stdout


def to_bitcode(source: str, entries: Sequence[str]) -> bytes:
    try:
        return _run("frontend", ["shortcut", *entries], source.encode())
    except RuntimeError:
        return _run("frontend", ["plain", *entries], source.encode())


def to_machine_code(
    bitcode: bytes, fixed: Mapping[str, int], target: Sequence[str], assembly: bool = False
) -> bytes:
    """An object file, or its assembly, for a target of (triple, CPU name, features)."""
    return _run("backend", [json.dumps([fixed, target, assembly])], bitcode)
