import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner

FIXED = {"parameters": {"alpha": 0.3}, "initial": {"s": 0.4}, "rtol": 1e-6, "keep": ["yield"]}
AXES = {"h1": np.linspace(0.1, 0.4, 4), "h2": np.geomspace(0.01, 1, 5)}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("rescan") / "map.zarr"
    scanner.scan("melese2020", AXES, store=path, **FIXED)
    return path


def test_a_store_runs_again_from_its_attributes(store):
    xr.testing.assert_identical(scanner.rescan(store), scanner.open_scan(store).load())
    assert scanner.rescan(store, store=store).encoding["cells_computed"] == 0


def test_a_window_keeps_the_spacing_and_by_default_the_count(store):
    finer = scanner.rescan(store, {"h1": (0.2, 0.3), "h2": (0.1, 0.2, 7)})
    axes = {"h1": np.linspace(0.2, 0.3, 4), "h2": np.geomspace(0.1, 0.2, 7)}
    xr.testing.assert_identical(finer, scanner.scan("melese2020", axes, **FIXED))


def test_a_slice_fixes_the_axis_that_it_drops(store):
    line = scanner.open_scan(store).isel(h1=2)
    again = scanner.rescan(line)
    assert json.loads(again.attrs["parameters"])["h1"] == line.h1
    np.testing.assert_array_equal(again["yield"], line["yield"])


def test_changes_are_laid_over_the_stored_values(store):
    ds = scanner.rescan(store, vary={"alpha": [0.2, 0.3]}, parameters={"h1": 0.25}, t_max=1e5)
    assert ds.regime.dims == ("alpha",)
    assert json.loads(ds.attrs["initial"])["s"] == 0.4
    assert json.loads(ds.attrs["parameters"])["h1"] == 0.25
    assert json.loads(ds.attrs["settings"]) == {"dt": None, "rtol": 1e-6, "t_max": 1e5, "extinct_below": None}


def test_points_run_again_with_their_labels():
    ds = scanner.scan("melese2020", points=pd.DataFrame({"h1": [0.1, 0.2], "site": ["a", "b"]}, index=[4, 2]))
    xr.testing.assert_identical(scanner.rescan(ds), ds)
    assert scanner.rescan(ds.isel(point=[1])).site.item() == "b"


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"h3": (0, 1)}, "not an axis"),
        ({"h1": (0.2, 0.2)}, "different finite ends"),
        ({"h1": (0, 1, 2.5)}, "low, high, count"),
        ({"h2": (0, 1)}, "above zero"),
        ({"h1": (0, 1, 10**13)}, "past the limit"),
    ],
)
def test_a_bad_window_is_refused(store, window, message):
    with pytest.raises(scanner.ScannerError, match=message):
        scanner.rescan(store, window)


def test_a_dataset_without_the_attributes_is_refused():
    with pytest.raises(scanner.ScannerError, match="missing or damaged"):
        scanner.rescan(xr.Dataset())
