"""The benchmarks compare like with like, and count rightly. Nothing here is timed."""

import numpy as np
import pandas as pd
import pytest

import scanner
from benchmarks import reference, solvers, stepping, verdicts
from benchmarks.__main__ import main
from benchmarks.grids import Grid
from benchmarks.timing import has_peer
from scanner.codes import Regime

MODEL = scanner.load_model("melese2020")


def prey_only_rows(count):
    """With h1 = 0.45 only the prey is left, at 1 - h1/r = 0.1."""
    row = {"h1": 0.45, "m": 0.5, "regime": "prey_only", "attractor": "equilibrium"}
    return pd.DataFrame([row | {"s_max": 0.1, "i_max": 0.0, "p_max": 0.0}] * count)


def test_each_kind_of_disagreement_is_counted():
    rows = prey_only_rows(6)
    rows.loc[0, "regime"] = "coexistence"
    rows.loc[1, "attractor"] = "oscillation"
    rows.loc[2, "s_max"] = 0.102
    rows.loc[3, "p_max"] = 1e-12
    rows.loc[4, "s_max"] = 0.1005
    assert reference.score_scan(MODEL, rows) == reference.FullScore(rows=6, right=5, wrong=1, kind=4, peaks=3)


def test_undecided_and_failed_are_neither_right_nor_wrong():
    regime = np.array([Regime.PREY_ONLY, Regime.UNDECIDED, Regime.FAILED, Regime.EXTINCTION])
    assert reference.score_regimes(regime, prey_only_rows(4)) == reference.Score(rows=4, right=1, wrong=1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows.drop(columns="s_max"), "needs the columns s_max"),
        (lambda rows: rows.assign(alfa=0.3), "does not know: alfa"),
        (lambda rows: rows.assign(regime="prey"), "whose regime is one of"),
        (lambda rows: rows.assign(s_max="high"), "a number in every row of s_max"),
    ],
)
def test_a_bad_reference_file_is_refused(tmp_path, spoil, message):
    spoil(prey_only_rows(2)).to_csv(tmp_path / "melese2020-map.csv", index=False)
    with pytest.raises(SystemExit, match=message):
        reference.read_rows(tmp_path, MODEL, "map")


def test_the_sample_is_whole_batches_from_all_over_the_grid():
    batches = verdicts.sample_batches(800, 8, 10).reshape(10, 8)
    assert (batches == batches[:, :1] // 8 * 8 + np.arange(8)).all()
    assert (batches[:, 0] // 80 == np.arange(10)).all()
    assert verdicts.sample_batches(21, 8, 1).tolist() == list(range(21))


@pytest.mark.skipif(stepping.c_compiler() is None, reason="needs a C compiler")
def test_the_c_baseline_solves_the_same_equations(tmp_path):
    grid = Grid(MODEL, 8)
    ends = stepping.build_baseline(stepping.c_compiler(), 2, grid, tmp_path)()
    np.testing.assert_allclose(ends, solvers.tight_solution(grid, stepping.HORIZON), rtol=0, atol=1e-6)


@pytest.mark.parametrize("logarithms", [False, True])
def test_heyoka_solves_the_same_equations(logarithms):
    pytest.importorskip("heyoka")
    grid = Grid(scanner.load_model("hassan2021"), 3)
    ends = solvers.heyoka_solver(grid, 5.0, 1e-12, logarithms=logarithms)(grid.cells)
    np.testing.assert_allclose(ends, solvers.tight_solution(grid, 5.0), rtol=1e-7, atol=1e-10)


def test_what_is_missing_is_skipped(monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert stepping.c_compiler() is None
    assert not has_peer("no_such_peer")
    assert "Skipped no_such_peer" in capsys.readouterr().out


def test_an_unknown_benchmark_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["steping"])
    assert "The choices are: stepping" in capsys.readouterr().err
