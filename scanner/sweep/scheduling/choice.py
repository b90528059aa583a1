"""Threads or a cluster, by the user's arguments."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dask.system import CPU_COUNT

from scanner.errors import ScannerError
from scanner.settings import is_whole_number
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.scheduling.threads import Threads

MAX_WORKERS = 4096


@contextmanager
def choose_scheduler(client: Any, workers: Any) -> Iterator[Scheduler]:
    if workers is not None and not (is_whole_number(workers) and 1 <= workers <= MAX_WORKERS):
        raise ScannerError(
            f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}. Leave it out to use "
            "all cores."
        )
    if client is None:
        yield Threads(int(workers or CPU_COUNT))
    else:
        from scanner.sweep.scheduling.cluster import connect

        with connect(client) as cluster:
            yield cluster
