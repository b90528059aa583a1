import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import lambertw

import scanner
from scanner import Model
from tests.kernel.systems import ROSENZWEIG_MACARTHUR, cell, cells, label, solve

HUTCHINSON = Model(
    {"N": "r*N*(1 - N(t - tau))"}, {"r": 1, "tau": 1}, {"N": 0.5}, outputs={"then": "N(t - tau)"}
)
# With a = 0 it is linear, and has a polynomial on each stretch of one lag.
LINEAR = Model({"x": "-a*x + b*x(t - tau)"}, {"a": 0, "b": 1, "tau": 1}, {"x": 1})


def rightmost(a, b, tau):
    """The root of z = -a + b*exp(-z*tau)."""
    return lambertw(b * tau * np.exp(a * tau)).real / tau - a


def by_steps(b, tau, time):
    return sum(
        (b * (time - (k - 1) * tau)) ** k / math.factorial(k) for k in range(min(int(time / tau) + 2, 60))
    )


def path(model, times, options=None, **values):
    return scanner.integrate(model, parameters=values, times=times, **(options or {})).density.values


def test_the_delayed_logistic_starts_to_cycle_at_half_pi_with_a_period_of_four_lags():
    tau = np.array([0.01, 1, 7, 300])
    before, after = (cells(HUTCHINSON, tau=tau, r=share * np.pi / 2 / tau) for share in (0.995, 1.005))
    assert label(before.attractor) == ["equilibrium"] * 4
    assert_allclose(before.stability, rightmost(0, -0.995 * np.pi / 2 / tau, tau), rtol=1e-5)
    assert label(after.attractor) == ["cycle"] * 4
    assert_allclose(after.period, 4 * tau, rtol=3e-3)
    # The amplitude is sqrt(40*(r*tau - pi/2)/(3*pi - 2)) to first order.
    amplitude = np.log(after.density_max / after.density_min)[:, 0] / 2
    assert_allclose(amplitude, np.sqrt(40 * 0.005 * np.pi / 2 / (3 * np.pi - 2)), rtol=0.02)


def test_a_deep_trough_keeps_the_mean_and_the_period():
    # ln N rises by r*tau while the past is near zero, and its rate has a mean of zero.
    r = np.array([3.0, 5.0, 7.0])
    fates = cells(HUTCHINSON, r=r)
    assert label(fates.attractor) == ["cycle"] * 3
    assert_allclose([fates.density_mean[:, 0], fates["then"]], 1, rtol=2e-3)
    assert_allclose(fates.period[1:], (np.exp(r) + 1)[1:] / r[1:], rtol=0.05)
    assert fates.density_min[2, 0] < 1e-300


def test_a_lost_species_has_its_delayed_invasion_rate():
    model = Model(
        {"N": "N*(1 - N) - N*P", "P": "b*N(t - tau)*P(t - tau) - a*P"},
        {"a": 1, "b": 1, "tau": 1},
        {"N": 1, "P": 0.2},
    )
    random = np.random.default_rng(1)
    b, tau = random.uniform(0.05, 0.99, 40), 10 ** random.uniform(-2, 1.5, 40)
    fates = cells(model, b=b, tau=tau)
    assert (fates.survivors == 0b01).all()
    assert_allclose(fates.growth[:, 1], rightmost(1, b, tau), rtol=1e-4)
    assert_allclose(cells(model, b=3 * b, tau=tau, P=0).growth[:, 1], rightmost(1, 3 * b, tau), rtol=1e-4)


def test_stability_switches_back_as_the_delay_grows():
    # z^2 + c*z + 1 + k*exp(-z*tau) crosses the axis at two frequencies, one each way.
    model = Model(
        {"x": "y", "y": "-0.1*y - x - 0.3*x(t - tau) - y^3"},
        {"tau": 1},
        {"x": 0.1, "y": 0},
        signed=["x", "y"],
    )
    low, high = np.sqrt(Polynomial([1 - 0.09, 0.01 - 2, 1]).roots())
    loses, regains = (
        (-np.angle(w * w - 1 - 0.1j * w) % (2 * np.pi) + 2 * np.pi * np.arange(4)) / w for w in (high, low)
    )
    tau = np.linspace(0.05, 12, 60)
    unstable = (tau[:, None] > loses).sum(1) > (tau[:, None] > regains).sum(1)
    assert np.count_nonzero(np.diff(unstable)) >= 3
    assert label(cells(model, tau=tau).attractor) == np.where(unstable, "cycle", "equilibrium").tolist()


def test_a_cohort_on_its_way_is_not_taken_for_extinction():
    # Adults die at once, and the next generation comes a long time later.
    model = Model(
        {"A": "b*A(t - tau)*exp(-A(t - tau)) - 5*A"},
        {"b": 20, "tau": 30},
        {"A": 1},
        past={"A": "exp(-(t + 3)^2)"},
    )
    fates = cells(model, b=[4, 20])
    assert fates.survivors.values.tolist() == [0, 1]
    assert fates.density_mean[1, 0] == pytest.approx(np.log(4))


def test_mackey_and_glass_pass_from_rest_to_chaos():
    model = Model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"}, {"tau": 17}, {"x": 1.2})
    onset = np.arccos(-0.25) / np.sqrt(0.15)
    fates = cells(model, tau=[0, 0.97 * onset, 1.03 * onset, 10, 15, 23, 30])
    assert label(fates.attractor) == ["equilibrium"] * 2 + ["cycle"] * 3 + ["irregular"] * 2
    assert fates.period[2] == pytest.approx(2 * np.pi / np.sqrt(0.15), rel=0.04)
    assert fates.period[4] > 4 * 15  # doubled


@pytest.mark.parametrize("tau", [0.05, 0.3, 1, 2.5])
def test_a_path_follows_the_method_of_steps(tau):
    times = np.linspace(0, 3, 14)
    assert_allclose(path(LINEAR, times, tau=tau)[:, 0], [by_steps(1, tau, t) for t in times], rtol=2e-7)


@pytest.mark.parametrize("tau", [0, 1e-12, 1e-8])
def test_no_delay_gives_the_plain_equations(tau):
    model = Model(
        {"N": "r*N*(1 - N/K) - a*N*P/(N + b)", "P": "e*a*N(t - tau)*P(t - tau)/(N(t - tau) + b) - d*P"},
        {**ROSENZWEIG_MACARTHUR.parameters, "tau": tau},
        ROSENZWEIG_MACARTHUR.initial,
    )
    assert_allclose(path(model, [20])[0], solve(ROSENZWEIG_MACARTHUR, 20).y[:, -1], rtol=1e-5)
    found, plain = cell(model, K=3), cell(ROSENZWEIG_MACARTHUR, K=3)
    assert_allclose([found.period, *found.density_max], [plain.period, *plain.density_max], rtol=3e-3)


@pytest.mark.parametrize("tau", [1e-4, 1e-3, 0.01])
def test_steps_longer_than_the_lag_keep_its_effect(tau):
    late = path(LINEAR, [5, 15], tau=tau, a=0.5)[:, 0]
    assert np.log(late[1] / late[0]) / 10 == pytest.approx(rightmost(0.5, 1, tau), abs=1e-7)


def test_pinned_steps_converge_at_fifth_order_across_the_kinks():
    exact = by_steps(2, 0.7, 6)
    errors = [
        abs(path(LINEAR, [6], {"dt": dt, "rtol": 1}, b=2, tau=0.7)[0, 0] / exact - 1)
        for dt in (0.12, 0.06, 0.03)
    ]
    assert np.log2(errors[0] / errors[2]) / 2 == pytest.approx(5, abs=0.5)


def test_several_delays_and_a_past_of_its_own():
    # With its own exponential as its past, x stays on it.
    rate = brentq(lambda z: z + 1 - 0.8 * np.exp(-z) - 0.9 * np.exp(-np.pi * z), 0, 1)
    model = Model({"x": "-x + 0.8*x(t - 1) + 0.9*x(t - pi)"}, {"z": rate}, {"x": 1}, past={"x": "exp(z*t)"})
    assert_allclose(path(model, [0.5, 2, 30])[:, 0], np.exp(rate * np.array([0.5, 2, 30])), rtol=1e-6)


def test_a_lag_of_many_seasons():
    model = Model({"x": "1 + sin(2*pi*t) - x + x(t - tau)/2"}, {"tau": 1}, {"x": 1})
    tau = np.array([0.3, 20.25, 60.5])
    fates = cells(model, tau=tau)
    assert_allclose(fates.period, 1)
    assert_allclose(
        fates.density_max[:, 0], 2 + 1 / abs(2j * np.pi + 1 - np.exp(-2j * np.pi * tau) / 2), rtol=3e-3
    )


def test_a_lag_that_outgrows_the_history_fails_its_cell_alone():
    model = Model({"x": "1 + sin(2*pi*t) - x + x(t - tau)/2"}, {"tau": 1}, {"x": 1})
    assert label(cells(model, tau=[1, 1e4]).failure) == ["none", "long_delay"]


BLOWFLIES = {"A": "b*A(t - tau)*exp(-A(t - tau)) - A"}


def test_a_cohort_outlives_a_cull_of_all_adults():
    model = Model(
        BLOWFLIES, {"b": 2.5, "tau": 1, "t1": 9}, {"A": 1}, events=[{"at": "t1", "set": {"A": "0"}}]
    )
    random = np.random.default_rng(2)
    fates = cells(model, tau=10 ** random.uniform(-1, 1, 400), t1=random.uniform(20, 300, 400))
    assert_allclose(fates.density_mean, np.log(2.5), rtol=1e-5)


def test_a_brief_pulse_in_the_past_is_not_passed_over():
    model = Model(BLOWFLIES, {"b": 2.5, "tau": 20}, {"A": 0}, past={"A": "heav(-t - 5)*heav(t + 5.5)"})
    assert path(model, [15])[0, 0] == pytest.approx(2.5 / np.e * -np.expm1(-0.5), rel=1e-6)
    assert cell(model).survivors == 1


def test_a_switch_on_a_delayed_value_makes_a_plain_cycle():
    # x relaxes towards 2 or towards 0, and overshoots 1 for one lag each way.
    model = Model({"x": "2 - x - 2*heav(x(t - tau) - 1)"}, {"tau": 1}, {"x": 0.5})
    tau = np.geomspace(0.05, 3, 12)
    fates = cells(model, tau=tau)
    assert_allclose(fates.period, 2 * np.log(2 * np.exp(tau) - 1), rtol=1e-3)
    assert_allclose(fates.density_min[:, 0], np.exp(-tau), rtol=1e-3)


def test_a_fast_follower_leaves_the_delayed_logistic_as_it_is():
    model = Model(
        {"N": "r*N*(1 - F(t - tau))", "F": "k*(N - F)"}, {"r": 1, "tau": 1, "k": 1e6}, {"N": 0.5, "F": 0.5}
    )
    r, tau = np.array([1.0, 1.5, 1.65, 2.5, 1]), np.array([1, 1, 1, 1, 0])
    plain = cells(HUTCHINSON, r=r, tau=tau)
    for speed in (1e4, 1e7):
        fates = cells(model, r=r, tau=tau, k=speed)
        assert_allclose(
            [fates.period, fates.density_max[:, 0]], [plain.period, plain.density_max[:, 0]], rtol=3e-3
        )


def test_the_immune_who_are_on_their_way_back_still_count():
    model = Model(
        {"S": "g*I(t - w) - b*S*I", "I": "b*S*I - g*I"}, {"b": 5e-4, "g": 0.2, "w": 60}, {"S": 1e3, "I": 5}
    )
    immunity = np.linspace(20, 120, 11)
    mean = cells(model, w=immunity).density_mean.values
    assert_allclose(mean[:, 0] + (1 + 0.2 * immunity) * mean[:, 1], 1005 + immunity, rtol=5e-3)
