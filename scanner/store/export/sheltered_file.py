"""A file for HDF5, which does not survive a failed write: it crashes later, when the file is closed."""

import io
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any


class ShelteredFile(io.RawIOBase):
    """Never fails a write. After the first error it keeps the rest in memory, until `check` is called."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = self._size = 0
        self._unwritten: list[tuple[int, bytes]] = []
        self.error: BaseException | None = None

    def check(self) -> None:
        """Call this between calls of the library."""
        if self.error is not None:
            raise self.error

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def write(self, buffer: Any) -> int:
        rest = memoryview(buffer).cast("B")
        size = len(rest)
        try:
            self._file.seek(self._position)
            while rest and self.error is None:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self.error = error
        self._position += size
        self._size = max(self._size, self._position)
        if rest:
            self._unwritten.append((self._position - len(rest), bytes(rest)))
        return size

    def readinto(self, buffer: Any) -> int:
        target, start = memoryview(buffer).cast("B"), self._position
        self._position += len(target)
        self._file.seek(start)
        target[:] = self._file.read(len(target)).ljust(len(target), b"\0")
        for offset, content in self._unwritten:
            low, high = max(start, offset), min(self._position, offset + len(content))
            if low < high:
                target[low - start : high - start] = content[low - offset : high - offset]
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._file.truncate(self._size)
        except OSError as error:
            self.error = self.error or error
        return self._size


def write_sheltered(path: Path, write: Callable[[ShelteredFile], None]) -> None:
    """`write` runs on a thread of its own, since Ctrl-C in the middle of a write would fail it too."""
    with io.FileIO(path, "w+") as raw, ThreadPoolExecutor(1) as pool:
        file = ShelteredFile(raw)
        try:
            pool.submit(write, file).result()
        except BaseException as error:
            file.error = error
            raise
        file.check()
