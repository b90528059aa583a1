"""Where tiles run. On this machine, that is dask's threads."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any

import dask.threaded
from dask.system import CPU_COUNT

from scanner.errors import ScannerError
from scanner.store.location import Location
from scanner.sweep.cells import Cells
from scanner.sweep.job import Job, Outcome, Question, new_stop_flag
from scanner.sweep.tiling import PIECES_PER_THREAD, Tile

MAX_WORKERS = 4096
_TASKS_PER_THREAD = 256  # in one graph; threads idle only at a graph's end


class Scheduler(ABC):
    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tiles can run at once."""

    @abstractmethod
    def get_ready(self, question: Question, location: Location | None) -> None:
        """Find what would make every tile fail, before the store is touched."""

    @abstractmethod
    def run(self, job: Job, cells: Cells, tiles: Iterable[Tile], collect: Callable[[Outcome], None]) -> None:
        """`collect` may be called from any thread. An error or Ctrl-C stops the tiles in flight."""


class Threads(Scheduler):
    def __init__(self, workers: int) -> None:
        self._workers = workers

    @property
    def threads(self) -> int:
        return self._workers

    def get_ready(self, question: Question, location: Location | None) -> None:
        question.prepare()  # here, where Ctrl-C reaches the compiler

    def run(self, job: Job, cells: Cells, tiles: Iterable[Tile], collect: Callable[[Outcome], None]) -> None:
        stop = new_stop_flag()
        waiting, window_size = iter(tiles), _TASKS_PER_THREAD * self._workers
        window = list(islice(waiting, window_size))
        # A store's tiles are sized without regard to the machine. If they are few, the threads share each.
        is_shared = job.store is not None and self._workers > 1
        pieces = math.ceil(PIECES_PER_THREAD * self._workers / max(len(window), 1)) if is_shared else 1

        def run_tile(tile: Tile) -> None:
            collect(
                job.run(tile, cells.within(tile.region), stop, pieces, sharers.map if pieces > 1 else map)
            )

        # Even one worker is a thread of its own: the main thread must be free to hear Ctrl-C.
        with ThreadPoolExecutor(self._workers) as sharers, ThreadPoolExecutor(self._workers) as pool:
            try:
                while window:
                    graph: dict[Any, Any] = {
                        ("tile", n): (partial(run_tile, t),) for n, t in enumerate(window)
                    }
                    dask.threaded.get(graph, list(graph), pool=pool, chunksize=1)
                    window = list(islice(waiting, window_size))
            finally:
                stop[0] = 1


def is_whole_number(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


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
        from scanner.sweep.cluster import connect

        with connect(client) as cluster:
            yield cluster
