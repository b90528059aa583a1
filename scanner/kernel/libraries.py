"""The compiled code of the drivers and of each model, built or loaded once a process."""

import json
import os
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from scanner.kernel.cache import Compiled, cached
from scanner.kernel.native import Library
from scanner.model import Model

_DRIVERS = {"classify": "scanner.kernel.verdict.driver", "trace": "scanner.kernel.stepping.trace"}
_loaded: dict[str, Library] = {}
_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)


def compile_source(source: str, entries: Sequence[str], assembly_for: Sequence[str] = ()) -> bytes:
    """An object file for this machine, or the assembly for a (triple, CPU name, features).

    numba runs in a process of its own. There it can skip optimising each function again in each of its
    callers, which halves the time, and neither its memory nor the user's numba settings carry over.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    done = subprocess.run(
        [sys.executable, "-P", "-m", "scanner.kernel.compiler"],
        input=json.dumps({"source": source, "entries": entries, "assembly_for": assembly_for}).encode(),
        env=environment | {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
    )
    if done.returncode:
        raise RuntimeError(
            f"The compiler ended with {done.returncode}:\n{done.stderr.decode(errors='replace')}"
        )
    return done.stdout


def _library(description: str, build: Callable[[], Compiled]) -> Library:
    with _locks[description]:
        if description not in _loaded:
            _loaded[description] = Library(*cached(description, build))
    return _loaded[description]


def driver(name: str) -> Library:
    """The "classify" or "trace" loop. It serves every model, through pointers to the model's functions."""
    return _library(name, lambda: (compile_source(f"from {_DRIVERS[name]} import {name}", [name]), {}))


def model_code(model: Model, pinned: bool = False) -> Library:
    """A model's functions for the drivers or, if `pinned`, its own loop for steps of one length."""

    def build() -> Compiled:
        from scanner.kernel.symbolic.program import level_program, pinned_program

        program = pinned_program(model) if pinned else level_program(model)
        return compile_source(program.source, program.entries), program.facts

    texts = [list(part.items()) for part in (model.equations, model.definitions, model.outputs)]
    return _library(json.dumps([pinned, texts, list(model.parameters)]), build)
