import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.codes import Regime
from scanner.sweep import job

MAP = {"h1": np.linspace(0.01, 0.54, 61), "m": np.linspace(0, 0.99, 47)}
QUOTA = scanner.Model({"x": "x*(1 - x) - H"}, {"H": 0.1}, {"x": 0.9}, outputs={"catch": "H*x"})


def assert_same_bits(left, right):
    xr.testing.assert_identical(left, right)
    for name in left.data_vars:
        assert left[name].values.tobytes() == right[name].values.tobytes(), name


def test_cells_lie_along_the_axes_in_the_order_given():
    # Without the disease and the predator, the prey settles at 1 - h1/r.
    r, h1 = np.array([0.5, 0.8, 1.0]), np.array([0.1, 0.2, 0.3, 0.4])
    ds = scanner.scan("melese2020", {"r": r, "s": [0.2, 0.9], "h1": h1}, initial={"i": 0, "p": 0})
    prey = 1 - ds.h1 / ds.r
    assert ds.density_mean.dims == ("r", "s", "h1", "species")
    assert (ds.regime == Regime.PREY_ONLY).all()
    assert abs(ds.density_mean.sel(species="s") - prey).max() < 1e-6
    assert abs(ds["yield"] - ds.h1 * prey).max() < 1e-6
    assert all(variable.attrs["long_name"] for variable in ds.variables.values())


def test_bits_depend_on_neither_tiles_nor_workers_nor_neighbours(tmp_path, monkeypatch):
    alone = scanner.scan("melese2020", MAP, workers=1)
    for workers in (2, 5):
        assert_same_bits(alone, scanner.scan("melese2020", MAP, workers=workers))
    assert_same_bits(alone, scanner.scan("melese2020", MAP, store=tmp_path / "a", workers=3).load())

    order = np.random.default_rng(0).permutation(alone.regime.size)
    h1, m = (axis.ravel()[order] for axis in np.meshgrid(*MAP.values(), indexing="ij"))
    shuffled = scanner.scan("melese2020", points={"h1": h1, "m": m})
    assert shuffled.growth.values.tobytes() == alone.growth.values.reshape(-1, 3)[order].tobytes()

    monkeypatch.setattr(job, "BATCH_RUNS", 100)  # so that a tile takes several batches, as large ones do
    assert_same_bits(alone, scanner.scan("melese2020", MAP, store=tmp_path / "b", workers=1).load())


def test_without_axes_the_standard_map_is_scanned():
    data = scanner.load_model("melese2020").to_dict()
    data["standard_map"] = {"parameters": {"alpha": 0.3}, "axes": {"h1": [0.2, 0.4, 3], "m": [0.2, 0.4, 2]}}
    ds = scanner.scan(scanner.Model.from_dict(data))
    assert ds.regime.shape == (3, 2)
    assert json.loads(ds.attrs["parameters"])["alpha"] == 0.3
    np.testing.assert_allclose(ds.density_mean[0, 0], [0.4, 0, 0.2], atol=1e-6)
    with pytest.raises(ScannerError, match="no standard map"):
        scanner.scan(QUOTA)


def test_one_cell_can_be_stored(tmp_path):
    ds = scanner.scan("melese2020", {}, parameters={"alpha": 0.3}, store=tmp_path / "one")
    np.testing.assert_allclose(ds.density_mean, [0.4, 0, 0.2], atol=1e-6)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.geomspace(1e-3, 1, 30), "log"),
        ([1, 0.1, 0.01], "log"),
        (np.linspace(1, 1.001, 30), "linear"),
        ([0.1, 0.1, 0.1], "linear"),
        ([0, 0.1, 1], "linear"),
    ],
)
def test_an_axis_records_its_spacing(values, scale):
    assert scanner.scan("melese2020", {"h2": values}, keep=[]).h2.attrs["scale"] == scale


def test_keep_chooses_the_variables_beside_regime():
    ds = scanner.scan("melese2020", {"h1": [0.1]}, keep=["yield", "growth"])
    assert list(ds.data_vars) == ["regime", "growth", "yield"]


def test_labels_and_the_index_of_a_frame_are_carried(tmp_path):
    frame = pd.DataFrame({"site name": ["Åsa", None], "h1": [0.1, 0.6], "plot": [7, 9]}, index=[3, 5])
    frame.attrs["labels"] = ["plot"]
    ds = scanner.scan("melese2020", points=frame, store=tmp_path / "points").load()
    assert ds["site name"].values.tolist() == ["Åsa", ""]
    assert ds["plot"].values.tolist() == [7, 9]
    assert ds["index"].values.tolist() == [3, 5]
    assert ds.regime[1] == Regime.EXTINCTION
    xr.testing.assert_identical(ds, scanner.scan("melese2020", points=frame))


def test_an_index_named_as_a_parameter_is_varied():
    frame = pd.DataFrame({"h1": [0.6], "m": [0.1]}).set_index("h1")
    assert scanner.scan("melese2020", points=frame).regime[0] == Regime.EXTINCTION


def test_points_are_read_from_a_file(tmp_path):
    (tmp_path / "cells.csv").write_text("site,h1\nnorth,0.6\n")
    ds = scanner.scan("melese2020", points=tmp_path / "cells.csv")
    assert (ds.site.item(), ds.regime.item()) == ("north", Regime.EXTINCTION)


def test_a_state_stopped_at_zero_is_named_once_also_on_resume(tmp_path):
    for _ in range(2):
        with pytest.warns(scanner.HitZeroWarning, match="drove x through zero") as caught:
            scanner.scan(QUOTA, {"H": np.linspace(0.3, 0.5, 3000)}, store=tmp_path / "quota")
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(scanner.HitZeroWarning):
        scanner.scan(QUOTA, {"H": [0.3]}, keep=["regime"])
    with pytest.warns(scanner.HitZeroWarning):
        scanner.integrate(QUOTA, {"H": [0.3]}, times=[100])
    with warnings.catch_warnings(action="error"):
        scanner.scan(QUOTA, {"H": [0.1, 0.2]})


def test_the_bar_shows_only_when_wanted(capsys):
    scanner.scan("melese2020", MAP)
    assert capsys.readouterr() == ("", "")
    scanner.scan("melese2020", MAP, progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_scan_in_memory_imports_neither_zarr_nor_distributed():
    program = "import sys, scanner.sweep.scan; sys.exit(bool({'zarr', 'distributed'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"alpah": [1]}}, "Did you mean 'alpha'"),
        ({"vary": {"h1": []}}, "empty"),
        ({"vary": {"h1": [0, np.nan]}}, "finite, but value 2"),
        ({"vary": {"h1": np.ma.array([0.1, 0.2], mask=[1, 0])}}, "finite, but value 1"),
        ({"vary": {"h1": 0.3}}, "one dimension"),
        ({"vary": {"h1": [[0.3]]}}, "one dimension"),
        ({"vary": {"h1": [[0.3], 1]}}, "real numbers"),
        ({"vary": {"h1": "0:1:5"}}, "real numbers"),
        ({"vary": {"h1": [1j]}}, "real numbers"),
        ({"vary": {"s": [0.1, -0.1]}}, "negative"),
        ({"vary": ["h1"]}, "maps names to values"),
        ({"vary": {"h1": range(10**7), "m": range(10**7)}}, "past the limit"),
        ({"vary": {"h1": range(10**30)}}, "past the limit"),
        ({"vary": MAP, "points": {"h2": [1]}}, "not both"),
        ({"vary": MAP, "parameters": {"h1": 0.1}}, "both varied and"),
        ({"vary": MAP, "parameters": {"hh": 0.1}}, "Did you mean"),
        ({"vary": MAP, "initial": {"s": -1}}, "negative"),
        ({"parameters": {"h1": 0.1}}, "axis of the standard map"),
        ({"points": {"h1": [1, 2], "m": [1]}}, "equally long"),
        ({"points": {"h1": [1], "alpah": [1]}}, "Did you mean 'alpha'"),
        ({"points": {"h1": [1], "alpah": ["0,5"]}}, "Did you mean 'alpha'"),
        ({"points": {"h1": [1], "Alpha": ["low"]}}, "Did you mean 'alpha'"),
        ({"points": {"site": ["a"]}}, "no column"),
        ({"points": pd.DataFrame([[1, 2]], columns=["m", "m"])}, "two columns"),
        ({"points": pd.DataFrame({"m": pd.array([1, None], "Int64")})}, "values of m"),
        ({"points": [1, 2]}, "dict of columns"),
        ({"vary": MAP, "keep": ["yeild"]}, "Did you mean 'yield'"),
        ({"vary": MAP, "rtol": 0}, "rtol"),
        ({"vary": MAP, "workers": 0}, "workers"),
        ({"vary": MAP, "overwrite": "no"}, "True or False"),
        ({"vary": MAP, "part": (0, 4)}, "counted from 1"),
        ({"vary": MAP, "part": (5, 4)}, "counted from 1"),
        ({"vary": MAP, "part": (1, 4), "overwrite": True}, "erase"),
        ({"vary": MAP, "client": 7}, "dask Client"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(ScannerError, match=message):
        scanner.scan("melese2020", store=tmp_path / "map.zarr", **arguments)
    assert not list(tmp_path.iterdir())


def test_what_needs_a_store_is_refused_without_one():
    with pytest.raises(ScannerError, match=r"GB of memory.*store="):
        scanner.scan("melese2020", {"h1": np.linspace(0, 1, 10**6), "m": np.linspace(0, 1, 10**6)})
    with pytest.raises(ScannerError, match="store="):
        scanner.scan("melese2020", MAP, part=(1, 2))


def test_a_name_may_be_spelt_in_any_of_its_ways():
    axis = np.linspace(0.1, 0.3, 3)
    ds = scanner.scan("melese2020", {"h₁": axis}, parameters={"\u03b1": 0.3})
    assert_same_bits(ds, scanner.scan("melese2020", {"h1": axis}, parameters={"alpha": 0.3}))
    again = scanner.rescan(ds, {"h_1": (0.1, 0.2)}, parameters={"\u03b1": 0.2})
    assert again.h1.max() == json.loads(again.attrs["parameters"])["alpha"] == 0.2
    assert scanner.rescan(ds, vary={"\u03b1": axis}).regime.dims == ("alpha",)
    with pytest.raises(ScannerError, match="h1 is both varied and"):
        scanner.scan("melese2020", {"h1": axis}, parameters={"h₁": 0.3})
