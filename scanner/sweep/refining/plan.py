"""How coarse a refined scan starts along each axis, and how it is cut into tiles."""

import math

import numpy as np

from scanner.sweep.cells import Cells
from scanner.sweep.tiling import FEWEST_RUNS, Tiling

_WIDEST_SPACING = 16  # such a grid is 0.4% of a plane: a wider one saves little, and misses larger islands
_SHORT_AXIS = 32  # beside a much longer one, its steps move an edge too far to infer anything between them
_MUCH_LONGER = 4
# Every cell on a seam between tiles is computed, so tiles are few and large.
_MOST_TILE_CELLS = 1 << 20
_MOST_TILE_BYTES = 1 << 25
_TILES_FOR_BALANCE = (8, 4, 2)
_MOST_ON_SEAMS = 0.02  # the share of cells that is paid for that balance


def coarse_spacing(cells: Cells) -> tuple[int, ...]:
    """A power of two for each axis. Nothing is inferred along an axis that has 1: its slices are apart."""
    longest = max(cells.shape, default=0)

    def spacing(values: np.ndarray) -> int:
        is_short = len(values) < min(_SHORT_AXIS, longest / _MUCH_LONGER)
        is_ordered = np.all(values[1:] >= values[:-1]) or np.all(values[1:] <= values[:-1])
        if is_short or not is_ordered:
            return 1
        # So the coarse grid has at least twice as many intervals as an interval has cells.
        widest = max(1, math.isqrt((len(values) - 1) // 2))
        return min(_WIDEST_SPACING, 1 << widest.bit_length() - 1)

    return tuple(map(spacing, cells.columns.values()))


def refined_tiling(
    shape: tuple[int, ...], spacing: tuple[int, ...], bytes_per_cell: int, fewest_cells: int
) -> Tiling:
    """Depends on the scan alone. `fewest_cells` is what a tile needs to keep a huge store's files few."""
    most = max(fewest_cells, min(_MOST_TILE_CELLS, _MOST_TILE_BYTES // bytes_per_cell))
    for tiles in _TILES_FOR_BALANCE:
        tiling = _of_whole_slices(min(most, max(FEWEST_RUNS, -(-math.prod(shape) // tiles))), shape, spacing)
        seams = zip(tiling.counts, shape, spacing, strict=True)
        if sum(2 * (count - 1) / size for count, size, step in seams if step > 1) <= _MOST_ON_SEAMS:
            return tiling
    return _of_whole_slices(most, shape, spacing)


def _of_whole_slices(cells: int, shape: tuple[int, ...], spacing: tuple[int, ...]) -> Tiling:
    """The refined axes get the room first, as a cut across any other makes no seam."""
    sides = dict.fromkeys(range(len(shape)), 1)
    for is_refined in (True, False):
        axes = [axis for axis, step in enumerate(spacing) if (step > 1) == is_refined]
        part = Tiling.of_at_most(cells // math.prod(sides.values()), tuple(shape[axis] for axis in axes))
        sides.update(zip(axes, part.tile_shape, strict=True))
    return Tiling(shape, tuple(sides.values()))
