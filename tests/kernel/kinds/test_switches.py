"""Switches on a state, crossed or slid along."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label, solve

POLICY = Model(
    {"x": "x*(1 - x) - catch"},
    {"h": 0.8, "L": 0.5},
    {"x": 0.9},
    definitions={"catch": "h*x*heav(x - L)"},
    outputs={"yield": "catch"},
)


@pytest.mark.parametrize("start", [0.01, 0.5, 0.9])
def test_a_harvest_above_a_limit_takes_what_grows(start):
    axes = {"h": np.linspace(0.05, 2, 40), "L": np.linspace(0.05, 0.95, 19)}
    fates = scanner.scan(POLICY, axes, initial={"x": start})
    stock = np.maximum(1 - fates.h, fates.L)
    assert (fates.attractor == 0).all()
    assert_allclose(fates.density_mean[..., 0], stock, rtol=1e-5)
    assert_allclose(fates["yield"], stock * (1 - stock), rtol=1e-4)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_trajectory_reaches_the_limit_and_stays(dt):
    path = scanner.integrate(POLICY, times=[1, 10, 100], dt=dt).density[:, 0]
    assert_allclose(path, [0.2 / (1 + (0.2 / 0.9 - 1) * np.exp(-0.2)), 0.5, 0.5], rtol=1e-4 if dt else 1e-7)


def test_the_share_of_time_in_lockdown():
    model = Model(
        {"S": "0.01*(1 - S - I) - B*S*I", "I": "B*S*I - 0.1*I"},
        {"L": 0.02},
        {"S": 0.999, "I": 0.001},
        definitions={"B": "0.4/(1 + on*7/3)", "on": "I > L"},
        outputs={"locked": "on"},
    )
    limit = np.linspace(0.016, 0.066, 26)
    fates, hosts = cells(model, L=limit), 1 - 11 * limit
    assert_allclose(fates.density_mean, np.c_[hosts, limit], rtol=1e-4)
    assert_allclose(fates.locked, (1 - 0.25 / hosts) / 0.7, rtol=1e-3)


def test_a_lockdown_that_acts_through_a_latent_stage_holds_the_limit_too():
    model = Model(
        {"S": "0.01*(1 - S - E - I) - B*S*I", "E": "B*S*I - E/2", "I": "E/2 - 0.1*I"},
        {"L": 0.02},
        {"S": 0.999, "E": 0, "I": 0.001},
        definitions={"B": "0.4*(1 - 0.7*on)", "on": "I > L"},
        outputs={"locked": "on"},
    )
    limit = np.array([0.02, 0.04, 0.06])
    fates, hosts = cells(model, L=limit), 1 - 11.2 * limit
    assert_allclose(fates.density_mean, np.c_[hosts, limit / 5, limit], rtol=5e-3)
    assert_allclose(fates.locked, (1 - 0.25 / hosts) / 0.7, rtol=1e-2)


def test_two_stocks_slide_at_once():
    model = Model(
        {"x": "x*(1 - x - y/2) - a - b/10", "y": "y*(1 - y - x/4) - b - a/5"},
        {"Lx": 0.5, "Ly": 0.4},
        {"x": 0.9, "y": 0.6},
        definitions={"a": "if(x > Lx, 2*x, 0)", "b": "if(y <= Ly, 0, 3*y)"},
        outputs={"first": "a", "second": "b"},
    )
    fate = cell(model)
    assert_allclose(fate.density_mean, [0.5, 0.4], rtol=1e-5)
    assert_allclose([fate.first, fate.second], np.linalg.solve([[1, 0.1], [0.2, 1]], [0.15, 0.19]), rtol=1e-4)


def test_a_limit_that_follows_the_seasons():
    model = Model(
        {"x": "x*(1 - x) - catch"},
        {},
        {"x": 0.9},
        definitions={"catch": "5*x*(x > 0.5 + 0.1*sin(t))"},
        outputs={"yield": "catch"},
    )
    fate = cell(model)
    assert_allclose([fate.density_min[0], fate.density_max[0], fate["yield"]], [0.4, 0.6, 0.245], rtol=1e-3)


@pytest.mark.parametrize("harvest", [0.02, 0.2, 3])
def test_a_cycle_through_a_switch_is_the_limit_of_steep_ramps(harvest):
    def model(step):
        return Model(
            {"N": f"N*(1 - N/6) - N*P/(1 + N) - h*N*{step}", "P": "P*(N/(1 + N) - 0.4)"},
            {"h": harvest},
            {"N": 1, "P": 1},
        )

    times = np.arange(200, 300, 0.01)
    late = solve(model("(1 + tanh((N - 3)*1e5))/2"), 300, t_eval=times, method="LSODA", rtol=1e-9).y
    fate = cell(model("heav(N - 3)"))
    assert label(fate.attractor) == "cycle" and fate.period > 0
    assert_allclose(fate.density_max, late.max(axis=1), rtol=2e-3)
    assert_allclose(fate.density_min, late.min(axis=1), rtol=5e-3)


@pytest.mark.filterwarnings("ignore:.*through zero")
def test_a_quota_that_stops_with_the_stock_takes_what_arrives():
    model = Model({"x": "m - x - Q*(x > 0)"}, {"m": 1, "Q": 2}, {"x": 1}, outputs={"taken": "Q*(x > 0)"})
    fates = cells(model, Q=[0.5, 2, 30])
    assert_allclose(fates.density_mean[:, 0], [0.5, 0, 0], rtol=1e-5)
    assert_allclose(fates.taken, [0.5, 1, 1], rtol=1e-4)


def test_a_focus_that_a_kink_rings_closely_is_not_accepted_from_outside():
    # In the levels, the spiral closes in under a radius of 0.03, and otherwise goes to the radius 0.5.
    model = Model(
        {"x": "x*(pull*u - v)", "y": "y*(pull*v + u)"},
        {},
        {"x": 1, "y": 1},
        definitions={"u": "log(x)", "v": "log(y)", "q": "u^2 + v^2"}
        | {"pull": "min(-0.3 + max(0, 600*(q - 0.0004)), 0.01*(0.25 - q))"},
    )
    radii = np.array([0.01, 0.025, 0.035, 0.06, 0.1])
    assert_allclose(np.log(cells(model, x=np.exp(radii)).density_max[:, 0]), 0.5 * (radii > 0.03), atol=5e-3)


def test_a_focus_just_below_a_cap_leaves_a_far_start_on_its_cycle():
    model = Model(
        {"P": "0.5472*meal - 17.526*P", "X": "16.3145*X*log(15.189/X) - meal"},
        {},
        {"P": 1.8726, "X": 16.343},
        definitions={"meal": "32.209*min(X/3.3428, 1)*P"},
    )
    late = solve(model, 300, t_eval=np.arange(290, 300, 1e-3), rtol=1e-8).y
    assert_allclose(cell(model).density_max, late.max(axis=1), rtol=5e-3)


def test_a_switch_that_repels_divides_two_fates():
    model = Model({"x": "x*(if(x > L, 1, 0.2) - x)"}, {"L": 0.5}, {"x": 0.5})
    assert_allclose(cells(model, x=[0.01, 0.499, 0.501, 3]).density_mean[:, 0], [0.2, 0.2, 1, 1], rtol=1e-5)


def test_a_root_beyond_a_switch_is_not_the_fate():
    model = Model({"x": "x*(if(x > L, 3, 1) - x)"}, {"L": 0.5}, {"x": 0.5})
    assert_allclose(cells(model, L=[0.9, 0.99, 0.9999, 1.001]).density_mean[:, 0], [3, 3, 3, 1], rtol=1e-5)


def test_a_seasonal_harvest_stops_at_its_total_quota():
    catch = "if(Y < Q, N/2, 0)"
    model = Model({"N": f"N*(1 + sin(2*pi*t)/2 - N) - {catch}", "Y": catch}, {"Q": 1}, {"N": 0.5, "Y": 0})
    quotas = np.geomspace(1, 1e4, 12)
    assert_allclose(cells(model, Q=quotas).density_mean, np.c_[np.ones(12), quotas], rtol=1e-3)


@pytest.mark.parametrize("window", ["(W > 5)*(W < 5.5)", "exp(-((W - 5)/0.1)^2)"])
def test_laps_do_not_leap_over_a_deadly_range_of_a_slow_state(window):
    model = Model(
        {"N": f"N*(N/0.3 - 1)*(1 + 0.1*sin(2*pi*t) - N) - 2*N*{window}", "W": "k*(10 - W)"},
        {"k": 1e-3},
        {"N": 0.9, "W": 1},
    )
    assert (cells(model, k=np.geomspace(1e-5, 1e-2, 10)).survivors == 0b10).all()


def test_short_steps_leave_a_switch_as_long_ones_do():
    model = Model({"x": "x*(1 - x/10) - x*y - 0.89*heav(x - 1)", "y": "-0.01*y"}, {}, {"x": 2, "y": 0.5})
    root = 5 + np.sqrt(25 - 8.9)
    assert scanner.integrate(model, times=np.linspace(0, 2000, 2001)).density[-1, 0] == pytest.approx(root)
    assert cell(model, {"dt": 0.1}).density_mean[0] == pytest.approx(root)


@pytest.mark.parametrize(
    ("loss", "end"),
    [("x*y + 0.89*heav(x - 1)", 5 + np.sqrt(16.1)), ("x*heav(y - 1e-6)/2", 10), ("x*y/(y + 1e-12)/2", 10)],
)
def test_a_fading_state_that_still_holds_another_is_waited_for_on_a_cycle(loss, end):
    model = Model(
        {"x": f"x*(1 - x/10) - ({loss})", "y": "-0.01*y", "z": "z*(1 + 0.3*sin(t) - z)"},
        {},
        {"x": 2, "y": 0.5, "z": 1},
    )
    assert cell(model).density_mean[0] == pytest.approx(end, rel=1e-3)


def test_a_weak_focus_just_under_a_limit_is_not_kept_swinging_by_it():
    model = Model(
        {"x": "x*(1 - x/K) - x*y - 3*heav(x - L)", "y": "y*(x - 1)"},
        {"K": 100, "L": 1.01},
        {"x": 1, "y": 0.5},
        outputs={"yield": "3*heav(x - L)"},
    )
    fates = cells(model, L=np.linspace(1.003, 1.02, 12))
    assert label(fates.attractor) == ["equilibrium"] * 12
    assert (fates["yield"] == 0).all()


def test_a_tally_of_a_light_touch_on_a_limit():
    model = Model(
        {"x": "x*(1 - x/2) - x*y - h*heav(x - L)", "y": "y*(x - 1)", "C": "h*heav(x - L)"},
        {"h": 30, "L": 1.1},
        {"x": 1, "y": 0.4, "C": 0},
    )
    # On the limit the catch is what grows, until that is nothing. No later turn gets as far.
    free = solve(model, 5, {"h": 0}, events=lambda _, state: state[0] - 1.03)
    y, last = free.y_events[0][0, 1], 1 - 1.03 / 2
    assert cell(model, L=1.03).density_mean[2] == pytest.approx(
        1.03 / 0.03 * (last * np.log(last / y) - (last - y)), rel=2e-3
    )


def test_a_lockdown_through_a_latent_stage_holds_the_limit_under_seasons():
    model = Model(
        {"E": "new - 0.54*E", "I": "0.467*E - 0.292*I", "X": "1.277*X*(1 - (X + E + I)/1.646) - new - f*X"},
        {"f": 0.745},
        {"E": 0, "I": 0.0137, "X": 0.714},
        definitions={
            "new": "1.87*(1 + 0.29*sin(2*pi*t/16.33))*(1 - 0.578*heav(I - 0.07))*X*I/(1 + I/0.0754)"
        },
    )
    fates = cells(model, f=np.linspace(0.72, 0.76, 8))
    assert (fates.survivors == 0b111).all()
    assert_allclose(fates.density_mean[:, :2], [[0.07 * 0.292 / 0.467, 0.07]] * 8, rtol=1e-2)
