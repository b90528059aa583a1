"""A store that 0.1.0 finished is done, and is left as it is."""

import json
import shutil
from pathlib import Path

import pytest

import scanner
from scanner import ScannerError
from scanner.store.compare import differences

AXES = {"h1": [0.2, 0.6], "alpha": [0.28, 0.3]}


def contents(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1.zarr", tmp_path / "old.zarr")


def test_scan_and_rescan_find_it_done(store):
    before = contents(store)
    for ds in (scanner.scan("melese2020", AXES, store=store), scanner.rescan(store, store=store)):
        assert ds.encoding["cells_computed"] == 0
        assert "undecided_reason" not in ds
    assert contents(store) == before


def test_its_basin_map_is_done_too(tmp_path):
    store = shutil.copytree(Path(__file__).parent / "format_1_basins.zarr", tmp_path / "old.zarr")
    allee, before = scanner.Model({"x": "x*(x - A)*(1 - x)"}, {"A": 0.3}, {"x": 0.5}), contents(store)
    ds = scanner.basins(allee, {"A": [0.25, 0.5]}, box={"x": (0, 1)}, samples=8, store=store)
    assert ds.encoding["cells_computed"] == 0
    assert ds.fraction.sel(regime="extinction").values.tolist() == [0.25, 0.5]
    assert contents(store) == before


def test_computing_it_again_adds_the_reasons(store):
    assert "undecided_reason" in scanner.rescan(store)
    assert "unsettled_states" in scanner.scan("melese2020", AXES, store=store, overwrite=True)


def test_a_declared_signed_state_makes_another_scan(store):
    with pytest.raises(ScannerError, match="the signed states: none in the store, s now"):
        scanner.scan(scanner.load_model("melese2020", roles={}, signed="s"), AXES, store=store)


@pytest.mark.filterwarnings("ignore:.*read as signed", "ignore::scanner.HitZeroWarning")
def test_an_inferred_signed_state_does_not(tmp_path):
    path, store = tmp_path / "spring.ode", tmp_path / "spring.zarr"
    path.write_text("par c=1\nx'=y\ny'=-x-c*y\ninit x=1,y=0\n")
    densities = scanner.Model.from_dict(scanner.load_model(path).to_dict() | {"signed": []})
    scanner.scan(densities, {"c": [1]}, store=store, keep="regime", t_max=10)
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["scanner_version"] = "0.1.0"
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.warns(UserWarning, match="computed it with x, y stopped at zero"):
        again = scanner.scan(path, {"c": [1]}, store=store, keep="regime", t_max=10)
    assert again.encoding["cells_computed"] == 0


def test_a_number_that_it_read_as_a_definition_is_a_fixed_parameter():
    attrs = scanner.open_scan(Path(__file__).parent / "format_1.zarr").attrs
    model, parameters = json.loads(attrs["model"]), json.loads(attrs["parameters"])
    earlier = attrs | {"model": json.dumps(model | {"definitions": {"q0": "5e-1"}})}
    now = attrs | {"model": json.dumps(model | {"definitions": {}})}
    assert not differences(earlier, now | {"parameters": json.dumps(parameters | {"q0": 0.5})})
    assert differences(earlier, now | {"parameters": json.dumps(parameters | {"q0": 0.6})}) == [
        "parameter q0: 0.5 in the store, 0.6 now"
    ]
