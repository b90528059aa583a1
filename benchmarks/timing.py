"""What makes two times comparable: one core, turns, and the best of several."""

import os
import time
from collections.abc import Callable, Hashable, Mapping
from importlib.util import find_spec
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)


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


def has_peer(package: str) -> bool:
    found = find_spec(package) is not None
    if not found:
        print(f"Skipped {package}: it is not installed. Run: pip install --only-binary heyoka '.[bench]'")
    return found
