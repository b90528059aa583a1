"""Generated models: a few are scanned and audited here, and hundreds by `benchmarks.generated`."""

import numpy as np
import pytest

import scanner
from benchmarks import generated, models
from benchmarks.generator import generate

SEED, POINTS = 1, 12


def test_a_seed_and_a_number_fix_the_model_and_its_first_points():
    few, many = generate(SEED, 7, 5), generate(SEED, 7, 50)
    assert few.model == many.model != generate(SEED + 1, 7).model
    assert few.points.equals(many.points[:5])
    assert many.points.shape in ((50, 2), (50, 3))


def test_every_kind_of_part_is_drawn():
    groups = {feature.partition(":")[0] for n in range(80) for feature in generate(SEED, n, 1).features}
    wanted = "growth response inflow harvest season event fast tally clock trait disease chemostat"
    assert groups >= {*wanted.split(), "closed total", "closed outbreak", "real units"}


@pytest.mark.filterwarnings("error")
def test_delays_and_events_are_drawn_only_when_asked_for():
    plain, timed = ([generate(SEED, n, 1, timed).model for n in range(12)] for timed in (False, True))
    assert not any(model.delays or model.events for model in plain)
    assert any(model.delays for model in timed)
    assert any(model.events for model in timed)


@pytest.mark.parametrize("number", range(6))
def test_the_scan_of_a_generated_model_is_borne_out(number):
    checked = generated.check(SEED, POINTS, number)
    assert checked.notes["contradicted"] + checked.notes["without verdict"] == [], checked.features
    assert checked.counts["confirmed"] >= POINTS - 2


def test_a_model_is_printed_as_a_file_that_loads(tmp_path, capsys):
    assert generated.main(["--seed", str(SEED), "--toml", "2"]) == 0
    (tmp_path / "model.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert scanner.load_model(tmp_path / "model.toml") == generate(SEED, 2).model


def test_models_with_known_fates_are_scored_row_by_row(tmp_path, capsys):
    (tmp_path / "logistic.toml").write_text(scanner.Model({"x": "x*(r - x)"}, {"r": 1}, [0.5]).to_toml())
    rows = ["2,1,equilibrium,2", "2,1,equilibrium,2.1", "2,1,oscillation,2", "-1,1,equilibrium,1"]
    (tmp_path / "logistic.csv").write_text("\n".join(["r,survivors,attractor,x_max", *rows]))
    table = models.score(tmp_path, "logistic", list_bad=True)
    np.testing.assert_array_equal(table[models.COUNTS].sum(), [3, 1, 0, 2, 2])
    assert capsys.readouterr().out.count("    row ") == 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("number", range(6))
def test_a_generated_cell_is_bit_identical_whatever_its_neighbours(number):
    case = generate(SEED, number, 70)
    chosen = np.random.default_rng(number).permutation(70)[:21]
    together = scanner.scan(case.model, points=case.points).isel(point=chosen)
    apart = scanner.scan(case.model, points=case.points.iloc[chosen])
    for name in together.data_vars:
        assert apart[name].values.tobytes() == together[name].values.tobytes(), name
