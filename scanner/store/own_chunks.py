"""What zarr is allowed to see of a store: the chunks of the scan that was opened, and no others."""

import copy
import uuid
import warnings
from collections.abc import Mapping, Sequence
from typing import Self

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from scanner.errors import ScannerError
from scanner.store.compare import differences
from scanner.store.header import METADATA, Header, parse_header
from scanner.store.location import Location
from scanner.store.seal import is_intact, is_zstd, stamp_of


class OwnChunks(WrapperStore[Store]):
    """Reads a damaged chunk, or another scan's, as a missing one, which is how a resumed scan sees it."""

    def __init__(self, location: Location, header: Header, codecs: Mapping[str, Sequence[str]]) -> None:
        super().__init__(location.zarr_store())
        self._location, self._header, self._codecs = location, header, codecs
        self._opening = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        # A cluster serves a key that it knows from memory, and the store may have changed since.
        return self._opening

    def _with_store(self, store: Store) -> Self:
        twin = copy.copy(self)
        twin._store = store
        return twin

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if key == METADATA:  # the header that was checked, whatever has taken its place since
            return prototype.buffer.from_bytes(self._header.content)
        found = await self._store.get(key, prototype, byte_range)
        array, _, rest = key.partition("/")
        codecs = self._codecs.get(array, ())
        if not codecs or rest == METADATA:
            return found
        if found is None:  # not computed yet, unless it went with its scan
            await self._require_same_scan(prototype)
            return None
        if byte_range is not None or codecs[-1] != "crc32c":
            return found
        chunk = found.to_bytes()
        if not is_intact(chunk):
            _warn(f"A damaged chunk of {array!r}")
            return None
        stamp = stamp_of(chunk)
        if stamp is not None and stamp == self._header.stamp:
            return found
        await self._require_same_scan(prototype)
        # Without a stamp it is from 0.1.0, which wrote no zstd, or from a user's own call of xarray or zarr.
        if stamp is None and is_zstd(chunk) == ("zstd" in codecs[-2:-1]):
            return found
        _warn(f"A chunk of {array!r} that another scan wrote")
        return None

    async def _require_same_scan(self, prototype: BufferPrototype) -> None:
        found = await self._store.get(METADATA, prototype)
        content, opened = b"" if found is None else found.to_bytes(), self._header
        if content == opened.content:
            return
        now = None if content.startswith(opened.fence) else parse_header(self._location, content)
        if now is None or now.stamp != opened.stamp or differences(now.attrs, opened.attrs):
            raise ScannerError(
                f"The store {self._location} was removed or replaced after this dataset was opened. Open it "
                "again, or call load() on a dataset that must outlive its store."
            )


def _warn(chunk: str) -> None:
    warnings.warn(f"{chunk} reads as not computed. Run the same scan again to mend it.", stacklevel=1)
