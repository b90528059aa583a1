"""`formulas`: start the algebra in a process of its own, and gather what it finds until the time is up.

SymPy cannot be interrupted from outside, but a process can be ended on every system, from any thread.
"""

import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from scanner.analysis.formulas.results import Equilibrium, Formulas
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.model.timed.support import refuse_timed

TIME_LIMIT = 30.0
EVERYTHING = "the Jacobian and the equilibria"  # the first task, which plans the others
_POLL = 0.2  # seconds; on Windows a longer wait would hold up Ctrl-C

Key = tuple[Any, ...]  # of an equilibrium; keys sort in the order in which they are shown


@dataclass
class Report:
    """What one task of the worker found."""

    task: str
    of_model: dict[str, Any] = field(default_factory=dict)  # fields of `Formulas`
    of_points: dict[Key, dict[str, Any]] = field(default_factory=dict)  # fields of each `Equilibrium`
    not_found: list[str] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)


def formulas(model: Model | str | os.PathLike[str], *, time_limit: float = TIME_LIMIT) -> Formulas:
    """The Jacobian and, in closed form, the equilibria with their invasion conditions, R0 and stability.

    All are SymPy expressions in the model's own symbols. Print the result, or call its `latex()`. The search
    ends after `time_limit` seconds, and `not_found` says what is missing, and why.
    """
    model = load_model(model)
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not 0 < time_limit < math.inf:
        raise ScannerError(f"time_limit must be a finite number of seconds above zero, not {time_limit!r}.")
    refuse_timed(model, "formulas")
    found, not_found, waiting = Formulas(model), [], {EVERYTHING: None}
    points: dict[Key, dict[str, Any]] = {}
    reason = f"the time limit of {time_limit:g} s was reached"
    with closing(_reports(model, time.monotonic() + float(time_limit))) as reports:
        for report in reports:
            if report is None:
                reason = "the search ended early, perhaps for lack of memory"
                break
            found = replace(found, **report.of_model)
            for key, fields in report.of_points.items():
                points.setdefault(key, {}).update(fields)
            not_found += report.not_found
            del waiting[report.task]
            waiting |= dict.fromkeys(report.planned)
            if not waiting:
                break
    return replace(
        found,
        equilibria=tuple(Equilibrium(**points[key]) for key in sorted(points)),
        not_found=(*not_found, *(f"{task}: {reason}" for task in waiting)),
    )


def _reports(model: Model, deadline: float) -> Generator[Report | None, None, None]:
    """Reports until the deadline, and None if the worker ends."""
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    worker = subprocess.Popen(
        [sys.executable, "-P", "-m", "scanner.analysis.formulas.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # With one order of sets, SymPy writes a formula the same way each time.
        env={**os.environ, "PYTHONPATH": paths, "PYTHONHASHSEED": "0"},
    )
    queue: SimpleQueue[Report | None] = SimpleQueue()
    Thread(target=_converse, args=(worker, model, queue), daemon=True).start()
    try:
        while (left := deadline - time.monotonic()) > 0:
            with suppress(Empty):
                yield queue.get(timeout=min(left, _POLL))
    finally:
        worker.kill()
        worker.wait()


def _converse(worker: Any, model: Model, queue: SimpleQueue) -> None:
    """Either pipe can block. The worker ends by itself if its input closes, as when this process dies."""
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError), worker.stdin, worker.stdout:
            pickle.dump(model, worker.stdin)
            worker.stdin.flush()
            while True:
                queue.put(pickle.load(worker.stdout))
    finally:
        queue.put(None)
