"""Rates that lie up to 1e8 apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label, solve

SPEEDS = np.array([1e2, 1e4, 1e6, 1e8])
# Predators switch between searching and handling. As that grows quick, they follow Holling's disc equation.
HANDLING = Model(
    {
        "N": "N*(1 - N/K) - N*S",
        "S": "k*(H - N*S) + H - d*S",
        "H": "k*(N*S - H) - d*H",
    },
    {"k": 1e4, "K": 4, "d": 0.4},
    {"N": 1, "S": 1, "H": 0},
)
DISC = Model(
    {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - d)"}, {"K": 4, "d": 0.4}, {"N": 1, "P": 1}
)
ROBERTSON = Model(
    {"A": "-0.04*A + 1e4*B*C", "B": "0.04*A - 1e4*B*C - 3e7*B^2", "C": "3e7*B^2"},
    {},
    {"A": 1, "B": 0, "C": 0},
)


@pytest.mark.parametrize("speed", SPEEDS[1:])
def test_a_fast_exchange_gives_the_fates_of_its_limit(speed):
    # The predator invades at K = 2/3, and cycles begin at K = 7/3.
    fates = cells(HANDLING, k=speed, K=[0.5, 0.66, 0.67, 1.5, 2.3, 2.4, 4])
    assert fates.survivors.values.tolist() == [1, 1, 7, 7, 7, 7, 7]
    assert label(fates.attractor) == ["equilibrium"] * 5 + ["cycle"] * 2
    assert_allclose(fates.growth[0, 1:], 1 / 3 - 0.4, rtol=1e-3)
    prey = solve(DISC, 400, t_eval=np.arange(300, 400, 0.01), rtol=1e-9).y[0]
    assert_allclose(fates.density_max[-1, 0], prey.max(), rtol=2e-3)
    assert (fates.step_count < 30_000).all()


def test_robertsons_reactions():
    times = np.array([0.4, 40, 4e3, 4e5, 4e7])
    exact = solve(ROBERTSON, 4e7, t_eval=times, method="Radau", rtol=1e-10, atol=1e-20).y.T
    assert_allclose(scanner.integrate(ROBERTSON, times=times).density, exact, rtol=1e-6)


@pytest.mark.parametrize("rtol", [1e-5, 1e-8])
def test_a_fast_follower_of_a_wave(rtol):
    model = Model({"x": "k*(2 + sin(t) - x)"}, {"k": 1}, {"x": 0})
    times, speed = np.array([1.0, 7.7, 100]), SPEEDS[:, None]
    exact = 2 + speed * (speed * np.sin(times) - np.cos(times)) / (1 + speed**2)
    paths = scanner.integrate(model, {"k": SPEEDS}, times=times, rtol=rtol)
    assert_allclose(paths.density[..., 0], exact, rtol=10 * rtol)
    fates = cells(model, {"rtol": rtol}, k=SPEEDS)
    assert_allclose(fates.density_max, 3, rtol=2e-4)
    assert_allclose(fates.density_mean, 2, rtol=2e-4)


def test_a_long_implicit_step_does_not_settle_on_an_unstable_focus():
    # The cell starts on the equilibrium, to within rounding.
    start = {"N": 2 / 3, "S": 5 / 6, "H": 5 / 9}
    assert label(cells(HANDLING, k=SPEEDS[1:], **start).attractor) == ["cycle"] * 3


def test_van_der_pols_relaxations():
    model = Model({"x": "(y + x - x^3/3)/e", "y": "-x"}, {"e": 1e-3}, {"x": 1, "y": 0}, signed=["x", "y"])
    fates = cells(model, e=[1e-5, 1e-6, 1e-8])
    assert_allclose(fates.period, 3 - 2 * np.log(2), rtol=3e-3)
    assert_allclose(fates.density_max, [[2, 2 / 3]] * 3, rtol=3e-3)


def test_a_stiff_cell_is_bit_identical_whatever_its_neighbours():
    random = np.random.default_rng(3)
    speed, capacity = 10 ** random.uniform(0, 8, 70), random.uniform(0.3, 5, 70)
    together = cells(HANDLING, k=speed, K=capacity)
    for chosen in (random.permutation(70), [5], np.arange(0, 70, 9)):
        apart = cells(HANDLING, k=speed[chosen], K=capacity[chosen])
        for variable in apart.data_vars:
            assert apart[variable].values.tobytes() == together[variable].values[chosen].tobytes(), variable


def test_a_fast_state_that_starts_empty_does_not_overshoot():
    model = Model({"x": "x*(1 - x) - x*y", "y": "k*(x/2 - y)"}, {"k": 1}, {"x": 0.5, "y": 0})
    fates = cells(model, k=np.geomspace(1e6, 1e12, 7))
    assert_allclose(fates.density_mean, [[2 / 3, 1 / 3]] * 7, rtol=1e-6)
    assert not fates.hit_zero.any()


def test_a_pinned_step_stays_explicit():
    assert label(cell(HANDLING, {"dt": 0.01}).failure) == "step_error"


@pytest.mark.filterwarnings("ignore:.*through zero")
def test_a_quota_that_meets_a_state_in_a_deep_trough_stops_it_at_zero():
    model = Model(
        {"x": "-d*x - heav(t - 1)", "y": "1e6*(z - y)", "z": "1 - z"}, {"d": 30}, {"x": 1, "y": 0, "z": 0}
    )
    fates = cells(model, d=np.linspace(10, 80, 2000))
    assert (fates.survivors == 0b110).all() and (fates.hit_zero == 1).all()


def test_a_fast_state_has_the_extremes_of_what_it_follows_through_a_jump():
    model = Model(
        {"x": "1 - x", "g": "k*(x - g)"},
        {"k": 1e8},
        {"x": 1, "g": 1},
        events=[{"every": 0.5, "set": {"x": "0.7*x"}}],
    )
    lowest = 0.7 * (1 - np.exp(-0.5)) / (1 - 0.7 * np.exp(-0.5))
    assert_allclose(cells(model, k=[1e5, 1e6, 1e7, 1e8]).density_min, lowest, rtol=3e-3)


def test_a_fast_state_has_the_extremes_of_a_saw_tooth():
    model = Model({"g": "k*(1 + mod(t, 1) - g)"}, {"k": 1e8}, {"g": 1})
    assert_allclose(cells(model, k=[1e5, 1e6, 1e7, 1e8]).density_min, 1, rtol=3e-3)
