"""Each question on a refined map has the full map's answer, or is refused by name."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scanner
from scanner import ScannerError
from scanner.cli import main
from scanner.maps.refined import Refinement
from scanner.store.variables import SpotCheck

MAP = {"h1": np.linspace(0.01, 0.54, 120), "m": np.linspace(0, 0.9, 110)}


@pytest.fixture(scope="module")
def full():
    return scanner.scan("melese2020", MAP)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("refined") / "map.zarr"
    scanner.scan("melese2020", MAP, refine=True, store=path)
    return path


@pytest.fixture(scope="module")
def refined(store):
    return scanner.open_scan(store).load()


def test_the_summary_counts_every_cell_and_reports_the_check(full, refined, store, capsys):
    summary = refined.regimes.summary()
    assert replace(summary, refinement=None) == full.regimes.summary()
    computed, checked = int(refined.computed.sum()), int((refined.spot_check == SpotCheck.AGREED).sum())
    assert checked and summary.refinement == Refinement(computed, full.regime.size - computed, checked, 0)
    main(["info", str(store)])
    assert f"Of {checked} checked at random, none had been inferred wrongly." in capsys.readouterr().out
    main(["info", str(store), "--json"])
    assert json.loads(capsys.readouterr().out)["refinement"] == asdict(summary.refinement)


def test_a_masked_map_reports_on_its_own_cells(refined):
    kept = refined.regimes.mask("coexistence")
    counts = refined.where(kept).regimes.summary().refinement
    assert (counts.computed, counts.inferred) == (
        (kept & refined.computed).sum(),
        (kept & ~refined.computed).sum(),
    )


def test_a_failed_check_is_spelt_out():
    assert "3 had been inferred wrongly. Their regions were then computed" in str(Refinement(50, 50, 9, 3))


def test_questions_on_labels_have_the_full_answer(full, refined):
    for ask in (
        lambda ds: ds.regimes.mask(keep="p", attractor="equilibrium", margin=0.02),
        lambda ds: ds.regimes.distance(),
        lambda ds: ds.regimes.shares(),
        lambda ds: ds.regimes.best(ds.h1 + ds.m / 7, "coexistence").regime,
    ):
        xr.testing.assert_equal(ask(refined), ask(full))


@pytest.mark.parametrize(
    ("name", "ask"),
    [
        ("yield", lambda ds: ds.regimes.best("yield")),
        ("yield", lambda ds: ds[["regime", "yield"]].regimes.best("yield")),
        ("yield", lambda ds: ds.drop_attrs(deep=False).regimes.best("yield")),
        ("step_count", lambda ds: ds.regimes.best("step_count", minimize=True)),
        ("density_min", lambda ds: ds.regimes.mask(floor=0.01)),
        ("density_mean", lambda ds: ds.regimes.plot("p")),
        ("yield", lambda ds: ds.regimes.plot(contours="yield")),
    ],
)
def test_questions_on_numbers_are_refused(refined, name, ask):
    with pytest.raises(ScannerError, match=f"refined, so it has '{name}' only"):
        ask(refined)


def test_the_computed_cells_alone_can_be_asked(full, refined):
    best = refined.where(refined.computed).regimes.best("yield")
    assert best["yield"] == full["yield"].where(refined.computed).max()


def test_an_audit_confirms_inferred_cells(refined):
    found = scanner.audit(refined.where(~refined.computed), samples=4)
    assert found.outcome.values.tolist() == ["confirmed"] * 4


def test_exports_say_which_cells_were_computed(refined, tmp_path):
    line = refined.isel(m=[50])
    scanner.export(line, tmp_path / "map.csv")
    table = pd.read_csv(tmp_path / "map.csv")
    assert (
        table["computed"].tolist() == table["yield"].notna().tolist() == line.computed.values[:, 0].tolist()
    )
    scanner.export(line, tmp_path / "map.nc")
    with xr.open_dataset(tmp_path / "map.nc") as exported:
        assert exported.regimes.summary().refinement == line.regimes.summary().refinement
