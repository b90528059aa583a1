"""Writing and checking the tiles of a store that exists. This is what a worker holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.store.chunks import ChunkedArray, is_intact
from scanner.store.header import METADATA
from scanner.store.location import Location


@dataclass(frozen=True)
class TileStore:
    location: Location
    header: bytes
    tile_shape: tuple[int, ...]
    arrays: tuple[ChunkedArray, ...]  # the commit mark first

    def check_tile(self, position: Sequence[int]) -> int | None:
        """None unless every chunk of the tile is intact. Otherwise the union of its `hit_zero` bits."""
        hit_zero = 0
        for array in self.arrays:
            chunk = self.location.read(array.key(position))
            if chunk is None or not is_intact(chunk):
                return None
            if array.name == "hit_zero":
                hit_zero = int(np.bitwise_or.reduce(array.decode(chunk)))
        return hit_zero

    def write_tile(self, position: Sequence[int], values: Sequence[NDArray[Any]]) -> None:
        # A tile of this scan in another's store would pass every later check.
        if self.location.read(METADATA) != self.header:
            raise ScannerError(
                f"The store {self.location} was removed or replaced while the scan ran, or a worker cannot "
                "see it. Give each scan its own store, in a place that all workers share."
            )
        for array, tile in reversed(list(zip(self.arrays, values, strict=True))):
            self.location.write(array.key(position), array.encode(tile))
