"""Tiles on a dask.distributed cluster."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from distributed import Client, Future, as_completed
from distributed.deploy import Cluster as ClusterManager

import scanner
from scanner.errors import ScannerError
from scanner.store.location import Location
from scanner.sweep.cells import Cells
from scanner.sweep.job import Job, Outcome, Question, StopFlag, new_stop_flag
from scanner.sweep.scheduling.losses import explaining_losses, is_lost, without_logs_of_loss
from scanner.sweep.scheduling.scheduler import Scheduler
from scanner.sweep.tiling import Tile

_CONNECT_SECONDS = 10
_FUTURES_PER_THREAD = 4
_FEWEST_FUTURES = 32
_RECOUNT_SECONDS = 2
_BATCHES_IN_FLIGHT = 4
_BATCHING_SECONDS = 0.5  # the longest that a finished tile, or its error, waits for others
_POLL_SECONDS = 0.02


class Cluster(Scheduler):
    def __init__(self, client: Client) -> None:
        self._client = client
        self.job: Job | None = None  # once one has begun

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
        self.job, waiting = job, enumerate(tiles)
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
                tasks = {
                    (name, number): _TileTask(
                        name, scanner.__version__, packed, tile, cells.within(tile.region)
                    )
                    for number, tile in islice(waiting, max(0, window - len(running)))
                }
                if tasks:
                    keys = list(tasks)
                    futures = self._client.map(
                        _run_tile, list(tasks.values()), key=keys, priority=-keys[0][1]
                    )
                    running.update(futures)
                    finished.update(futures)
                if not running:
                    return
                batch = _next_batch(finished, len(running) // _BATCHES_IN_FLIGHT)
                for outcome in self._client.gather(batch):
                    collect(outcome)
                running.difference_update(batch)
        except BaseException as error:
            if not is_lost(self._client, error):
                with suppress(Exception):  # the cluster may be going, and the first error matters more
                    self._client.cancel(list(running))
                    self._client.run(_stop, name, on_error="ignore", callback_timeout=1)
            raise


def _next_batch(finished: as_completed, wanted: int) -> list[Future]:
    """Several tiles if they come soon, as a message to the scheduler costs more than the tasks in it."""
    batch = finished.next_batch()
    deadline = time.monotonic() + _BATCHING_SECONDS
    while len(batch) < wanted and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        batch += finished.next_batch(block=False)
    return batch


@contextmanager
def connect(client: Any) -> Iterator[Cluster]:
    """A client that the caller made stays open."""
    if isinstance(client, Client):
        if client.status != "running" or client.asynchronous:
            raise ScannerError("The dask client is closed or asynchronous. Make a new one with Client(...).")
        cluster = Cluster(client)
        with explaining_losses(client, lambda: cluster.job):
            yield cluster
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
    cluster = Cluster(own)
    with without_logs_of_loss(own), closing(own), explaining_losses(own, lambda: cluster.job):
        yield cluster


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
