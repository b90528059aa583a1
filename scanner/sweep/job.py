"""The work of one task: compute a tile, and write it or hand it back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner import kernel
from scanner.model import Model
from scanner.settings import Settings
from scanner.store.schema import Schema
from scanner.store.tiles import TileStore
from scanner.sweep.cells import Cells, Values
from scanner.sweep.tiling import BATCH_BYTES, BATCH_RUNS, Tile, Tiling, memory_tiling, store_tiling

StopFlag = NDArray[np.uint8]
Arrays = Sequence[NDArray[Any]]
Apply = Callable[..., Iterator[tuple[Arrays, int]]]  # like `map`


def new_stop_flag() -> StopFlag:
    return np.zeros(1, np.uint8)


def union_of_bits(masks: NDArray[np.int64]) -> int:
    return int(np.bitwise_or.reduce(masks))


@dataclass(frozen=True)
class Outcome:
    tile: Tile
    hit_zero: int
    cells_computed: int
    arrays: Arrays = ()  # empty when they went to a store


@dataclass(frozen=True)
class Question(ABC):
    """What is asked of each cell."""

    model: Model
    fixed: Mapping[str, float]
    settings: Settings

    @abstractmethod
    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        """One array a variable, whose first axis runs over the cells, and the union of their `hit_zero`."""

    def answer_tile(self, tile: Tile, cells: Cells, stop: StopFlag, pieces: int, apply: Apply) -> Outcome:
        arrays, hit_zero = answer_in_batches(self, cells, stop, pieces, apply)
        return Outcome(tile, hit_zero, tile.size, arrays)

    def tiling_in_store(self, schema: Schema) -> Tiling:
        return store_tiling(schema.shape, self.runs_per_cell, schema.bytes_per_cell, schema.files_per_tile)

    def tiling_in_memory(self, schema: Schema, pieces: int) -> Tiling:
        return memory_tiling(schema.shape, self.runs_per_cell, self.batch_cells, pieces)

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
class Job:
    question: Question
    store: TileStore | None = None

    def run(self, tile: Tile, cells: Cells, stop: StopFlag, pieces: int = 1, apply: Apply = map) -> Outcome:
        """`cells` are the tile's own. `apply` computes its `pieces`, perhaps in parallel.

        Running it twice does no harm.
        """
        if self.store and (stored_hit_zero := self.store.check_tile(tile.position)) is not None:
            return Outcome(tile, stored_hit_zero, cells_computed=0)
        outcome = self.question.answer_tile(tile, cells, stop, pieces, apply)
        if self.store is None:
            return outcome
        self.store.write_tile(tile.position, outcome.arrays)
        return replace(outcome, arrays=())


def answer_in_batches(
    question: Question, cells: Cells, stop: StopFlag, pieces: int, apply: Apply
) -> tuple[Arrays, int]:
    """As `Question.answer`, but the arrays have the cells' own shape."""

    def answer(batch: Tile) -> tuple[Arrays, int]:
        flat, bits = question.answer(cells.within(batch.region).per_cell(), batch.size, stop)
        return [array.reshape(batch.shape + array.shape[1:]) for array in flat], bits

    batches = memory_tiling(cells.shape, question.runs_per_cell, question.batch_cells, pieces)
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
