"""A store on one of fsspec's file systems, such as S3."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from glob import has_magic
from typing import Any

from scanner.errors import ScannerError
from scanner.store.location import base
from scanner.store.location.base import Guard, Location, unguarded

_DELETES_IN_FLIGHT = 32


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

    def write(self, key: str, content: bytes, guard: Guard = unguarded) -> None:
        self._put(key, content)

    def write_if_absent(self, key: str, content: bytes) -> None:
        try:
            self._put(key, content, mode="create")
        except ScannerError:  # it exists, or this service has no conditional writes
            if self.read(key) is None:
                self._put(key, content)
                time.sleep(base.SETTLE_SECONDS)

    def _put(self, key: str, content: bytes, **condition: str) -> None:
        with self._explained("write", Exception):
            system, path = self._resolve(key)
            if not system.async_impl:  # object stores have no folders, and would make a bucket
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            system.pipe_file(path, content, **condition)

    def remove_drafts(self, keys: Iterable[str]) -> None:
        """An object is written in one step, so there are none."""

    def _try_to_remove(self, key: str) -> None:
        # One file at a time: `rm` takes a path for a glob pattern, and s3fs's hides what it was refused.
        system, path = self._resolve(key)
        if has_magic(path) and _removes_only_by_pattern(system):
            raise OSError("this file system would take the [, * or ? in its name for a pattern")

        def remove_file(name: str) -> None:
            with suppress(FileNotFoundError):
                system.rm_file(name)

        files, folders = self._under(key)
        with ThreadPoolExecutor(_DELETES_IN_FLIGHT if system.async_impl else 1) as pool:
            list(pool.map(remove_file, files))
        for folder in () if system.async_impl else sorted(folders, reverse=True):
            with suppress(OSError):
                system.rmdir(folder)

    def _holds(self, key: str) -> bool:
        with self._explained("read", Exception):
            return bool(self._under(key)[0])

    def _under(self, key: str) -> tuple[list[str], list[str]]:
        """The files and the folders at or below a key."""
        system, path = self._resolve(key)
        system.invalidate_cache()
        files: list[str] = []
        folders: list[str] = []
        with suppress(FileNotFoundError):
            for name, info in system.find(path, withdirs=not system.async_impl, detail=True).items():
                if f"{name}/".startswith(f"{path}/"):
                    (folders if info.get("type") == "directory" or name.endswith("/") else files).append(name)
        return files, folders

    def zarr_store(self) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.address, storage_options=dict(self.options), read_only=True)


def _removes_only_by_pattern(system: Any) -> bool:
    from fsspec.asyn import AsyncFileSystem

    return getattr(type(system), "_rm_file", None) is AsyncFileSystem._rm_file  # which falls back on `rm`
