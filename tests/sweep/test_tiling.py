import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner.sweep.tiling import Tiling, store_tiling

shapes = st.lists(st.integers(1, 12), max_size=4).map(tuple)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(shapes, st.integers(8, 3000), st.integers(1, 9))
def test_the_parts_cover_each_cell_once_in_equal_shares(shape, cells, parts):
    tiling = Tiling.of_at_most(cells, shape)
    covered = np.zeros(shape, int)
    shares = [list(tiling.part(number, parts)) for number in range(1, parts + 1)]
    for tile in (tile for share in shares for tile in share):
        assert 1 <= tile.size <= cells
        covered[tile.region] += 1
    assert (covered == 1).all()
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


@pytest.mark.parametrize("parts", [2, 4, 8, 16])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_costly_band_of_the_map_is_shared_by_all_parts(parts, axis):
    tiling = Tiling((64, 16), (1, 1))
    costs = [
        sum(
            100 if tile.position[axis] < tiling.shape[axis] // 4 else 1 for tile in tiling.part(number, parts)
        )
        for number in range(1, parts + 1)
    ]
    assert max(costs) <= 1.15 * np.mean(costs)


@pytest.mark.parametrize("shape", [(512, 512), (1000, 1000), (3,) * 12, (7, 11, 13, 17, 19), (2, 10**6)])
def test_a_map_has_enough_tiles_to_share_and_little_overhang(shape):
    tiling = store_tiling(shape, 1, 200, 21)
    assert 32 <= len(tiling) <= 200
    assert len(tiling) * math.prod(tiling.tile_shape) <= 1.15 * math.prod(shape)


@pytest.mark.parametrize(("bytes_per_cell", "files"), [(1, 1), (200, 21)])
def test_ten_billion_cells_stay_within_a_clusters_limit_of_files(bytes_per_cell, files):
    tiling = store_tiling((10**5, 10**5), 1, bytes_per_cell, files)
    assert len(tiling) * files < 500_000
    assert math.prod(tiling.tile_shape) * bytes_per_cell <= 2**28
