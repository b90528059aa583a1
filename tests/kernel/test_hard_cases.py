"""Twelve small cases, each of which stands for a kind of fault that users of other tools report."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import (
    ENDEMIC,
    LOGISTIC,
    LOTKA_VOLTERRA,
    QUOTA,
    ROSENZWEIG_MACARTHUR,
    RUNAWAY,
    cell,
    cells,
    label,
)

MELESE = scanner.load_model("melese2020")


def test_deep_cycle():
    fate = cell(ROSENZWEIG_MACARTHUR)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "cycle")
    assert_allclose(fate.period, 83.5827, rtol=1e-4)
    assert_allclose(fate.density_max, [14.9986, 6.7415], rtol=1e-3)
    assert_allclose(fate.density_min, [2.886e-16, 5.290e-9], rtol=1e-2)


def test_deep_trough_is_followed_down_and_up_again():
    times = np.arange(1000.0, 12000.0, 0.5)
    infected = scanner.integrate(ENDEMIC, times=times).density.sel(species="I").values
    assert np.log10(infected.min()) == pytest.approx(-110.72, abs=0.01)
    assert infected.max() == pytest.approx(4.5247, abs=1e-3)
    assert times[infected.argmax()] == pytest.approx(11529, abs=1)


def test_deep_trough_persists():
    fate = cell(ENDEMIC)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "equilibrium")
    assert_allclose(fate.density_mean, [20.00783, 0.0312958], rtol=1e-5)


def test_false_chaos_is_a_step_error():
    fate = cell(LOGISTIC, {"dt": 2.9})
    assert (label(fate.regime), label(fate.attractor)) == ("failed", "unknown")
    assert label(fate.failure) == "step_error"


def test_fast_start():
    model = Model({"S": "-1.232*S*I", "I": "1.232*S*I - 1.46502*I"}, {}, {"S": 738, "I": 25})
    free = scanner.integrate(model, times=[5])
    assert not free.failed
    assert_allclose(free.density.sel(species="I"), 0.505351, rtol=2e-6)
    pinned = scanner.integrate(model, times=[5], dt=0.01)
    assert pinned.failed
    assert pinned.density.isnull().all()
    assert label(cell(model, {"dt": 0.01}).failure) == "step_error"


def test_fractional_power():
    model = Model({"X": "X^2.516/(9.087^2.516 + X^2.516) - 4.638*X"}, {}, {"X": 0.2})
    fate = cell(model)
    assert label(fate.regime) == "extinction"
    assert_allclose(fate.growth, -4.638)
    path = scanner.integrate(model, times=np.linspace(0, 100, 21)).density.values.ravel()
    assert (path > 0).all()
    assert (np.diff(path) < 0).all()


def test_zero_start_stays_zero_though_it_could_invade():
    assert label(cell(MELESE).regime) == "coexistence"
    fate = cell(MELESE, i=0)
    assert label(fate.regime) in ("disease_free", "prey_only")
    assert fate.density_max.sel(species="i") == 0
    assert fate.growth.sel(species="i") > 0
    path = scanner.integrate(MELESE, times=[1, 100, 1e4], initial={"i": 0})
    assert (path.density.sel(species="i") == 0).all()


def test_zero_over_zero_start():
    fates = cells(scanner.load_model("divya2021"), u=[0.5, 0], v=0, w=0)
    assert label(fates.regime) == ["prey_only", "extinction"]
    assert_allclose(fates.density_mean, [[0.8, 0, 0], [0, 0, 0]], rtol=1e-6)


def test_on_a_boundary():
    assert label(cell(MELESE, h1=0.5).regime) in ("extinction", "undecided")
    assert label(cell(MELESE, alpha=0.3, h1=0).regime) in ("disease_free", "undecided")


def test_neutral_cycles():
    fate = cell(LOTKA_VOLTERRA)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "cycle")
    assert_allclose(fate.density_mean, [0.6 / 0.2, 2 / 0.5], rtol=1e-3)  # Volterra's law of the means
    assert label(cell(LOTKA_VOLTERRA, {"extinct_below": 1e-3}).regime) == "extinction"


def test_constant_quota():
    below, above = np.array([0, 0.1, 0.24, 0.2499]), [0.2501, 0.26, 1, 100]
    kept = cells(QUOTA, H=below)
    with pytest.warns(UserWarning, match="through zero"):
        lost = cells(QUOTA, H=above)
    assert_allclose(kept.density_mean[:, 0], 0.5 + np.sqrt(0.25 - below), rtol=1e-5)
    assert (kept.hit_zero == 0).all()
    assert label(lost.regime) == ["extinction"] * 4
    assert (lost.hit_zero == 1).all()


def test_constant_quota_reaches_zero_on_time_and_stays():
    gap = np.sqrt(0.3 - 0.25)
    end = (np.arctan(0.4 / gap) + np.arctan(0.5 / gap)) / gap
    with pytest.warns(UserWarning, match="through zero"):
        path = scanner.integrate(QUOTA, times=[end - 1e-3, end + 1e-3, 1e3], parameters={"H": 0.3})
    assert not path.failed
    assert_allclose(path.density[:, 0], [0.3e-3, 0, 0], rtol=1e-2)


def test_blow_up_leaves_its_neighbours_alone():
    fates = cells(RUNAWAY, r=[2, 0, 3], a=[-1, 1, -1])
    assert label(fates.regime) == ["coexistence", "failed", "coexistence"]
    assert label(fates.failure) == ["none", "blow_up", "none"]
    assert_allclose(fates.density_mean[:, 0], [2, np.nan, 3], rtol=1e-6)


def test_names(tmp_path):
    model = Model(
        {"I": "I*(beta - I)", "E": "E*(gamma - E)", "S": "S*(lambda - S)", "N": "N*(K - k*N)"}
        | {"Q": "Q*(np - Q)", "in": "in*(Q - 2*in)"},
        {"beta": 2, "gamma": 3, "lambda": 4, "np": 5, "K": 1, "k": 1},
        dict.fromkeys(["I", "E", "S", "N", "Q", "in"], 0.5),
    )
    fates = scanner.scan(model, {"K": [6, 12], "k": [1, 2, 3]}, store=tmp_path / "names.zarr")
    assert_allclose(fates.density_mean.sel(K=12, k=2), [2, 3, 4, 6, 5, 2.5], rtol=1e-6)
    stored = [entry.name.lower() for entry in (tmp_path / "names.zarr").iterdir()]
    assert len(stored) == len(set(stored))
