"""Opening a store lazily."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from scanner.errors import ScannerError
from scanner.store.header import METADATA, Header, parse_header, read_header
from scanner.store.location import Location, StorePath, locate
from scanner.store.lost_axes import with_lost_axes_restored
from scanner.store.own_chunks import OwnChunks
from scanner.store.schema import user_names
from scanner.store.tiles import TileStore

# A codec is chosen by the store, and some codecs run what they read. These only unpack it.
_HARMLESS_CODECS = {"bytes", "vlen-utf8", "blosc", "zstd", "gzip", "crc32c", "transpose"}


def open_scan(store: StorePath, *, storage_options: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Open a stored scan or basin map, finished or not. Cells are read only when they are used.

    `store` is a path or an fsspec URL, and `storage_options` go to the URL's file system. A cell that is not
    computed yet has regime -1.
    """
    location = locate(store, storage_options)
    return _open_or_explain(location, read_header(location))


def open_written(store: TileStore) -> xr.Dataset:
    """The result of the scan that wrote `store`, and never that of one which has replaced it."""
    dataset = _open_or_explain(store.location, parse_header(store.location, store.header))
    store.require_header()
    return dataset


def _open_or_explain(location: Location, header: Header | None) -> xr.Dataset:
    if header is None:
        if not location.entries():
            raise ScannerError(f"There is no store at {location}. Check the path, or run the scan first.")
        raise ScannerError(f"{location} is not a store written by eco-scanner, or its {METADATA} is damaged.")
    try:
        dataset = with_lost_axes_restored(_open(location, header))
    except ScannerError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OSError, RuntimeError) as error:
        raise ScannerError(
            f"The store {location} is damaged ({type(error).__name__}: {error}). Run its scan again with "
            "overwrite."
        ) from error
    dataset.encoding["source"] = str(location)
    return dataset


def _open(location: Location, header: Header) -> xr.Dataset:
    arrays = header.arrays or {  # a copy that xarray wrote may list no arrays in its header
        name: json.loads(content)
        for name in location.entries()
        if (content := location.read(f"{name}/{METADATA}"))
    }
    codecs = {name: [codec["name"] for codec in array["codecs"]] for name, array in arrays.items()}
    for name, used in codecs.items():
        if "/" in name or "\\" in name or name.startswith(".") or not _HARMLESS_CODECS.issuperset(used):
            raise ScannerError(
                f"The array {name!r} of {location} was not written by eco-scanner, so it is not read."
            )
    store = OwnChunks(location, header, codecs)
    dataset = xr.open_zarr(store, zarr_format=3, consolidated=bool(header.arrays), chunks={})

    dataset = dataset[[name for name in arrays if name in dataset.data_vars]].assign_coords(dataset.coords)
    attrs = {str(name): variable.attrs for name, variable in dataset.variables.items()}
    dataset = dataset.rename(user_names(attrs, header.attrs.get("kind", "scan")))
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)  # it lists the stored names
    # Text as objects, as in memory: few libraries take NumPy's new string type yet.
    texts = {name: c.variable.to_base_variable() for name, c in dataset.coords.items() if c.dtype.kind == "T"}
    return dataset.assign_coords({name: text.astype(object) for name, text in texts.items()})
