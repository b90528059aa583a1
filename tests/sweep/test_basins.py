import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.sweep import basins as module

# A start below the threshold A dies out, and one above it grows to 1.
ALLEE = scanner.Model({"x": "x*(x - A)*(1 - x)"}, {"A": 0.3}, {"x": 0.5})
THRESHOLDS = {"A": np.linspace(0.1, 0.9, 33)}


def test_the_share_below_an_allee_threshold_dies_out():
    ds = scanner.basins(ALLEE, THRESHOLDS, box={"x": (0, 2)}, samples=256)
    lost = ds.fraction.sel(regime="extinction")
    assert ds.fraction.dims == ("A", "regime")
    assert abs(lost - ds.A / 2).max() <= 1 / 256  # each 256th of the box holds one start
    np.testing.assert_allclose(ds.fraction.sel(regime="coexistence"), 1 - lost)
    np.testing.assert_allclose(ds.standard_error.sel(regime="extinction"), np.sqrt(lost * (1 - lost) / 256))


def test_hassan2021_is_bistable_at_its_defaults():
    ds = scanner.basins("hassan2021", box={"S": (0, 10), "I": (0, 10), "Z": (0, 5)}, samples=64)
    assert ds.fraction.sel(regime="coexistence") > 0
    assert ds.fraction.sel(regime="disease_free") > 0
    assert ds.fraction.sum() == 1


@pytest.mark.filterwarnings("error")
def test_the_seed_alone_decides_the_sample(monkeypatch):
    def shares(**arguments):
        return scanner.basins(ALLEE, THRESHOLDS, box={"x": (0, 1)}, samples=50, **arguments).fraction

    first = shares(workers=1)
    assert not first.equals(shares(seed=1))
    assert first.equals(shares(workers=3))
    monkeypatch.setattr(module, "BATCH_RUNS", 16)
    assert first.equals(shares())


def test_a_basin_map_resumes_and_refuses_another_sample(tmp_path):
    arguments = {"vary": THRESHOLDS, "box": {"x": (0, 1)}, "samples": 128}
    missing = int(
        scanner.basins(ALLEE, store=tmp_path, part=(1, 2), **arguments).fraction[:, 0].isnull().sum()
    )
    assert 0 < missing < 33
    resumed = scanner.basins(ALLEE, store=tmp_path, **arguments)
    assert resumed.encoding["cells_computed"] == missing
    xr.testing.assert_identical(resumed.load(), scanner.basins(ALLEE, **arguments))
    with pytest.raises(ScannerError, match="seed: 0 in the store, 1 now"):
        scanner.basins(ALLEE, store=tmp_path, seed=1, **arguments)
    with pytest.raises(ScannerError, match="basins in the store, scan now"):
        scanner.scan(ALLEE, THRESHOLDS, store=tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"box": {}}, "box is empty"),
        ({"box": {"X": (0, 1)}}, "Did you mean 'x'"),
        ({"box": {"x": (-1, 1)}}, "0 <= low.*--signed"),
        ({"box": {"x": (2, 1)}}, "low <= high"),
        ({"box": {"x": (0, np.inf)}}, "finite"),
        ({"samples": 0}, "samples"),
        ({"samples": 2.5}, "samples"),
        ({"seed": -1}, "seed"),
        ({"vary": {"x": [1]}}, "both varied and drawn"),
        ({"initial": {"x": 1}}, "both varied and given"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(ScannerError, match=message):
        scanner.basins(
            ALLEE, store=tmp_path / "basins.zarr", **{"box": {"x": (0, 1)}, "samples": 8, **change}
        )
    assert not list(tmp_path.iterdir())
