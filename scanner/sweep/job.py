"""The work of one task: compute a tile, and write it or hand it back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner import kernel
from scanner.model import Model
from scanner.settings import Settings
from scanner.store.tiles import TileStore
from scanner.sweep.cells import Cells, Values
from scanner.sweep.tiling import BATCH_BYTES, BATCH_RUNS, Tile, Tiling, memory_tiling

StopFlag = NDArray[np.uint8]
Arrays = Sequence[NDArray[Any]]
Apply = Callable[..., Iterator[tuple[Arrays, int]]]  # like `map`


def new_stop_flag() -> StopFlag:
    return np.zeros(1, np.uint8)


def union_of_bits(masks: NDArray[np.int64]) -> int:
    return int(np.bitwise_or.reduce(masks))


@dataclass(frozen=True)
class Question(ABC):
    """What is asked of each cell."""

    model: Model
    fixed: Mapping[str, float]
    settings: Settings

    @abstractmethod
    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        """One array a variable, whose first axis runs over the cells, and the union of their `hit_zero`."""

    def prepare(self) -> None:
        """Compile what `answer` needs."""
        kernel.prepare(self.model)

    @property
    def runs_per_cell(self) -> int:
        return 1

    @property
    def bytes_per_run(self) -> int:
        """What the kernel returns, kept or not."""
        return 8 * (4 * len(self.model.states) + len(self.model.outputs) + 8)

    @property
    def batch_cells(self) -> int:
        """The most cells to give the kernel at once."""
        return max(1, min(BATCH_RUNS, BATCH_BYTES // self.bytes_per_run) // self.runs_per_cell)


@dataclass(frozen=True)
class Outcome:
    tile: Tile
    hit_zero: int
    was_computed: bool = True
    arrays: Arrays = ()  # empty when they went to a store


@dataclass(frozen=True)
class Job:
    question: Question
    store: TileStore | None = None

    def run(self, tile: Tile, cells: Cells, stop: StopFlag, pieces: int = 1, apply: Apply = map) -> Outcome:
        """`cells` are the tile's own. `apply` computes its `pieces`, perhaps in parallel.

        Running it twice does no harm.
        """
        if self.store and (stored_hit_zero := self.store.check_tile(tile.position)) is not None:
            return Outcome(tile, stored_hit_zero, was_computed=False)
        batches = memory_tiling(cells.shape, self.question.runs_per_cell, self.question.batch_cells, pieces)
        arrays, hit_zero = self._compute(cells, batches, stop, apply)
        if self.store is None:
            return Outcome(tile, hit_zero, arrays=arrays)
        self.store.write_tile(tile.position, arrays)
        return Outcome(tile, hit_zero)

    def _compute(self, cells: Cells, batches: Tiling, stop: StopFlag, apply: Apply) -> tuple[Arrays, int]:
        def answer(batch: Tile) -> tuple[Arrays, int]:
            flat, bits = self.question.answer(cells.within(batch.region).per_cell(), batch.size, stop)
            return [array.reshape(batch.shape + array.shape[1:]) for array in flat], bits

        whole: list[NDArray[Any]] = []
        hit_zero = 0
        for batch, (arrays, bits) in zip(batches, apply(answer, batches), strict=True):
            if len(batches) == 1:
                return arrays, bits
            whole = whole or [np.empty(cells.shape + a.shape[len(cells.shape) :], a.dtype) for a in arrays]
            for target, array in zip(whole, arrays, strict=True):
                target[batch.region] = array
            hit_zero |= bits
        return whole, hit_zero
