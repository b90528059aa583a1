"""What goes wrong with a cluster in the middle of a scan, as one line that says how to go on."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

from scanner.errors import ClusterError, ScannerError
from scanner.sweep.job import Job


def is_lost(client: Client, error: BaseException) -> bool:
    """Which error a lost scheduler raises depends on what the client was doing at that moment."""
    return isinstance(error, CommClosedError) or client.status != "running"


@contextmanager
def explaining_losses(client: Client, begun: Callable[[], Job | None]) -> Iterator[None]:
    address = client.scheduler.address
    try:
        yield
    except ScannerError:
        raise
    except (Exception, asyncio.CancelledError) as error:
        if is_lost(client, error):
            cause = f"The connection to the dask scheduler at {address} was lost."
        elif isinstance(error, KilledWorker):
            cause = (
                "One tile was running on several workers as they died. Look in their logs for a limit on "
                "memory or time."
            )
        elif isinstance(error, CancelledError):
            cause = "The cluster cancelled the scan."
        else:
            raise
        raise ClusterError(f"{cause} {_how_to_go_on(begun())}") from error


def _how_to_go_on(job: Job | None) -> str:
    if job is None:
        return "Nothing was computed. Run the same scan again."
    if job.store is None:
        return "Nothing was saved. Run the scan again with store= (--out), so that it can resume."
    return (
        f"The finished tiles are in {job.store.location}. Run the same scan again, without "
        "overwrite, to resume."
    )


@contextmanager
def without_logs_of_loss(client: Client) -> Iterator[None]:
    """dask logs a lost connection in several tracebacks, which would bury the error that says it."""

    def is_news(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return client.status == "running" and not isinstance(error, CommClosedError)

    handlers = list(logging.getLogger("distributed").handlers)
    for handler in handlers:
        handler.addFilter(is_news)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_news)
