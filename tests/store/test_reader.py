import json
import subprocess
import sys
import warnings
from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.codes import Regime

AXES = {"h1": np.linspace(0.01, 0.54, 70), "m": np.linspace(0, 0.99, 45)}
FORMAT_1 = Path(__file__).parent / "format_1.zarr"


@pytest.fixture
def store(tmp_path):
    with warnings.catch_warnings(action="error"):
        scanner.scan("melese2020", AXES, store=tmp_path / "map.zarr", part=(1, 2))
    return tmp_path / "map.zarr"


def edit_header(store, edit):
    root = json.loads((store / "zarr.json").read_text())
    edit(root)
    (store / "zarr.json").write_text(json.dumps(root))


def test_plain_xarray_opens_a_partial_store_without_us_or_a_warning(store):
    program = """
import sys, warnings, numpy, xarray, zarr, dask.array
warnings.simplefilter("error")
ds = xarray.open_zarr(sys.argv[1]).load()
done = ds.regime >= 0
assert ds.regime.dtype == "int8" and ds.regime.min() == -1 and done.any()
assert (ds.density_mean.sel(species="s").notnull() <= done).all()
meanings = "extinction prey_only disease_free predator_free coexistence other undecided failed"
assert ds.regime.flag_meanings == meanings
assert ds.survivors.flag_masks == [1, 2, 4]
xarray.testing.assert_identical(ds, xarray.open_zarr(sys.argv[1], consolidated=False))
assert "scanner" not in sys.modules
"""
    ended = subprocess.run([sys.executable, "-c", program, store], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_even_axes_are_known_before_their_chunks_are_written(tmp_path):
    axes = {"h1": np.linspace(0.1, 0.3, 4), "h2": np.geomspace(0.01, 0.3, 4), "m": [0.1, 0.2, 0.7]}
    whole = scanner.scan("melese2020", axes, store=tmp_path).load()
    for name in ("h1", "h2", "species"):
        (tmp_path / name / "c/0").unlink()
    xr.testing.assert_identical(scanner.open_scan(tmp_path).load(), whole)
    (tmp_path / "m/c/0").unlink()
    with (
        pytest.warns(UserWarning, match="axis 'm' are missing"),
        pytest.raises(ScannerError, match="m are missing"),
    ):
        scanner.rescan(tmp_path)


def test_opening_computes_nothing(store):
    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        ds = scanner.open_scan(store)
    assert all(variable.chunks for variable in ds.data_vars.values())


def test_a_map_of_regimes_costs_less_than_a_byte_a_cell(tmp_path):
    axes = {"h1": np.linspace(0.01, 0.54, 300), "m": np.linspace(0, 0.99, 300)}
    scanner.scan("melese2020", axes, keep=["regime"], store=tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file()) < 300 * 300 / 2


def test_the_store_of_format_1_opens_for_ever():
    ds = scanner.open_scan(FORMAT_1)
    assert ds.attrs["format_version"] == 1
    assert ds.regime.sel(h1=0.6).values.tolist() == [Regime.EXTINCTION] * 2
    assert ds.regime.sel(h1=0.2).values.tolist() == [Regime.COEXISTENCE, Regime.DISEASE_FREE]
    np.testing.assert_allclose(
        ds.density_mean.sel(h1=0.2), [[0.476731, 0.001731, 0.142688], [0.4, 0, 0.2]], atol=1e-6
    )
    np.testing.assert_array_equal(scanner.rescan(FORMAT_1).regime, ds.regime)


def test_so_does_the_one_with_stamps():
    ds = scanner.open_scan(FORMAT_1.with_name("format_1_stamped.zarr"))
    assert ds.regime.values.tolist() == [Regime.COEXISTENCE, Regime.EXTINCTION]
    assert ds["yield"].values.tolist() == pytest.approx([0.5, 0])
    chunk = FORMAT_1.with_name("format_1_stamped.zarr").joinpath("regime/c/0").read_bytes()
    assert chunk[17:78:4].hex() == ds.attrs["scan_id"]


def test_a_newer_format_is_refused_by_name(store):
    edit_header(store, lambda root: root["attributes"].update(format_version=2))
    with pytest.raises(ScannerError, match="format version 2"):
        scanner.open_scan(store)
    for overwrite in (False, True):
        with pytest.raises(ScannerError, match="format version 2"):
            scanner.scan("melese2020", AXES, store=store, overwrite=overwrite)


def test_an_unknown_codec_is_never_loaded(store):
    edit_header(
        store,
        lambda root: root["consolidated_metadata"]["metadata"]["h1"]["codecs"].append({"name": "pickle"}),
    )
    with pytest.raises(ScannerError, match="not read"):
        scanner.open_scan(store)


@pytest.mark.parametrize(
    "metadata", [{"regime": 3}, {"regime": {"codecs": []}}, {"regime": {"codecs": [{"name": "bytes"}]}}]
)
def test_damaged_metadata_is_a_clear_error(store, metadata):
    edit_header(store, lambda root: root["consolidated_metadata"].update(metadata=metadata))
    with pytest.raises(ScannerError, match="damaged"):
        scanner.open_scan(store)


def test_what_is_no_store_is_a_clear_error(tmp_path):
    with pytest.raises(ScannerError, match="no store at"):
        scanner.open_scan(tmp_path / "absent.zarr")
    (tmp_path / "notes.txt").write_text("")
    with pytest.raises(ScannerError, match="not a store"):
        scanner.open_scan(tmp_path)
    with pytest.raises(ScannerError, match="Check the URL"):
        scanner.open_scan("nonsense://map.zarr")
    with pytest.raises(ScannerError, match="a path or a URL"):
        scanner.open_scan("")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("consolidated", [False, True])
def test_a_copy_saved_by_xarray_opens(store, tmp_path, consolidated):
    piece = scanner.open_scan(store).isel(m=slice(5)).load()
    piece.to_zarr(tmp_path / "copy.zarr", consolidated=consolidated)
    xr.testing.assert_identical(scanner.open_scan(tmp_path / "copy.zarr").load(), piece)


def test_a_file_url_is_a_path(store):
    xr.testing.assert_identical(scanner.open_scan(store.as_uri()).load(), scanner.open_scan(store).load())
