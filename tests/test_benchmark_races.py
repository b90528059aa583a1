"""The races on users' models compare like with like, and count rightly. Nothing here is timed."""

import numpy as np
import pandas as pd
import pytest

import scanner
from benchmarks import fates, release, release_worker, ring, rivals, solvers, timing, users
from benchmarks.grids import Grid
from benchmarks.models import USER_MODELS, model_names, outcome_counts, outcomes
from scanner.codes import Regime

NAMES = model_names(USER_MODELS)
FISHED = scanner.Model(
    equations={"N": "N*(1 - N) - h*N"},
    parameters={"h": 0.5},
    initial={"N": 0.5},
    standard_map={"axes": {"h": [0, 2, 10]}},
)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_has_seeded_rows_of_several_fates_and_a_rival(name):
    case = users.Case.load(name)
    points = fates.seeded_points(case.grid.model.standard_map.axes, fates.ROWS)
    assert len(points.merge(case.rows)) == len(case.rows) > 0.95 * fates.ROWS
    assert case.rows["survivors"].nunique() > 1
    assert rivals.read_recipes(users.RECIPES_FILE)[name]


def test_true_fates_are_those_of_algebra():
    rows = fates.true_rows(FISHED, pd.DataFrame({"h": [0.25, 1.5]}))
    assert rows["survivors"].tolist() == [1, 0]
    assert rows["attractor"].tolist() == ["equilibrium"] * 2
    np.testing.assert_allclose(rows["N_max"], [0.75, 0], rtol=1e-6)


@pytest.mark.parametrize("logarithms", [False, True])
@pytest.mark.parametrize("rival", rivals.PACKAGES)
def test_a_rival_solves_the_same_equations(rival, logarithms):
    pytest.importorskip(rivals.PACKAGES[rival])
    grid = Grid(scanner.load_model(USER_MODELS / "seasonal_lake.toml"), 2)
    ends = rivals.solver(rival, grid, 20.0, 1e-11, logarithms)(grid.cells)
    np.testing.assert_allclose(ends, solvers.tight_solution(grid, 20.0), rtol=1e-6)


@pytest.mark.parametrize("rival", rivals.PACKAGES)
def test_stages_that_underflow_do_not_stop_a_rival_on_logarithms(rival):
    pytest.importorskip(rivals.PACKAGES[rival])
    grid = users.Case.load("staged_fishery").grid
    ends = rivals.solver(rival, grid, 1e4, 1e-6, True)(np.array([[2.0], [0.9]]))
    assert ends.ravel().tolist() == [0] * 6


def test_the_search_finds_the_first_horizon_that_parts_the_fates():
    """At t = 4, 8 and 16 the lost row is at 0.37, 0.14 and 0.018, and the other stays at 0.2."""

    def build(horizon, tolerance, logarithms):
        return lambda cells: np.where(cells > 0, np.exp(-horizon / 4), 0.2)

    found = next(rivals.cheaper_recipes(build, np.array([[0.0, 1.0]]), np.array([1, 0]), rivals.Search()))
    assert found == rivals.Recipe(horizon=16, threshold=0.1, tolerance=1e-6, logarithms=False)


def test_a_stopped_or_undecided_row_is_neither_right_nor_wrong():
    ends = np.array([[1, 0, np.nan], [0, 1, 1]])
    assert rivals.survivors_of(ends, 0.5).tolist() == [1, 2, rivals.STOPPED]
    regime = [Regime.PREY_ONLY] * 3 + [Regime.UNDECIDED]
    assert outcome_counts(outcomes(regime, [1, 1, 3, 1], pd.DataFrame({"survivors": [1] * 4}))) == "2/1/1"


def test_rows_are_repeated_until_the_fixed_cost_is_small_or_a_side_is_slow():
    copies = timing.enough_copies(lambda copies: [0.005 + 1e-4 * copies])
    assert timing.LONG_ENOUGH / 2 < 0.005 + 1e-4 * copies <= timing.LONG_ENOUGH
    assert timing.enough_copies(lambda copies: [1e-3 * copies, timing.TOO_LONG * copies]) == 1


def test_a_ring_of_equal_densities_has_the_rates_of_its_patches():
    model = ring.ring_model()
    values = {s: 0.3 for s in model.state_symbols} | {s: 0.2 for s in model.parameter_symbols}
    last_prey = model.rates[model.states.index("S19")].xreplace(values)
    assert len(model.states) == 60
    assert float(last_prey) == pytest.approx(0.595 * 0.3 * 0.4 - 0.09 - 0.2 * 0.09 / 0.5 - 0.06)


def test_a_model_that_a_side_cannot_load_is_refused(tmp_path):
    (tmp_path / "bad.toml").write_text('[equations]\nN = "r*N"\n')
    assert set(release_worker.answer(str(tmp_path / "bad.toml"))) == {"refusal"}


def test_a_ring_without_the_axes_is_refused(tmp_path, capsys):
    (tmp_path / "ring.toml").write_text(FISHED.to_toml())
    with pytest.raises(SystemExit, match="2"):
        release.main(["--ring", str(tmp_path / "ring.toml")])
    assert "needs the parameters h and al" in capsys.readouterr().err
