"""Where a store lives: a folder or an fsspec URL, behind the same few operations."""

import os
from collections.abc import Mapping
from typing import Any

from scanner.errors import ScannerError
from scanner.store.location.base import PARTIAL, Location
from scanner.store.location.folder import Folder
from scanner.store.location.url import Url

__all__ = ["PARTIAL", "Folder", "Location", "StorePath", "Url", "locate"]

StorePath = str | os.PathLike[str]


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
