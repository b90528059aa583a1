import errno
import json
from importlib import import_module

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner
from scanner import ScannerError, export
from scanner.store.export import csv_file
from tests.store.places import MODEL, TILE

GRID = {"h": [0.25, 0.5, 1.5], "K": [2.0, 4.0]}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "grid.zarr"
    scanner.scan(MODEL, GRID, store=path)
    return path


def table_of(dataset, folder):
    return pd.read_csv(export(dataset, folder / "out.csv"), keep_default_na=False, na_values=[""])


def test_a_grid_has_one_row_a_cell_with_names(store, tmp_path):
    table = table_of(store, tmp_path)
    assert list(table.columns[:5]) == ["h", "K", "regime", "attractor", "survivors"]
    assert table[["h", "K"]].values.tolist() == [[h, K] for h in GRID["h"] for K in GRID["K"]]
    assert table["regime"].tolist() == ["coexistence"] * 4 + ["extinction"] * 2
    assert table["survivors"].tolist() == ["x"] * 4 + ["none"] * 2
    assert table["density_mean_x"].tolist() == pytest.approx([1.5, 3, 1, 2, 0, 0])
    assert table["yield"].tolist() == pytest.approx([0.375, 0.75, 0.5, 1, 0, 0])


def test_netcdf_holds_the_whole_dataset(store, tmp_path):
    with xr.open_dataset(export(store, tmp_path / "out.nc"), engine="h5netcdf") as copy:
        xr.testing.assert_equal(copy, scanner.open_scan(store))
        assert copy.regime.dtype == copy.regime.attrs["flag_values"].dtype == np.int8
        assert scanner.Model.from_dict(json.loads(copy.attrs["model"])) == MODEL


def test_unfinished_cells_are_not_extinctions(tmp_path):
    scanner.scan(MODEL, GRID, store=tmp_path / "s.zarr")
    for chunk in [path for path in (tmp_path / "s.zarr/regime/c").rglob("*") if path.is_file()]:
        chunk.unlink()
    table = table_of(tmp_path / "s.zarr", tmp_path)
    assert set(table["regime"]) == {"not_computed"} and table["survivors"].isna().all()
    with xr.open_dataset(export(tmp_path / "s.zarr", tmp_path / "out.nc")) as copy:
        assert (copy.regime == -1).all()


def test_netcdf4_masks_the_cells_that_are_not_computed(place, tmp_path):
    dataset = place.scan(1, keep=None, part=(1, 2))
    gaps = dataset.regime.values == -1
    assert gaps.sum() == TILE
    with pytest.importorskip("netCDF4").Dataset(export(dataset, tmp_path / "out.nc")) as file:
        assert file.Conventions.startswith("CF-")
        for name in ("regime", "attractor", "survivors", "hit_zero", "step_count", "yield"):
            values = file[name][:]
            assert values.dtype == dataset[name].dtype
            np.testing.assert_array_equal(values.mask, gaps)
            np.testing.assert_array_equal(values.compressed(), dataset[name].values[~gaps])
    with xr.open_dataset(tmp_path / "out.nc") as copy:
        assert copy.regimes.summary() == dataset.regimes.summary()
    assert "valid_min" not in dataset.regime.attrs and "Conventions" not in dataset.attrs


def test_inferred_cells_have_labels_but_no_steps(tmp_path):
    axes = {"h": np.linspace(0.1, 0.6, 65), "K": np.linspace(1, 2, 65)}
    dataset = scanner.scan(MODEL, axes, keep="step_count", refine=True)
    computed = dataset.computed.values
    assert 0 < computed.sum() < computed.size
    assert table_of(dataset, tmp_path)["step_count"].notna().tolist() == computed.ravel().tolist()
    with xr.open_dataset(export(dataset, tmp_path / "out.nc")) as copy:
        xr.testing.assert_equal(copy, dataset)


def test_a_large_array_in_memory_is_written_whole(tmp_path):
    dataset = xr.Dataset({"v": (("a", "b"), np.arange(1100 * 700).reshape(1100, 700)), "flag": True})
    with xr.open_dataset(export(dataset, tmp_path / "out.nc")) as copy:
        xr.testing.assert_equal(copy, dataset)


def test_users_text_is_no_formula_and_no_netcdf_path(tmp_path):
    labels = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "-5", 'Zürich, "old"\ntown']
    scanner.scan(MODEL, points={"h": [0.5] * 7, "=a/b": labels, "my site": labels}, store=tmp_path / "s.zarr")
    table = table_of(tmp_path / "s.zarr", tmp_path)
    assert table["my site"].tolist() == ["'" + text for text in labels[:5]] + labels[5:]
    assert not any(heading.startswith("=") for heading in table.columns)
    with xr.open_dataset(export(tmp_path / "s.zarr", tmp_path / "out.nc")) as copy:
        assert copy["my_site"].values.tolist() == labels
        assert copy["my_site"].attrs["scanner_name"] == "my site"


def test_basins_have_one_row_for_each_cell_and_regime(tmp_path):
    shares = scanner.basins(MODEL, {"h": [0.5, 1.5]}, box={"x": (0.1, 1)}, samples=4)
    table = table_of(shares, tmp_path).query("fraction > 0")
    assert table[["h", "regime", "fraction"]].values.tolist() == [
        [0.5, "coexistence", 1],
        [1.5, "extinction", 1],
    ]
    with xr.open_dataset(export(shares, tmp_path / "out.nc")) as copy:
        assert copy.fraction.sel(regime="extinction").values.tolist() == [0, 1]


def test_a_selection(store, tmp_path):
    table = table_of(scanner.open_scan(store).sel(h=0.5, K=4)["yield"], tmp_path)
    assert table.to_dict("records") == [{"h": 0.5, "K": 4, "yield": pytest.approx(1)}]


@pytest.mark.parametrize("values_at_once", [4, 12, 40, 100])
def test_csv_is_read_in_pieces_and_written_in_order(tmp_path, monkeypatch, values_at_once):
    monkeypatch.setattr(csv_file, "_VALUES_READ_AT_ONCE", values_at_once)
    monkeypatch.setattr(csv_file, "_VALUES_WRITTEN_AT_ONCE", 8)
    sizes, lines = [], csv_file._lines
    monkeypatch.setattr(
        csv_file, "_lines", lambda part, *rest: sizes.append(part.v.size) or lines(part, *rest)
    )
    values = np.arange(30).reshape(3, 2, 5) / 4
    table = table_of(xr.Dataset({"v": (("a", "b", "c"), da.from_array(values, chunks=2))}), tmp_path)
    assert table["v"].tolist() == values.ravel().tolist()
    assert table[["a", "b", "c"]].values.tolist() == [list(index) for index in np.ndindex(3, 2, 5)]
    assert max(sizes) <= values_at_once // 4


def test_an_existing_file_is_kept_unless_overwritten(store, tmp_path):
    (tmp_path / "out.csv").write_text("mine")
    with pytest.raises(ScannerError, match="already exists"):
        export(store, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "mine"
    assert export(store, tmp_path / "out.csv", overwrite=True).read_text().startswith("h,K,regime")


@pytest.mark.parametrize(
    ("error", "raised"),
    [(OSError(errno.ENOSPC, "full"), ScannerError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_broken_export_leaves_nothing_and_loses_nothing(store, tmp_path, monkeypatch, error, raised):
    def break_off(dataset, path):
        path.write_text("half")
        raise error

    monkeypatch.setitem(import_module("scanner.store.export")._WRITERS, ".csv", break_off)
    (tmp_path / "out.csv").write_text("mine")
    with pytest.raises(raised):
        export(store, tmp_path / "out.csv", overwrite=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "mine"}


def test_bad_targets(store, tmp_path):
    (tmp_path / "folder.csv").mkdir()
    for name, cause in [("out.xlsx", "names no format"), ("folder.csv", "is a folder")]:
        with pytest.raises(ScannerError, match=cause):
            export(store, tmp_path / name, overwrite=True)
