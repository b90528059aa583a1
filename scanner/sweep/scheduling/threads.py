"""Tiles on this machine, on dask's threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any

import dask.threaded

from scanner.store.location import Location
from scanner.sweep.cells import Cells
from scanner.sweep.job import Job, Outcome, Question, new_stop_flag
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.tiling import PIECES_PER_THREAD, Tile

_TASKS_PER_THREAD = 256  # in one graph; threads idle only at a graph's end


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
        # Tiles may be sized without regard to the machine. If they are few, the threads share each.
        pieces = max(1, PIECES_PER_THREAD * self._workers // max(len(window), 1)) if self._workers > 1 else 1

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
