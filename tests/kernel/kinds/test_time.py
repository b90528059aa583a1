"""Change in time: one-off pulses and ramps, and seasons of any shape and length."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import ROSENZWEIG_MACARTHUR as CYCLING
from tests.kernel.systems import cell, cells, label

PULSES = [
    "exp(-((t - t1)/w)^2)/(w*sqrt(pi))",
    "(tanh((t - t1)/w*5) - tanh((t - t1 - w)/w*5))/(2*w)",
    "max(0, 1 - abs(t - t1)/w)/w",
    "(t^2 - 2*t1*t + t1^2 < w^2)/(2*w)",
]


@pytest.mark.parametrize("pulse", PULSES)
def test_one_short_cull_is_waited_out(pulse):
    # Each pulse has the area 1, so the cull leaves exp(-q) of a stock that needs 0.3 to recover.
    model = Model({"x": f"x*(x/0.3 - 1)*(1 - x) - q*x*{pulse}"}, {"q": 1, "t1": 7, "w": 0.01}, {"x": 0.9})
    moments = np.geomspace(3, 3000, 60)
    assert_allclose(cells(model, t1=moments, q=1).density_mean, 1, rtol=1e-5)
    assert (cells(model, t1=moments, q=1.4).survivors == 0).all()
    after = scanner.integrate(model, times=[500.05], parameters={"t1": 500, "w": 1e-3}).density
    assert_allclose(after, np.exp(-1), rtol=1e-2)


def test_a_smooth_release_founds_a_population():
    model = Model({"x": f"x*(x/0.3 - 1)*(1 - x) + q*{PULSES[0]}"}, {"q": 2, "t1": 6, "w": 0.1}, {"x": 0.1})
    fates = cells(model, q=[2, 2, 0.5, 0.2, 0.5], x=[0.1, 0, 0.1, 0.1, 0], t1=[6, 60, 3000, 60, 1e5])
    assert_allclose(fates.density_mean[:, 0], [1, 1, 1, 0, 1], rtol=1e-5)


@pytest.mark.parametrize(
    ("contact", "lasting"),
    [
        ("exp(-((t - t1)/w)^2)", 0),
        ("1/(1 + exp(-(t - t1)/w))", 1),
        ("exp((t - t1)/w)/(1 + exp((t - t1)/w))", 1),
        ("t^4/(t^4 + t1^4)", 1),
        ("1 - exp(-t/t1)", 1),
    ],
)
def test_a_smooth_change_of_contacts(contact, lasting):
    model = Model(
        {"S": "0.02*(1 - S) - B*S*I", "I": "B*S*I - 0.12*I"},
        {"c": 0.8, "t1": 100, "w": 2},
        {"S": 0.99, "I": 0.01},
        definitions={"B": f"0.4*(1 - c*({contact}))"},
    )
    random = np.random.default_rng(2)
    cut = random.uniform(0.2, 0.9, 200)
    fates = cells(model, c=cut, t1=random.uniform(10, 1000, 200), w=10 ** random.uniform(-0.3, 1.5, 200))
    assert_allclose(fates.density_mean[:, 0], np.minimum(0.3 / (1 - lasting * cut), 1), rtol=1e-4)


def test_a_fading_inflow_sustains_nobody():
    model = Model({"x": "exp(-a*t) - x"}, {"a": 1}, {"x": 0})
    assert label(cells(model, a=[1e-3, 0.1, 10]).regime) == ["extinction"] * 3
    assert_allclose(cell(model, a=0).density_mean, 1, rtol=1e-6)


@pytest.mark.parametrize(
    "season",
    [
        "(mod(t, 365) >= 100)*(mod(t, 365) < 100 + w)/w",
        "heav(sin(2*pi*t/365) - cos(pi*w/365))/w",
        "exp(-((mod(t, 365) - 200)/w)^2)/(w*sqrt(pi))",
    ],
)
def test_a_yearly_cull_however_short(season):
    # When rare, ln x changes by 0.73 - k a year.
    model = Model({"x": f"0.002*x*(1 - x) - k*x*{season}"}, {"k": 2, "w": 1}, {"x": 0.5})
    widths = np.geomspace(1e-4, 20, 12)
    lost, kept = cells(model, w=widths, k=0.75), cells(model, w=widths, k=0.7)
    assert label(lost.regime) == ["extinction"] * 12
    assert_allclose(0.73 - 365 * lost.growth, 0.75, rtol=5e-3)
    assert_allclose(kept.density_mean, 0.03 / 0.73, rtol=1e-2)
    assert_allclose(kept.period, 365)


def test_a_short_daily_dose():
    model = Model({"A": "if(mod(t, 24) < w, 100/w, 0) - k*A"}, {"w": 0.05, "k": 0.05}, {"A": 0})
    clearance = np.array([1e-5, 0.05, 0.05, 3, 100])
    fates = cells(model, w=[0.05, 0.05, 1e-5, 0.05, 1], k=clearance)
    assert label(fates.attractor) == ["cycle"] * 5
    assert_allclose(fates.density_mean[:, 0], 100 / 24 / clearance, rtol=2e-3)


@pytest.mark.parametrize("period", [1e-2, 1e-4, 1e-6])
def test_seasons_far_quicker_than_the_populations_act_by_their_mean(period):
    model = Model(
        {"N": "N*(1 + 0.8*sin(2*pi*t/T) - N - P)", "P": "P*(N - d)"}, {"T": 1, "d": 0.5}, {"N": 0.3, "P": 0.2}
    )
    fates = cells(model, T=period, d=[0.2, 0.5, 0.9, 1.1, 2])
    assert fates.survivors.values.tolist() == [3, 3, 3, 1, 1]
    assert_allclose(fates.density_mean, [[0.2, 0.8], [0.5, 0.5], [0.9, 0.1], [1, 0], [1, 0]], rtol=5e-3)


def test_a_season_inside_min_matters_only_where_it_limits():
    model = Model({"x": "x*(min(1 - a*cos(2*pi*t/50), c) - x)"}, {"a": 0.5, "c": 0.4}, {"x": 0.1})
    fates = cells(model, c=[0.4, 0.499, 0.501, 0.51, 0.8])
    assert label(fates.attractor) == ["equilibrium"] * 2 + ["cycle"] * 3
    growth = np.minimum(1 - 0.5 * np.cos(np.linspace(0, 2 * np.pi, 100_000)), fates.c.values[:, None])
    assert_allclose(fates.density_mean[:, 0], growth.mean(axis=1), rtol=1e-3)


def test_a_season_that_begins_late_and_one_that_ends():
    model = Model({"x": "x*(1 - x - 0.5*sin(t)*heav(t - a)*heav(b - t))"}, {"a": 0, "b": 1e12}, {"x": 0.5})
    assert label(cells(model, a=[0, 700, 0], b=[1e12, 1e12, 700]).attractor) == ["cycle"] * 2 + [
        "equilibrium"
    ]


def test_an_output_with_its_own_season_is_averaged():
    model = Model({"x": "x*(2 - x)"}, {}, {"x": 0.5}, outputs={"worth": "x*(mod(t, 10) < 1)"})
    fate = cell(model)
    assert label(fate.attractor) == "equilibrium"
    assert_allclose(fate.worth, 0.2, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*through zero")
def test_a_pond_that_dries_each_year_persists():
    # It fills to 5 in half the year, and is dry after 2.5 more days.
    model = Model({"W": "if(mod(t + s, 10) < 5, 1, -2)", "F": "F*(W - F)"}, {"s": 0}, {"W": 1, "F": 1})
    fates = cells(model, s=[0, 2, 6, 9])
    assert (fates.survivors == 0b11).all()
    assert_allclose(fates.density_max[:, 0], 5, rtol=1e-3)
    assert_allclose(fates.density_mean, 0.5 * 5 * 7.5 / 10, rtol=2e-3)
    assert (fates.density_min[:, 0] == 0).all()


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_trajectory_with_short_pulses(dt):
    model = Model({"x": "x*(1 - x) - 300*x*(mod(t, 2.5) > 1)*(mod(t, 2.5) < 1.0001)"}, {}, {"x": 0.5})
    inverse = 2.0  # 1/x follows a linear equation in each piece
    for growth, span in [(1, 1), (-299, 1e-4), (1, 2.4999), (-299, 1e-4), (1, 0.4999)]:
        inverse = 1 / growth + (inverse - 1 / growth) * np.exp(-growth * span)
    assert_allclose(scanner.integrate(model, times=[4], dt=dt).density, 1 / inverse, rtol=1e-7)


def test_a_change_after_t_max_leaves_the_cell_undecided():
    model = Model({"N": "1e-6*N*(1 - N - 2*heav(t - T))"}, {"T": 1}, {"N": 0.5})
    fates = cells(model, T=[2e8, 1.2e9, 3e9])
    assert label(fates.regime) == ["extinction", "undecided", "undecided"]
    assert label(fates.undecided_reason)[1:] == ["time_limit"] * 2


@pytest.mark.parametrize("ramp", ["t/(10 + t)", "(0.5 + atan(t - 50)/pi)"])
def test_a_ramp_that_levels_off_only_slowly(ramp):
    harvest = np.linspace(0.1, 1.9, 10)
    fates = cells(Model({"N": f"N*(1 - N - h*{ramp})"}, {"h": 1}, {"N": 0.5}), h=harvest)
    assert_allclose(fates.density_mean[:, 0], np.maximum(1 - harvest, 0), rtol=1e-3)


def test_two_waves_are_followed_through_their_beat():
    # They add up to a deadly harvest only once they are half a turn apart.
    model = Model({"N": "N*(N/0.3 - 1)*(1 - N) - 50*N*max(0, sin(t) - sin(w*t) - 1.5)"}, {"w": 1}, {"N": 0.9})
    assert cells(model, w=[1, 1.001, 1.003]).survivors.values.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("season", "mean"),
    [
        ("sin(pi*t)^2", 0.5),
        ("max(0, sin(2*pi*t))", 1 / np.pi),
        ("(mod(t, 1) > 0.45)*(mod(t, 1) < 0.55)", 0.1),
    ],
)
def test_a_species_that_does_nothing_at_the_turn_of_the_year_is_not_lost(season, mean):
    model = Model({"x": f"b*{season}*x*(1 - x/1000) - 0.2*x"}, {"b": 2}, {"x": 1000})
    births = np.linspace(0.12, 2, 12) / mean
    assert (cells(model, b=births).survivors == (births * mean > 0.2)).all()


def test_an_output_with_a_season_of_its_own_leaves_a_cycle_what_it_is():
    outputs = {"sold": "N*(1 + sin(2*pi*t/365)/2)"}
    priced = Model(CYCLING.equations, CYCLING.parameters, CYCLING.initial, outputs=outputs)
    found, plain = (cells(model, K=[3, 5, 9]) for model in (priced, CYCLING))
    assert label(found.attractor) == ["cycle"] * 3
    assert_allclose(found.period, plain.period, rtol=1e-3)
    assert_allclose(found.sold, plain.density_mean[:, 0], rtol=2e-2)
