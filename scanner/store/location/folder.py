"""A store on a disk."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from scanner.errors import ScannerError
from scanner.store.location import base
from scanner.store.location.base import PARTIAL, Guard, Location, unguarded

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Folder(Location):
    def entries(self) -> list[str]:
        if os.path.isfile(self.address):
            raise ScannerError(f"{self} is a file, and a store is a folder. Choose another path.")
        with self._explained("read"), suppress(FileNotFoundError):
            return os.listdir(self.address)
        return []

    def read(self, key: str) -> bytes | None:
        with self._explained("read"):
            return _patiently(lambda: _content(os.path.join(self.address, key)), PermissionError)

    def write(self, key: str, content: bytes, guard: Guard = unguarded) -> None:
        path = os.path.join(self.address, key)

        def draft_and_rename() -> None:
            with _draft(path, content, guard, durable="/" not in key) as draft:
                guard()
                _patiently(lambda: _rename(draft, path, content), PermissionError)

        with self._explained("write"):
            _patiently(draft_and_rename, FileNotFoundError)  # another process removed the draft

    def write_if_absent(self, key: str, content: bytes) -> None:
        path = os.path.join(self.address, key)
        with self._explained("write"), _draft(path, content, unguarded, durable=True) as draft:
            try:
                os.link(draft, path)
            except OSError:  # it exists, or this disk has no hard links
                if not os.path.exists(path):
                    with suppress(FileExistsError, FileNotFoundError):  # another writer has won
                        _patiently(lambda: os.rename(draft, path), PermissionError)
                    time.sleep(base.SETTLE_SECONDS)
            self.discard(os.path.relpath(draft, self.address))

    def remove_drafts(self, keys: Iterable[str]) -> None:
        for key in keys:
            for folder, _, names in os.walk(os.path.join(self.address, key)):
                for name in names:
                    if name.endswith(PARTIAL):
                        with suppress(OSError):
                            os.unlink(os.path.join(folder, name))

    def _try_to_remove(self, key: str) -> None:
        path = os.path.join(self.address, key)
        if os.path.islink(path) or not os.path.isdir(path):
            os.unlink(path)
            return
        errors: list[BaseException] = []
        if sys.version_info >= (3, 12):
            shutil.rmtree(path, onexc=lambda _call, _path, error: errors.append(error))
        else:
            shutil.rmtree(path, onerror=lambda _call, _path, info: errors.append(info[1]))
        for error in errors:
            if not isinstance(error, FileNotFoundError):  # macOS removes `._name` together with `name`
                raise error

    def _holds(self, key: str) -> bool:
        try:
            os.lstat(os.path.join(self.address, key))
        except OSError as error:
            return not isinstance(error, FileNotFoundError)
        return True

    def zarr_store(self) -> Any:
        from zarr.storage import LocalStore

        return LocalStore(self.address, read_only=True)

    @contextmanager
    def probe(self) -> Iterator[str]:
        existed = os.path.isdir(self.address)
        try:
            with super().probe() as key:
                yield key
        except BaseException:
            if not existed:
                with suppress(OSError):
                    os.rmdir(self.address)
            raise


def _patiently(action: Callable[[], _Result], passing: type[OSError]) -> _Result:
    for pause in base.PAUSES:
        with suppress(passing):
            return action()
        time.sleep(pause)
    return action()


def _content(path: str) -> bytes | None:
    absent = suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError)
    with absent, open(path, "rb", buffering=0) as file:
        return file.read()
    return None


def _rename(draft: str, path: str, content: bytes) -> None:
    try:
        os.replace(draft, path)
    except PermissionError:  # Windows replaces no file that another has open, but it may be the same
        if _content(path) != content:
            raise
        with suppress(OSError):
            os.unlink(draft)


@contextmanager
def _draft(path: str, content: bytes, guard: Guard, *, durable: bool) -> Iterator[str]:
    """A closed file beside `path` that no other writer shares. It is removed if the block fails."""
    draft = f"{path}.{uuid.uuid4().hex[:12]}{PARTIAL}"
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        descriptor = os.open(draft, flags, 0o666)
    except FileNotFoundError:
        guard()  # a store that was removed must not come back as empty folders
        os.makedirs(os.path.dirname(path), exist_ok=True)
        descriptor = os.open(draft, flags, 0o666)
    try:
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            if durable:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
        yield draft
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
