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
        ({"attractors": True}, "how many to list"),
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


# Either competitor wins: the one that starts ahead.
RIVALS = scanner.Model({"A": "A*(1 - A - c*B)", "B": "B*(1 - B - c*A)"}, {"c": 2}, {"A": 0.5, "B": 0.4})


def test_two_competitors_of_which_either_wins():
    ds = scanner.basins(RIVALS, {"c": [0.5, 2]}, box={"A": (0, 1.6)}, samples=64, attractors=3)
    assert ds.attractor_count.values.tolist() == [1, 2]
    assert ds.fraction.sel(c=2, regime="other") == 1
    np.testing.assert_array_equal(ds.basin_fraction, [[1, 0, 0], [0.75, 0.25, 0]])
    assert ds.basin_survivors.values.tolist() == [[3, 0, 0], [1, 2, 0]]
    assert ds.basin_attractor.values.tolist() == [[0, -1, -1], [0, 0, -1]]
    np.testing.assert_allclose(ds.basin_density_mean.sel(c=2), [[1, 0], [0, 1], [np.nan] * 2], atol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_equilibria_with_the_same_survivors_differ_in_place_and_a_tally_has_no_say(unit):
    model = scanner.Model(
        {"x": "-x*(x/u - 1)*(x/u - 1.01)*(x/u - 1.02)", "way": "abs((x/u - 1)*(x/u - 1.02))"},
        {"u": unit},
        {"x": unit, "way": 0},
    )
    ds = scanner.basins(model, box={"x": (0.99 * unit, 1.07 * unit)}, samples=16, attractors=2)
    assert ds.attractor_count == 2
    np.testing.assert_array_equal(ds.basin_fraction, [0.75, 0.25])
    np.testing.assert_allclose(ds.basin_density_mean.sel(species="x"), [1.02 * unit, unit], rtol=1e-5)


def test_a_rest_point_and_two_cycles_with_one_centre():
    # The radius is drawn to 0, 2 and 4, and repelled by 1 and 3.
    model = scanner.Model(
        {"x": "g*x - y", "y": "g*y + x"},
        initial={"x": 1, "y": 0},
        definitions={"q": "x^2 + y^2", "g": "-(q - 1)*(q - 4)*(q - 9)*(q - 16)/(576 + q^4)"},
        signed=["x", "y"],
    )
    ds = scanner.basins(model, box={"x": (0, 8)}, samples=32, attractors=3)
    np.testing.assert_array_equal(ds.basin_fraction, [5 / 8, 2 / 8, 1 / 8])
    assert ds.basin_attractor.values.tolist() == [1, 1, 0]
    np.testing.assert_allclose(ds.basin_density_max.sel(species="x"), [4, 2, 0], atol=1e-2)
    np.testing.assert_allclose(ds.basin_period, [2 * np.pi, 2 * np.pi, np.nan], rtol=1e-3)


def test_the_lorenz_attractor_is_one_and_a_continuum_is_many():
    lorenz = scanner.Model(
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}, {}, [1, 1, 20], signed=["x", "y", "z"]
    )
    assert scanner.basins(lorenz, box={"x": (-15, 15)}, samples=16).attractor_count == 1
    closed = scanner.Model({"a": "b - a", "b": "a - b"}, {}, [1, 1])
    assert scanner.basins(closed, box={"a": (1, 100)}, samples=256).attractor_count == 64


def test_a_map_marks_rival_attractors_of_one_regime():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    ax = scanner.basins(RIVALS, {"c": [0.5, 2], "B": [0.3, 0.4]}, box={"A": (0, 1)}, samples=8).regimes.plot()
    legends = [*ax.figure.legends, *filter(None, [ax.get_legend()])]
    assert "depends on the start" in [" ".join(t.get_text().split()) for one in legends for t in one.texts]
    plt.close("all")


def test_a_list_of_attractors_is_stored(tmp_path):
    arguments = {"vary": {"c": [0.5, 2]}, "box": {"A": (0, 1)}, "samples": 8}
    stored = scanner.basins(RIVALS, store=tmp_path, attractors=2, **arguments)
    xr.testing.assert_identical(stored.load(), scanner.basins(RIVALS, attractors=2, **arguments))
    with pytest.raises(ScannerError, match="attractors: 2 in the store, 3 now"):
        scanner.basins(RIVALS, store=tmp_path, attractors=3, **arguments)
