"""The peers for delays and pulses solve the model that they are given. Nothing here is timed."""

import numpy as np
import pytest

import scanner
from benchmarks import rivals, timed, timed_solvers, timing
from benchmarks.models import model_names


def grid_of(model, **columns):
    return timed.RowGrid(model, 1, {name: np.array(values) for name, values in columns.items()})


@pytest.mark.parametrize("logarithms", [False, True])
def test_jitcdde_follows_the_method_of_steps(logarithms):
    pytest.importorskip("jitcdde")
    model = scanner.Model({"N": "r*N(t - tau)"}, {"r": 0.5, "tau": 1}, {"N": 1})
    tau, end = np.array([1.0, 1.5]), 2.0
    ends = timed_solvers.jitcdde_solver(grid_of(model, tau=tau), 1e-9, logarithms)(end, tau[None])
    np.testing.assert_allclose(ends[0], 1 + 0.5 * end + (0.5 * (end - tau)) ** 2 / 2, rtol=1e-4)


@pytest.mark.parametrize("logarithms", [False, True])
def test_heyoka_takes_each_pulse(logarithms):
    pytest.importorskip("heyoka")
    model = scanner.Model(
        {"N": "r*N"}, {"r": 1, "T": 1, "E": 0.5}, {"N": 1}, events=["every T: N = (1 - E)*N"]
    )
    cells = np.array([[1.0, 2.0], [0.5, 0.9], [0.3, 0.2]])
    grid = grid_of(model, T=cells[0], E=cells[1], r=cells[2])
    ends = timed_solvers.pulsed_heyoka_solver(grid, 1e-12, logarithms)(4.0, cells)
    np.testing.assert_allclose(ends[0], [0.5**4 * np.exp(1.2), 0.1**2 * np.exp(0.8)], rtol=1e-9)


def test_heyoka_is_not_raced_on_an_event_that_it_would_get_wrong():
    model = scanner.Model({"N": "N"}, {"T": 1}, {"N": 1}, events=["every T: N = N + 1"])
    with pytest.raises(SystemExit, match="takes a share"):
        timed_solvers.pulsed_heyoka_solver(grid_of(model, T=[1.0]), 1e-6, False)


@pytest.mark.parametrize("name", model_names(timed.DEFAULT_FOLDER))
def test_a_model_has_a_recipe_for_its_rows(name):
    case = timed.load_case(timed.DEFAULT_FOLDER, name)
    (peer,) = rivals.read_recipes(timed.RECIPES_FILE)[f"{name}, {len(case.rows)} rows"]
    assert peer == ("heyoka" if name == "pulsed_harvest" else "jitcdde")


def test_a_missing_peer_is_skipped(monkeypatch, capsys):
    monkeypatch.setattr(timing, "find_spec", lambda package: None)
    monkeypatch.setattr(timed, "use_one_core", lambda: None)
    timed.main(["maturation"])
    assert "Skipped jitcdde" in capsys.readouterr().out
