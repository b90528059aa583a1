"""What every kind of place can do, and how its failures are worded."""

import errno
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from scanner.errors import ScannerError

PARTIAL = ".partial"  # the ending of a file that is still being written

# Seconds before each further try. They outlast a reader or a virus scanner that holds a file on Windows.
PAUSES = (0.001, 0.01, 0.03, 0.1, 0.2, 0.5, 1.0)
# Without an exclusive write, the last of several racing writers wins. Each waits for that before it reads.
SETTLE_SECONDS = 1.0

Guard = Callable[[], None]


def unguarded() -> None:
    """The guard that allows every write."""


@dataclass(frozen=True)
class Location(ABC):
    """Keys are literal paths within the store. A failure of the disk or the network is a ScannerError."""

    address: str

    def __str__(self) -> str:
        return self.address

    @abstractmethod
    def entries(self) -> list[str]:
        """The names at the top of the store: none if it does not exist."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, key: str, content: bytes, guard: Guard = unguarded) -> None:
        """Write a file so that a reader sees all of it or none.

        Where that takes a draft and a renaming, `guard` is called between the two, and may raise.
        """

    @abstractmethod
    def write_if_absent(self, key: str, content: bytes) -> None:
        """Write a file unless another writer got there first."""

    @abstractmethod
    def remove_drafts(self, keys: Iterable[str]) -> None:
        """Discard what killed writers left in these folders. A live writer makes its draft again."""

    @abstractmethod
    def zarr_store(self) -> Any:
        """A read-only zarr store."""

    @abstractmethod
    def _try_to_remove(self, key: str) -> None:
        """One pass over a file or a folder. It may raise, or fail in silence."""

    @abstractmethod
    def _holds(self, key: str) -> bool:
        """Whether anything is left of a file or a folder."""

    def remove(self, key: str) -> None:
        """Remove a file or a folder, and see that it is gone."""
        cause = "it is still there after deleting"
        for pause in (0, *PAUSES):
            time.sleep(pause)
            try:
                self._try_to_remove(key)
            except Exception as error:  # what counts is whether it is gone
                cause = str(error).rstrip(".") or type(error).__name__
            if not self._holds(key):
                return
        raise ScannerError(
            f"Cannot remove {key!r} from the store {self}: {cause}. Check that you may delete there and that "
            "no other program is using it, or choose another store."
        )

    def discard(self, key: str) -> None:
        """Try once to remove something that may also stay, as it must where deleting is not allowed."""
        with suppress(Exception):
            self._try_to_remove(key)

    @contextmanager
    def probe(self) -> Iterator[str]:
        """The key of a file that exists for the moment, by which a worker shows that it sees this place."""
        key = f"probe.{uuid.uuid4().hex}{PARTIAL}"
        self.write(key, b"probe")
        try:
            yield key
        finally:
            self.discard(key)

    @contextmanager
    def _explained(self, action: str, caught: type[Exception] = OSError) -> Iterator[None]:
        try:
            yield
        except caught as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                cause, cure = f"the disk is full or a quota is reached ({error})", "Free some space"
            else:
                cause, cure = (
                    str(error).rstrip(".") or type(error).__name__,
                    "Check the place and your access",
                )
            after = ", then run the same scan again: finished tiles are kept" if action == "write" else ""
            raise ScannerError(f"Cannot {action} the store {self}: {cause}. {cure}{after}.") from error
