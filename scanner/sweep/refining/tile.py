"""Refining one tile. It reads no other, so its result is the same wherever and whenever it runs.

When it ends, no inferred cell touches a cell with other labels, even diagonally. The cells on a seam with
another tile are all computed, so that holds across seams too: a region that was met anywhere is whole.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.store.variables import SpotCheck
from scanner.sweep.refining.lattice import Indices, Lattice, distinct
from scanner.sweep.tiling import Tile

# Flat positions in the tile -> one array a label.
Compute = Callable[[Indices], Sequence[NDArray[Any]]]

_SEED = 0
_CELLS_PER_CHECK = 1024
_FEWEST_CHECKS = 64  # in a tile, unless that is more than one cell in `_FEWEST_CELLS_PER_CHECK`
_FEWEST_CELLS_PER_CHECK = 32
_CELLS_WORTH_A_CALL = 300  # cheap cells that cost as much as one more call of the kernel


class RefinedTile:
    """`labels`, `computed` and `spot_check` have one value a cell, flattened. No cell is computed twice."""

    def __init__(
        self,
        tile: Tile,
        grid: tuple[int, ...],
        spacing: tuple[int, ...],
        types: Sequence[str],
        compute: Compute,
    ) -> None:
        self._tile, self._grid, self._spacing, self._compute = tile, grid, spacing, compute
        refined = tuple(axis for axis, step in enumerate(spacing) if step > 1 and tile.shape[axis] > 1)
        steps = tuple(step if axis in refined else 1 for axis, step in enumerate(spacing))
        self._coarse = Lattice(tile.shape, steps, refined)
        self._batches: list[Indices] = []
        self.labels = [np.empty(tile.size, dtype) for dtype in types]
        self.computed = np.zeros(tile.size, bool)
        self.spot_check = np.zeros(tile.size, np.int8)

    def refine(self) -> None:
        self._follow(self._narrow_down())
        self._check()

    def _look_at(self, cells: Indices) -> None:
        new = cells[~self.computed[cells]]
        if len(new):
            for label, found in zip(self.labels, self._compute(new), strict=True):
                label[new] = found
            self.computed[new] = True
            self._batches.append(new)

    def _narrow_down(self) -> Indices:
        """Halve each box whose corners differ, down to single cells. Returns those that defy their guess."""
        lattice = self._coarse
        corners = lattice.cells_of(np.arange(math.prod(lattice.node_shape)))
        self._look_at(distinct(np.concatenate([corners, *self._seams()])))
        guesses = [label[corners].reshape(lattice.node_shape) for label in self.labels]
        while not lattice.is_finest:
            finer = lattice.halved()
            nodes = lattice.nodes_on(lattice.mixed_boxes(guesses), finer)
            cells = finer.cells_of(nodes)
            self._look_at(cells)
            guesses, lattice = [lattice.spread(guess, finer) for guess in guesses], finer
            if not lattice.is_finest:
                for guess, label in zip(guesses, self.labels, strict=True):
                    guess.put(nodes, label[cells])

        known = np.concatenate(self._batches)
        found = [label[known] for label in self.labels]
        self.labels = [guess.reshape(-1) for guess in guesses]
        defiant = known[self._differ(known, found)]
        for label, values in zip(self.labels, found, strict=True):
            label[known] = values
        return defiant

    def _seams(self) -> list[Indices]:
        seams = []
        whole = [np.arange(size) for size in self._tile.shape]
        for axis, (side, size) in enumerate(zip(self._tile.region, self._grid, strict=True)):
            ends = [end for end, is_inside in ((0, side.start > 0), (-1, side.stop < size)) if is_inside]
            if ends and self._spacing[axis] > 1:
                faces = np.ix_(*whole[:axis], whole[axis][ends], *whole[axis + 1 :])
                seams.append(np.ravel_multi_index(faces, self._tile.shape).reshape(-1))
        return seams

    def _differ(self, cells: Indices, values: Sequence[NDArray[Any]]) -> NDArray[np.bool_]:
        differs = np.zeros(len(cells), bool)
        for label, other in zip(self.labels, values, strict=True):
            differs |= label[cells] != other
        return differs

    def _surprises_among(self, cells: Indices) -> Indices:
        """Compute those that are inferred, and return the ones that were wrong."""
        inferred = cells[~self.computed[cells]]
        guesses = [label[inferred] for label in self.labels]
        self._look_at(inferred)
        return inferred[self._differ(inferred, guesses)]

    def _follow(self, surprises: Indices) -> None:
        """Compute around each surprise until none is left. The stride grows, as a sliver can be long."""
        reach, axes = 1, len(self._coarse.refined)
        while len(surprises):
            surprises = self._surprises_among(self._coarse.around(surprises, reach))
            if (4 * reach + 1) ** axes <= _CELLS_WORTH_A_CALL:
                reach *= 2

    def _check(self) -> None:
        """Compute ever larger samples of the inferred cells, until one holds no surprise."""
        size, random = self._tile.size, np.random.default_rng([_SEED, *self._tile.position])
        wanted = max(1, size // _CELLS_PER_CHECK, min(_FEWEST_CHECKS, size // _FEWEST_CELLS_PER_CHECK))
        while inferred := size - int(np.count_nonzero(self.computed)):
            drawn = distinct(random.integers(size, size=min(wanted, inferred) * size // inferred))
            sample = drawn[~self.computed[drawn]]
            surprises = self._surprises_among(sample)
            self.spot_check[sample] = SpotCheck.AGREED
            self.spot_check[surprises] = SpotCheck.DIFFERED
            if len(sample) and not len(surprises):
                return
            self._follow(surprises)
            wanted *= 2
