"""`audit` on scans as they are, and on scans that have been spoiled."""

import json

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import Model, ScannerError
from scanner.cli import main
from scanner.codes import Attractor, Regime

# The predator persists if K > 1, and the pair cycles if K > 3.
MODEL = Model(
    {"x": "x*(1 - x/K - y/(1 + x))", "y": "y*(x/(1 + x) - d)"},
    {"K": 2, "d": 0.5},
    {"x": 1, "y": 1},
    outputs={"eaten": "x*y/(1 + x)"},
    roles={"prey": ["x"], "predator": ["y"]},
)
AXES = {"K": [0.5, 2, 4], "x": [0.3, 0.9]}


@pytest.fixture(scope="module")
def scan():
    return scanner.scan(MODEL, AXES, workers=1)


def outcomes(dataset, **options):
    return scanner.audit(dataset, **options)["outcome"].values.tolist()


def test_a_right_scan_is_confirmed_and_both_fates_are_shown(scan):
    result = scanner.audit(scan)
    assert set(result["outcome"].values) == {"confirmed"}
    assert result["K"].values.tolist() == [0.5, 0.5, 2, 2, 4, 4]
    assert result["found_survivors"].values.tolist() == [1, 1, 3, 3, 3, 3]
    assert result["found_attractor"].values.tolist() == [0, 0, 0, 0, 1, 1]
    np.testing.assert_allclose(result["found_density_mean"][2], [1, 1], rtol=1e-4)
    np.testing.assert_allclose(result["found_outputs"][2], [0.5], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "row", "value", "differs"),
    [
        ("regime", 0, Regime.COEXISTENCE, "regime"),
        ("survivors", 1, 1, "survivors"),
        ("attractor", 2, Attractor.EQUILIBRIUM, "attractor"),
        ("density_mean", 1, [1, 1.05], "density_mean of y"),
        ("eaten", 1, 0.53, "output eaten"),
    ],
)
def test_a_spoiled_cell_is_contradicted(scan, name, row, value, differs):
    spoiled = scan.copy(deep=True)
    spoiled[name][row, 0] = value
    result = scanner.audit(spoiled)
    assert np.flatnonzero(result["outcome"] != "confirmed").tolist() == [2 * row]
    assert (result["outcome"][2 * row], result["differs"][2 * row]) == ("contradicted", differs)


def test_a_cell_without_a_verdict_shows_the_fate_found():
    result = scanner.audit(scanner.scan(MODEL, {"x": [0.1]}, t_max=1e-3, workers=1))
    assert (result["outcome"].item(), result["reason"].item()) == ("inconclusive", "the scan gave no verdict")
    assert result["found_regime"].item() == Regime.COEXISTENCE


def test_slices_masks_and_points(scan):
    assert outcomes(scan.sel(K=4)) == ["confirmed"] * 2
    assert outcomes(scan.sel(K=2, x=0.3, species="y")) == ["confirmed"]
    assert outcomes(scan.transpose("species", "x", "K").isel(species=[1, 0])) == ["confirmed"] * 6
    assert outcomes(scan.regimes.where("coexistence")) == ["confirmed"] * 4
    points = scanner.scan(MODEL, points={"d": [0.4, 0.9], "site": ["north", "south"]}, workers=1)
    assert scanner.audit(points)["site"].values.tolist() == ["north", "south"]
    assert outcomes(points.isel(point=1)) == ["confirmed"]


def test_an_unfinished_store_that_keeps_only_the_regime(tmp_path):
    axes = {"K": np.linspace(0.5, 2.5, 64), "d": np.linspace(0.45, 0.6, 64)}
    stored = scanner.scan(MODEL, axes, store=tmp_path / "map.zarr", keep=["regime"], part=(1, 2), workers=1)
    assert (stored.regime == -1).any()
    result = scanner.audit(tmp_path / "map.zarr", samples=10)
    assert result.sizes["point"] == 10
    assert ((result["outcome"] == "confirmed") == (result["stored_regime"] < Regime.UNDECIDED)).all()
    xr.testing.assert_identical(result, scanner.audit(stored.compute(), samples=10))
    assert not result["K"].equals(scanner.audit(stored, samples=10, seed=1)["K"])


def test_one_odd_cell_in_millions_is_found(scan):
    side = 2000
    regime = da.full((side, side), Regime.PREY_ONLY, np.int8, chunks=500)
    regime[1234, 567] = Regime.EXTINCTION
    axes = {"K": np.linspace(0.2, 0.8, side), "x": np.linspace(0.1, 1, side)}
    result = scanner.audit(xr.Dataset({"regime": (("K", "x"), regime)}, axes, scan.attrs), samples=5)
    assert result["K"][result["outcome"] == "contradicted"].values.tolist() == [axes["K"][1234]]


def test_names_that_clash_with_ours():
    model = Model({"x": "x*(growth - outcome*x)"}, {"growth": 1, "outcome": 1}, [1], outputs={"period": "x"})
    result = scanner.audit(scanner.scan(model, {"growth": [2], "outcome": [4]}, workers=1))
    assert (result["outcome"].item(), result["outcome_"].item()) == ("confirmed", 4)
    assert result["stored_outputs"].item() == pytest.approx(0.5, 1e-3)


def test_the_stored_extinct_below_holds():
    cut = scanner.scan(MODEL, {"K": [30]}, extinct_below=1e-4, workers=1)
    result = scanner.audit(cut)
    assert (result["outcome"].item(), result["found_regime"].item()) == ("confirmed", Regime.EXTINCTION)


def test_either_fate_stands_on_the_edge_of_a_basin():
    allee = Model({"x": "x*(x - 0.3)*(1 - x)"}, {}, [1])
    edge = scanner.scan(allee, {"x": [0.29999, 0.30001, 0.31]}, keep=["regime"], workers=1)
    edge["regime"][:] = [Regime.COEXISTENCE, Regime.EXTINCTION, Regime.EXTINCTION]
    assert outcomes(edge) == ["inconclusive", "inconclusive", "contradicted"]


def test_chaos_raises_no_alarm():
    chain = Model(
        {"x": "x*(1 - x) - f", "y": "f - g - 0.4*y", "z": "g - 0.01*z"},
        {"b": 3},
        [0.8, 0.2, 8],
        definitions={"f": "5*x*y/(1 + b*x)", "g": "0.1*y*z/(1 + 2*y)"},
    )
    found = outcomes(scanner.scan(chain, {"b": np.linspace(2.8, 3.4, 6)}, workers=1))
    assert "contradicted" not in found
    assert found.count("confirmed") >= 4


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda ds: ds, {"samples": 0}, "samples must be a whole number"),
        (lambda ds: ds, {"seed": 1.5}, "seed must be a whole number"),
        (lambda ds: ds.drop_attrs(), {}, "attributes of this scan are missing"),
        (lambda ds: ds.assign_attrs(kind="basins"), {}, "holds basins"),
        (lambda ds: ds.isel(K=0, drop=True), {}, "values of K are missing"),
        (lambda ds: ds.isel(K=[]), {}, "no computed cell"),
        (lambda ds: "nowhere.zarr", {}, "no store at"),
    ],
)
def test_bad_input(scan, spoil, options, message):
    with pytest.raises(ScannerError, match=message):
        scanner.audit(spoil(scan), **options)


def test_the_command(tmp_path, capsys):
    model, store = tmp_path / "model.toml", str(tmp_path / "map.zarr")
    model.write_text(MODEL.to_toml(), encoding="utf-8")
    run = ["run", str(model), "--vary", "K=0.5,2", "--out", store, "--workers", "1", "--audit"]
    assert main(run) == 0
    assert "Audited 2 cells: 2 confirmed, 0 contradicted, 0 inconclusive." in capsys.readouterr().out
    assert main([*run, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["audit"]["confirmed"] == 2
    assert main([*run, "--part", "1/2"]) == 2

    spoiled = scanner.open_scan(store).compute()
    spoiled["eaten"][1] = 0.7
    spoiled.to_zarr(store, mode="w", consolidated=False)
    assert main(["audit", store]) == 3
    assert capsys.readouterr().out.split()[-5:] == ["K=2", "output", "eaten", "0.7", "0.5"]
    assert main(["audit", store, "--json", "--samples", "5", "--seed", "2"]) == 3
    cell = json.loads(capsys.readouterr().out)["cells"][1]
    assert (cell["at"], cell["outcome"], cell["found"]["survivors"]) == ({"K": 2}, "contradicted", ["x", "y"])


def test_the_flag_for_signed_states(tmp_path, capsys):
    model = tmp_path / "model.toml"
    model.write_text('[equations]\ny = "-2 - y"\n[initial]\ny = -1\n', encoding="utf-8")
    assert main(["models", str(model)]) == 2
    assert main(["models", str(model), "--signed", "y"]) == 0
    assert "Signed: y" in capsys.readouterr().out
