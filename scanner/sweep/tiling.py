"""Cutting a grid into tiles, without ever listing them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

# Work is counted in runs of the kernel: one a cell in a scan, and one a start in a basin map.
BATCH_RUNS = 1 << 16
BATCH_BYTES = 1 << 24
PIECES_PER_THREAD = 16
FEWEST_RUNS = 1 << 10
_TILES_FOR_BALANCE = 32
_TILES_FOR_A_CLUSTER = 4096
_SECONDS_OF_RUNS = 1 << 20
_MOST_FILES = 400_000
_LARGEST_TILE_BYTES = 1 << 28
_MOST_OVERHANG = 0.05
_GOLDEN = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio


@dataclass(frozen=True)
class Tile:
    position: tuple[int, ...]
    region: tuple[slice, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(side.stop - side.start for side in self.region)

    @property
    def size(self) -> int:
        return math.prod(self.shape)


@dataclass(frozen=True)
class Tiling:
    shape: tuple[int, ...]
    tile_shape: tuple[int, ...]

    @classmethod
    def of_at_most(cls, cells: int, shape: tuple[int, ...]) -> "Tiling":
        """Tiles of up to `cells` cells, near to cubes, and with little overhang at the grid's edges."""
        if math.prod(shape) <= cells:
            return cls(shape, shape)
        sides = list(shape)
        room = max(cells, 1)
        for done, axis in enumerate(sorted(range(len(shape)), key=lambda axis: shape[axis])):
            size = shape[axis]
            fair = min(room, max(1, round(room ** (1 / (len(shape) - done)))))
            side = size if size <= min(room, 1.5 * fair) else math.ceil(size / math.ceil(size / fair))
            while -size % side > _MOST_OVERHANG * size:  # on many short axes it would multiply
                side -= 1
            sides[axis] = side
            room //= sides[axis]
        return cls(shape, tuple(sides))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // side) for size, side in zip(self.shape, self.tile_shape, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[Tile]:
        return self.part(1, 1)

    def part(self, number: int, parts: int) -> Iterator[Tile]:
        """One tile from each run of `parts` neighbours, which cost about the same.

        The choice turns by the golden ratio from run to run, so that no part keeps to one column of a map.
        """
        total, counts = len(self), self.counts
        for run, first in enumerate(range(0, total, parts)):
            turn = (run * _GOLDEN % 2**64 * parts) >> 64
            index = first + (number - 1 + turn) % parts
            if index < total:
                yield self._tile(index, counts)

    def _tile(self, index: int, counts: tuple[int, ...]) -> Tile:
        position: list[int] = []
        for count in reversed(counts):
            index, place = divmod(index, count)
            position.insert(0, place)
        sides = zip(position, self.tile_shape, self.shape, strict=True)
        return Tile(
            tuple(position), tuple(slice(at * side, min((at + 1) * side, size)) for at, side, size in sides)
        )


def store_tiling(
    shape: tuple[int, ...], runs_per_cell: int, bytes_per_cell: int, files_per_tile: int
) -> Tiling:
    """Depends on the scan alone, never on who computes it."""
    runs = math.prod(shape) * runs_per_cell
    per_tile = max(
        min(max(runs // _TILES_FOR_BALANCE, FEWEST_RUNS), BATCH_RUNS),
        min(runs // _TILES_FOR_A_CLUSTER, _SECONDS_OF_RUNS),
        runs * files_per_tile // _MOST_FILES,
    )
    return Tiling.of_at_most(min(per_tile // runs_per_cell, _LARGEST_TILE_BYTES // bytes_per_cell), shape)


def memory_tiling(shape: tuple[int, ...], runs_per_cell: int, batch_cells: int, pieces: int) -> Tiling:
    """About `pieces` tiles, where that leaves each enough cells to fill the kernel's lanes."""
    cells = max(-(-math.prod(shape) // pieces), FEWEST_RUNS // 4 // runs_per_cell)
    return Tiling.of_at_most(min(cells, batch_cells), shape)
