"""Where a store lives: a folder or an fsspec URL, behind the same few operations."""

import errno
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from scanner.errors import ScannerError

PARTIAL = ".partial"  # the ending of a file that is still being written

StorePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Location(ABC):
    """Keys are paths within the store. A failure of the disk or the network is a ScannerError."""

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
    def write(self, key: str, content: bytes) -> None:
        """Write a file so that a reader sees all of it or none."""

    @abstractmethod
    def write_if_absent(self, key: str, content: bytes) -> None:
        """Write a file unless another writer got there first."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""

    @abstractmethod
    def zarr_store(self) -> Any:
        """A read-only zarr store."""

    @contextmanager
    def probe(self) -> Iterator[str]:
        """The key of a file that exists for the moment, by which a worker shows that it sees this place."""
        key = f"probe.{uuid.uuid4().hex}{PARTIAL}"
        self.write_if_absent(key, b"probe")
        try:
            yield key
        finally:
            self.remove(key)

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


@dataclass(frozen=True)
class Folder(Location):
    def entries(self) -> list[str]:
        if os.path.isfile(self.address):
            raise ScannerError(f"{self} is a file, and a store is a folder. Choose another path.")
        with self._explained("read"), suppress(FileNotFoundError):
            return os.listdir(self.address)
        return []

    def read(self, key: str) -> bytes | None:
        absent = suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError)
        with (
            self._explained("read"),
            absent,
            open(os.path.join(self.address, key), "rb", buffering=0) as file,
        ):
            return file.read()
        return None

    def write(self, key: str, content: bytes) -> None:
        # The draft's name is fixed, so that a resumed scan takes over what a killed one left. Two writers of
        # one key write the same bytes, and so may share the draft; the slower finds it already moved.
        path = os.path.join(self.address, key)
        with self._explained("write"):
            _write_draft(path + PARTIAL, content)
            with suppress(FileNotFoundError):
                os.replace(path + PARTIAL, path)

    def write_if_absent(self, key: str, content: bytes) -> None:
        path = os.path.join(self.address, key)
        draft = f"{path}.{uuid.uuid4().hex}{PARTIAL}"
        with self._explained("write"):
            _write_draft(draft, content, durable=True)
            try:
                os.link(draft, path)
            except OSError:  # it exists, or this disk has no hard links
                if not os.path.exists(path):
                    os.replace(draft, path)
        self.remove(draft)

    def remove(self, key: str) -> None:
        path = os.path.join(self.address, key)
        with self._explained("write"), suppress(FileNotFoundError):
            if os.path.isdir(path) and not os.path.islink(path):
                shutil.rmtree(path)
            else:
                os.unlink(path)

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


def _write_draft(path: str, content: bytes, *, durable: bool = False) -> None:
    flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0) | getattr(os, "O_NOFOLLOW", 0)
    try:
        descriptor = os.open(path, flags, 0o666)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        descriptor = os.open(path, flags, 0o666)
    try:
        try:
            rest = memoryview(content)
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            if os.fstat(descriptor).st_size > len(content):
                os.ftruncate(descriptor, len(content))
            if durable:
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        with suppress(OSError):
            os.unlink(path)
        raise


@dataclass(frozen=True)
class Url(Location):
    """Each file system has its own exceptions, so any exception counts as its failure."""

    options: Mapping[str, Any] = field(default_factory=dict, repr=False)  # may hold credentials

    def _resolve(self, key: str = "") -> tuple[Any, str]:
        from fsspec.core import url_to_fs

        system, root = url_to_fs(self.address, **self.options)
        return system, f"{root.rstrip('/')}/{key}".rstrip("/")

    def entries(self) -> list[str]:
        with self._explained("read", Exception), suppress(FileNotFoundError):
            system, root = self._resolve()
            system.invalidate_cache()
            paths = [path.rstrip("/") for path in system.ls(root, detail=False)]
            return [path.rpartition("/")[2] for path in paths if path != root or system.isfile(root)]
        return []

    def read(self, key: str) -> bytes | None:
        with self._explained("read", Exception), suppress(FileNotFoundError):
            system, path = self._resolve(key)
            return bytes(system.cat_file(path))
        return None

    def write(self, key: str, content: bytes) -> None:
        self._put(key, content, "overwrite")

    def write_if_absent(self, key: str, content: bytes) -> None:
        try:
            self._put(key, content, "create")
        except ScannerError:
            if self.read(key) is None:
                raise

    def _put(self, key: str, content: bytes, mode: str) -> None:
        with self._explained("write", Exception):
            system, path = self._resolve(key)
            if not system.async_impl:  # object stores have no folders, and would make a bucket
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, content, mode=mode)

    def remove(self, key: str) -> None:
        with self._explained("write", Exception), suppress(FileNotFoundError):
            system, path = self._resolve(key)
            system.invalidate_cache()
            system.rm(path, recursive=True)

    def zarr_store(self) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.address, storage_options=dict(self.options), read_only=True)


def locate(store: StorePath, storage_options: Mapping[str, Any] | None = None) -> Location:
    """A path is made absolute, since a worker may have another working directory."""
    address = os.fspath(store) if isinstance(store, str | os.PathLike) else None
    if not isinstance(address, str) or not address.strip() or "\0" in address:
        raise ScannerError(f"A store is given as a path or a URL, such as 'map.zarr', not as {store!r}.")
    if "://" not in address:
        if storage_options:
            raise ScannerError(f"storage_options is for a URL, but {address} is a path. Leave it out.")
        return Folder(os.path.abspath(os.path.expanduser(address)))

    from fsspec.core import url_to_fs
    from fsspec.implementations.local import LocalFileSystem

    try:
        system, path = url_to_fs(address, **(storage_options or {}))
    except (ImportError, ValueError, TypeError, OSError) as error:
        lacks_s3 = isinstance(error, ImportError) and address.startswith("s3")
        cure = "Install the extra: pip install 'eco-scanner[s3]'." if lacks_s3 else "Check the URL."
        raise ScannerError(f"Cannot use the store {address}: {str(error).rstrip('.')}. {cure}") from error
    if isinstance(system, LocalFileSystem):
        return Folder(path)
    return Url(address.rstrip("/"), dict(storage_options or {}))
