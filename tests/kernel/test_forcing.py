"""Models that depend on time. A logistic stock persists at its mean net growth, if that is above zero."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label, solve

WAVES = Model(
    {"x": "x*(1 - x - h - A*sin(2*pi*t/T) - B*sin(2*pi*t/U))"},
    {"h": 0.5, "A": 0.5, "T": 1, "B": 0, "U": 1},
    {"x": 0.5},
)
OPEN_SEASON = Model({"x": "x*(1 - x - h*heav(f*T - mod(t, T)))"}, {"h": 1, "f": 0.25, "T": 4}, {"x": 0.5})
# A stock with an Allee threshold, harvested between two moments.
CAMPAIGN = Model(
    {"x": "x*((x - 0.2)*(1 - x) - h*heav(t - start)*heav(start + length - t))"},
    {"h": 1, "start": 500, "length": 1e12},
    {"x": 0.9},
)
HARVESTS = np.array([0.1, 0.9, 0.999, 1.001, 1.5])


@pytest.mark.parametrize("period", [0.1, 1, 12, 365])
def test_a_seasonal_harvest(period):
    fates = cells(WAVES, h=HARVESTS, T=period, U=period)
    assert label(fates.attractor) == ["cycle"] * 3 + ["equilibrium"] * 2
    assert_allclose(fates.density_mean[:, 0], np.maximum(1 - HARVESTS, 0), rtol=5e-3)
    assert_allclose(fates.period[:3], period, rtol=1e-6)
    assert_allclose(fates.growth[3:, 0], 1 - HARVESTS[3:], rtol=1e-2)


def test_seasons_of_no_amplitude_leave_an_equilibrium():
    fate = cell(WAVES, A=0)
    assert label(fate.attractor) == "equilibrium"
    assert_allclose([fate.density_min[0], fate.density_max[0], fate.stability], [0.5, 0.5, -0.5], rtol=1e-4)


def test_two_waves_repeat_together_or_never():
    fates = cells(WAVES, B=0.5, T=2, U=[3, 2 * np.sqrt(2), 2 * np.sqrt(2)], h=[0.5, 0.5, 1.05])
    assert label(fates.attractor) == ["cycle", "irregular", "equilibrium"]
    assert_allclose(fates.period, [6, np.nan, np.nan], rtol=1e-6)
    assert_allclose(fates.density_mean[:, 0], [0.5, 0.5, 0], rtol=5e-3)


@pytest.mark.parametrize("share", [0.003, 0.02, 0.25, 0.9])
def test_an_open_season_however_short(share):
    fates = cells(OPEN_SEASON, h=HARVESTS / share, f=share)
    assert fates.survivors.values.tolist() == [1, 1, 1, 0, 0]
    assert_allclose(fates.density_mean[:2, 0], 1 - HARVESTS[:2], rtol=1e-2)
    assert_allclose(fates.period[:3], 4, rtol=1e-6)


def test_a_harvest_that_starts_late_is_waited_for():
    # The largest harvest that the stock can bear is 0.16.
    fates = cells(CAMPAIGN, h=[0.12, 0.17, 0.17], start=[500, 500, 1e5])
    assert_allclose(fates.density_mean[:, 0], [0.8, 0, 0], rtol=1e-5)


def test_a_short_campaign_is_not_stepped_over():
    # A harvest this fast multiplies the stock by exp(-h*length): 0.37 or 0.14.
    fates = cells(CAMPAIGN, h=[100, 200], length=0.01)
    assert_allclose(fates.density_mean[:, 0], [1, 0], rtol=1e-5)


@pytest.mark.parametrize("model", [WAVES, OPEN_SEASON])
def test_forced_trajectories_match_dop853(model):
    times = np.array([0.3, 5.5, 19.9])
    path = scanner.integrate(model, times=times).density.values
    assert_allclose(path, solve(model, 20, t_eval=times, max_step=0.1).y.T, rtol=1e-5)


def test_a_wave_of_no_amplitude_does_not_count():
    fates = cells(WAVES, A=[0.5, 0], B=[0, 0.5], T=2, U=np.pi)
    assert label(fates.attractor) == ["cycle", "cycle"]
    assert_allclose(fates.period, [2, np.pi], rtol=1e-6)
