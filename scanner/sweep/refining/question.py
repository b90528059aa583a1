"""A question whose tiles are refined, and not computed whole."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.store.schema import Schema
from scanner.store.variables import Variable
from scanner.sweep.cells import Cells, Values
from scanner.sweep.job import Apply, Arrays, Outcome, Question, StopFlag, answer_in_batches
from scanner.sweep.refining.lattice import Indices
from scanner.sweep.refining.plan import refined_tiling
from scanner.sweep.refining.tile import RefinedTile
from scanner.sweep.tiling import Tile, Tiling

_SECONDS_WORTH_SHARING = 0.01  # of one piece of a batch: shorter ones lose more by changing threads
_FIRST_GUESS_SECONDS = 1e-5  # for a cell, until a batch has been timed


@dataclass(frozen=True)
class RefinedQuestion(Question):
    """Its arrays are those of `variables`, then `computed` and `spot_check`."""

    of_each_cell: Question
    variables: tuple[Variable, ...]
    grid: tuple[int, ...]
    spacing: tuple[int, ...]

    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        return self.of_each_cell.answer(values, cells, stop)

    def tiling_in_store(self, schema: Schema) -> Tiling:
        fewest = math.prod(super().tiling_in_store(schema).tile_shape)
        return refined_tiling(self.grid, self.spacing, schema.bytes_per_cell, fewest)

    def tiling_in_memory(self, schema: Schema, pieces: int) -> Tiling:
        return self.tiling_in_store(schema)  # the seams decide which cells are computed

    def answer_tile(self, tile: Tile, cells: Cells, stop: StopFlag, pieces: int, apply: Apply) -> Outcome:
        if all(step == 1 for step in self.spacing):
            whole = super().answer_tile(tile, cells, stop, pieces, apply)
            return replace(
                whole, arrays=[*whole.arrays, np.ones(tile.shape, bool), np.zeros(tile.shape, np.int8)]
            )
        numbers: dict[str, NDArray[Any]] = {}
        hit_zero, seconds_per_cell = 0, _FIRST_GUESS_SECONDS

        def compute(chosen: Indices) -> Arrays:
            nonlocal hit_zero, seconds_per_cell
            shares = max(1, min(pieces, int(len(chosen) * seconds_per_cell / _SECONDS_WORTH_SHARING)))
            began = time.perf_counter()
            arrays, bits = answer_in_batches(
                self, cells.at(chosen), stop, shares, apply if shares > 1 else map
            )
            hit_zero, seconds_per_cell = hit_zero | bits, shares * (time.perf_counter() - began) / len(chosen)
            for v, array in zip(self.variables, arrays, strict=True):
                if not v.is_label:
                    if v.name not in numbers:
                        numbers[v.name] = np.full((tile.size, *array.shape[1:]), v.fill, v.dtype)
                    numbers[v.name][chosen] = array
            return [array for v, array in zip(self.variables, arrays, strict=True) if v.is_label]

        labels = {v.name: v.dtype for v in self.variables if v.is_label}
        refined = RefinedTile(tile, self.grid, self.spacing, list(labels.values()), compute)
        refined.refine()
        results = numbers | dict(zip(labels, refined.labels, strict=True))
        flat = [*(results[v.name] for v in self.variables), refined.computed, refined.spot_check]
        arrays = [array.reshape(tile.shape + array.shape[1:]) for array in flat]
        return Outcome(tile, hit_zero, int(np.count_nonzero(refined.computed)), arrays)
