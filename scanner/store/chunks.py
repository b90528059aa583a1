"""Arrays in zarr format 3: their metadata, and the bytes of their chunks.

A tile is exactly one chunk of each array, so it is encoded here and written as one file. Going through
zarr's indexing and event loop costs four times as much, and holds the GIL.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
from numcodecs import VLenUTF8, blosc
from numpy.typing import NDArray

from scanner.store.seal import is_intact, seal_codecs, sealed, stamp_of, unsealed

_LEVEL = 3  # level 5 takes a quarter longer, and saves under 1% of the bytes


@dataclass(frozen=True)
class ChunkedArray:
    """One array of a store. `dtype` is zarr's name for it, so text is "string"."""

    name: str
    dtype: str
    fill: float | str
    shape: tuple[int, ...]
    chunk_shape: tuple[int, ...]
    stamp: bytes | None  # that of the store's scan

    @property
    def _item_size(self) -> int:
        return 1 if self.dtype == "string" else np.dtype(self.dtype).itemsize

    @property
    def _compressor(self) -> str:
        # Labels pack several times tighter with zstd. Floats do not, and lz4 is twice as fast.
        return "zstd" if self._item_size == 1 else "lz4"

    def metadata(self, dims: Sequence[str], attrs: Mapping[str, Any]) -> dict[str, Any]:
        to_bytes: dict[str, Any] = {"name": "bytes", "configuration": {"endian": "little"}}
        if self.dtype == "string":
            to_bytes = {"name": "vlen-utf8", "configuration": {}}
        compression = {
            "typesize": self._item_size,
            "cname": self._compressor,
            "clevel": _LEVEL,
            "shuffle": "shuffle",
            "blocksize": 0,
        }
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunk_shape)}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": "NaN" if isinstance(self.fill, float) and math.isnan(self.fill) else self.fill,
            "codecs": [to_bytes, {"name": "blosc", "configuration": compression}, *seal_codecs(self.stamp)],
            "attributes": dict(attrs),
            "dimension_names": list(dims),
        }

    def key(self, position: Sequence[int]) -> str:
        """The file of the chunk at `position`. Dimensions after the cells' own are never split."""
        return "/".join([self.name, "c", *map(str, position), *"0" * (len(self.shape) - len(position))])

    def encode(self, values: NDArray[Any]) -> bytes:
        dtype = np.dtype(object) if self.dtype == "string" else np.dtype(self.dtype).newbyteorder("<")
        if values.shape != self.chunk_shape:  # a chunk at the edge is stored whole
            whole = np.full(self.chunk_shape, self.fill, dtype)
            whole[tuple(slice(size) for size in values.shape)] = values
            values = whole
        flat = np.ascontiguousarray(values, dtype).reshape(-1)
        plain = VLenUTF8().encode(flat) if self.dtype == "string" else flat
        packed = blosc.compress(plain, self._compressor.encode(), _LEVEL, blosc.SHUFFLE)
        return sealed(bytes(packed), self.stamp)

    def owns(self, chunk: bytes | None) -> TypeGuard[bytes]:
        """Whether a chunk's file is there, is whole, and was written by this scan."""
        return chunk is not None and is_intact(chunk) and stamp_of(chunk) == self.stamp

    def decode(self, chunk: bytes) -> NDArray[Any]:
        """The numbers of an intact chunk, padding included."""
        plain = blosc.decompress(unsealed(chunk))
        return np.frombuffer(plain, np.dtype(self.dtype).newbyteorder("<"))
