"""Opening a store lazily."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from scanner.errors import ScannerError
from scanner.store.chunks import is_intact
from scanner.store.header import METADATA, Header, read_header
from scanner.store.location import Location, StorePath, locate
from scanner.store.lost_axes import with_lost_axes_restored
from scanner.store.schema import user_names

# A codec is chosen by the store, and some codecs run what they read. These only unpack it.
_HARMLESS_CODECS = {"bytes", "vlen-utf8", "blosc", "zstd", "gzip", "crc32c", "transpose"}


class _DamageAsUnfinished(WrapperStore[Store]):
    """Reads an emptied or cut chunk as a missing one, which is how a resumed scan sees it."""

    checked: frozenset[str] = frozenset()  # the arrays whose chunks end in a checksum

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        chunk = await self._store.get(key, prototype, byte_range)
        array, _, rest = key.partition("/")
        is_checked = chunk is not None and byte_range is None and array in self.checked and rest != METADATA
        if chunk is not None and is_checked and not is_intact(chunk.to_bytes()):
            message = (
                f"A damaged chunk of {array!r} reads as not computed. Run the same scan again to mend it."
            )
            warnings.warn(message, stacklevel=1)
            return None
        return chunk


def open_scan(store: StorePath, *, storage_options: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Open a stored scan or basin map, finished or not. Cells are read only when they are used.

    `store` is a path or an fsspec URL, and `storage_options` go to the URL's file system. A cell that is not
    computed yet has regime -1.
    """
    return open_location(locate(store, storage_options))


def open_location(location: Location) -> xr.Dataset:
    header = read_header(location)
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
    store = _DamageAsUnfinished(location.zarr_store())
    store.checked = frozenset(name for name, used in codecs.items() if used[-1] == "crc32c")
    dataset = xr.open_zarr(store, zarr_format=3, consolidated=bool(header.arrays), chunks={})

    dataset = dataset[[name for name in arrays if name in dataset.data_vars]].assign_coords(dataset.coords)
    attrs = {str(name): variable.attrs for name, variable in dataset.variables.items()}
    dataset = dataset.rename(user_names(attrs, header.attrs.get("kind", "scan")))
    for variable in dataset.variables.values():
        variable.encoding.pop("coordinates", None)  # it lists the stored names
    # Text as objects, as in memory: few libraries take NumPy's new string type yet.
    texts = {name: c.variable.to_base_variable() for name, c in dataset.coords.items() if c.dtype.kind == "T"}
    return dataset.assign_coords({name: text.astype(object) for name, text in texts.items()})
