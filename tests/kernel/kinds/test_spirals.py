"""Weakly damped foci, and cycles that take long to show."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from scanner import Model, audit
from tests.kernel.systems import ENDEMIC, HASTINGS_POWELL, LOTKA_VOLTERRA, cell, cells, label, solve

# The levels circle at a radius r, with r' = r*(mu + b*r^2 - c*r^4).
_OUTWARD = "(mu + b*(log(x)^2 + log(y)^2) - c*(log(x)^4 + 2*log(x)^2*log(y)^2 + log(y)^4))"
BAUTIN = Model(
    {"x": f"x*({_OUTWARD}*log(x) - log(y))", "y": f"y*({_OUTWARD}*log(y) + log(x))"},
    {"mu": -0.01, "b": 0.1, "c": 0.1},
    {"x": 2, "y": 1},
)


def test_a_stable_cycle_between_the_cell_and_a_stable_focus_is_not_passed():
    random = np.random.default_rng(0)
    inner, outer = np.sort(random.uniform(0.05, 0.9, (2, 300)), axis=0)
    outer += 0.05
    mu = -(10 ** random.uniform(-3, -2, 300))
    c = -mu / (inner * outer) ** 2
    start = np.exp(outer * random.uniform(1.1, 2, 300))
    fates = cells(BAUTIN, mu=mu, b=c * (inner**2 + outer**2), c=c, x=start)
    assert set(label(fates.attractor)) == {"cycle"}
    assert_allclose(np.log(fates.density_max[:, 0]), outer, rtol=1e-2)


def test_recurring_outbreaks_end_at_the_endemic_equilibrium():
    beta = np.geomspace(0.002, 0.02, 20)
    fates, removal = cells(ENDEMIC, beta=beta), 0.1 + 1 / 25550
    assert set(label(fates.attractor)) == {"equilibrium"}
    expected = [removal / beta, (100 - removal / beta) / 25550 / removal]
    assert_allclose(fates.density_mean.T, expected, rtol=1e-6)


def test_a_cycle_is_found_after_an_invasion_that_outlasts_a_window():
    # z comes back from a deep trough, and the cycle of x and y has the period 2*pi throughout.
    outward = "(0.25 - log(x)^2 - log(y)^2)"
    model = Model(
        {
            "x": f"x*({outward}*log(x) - log(y))",
            "y": f"y*({outward}*log(y) + log(x))",
            "z": "z*(g + log(x) - z)",
        },
        {"g": 0.03},
        {"x": 1.5, "y": 1, "z": 1e-30},
    )
    fates = cells(model, g=np.geomspace(0.005, 0.1, 40))
    assert set(label(fates.attractor)) == {"cycle"}
    assert_allclose(fates.period, 2 * np.pi, rtol=1e-3)
    assert cell(model).survivors == 0b111


def test_no_neutral_cycle_is_leapt_to_another():
    random = np.random.default_rng(0)
    growth, predator, gain = np.exp(
        random.uniform(np.log([0.05, 0.05, 0.06]), np.log([2, 3, 0.5]), (4000, 3))
    ).T
    fates = cells(LOTKA_VOLTERRA, a=growth, b=0.64, c=gain, d=0.108, R=1.77, C=predator)
    x, y = 1.77 * gain / 0.108, 0.64 * predator / growth
    integral = x - np.log(x) + growth / 0.108 * (y - np.log(y) - 1)
    assert_allclose(fates.density_max[:, 0], -0.108 / gain * lambertw(-np.exp(-integral), -1).real, rtol=1e-2)


def test_a_long_cycle_whose_nudges_mislead_is_still_a_cycle():
    fate = cell(HASTINGS_POWELL, b1=2.3936708860759492)
    assert label(fate.attractor) == "cycle"
    times = 3e4 + float(fate.period) * np.array([0, 0.1, 1, 1.1])
    path = solve(HASTINGS_POWELL, times[-1], {"b1": 2.3936708860759492}, t_eval=times, rtol=1e-8).y
    assert_allclose(path[:, :2], path[:, 2:], rtol=1e-2)


def test_a_cycle_of_many_seasons_is_not_irregular():
    # x and y turn by 7/23 of a circle in a season.
    outward = "(0.25 - log(x)^2 - log(y)^2)"
    model = Model(
        {
            "x": f"x*({outward}*log(x) - 14*pi/23*log(y))",
            "y": f"y*({outward}*log(y) + 14*pi/23*log(x))",
            "z": "z*(1 + sin(2*pi*t)/2 + log(x) - z)",
        },
        {},
        {"x": 1.5, "y": 1, "z": 1},
    )
    fate = cell(model, {"rtol": 1e-8})
    assert (label(fate.attractor), fate.period) == ("cycle", pytest.approx(23))


def test_a_neutral_cycle_whose_errors_outgrow_their_estimate_stays_where_it_is():
    model = Model({"x": "x*(1 - y)", "y": "d*y*(x - 1)"}, {"d": 1.09}, {"x": 0.1, "y": 0.077})
    starts = np.geomspace(0.02, 0.3, 300)
    fates = cells(model, x=starts)
    energy = starts - np.log(starts) + (0.077 - np.log(0.077) - 1) / 1.09
    assert_allclose(fates.density_max[:, 0], -lambertw(-np.exp(-energy), -1).real, rtol=2e-3)


def test_a_total_does_not_drift_off_a_long_cycle_while_it_is_watched():
    growth = "1.736*N/(0.951 + N)*X - 0.298*X - meal - 5.195*exp(58.85*(sin(2*pi*t/2.5223) - 1))*X"
    model = Model(
        {"P": "gain", "X": "growth", "N": "-0.60633*growth - 0.3571*gain"},
        {},
        {"P": 1.1762, "X": 3.1552, "N": 11.906},
        definitions={
            "meal": "0.9513*tanh(X/4.9738)*P",
            "gain": "0.66778*meal - 0.36495*P - 0.0044875*P^2",
            "growth": growth,
        },
    )
    laps = solve(model, 2.5223 * 22 * 16, t_eval=2.5223 * 22 * np.array([15, 16]), rtol=1e-8, max_step=0.2)
    assert_allclose(*laps.y.T, rtol=2e-3)
    fate = cell(model)
    assert (label(fate.attractor), float(fate.period)) == ("cycle", pytest.approx(22 * 2.5223))


def test_a_long_cycle_that_the_errors_of_the_steps_blur_is_seen_with_shorter_ones():
    model = Model(
        {"N": "-0.63294*growth - 0.32785*gain", "X": "growth", "P": "gain"},
        {"Xs": 1.3148},
        {"N": 0.59405, "X": 1.4479, "P": 0.48932},
        definitions={
            "meal": "0.88236*min(X/0.30471, 1)*P",
            "growth": "1.241*N/(0.1201 + N)*X - 0.10744*X - meal",
            "gain": "0.44076*meal - 0.1689*min(1 + 0.12402*cos(2*pi*t/4.1484), Xs/(Xs/2 + X))*P",
        },
    )
    fates = cells(model)
    # The audit's own solver finds that the motion closes, and would contradict `irregular`.
    assert (label(fates.attractor), audit(fates).outcome.item()) == (["cycle"], "confirmed")
