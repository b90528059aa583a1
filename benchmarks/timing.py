"""What makes two times comparable: one core, turns, and the best of several."""

import os
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from importlib.util import find_spec
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)

LONG_ENOUGH = 0.25  # seconds, beside which the few milliseconds that any call of `scan` costs are small
TOO_LONG = 1.5  # seconds for the slower side, which would make the whole run too long


def use_one_core() -> None:
    """Threads inherit this when they start, so call it before importing a library with a thread pool."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    else:
        print("This system cannot hold a process to one core, so a library with threads may use several.")


def best_seconds(runs: Mapping[Key, Callable[[], object]], repeats: int) -> dict[Key, float]:
    """Each run's shortest wall time. They take turns, so that a slow spell falls on all of them."""
    best = dict.fromkeys(runs, float("inf"))
    for _ in range(repeats):
        for key, run in runs.items():
            start = time.perf_counter()
            run()
            best[key] = min(best[key], time.perf_counter() - start)
    return best


def enough_copies(seconds_of: Callable[[int], Sequence[float]]) -> int:
    """How often to repeat the rows, given each side's time for so many copies of them."""
    copies = 1
    while True:
        seconds = seconds_of(copies)
        factor = int(min(LONG_ENOUGH / min(seconds), TOO_LONG / max(seconds)))
        if factor < 2:
            return copies
        copies *= factor


def has_peer(package: str) -> bool:
    found = find_spec(package) is not None
    if not found:
        print(f"Skipped {package}: it is not installed. Run: pip install --only-binary heyoka '.[bench]'")
    return found
