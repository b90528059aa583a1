"""Writing and checking the tiles of a store that exists. This is what a worker holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.store.chunks import ChunkedArray
from scanner.store.header import METADATA
from scanner.store.location import Location


@dataclass(frozen=True)
class TileStore:
    location: Location
    header: bytes
    tile_shape: tuple[int, ...]
    arrays: tuple[ChunkedArray, ...]  # the commit mark first

    def check_tile(self, position: Sequence[int]) -> int | None:
        """None unless every chunk of the tile is whole and this scan's. Otherwise its `hit_zero` bits."""
        hit_zero = 0
        for array in self.arrays:
            chunk = self.location.read(array.key(position))
            if not array.owns(chunk):
                return None
            if array.name == "hit_zero":
                hit_zero = int(np.bitwise_or.reduce(array.decode(chunk)))
        return hit_zero

    def write_tile(self, position: Sequence[int], values: Sequence[NDArray[Any]]) -> None:
        self.write_chunks(self.arrays[::-1], position, values[::-1])

    def write_chunks(
        self, arrays: Sequence[ChunkedArray], position: Sequence[int], values: Sequence[NDArray[Any]]
    ) -> None:
        """One chunk of each array, unless the store has become another scan's.

        An overwrite changes the header and then removes the arrays. So on a disk, a draft that has passed its
        guard is removed with them, and never lands. An object store has no such fence: a late chunk is taken
        back, for the sake of readers that do not look at stamps.
        """
        self.require_header()
        for array, chunk in zip(arrays, values, strict=True):
            self.location.write(array.key(position), array.encode(chunk), self.require_header)
        if self.location.read(METADATA) != self.header:
            for array in reversed(arrays):
                if array.owns(self.location.read(array.key(position))):
                    self.location.discard(array.key(position))
            raise self._replaced()

    def require_header(self) -> None:
        if self.location.read(METADATA) != self.header:
            raise self._replaced()

    def _replaced(self) -> ScannerError:
        return ScannerError(
            f"The store {self.location} was removed or replaced while the scan ran, or a worker cannot "
            "see it. Give each scan its own store, in a place that all workers share."
        )
