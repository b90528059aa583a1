"""Tiles on a dask.distributed cluster."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker, as_completed
from distributed.deploy import Cluster as ClusterManager

import scanner
from scanner.errors import ScannerError
from scanner.store.location import Location
from scanner.sweep.cells import Cells
from scanner.sweep.job import Job, Outcome, Question, StopFlag, new_stop_flag
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.tiling import Tile

_CONNECT_SECONDS = 10
_FUTURES_PER_THREAD = 4
_FEWEST_FUTURES = 32
_RECOUNT_SECONDS = 2


class Cluster(Scheduler):
    def __init__(self, client: Client) -> None:
        self._client = client

    @property
    def threads(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def get_ready(self, question: Question, location: Location | None) -> None:
        def installed_version() -> str:  # nested, so that it travels whole to a worker without the package
            try:
                import scanner
            except ImportError:
                return "none"
            return scanner.__version__

        for worker, version in self._ask_workers(installed_version).items():
            _require_version(f"The worker {worker}", version, scanner.__version__)
        if location is None:
            return
        with location.probe() as key:
            for worker, problem in self._ask_workers(_problem_with_store, location, key).items():
                if problem:
                    raise ScannerError(
                        f"The worker {worker} cannot see the store {location}: {problem} Each worker writes "
                        "its own tiles, so put the store on a shared disk or at a URL that all of them can "
                        "reach."
                    )

    def _ask_workers(self, question: Callable[..., str], *arguments: Any) -> dict[str, str]:
        answers = self._client.run(question, *arguments, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # OSError: it has just died
                raise ScannerError(
                    f"The worker {worker} cannot run eco-scanner: {answer!r}. Check its installation."
                )
        return {worker: answer for worker, answer in answers.items() if isinstance(answer, str)}

    def run(self, job: Job, cells: Cells, tiles: Iterable[Tile], collect: Callable[[Outcome], None]) -> None:
        # As bytes, the model is parsed once a worker, and not for each task there and on the scheduler.
        # Scattering it would be lighter still, but scattered data dies with its worker.
        packed, name = pickle.dumps(job), f"tile-{uuid.uuid4().hex}"
        waiting = enumerate(tiles)
        running: set[Future] = set()
        finished = as_completed(loop=self._client.loop)
        window, counted_at = 0, -float("inf")
        try:
            while True:
                if time.monotonic() - counted_at > _RECOUNT_SECONDS:  # workers come and go
                    window, counted_at = (
                        max(_FEWEST_FUTURES, _FUTURES_PER_THREAD * self.threads),
                        time.monotonic(),
                    )
                for number, tile in islice(waiting, max(0, window - len(running))):
                    task = _TileTask(name, scanner.__version__, packed, tile, cells.within(tile.region))
                    future = self._client.submit(_run_tile, task, key=(name, number), priority=-number)
                    running.add(future)
                    finished.add(future)
                if not running:
                    return
                batch = finished.next_batch()
                for outcome in self._gather(batch):
                    collect(outcome)
                running.difference_update(batch)
        except BaseException:
            with suppress(Exception):  # the cluster may be gone, and the first error matters more
                self._client.cancel(list(running))
                self._client.run(_stop, name, on_error="ignore", callback_timeout=1)
            raise

    def _gather(self, futures: list[Future]) -> list[Outcome]:
        try:
            return list(self._client.gather(futures))
        except KilledWorker as error:
            raise ScannerError(
                "One tile was running on several workers as they died. Look in their logs for a limit on "
                "memory or time, then run the same scan again: a store keeps its finished tiles."
            ) from error
        except CancelledError as error:
            raise ScannerError(
                "The cluster went away or cancelled the scan. Run the same scan again: a store keeps its "
                "finished tiles."
            ) from error


@contextmanager
def connect(client: Any) -> Iterator[Cluster]:
    """A client that the caller made stays open."""
    if isinstance(client, Client):
        if client.status != "running" or client.asynchronous:
            raise ScannerError("The dask client is closed or asynchronous. Make a new one with Client(...).")
        yield Cluster(client)
        return
    if not isinstance(client, str | ClusterManager) or not client:
        raise ScannerError(
            f"client is a dask Client or a scheduler's address, tcp://HOST:8786, not {client!r}."
        )
    try:
        own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScannerError(
            f"Cannot reach a dask scheduler at {client}: {error}. Check the address, and that it is running."
        ) from error
    try:
        yield Cluster(own)
    finally:
        own.close()


def _require_version(who: str, found: str, wanted: str) -> None:
    if found != wanted:
        has = "does not have eco-scanner" if found == "none" else f"has eco-scanner version {found}"
        raise ScannerError(
            f"{who} {has}, and this scan runs version {wanted}. Install the same on every worker."
        )


# What follows runs on the workers.


class _TileTask:
    """Not a dataclass or a tuple, which dask would search for futures."""

    def __init__(self, name: str, version: str, job: bytes, tile: Tile, cells: Cells) -> None:
        self.name, self.version, self.job, self.tile, self.cells = name, version, job, tile, cells


def _problem_with_store(location: Location, probe: str) -> str:
    try:
        return "" if location.read(probe) else "a file just written there is not visible to it."
    except ScannerError as error:
        return str(error)


@lru_cache(maxsize=8)
def _unpack(job: bytes) -> Job:
    return pickle.loads(job)  # from this scan's own client, like any dask task


@lru_cache(maxsize=64)
def _stop_flag(name: str) -> StopFlag:
    return new_stop_flag()


def _stop(name: str) -> None:
    _stop_flag(name)[0] = 1


def _run_tile(task: _TileTask) -> Outcome:
    _require_version("A worker that joined later", scanner.__version__, task.version)
    return _unpack(task.job).run(task.tile, task.cells, _stop_flag(task.name))
