"""`scan(refine=True)` against the full scan of the same cells."""

import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.codes import Regime
from scanner.sweep.refining import question

MAP = {"h1": np.linspace(0.01, 0.54, 230), "m": np.linspace(0, 0.99, 211)}
LABELS = ("regime", "attractor", "survivors", "failure", "hit_zero", "undecided_reason", "unsettled_states")


@pytest.fixture(scope="module")
def refined():
    return scanner.scan("melese2020", MAP, refine=True, workers=1)


def test_labels_are_those_of_the_full_scan_and_numbers_are_its_own_or_unknown(refined):
    full = scanner.scan("melese2020", MAP)
    assert refined.computed.dtype == bool
    assert refined.encoding["cells_computed"] == refined.computed.sum() < 0.25 * full.regime.size
    for name, values in full.data_vars.items():
        unknown = 0 if name == "step_count" else np.nan
        xr.testing.assert_equal(
            refined[name], values if name in LABELS else values.where(refined.computed, unknown)
        )


def test_the_result_depends_on_neither_workers_nor_the_store_nor_parts(refined, tmp_path, monkeypatch):
    monkeypatch.setattr(question, "_SECONDS_WORTH_SHARING", 1e-9)
    xr.testing.assert_identical(scanner.scan("melese2020", MAP, refine=True, workers=5), refined)
    half = scanner.scan("melese2020", MAP, refine=True, store=tmp_path, part=(2, 2))
    assert 0.3 < (half.regime >= 0).mean() < 0.7
    assert not (half.computed & (half.regime < 0)).any()
    whole = scanner.rescan(tmp_path, store=tmp_path)
    xr.testing.assert_identical(whole.compute(), refined)
    assert half.encoding["cells_computed"] + whole.encoding["cells_computed"] == refined.computed.sum()
    assert scanner.scan("melese2020", MAP, refine=True, store=tmp_path).encoding["cells_computed"] == 0
    xr.testing.assert_equal(xr.open_zarr(tmp_path).computed, refined.computed)


@pytest.mark.parametrize("first", [False, True])
def test_a_refined_and_a_full_scan_are_different_scans(tmp_path, first):
    scanner.scan("melese2020", {"h1": MAP["h1"]}, refine=first, store=tmp_path)
    with pytest.raises(ScannerError, match="a different scan"):
        scanner.scan("melese2020", {"h1": MAP["h1"]}, refine=not first, store=tmp_path)


@pytest.mark.parametrize("sizes", [(1, 300, 1), (2, 2, 2), (70, 90, 2), (40, 37, 35)])
def test_any_grid_gives_the_edge_that_algebra_gives(sizes):
    # Alone, the prey persists exactly where it grows faster than it is harvested.
    spans = {"r": (0.503, 1), "h1": (1.1, 0.1), "s": (0.2, 0.9)}
    vary = {name: np.linspace(*span, size) for (name, span), size in zip(spans.items(), sizes, strict=True)}
    ds = scanner.scan("melese2020", vary, initial={"i": 0, "p": 0}, keep=[], refine=True)
    assert (ds.regime == xr.where(ds.h1 < ds.r, Regime.PREY_ONLY, Regime.EXTINCTION)).all()
    assert ds.computed.all() if max(sizes) == 2 else ds.computed.mean() < 0.5


def test_the_marks_may_be_asked_for():
    fates = scanner.scan("melese2020", {"h1": [0.1, 0.2]}, refine=True, keep=["computed"])
    assert set(fates.data_vars) == {"regime", "computed", "spot_check"}


def test_one_cell_is_computed():
    ds = scanner.scan("melese2020", {}, refine=True)
    assert ds.computed and ds.regime == scanner.scan("melese2020", {}).regime


def test_rescan_refines_as_its_source_did_unless_told_otherwise(refined):
    window = {"h1": (0.1, 0.2, 40), "m": (0.1, 0.2, 40)}
    assert not scanner.rescan(refined, window).computed.all()
    full = scanner.rescan(refined, window, refine=False)
    assert set(refined.data_vars) - set(full.data_vars) == {"computed", "spot_check"}
    assert "computed" in scanner.rescan(full, refine=True)
    assert "computed" not in scanner.rescan(refined, points={"h1": [0.1], "m": [0.1]})


def test_a_users_own_computed_gives_way_only_in_a_refined_scan():
    model = scanner.Model({"x": "x*(1 - x) - H*x"}, {"H": 0.1}, {"x": 0.9}, outputs={"computed": "H*x"})
    vary = {"H": np.linspace(0.1, 0.9, 50)}
    assert np.allclose(scanner.scan(model, vary).computed, vary["H"] * (1 - vary["H"]))
    ds = scanner.rescan(scanner.scan(model, vary, refine=True, keep="computed"))
    assert ds.computed.dtype == bool
    xr.testing.assert_allclose(ds.computed_, (ds.H * (1 - ds.H)).where(ds.computed))


def test_mistakes_are_named():
    with pytest.raises(ScannerError, match="points have none"):
        scanner.scan("melese2020", points={"h1": [0.1, 0.2]}, refine=True)
    with pytest.raises(ScannerError, match="True or False, not 'no'"):
        scanner.scan("melese2020", MAP, refine="no")
