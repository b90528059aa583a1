"""The refinement alone, on made maps whose every label is known beforehand."""

import numpy as np
import pytest
from scipy import ndimage

from scanner.store.variables import SpotCheck
from scanner.sweep.cells import Cells
from scanner.sweep.refining.plan import coarse_spacing, refined_tiling
from scanner.sweep.refining.tile import RefinedTile
from scanner.sweep.tiling import Tiling


def spacing_of(*shape):
    return coarse_spacing(Cells({f"x{axis}": np.arange(float(size)) for axis, size in enumerate(shape)}))


def refine(truths, spacing, tile_shape=None):
    """The labels found, `computed`, `spot_check`, and the size of each call."""
    shape, calls = truths[0].shape, []
    whole = [*map(np.empty_like, truths), np.empty(shape, bool), np.empty(shape, np.int8)]
    for tile in Tiling(shape, tile_shape or shape):

        def compute(cells, tile=tile):
            calls.append(len(cells))
            return [truth[tile.region].flat[cells] for truth in truths]

        refined = RefinedTile(tile, shape, spacing, [truth.dtype for truth in truths], compute)
        refined.refine()
        for target, array in zip(whole, [*refined.labels, refined.computed, refined.spot_check], strict=True):
            target[tile.region] = array.reshape(tile.shape)
    return whole[:-2], whole[-2], whole[-1], calls


def blobs(random, shape, labels):
    field = ndimage.gaussian_filter(random.normal(size=shape), random.uniform(1, 9))
    return np.digitize(field, np.quantile(field, random.uniform(size=labels - 1)))


@pytest.mark.parametrize("seed", range(60))
def test_on_any_grid_and_tiling_only_whole_islands_are_missed(seed):
    random = np.random.default_rng(seed)
    axes = 1 + seed % 4
    shape = tuple(
        int(random.choice([1, 2, *random.integers(3, 6000 ** (1 / axes) * 2, 8)])) for _ in range(axes)
    )
    spacing = tuple(int(step) for step in random.choice([1, 2, 4, 8, 16], axes))
    tile_shape = tuple(int(random.integers(max(1, size // 3), size + 1)) for size in shape)
    truths = [blobs(random, shape, 3).astype(np.int8), blobs(random, shape, 2) << 59][: 1 + seed % 3]
    found, computed, check, calls = refine(truths, spacing, tile_shape)

    truth, label = (sum(arrays) for arrays in (truths, found))
    assert sum(calls) == computed.sum()
    assert np.array_equal(label[computed], truth[computed])
    assert computed[check != SpotCheck.NONE].all()
    touching = np.zeros((3,) * axes, bool)
    touching[tuple(slice(None) if step > 1 else 1 for step in spacing)] = True
    for value in np.unique(truth):
        assert computed[ndimage.binary_dilation(label == value, touching) & (label != value)].all()
        regions, _ = ndimage.label(truth == value, touching)
        met = np.isin(regions, regions[computed & (regions > 0)])
        assert (label[met] == value).all()


def test_a_sliver_between_the_coarse_cells_is_followed_through_every_tile():
    truth = np.zeros((600, 600), np.int8)
    truth[:40] = 1
    truth[np.arange(590), np.arange(590) // 2 + 101] = 1
    (found,), computed, _, calls = refine([truth], (16, 16), (200, 200))
    assert np.array_equal(found, truth)
    assert computed.mean() < 0.07
    assert len(calls) < 590 / 4


@pytest.mark.parametrize(("shape", "share"), [((5000,), 0.1), ((700, 900), 0.03), ((90, 100, 110), 0.15)])
def test_a_ball_is_exact_and_cheap(shape, share):
    places = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij", sparse=True)
    truth = (sum(place**2 for place in places) < 0.4).astype(np.int8)
    spacing = spacing_of(*shape)
    (found,), computed, check, _ = refine([truth], spacing, refined_tiling(shape, spacing, 3, 1).tile_shape)
    assert np.array_equal(found, truth)
    assert computed.mean() < share
    assert set(np.unique(check)) == {SpotCheck.NONE, SpotCheck.AGREED}


def test_the_check_finds_islands_that_the_coarse_grid_misses_and_goes_on():
    inside = (np.arange(257) % 16 >= 4) & (np.arange(257) % 16 < 12)
    truth = (inside[:, None] & inside).astype(np.int8)
    (found,), _, check, _ = refine([truth], (16, 16))
    assert np.array_equal(found, truth)
    assert truth[check == SpotCheck.DIFFERED].all() and (check == SpotCheck.DIFFERED).sum() > 10


def test_nothing_is_inferred_along_a_short_or_unordered_axis():
    assert spacing_of(2000, 1, 2, 12, 300) == (16, 1, 1, 1, 8)
    assert spacing_of(12, 12, 8) == (2, 2, 1)
    values = np.linspace(0, 1, 100)
    assert coarse_spacing(Cells({"falling": values[::-1], "rolled": np.roll(values, 7)})) == (4, 1)


def test_tiles_stay_small_and_slices_stay_whole():
    assert refined_tiling((500, 20, 500), (8, 1, 8), 3, 1).tile_shape[::2] == (500, 500)
    assert np.prod(refined_tiling((10**5, 10**5), (16, 16), 200, 1).tile_shape) * 200 <= 2**25
    assert len(refined_tiling((2000, 2000), (16, 16), 3, 1)) >= 8
