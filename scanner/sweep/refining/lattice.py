"""Every n-th cell of a tile, and the boxes between those cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Lattice:
    """Its nodes lie `spacing` apart along each axis, and on the last cell. Boxes span the `refined` axes."""

    shape: tuple[int, ...]
    spacing: tuple[int, ...]
    refined: tuple[int, ...]

    @cached_property
    def nodes(self) -> list[Indices]:
        """For each axis, the cells that its nodes lie on."""
        return [
            np.append(np.arange(0, size - 1, step), size - 1)
            for size, step in zip(self.shape, self.spacing, strict=True)
        ]

    @property
    def is_finest(self) -> bool:
        return all(self.spacing[axis] == 1 for axis in self.refined)

    def halved(self) -> "Lattice":
        """The widest spacings go first, so that all axes reach single cells together."""
        widest = max(self.spacing[axis] for axis in self.refined)
        return Lattice(self.shape, tuple(min(step, widest // 2) for step in self.spacing), self.refined)

    @property
    def node_shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.nodes))

    def cells_of(self, nodes: Indices) -> Indices:
        """Flat positions among the nodes, as flat positions in the tile."""
        if self.node_shape == self.shape:
            return nodes
        places = zip(self.nodes, np.unravel_index(nodes, self.node_shape), strict=True)
        return np.ravel_multi_index([cells[place] for cells, place in places], self.shape)

    def mixed_boxes(self, labels: Sequence[NDArray[Any]]) -> Flags:
        """The boxes whose corners differ in any of the labels, which have one value a node."""
        mixed = np.zeros(self.node_shape, bool)
        for axis in self.refined:
            low, high = ((slice(None),) * axis + (cut,) for cut in (slice(-1), slice(1, None)))
            mixed = mixed[low] | mixed[high]
            for label in labels:
                mixed |= label[low] != label[high]
            labels = [label[low] for label in labels]
        return mixed

    def nodes_on(self, boxes: Flags, finer: "Lattice") -> Indices:
        """The flat positions of the finer lattice's nodes in these boxes or on their borders."""
        places = list(np.unravel_index(np.flatnonzero(boxes), boxes.shape))
        nodes = np.ravel_multi_index(places, finer.node_shape)
        for axis in self.refined:
            starts = np.searchsorted(finer.nodes[axis], self.nodes[axis])
            nodes = _stretched(nodes, finer.node_shape, axis, starts[:-1], starts[1:], reach=2)
        return nodes

    def spread(self, values: NDArray[Any], finer: "Lattice") -> NDArray[Any]:
        """One value a node of the finer lattice: that of the node at or before it."""
        for axis in reversed(self.refined):  # the last axis is the slowest to copy, so it goes while small
            before = np.searchsorted(self.nodes[axis], finer.nodes[axis], side="right") - 1
            values = values.take(before, axis)
        return values

    def around(self, cells: Indices, reach: int) -> Indices:
        """The cells at most `reach` away from these along each refined axis, diagonals included."""
        for axis in self.refined:
            places = np.arange(self.shape[axis])
            first, last = np.maximum(places - reach, 0), np.minimum(places + reach, places[-1])
            cells = _stretched(cells, self.shape, axis, first, last, 2 * reach)
        return cells


def _stretched(
    positions: Indices, shape: tuple[int, ...], axis: int, first: Indices, last: Indices, reach: int
) -> Indices:
    """Replace each flat position, whose place on the axis is i, by those from `first[i]` to `last[i]`.

    `reach` is the most that those two lie apart.
    """
    stride = int(np.prod(shape[axis + 1 :]))
    place = positions // stride % shape[axis]
    places = np.minimum(first[place] + np.arange(reach + 1)[:, None], last[place])
    return distinct((positions + (places - place) * stride).reshape(-1))


def distinct(positions: Indices) -> Indices:
    """As `np.unique`, whose hashing is several times slower than this sort."""
    ordered = np.sort(positions)
    is_new = np.ones(len(ordered), bool)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_new]
