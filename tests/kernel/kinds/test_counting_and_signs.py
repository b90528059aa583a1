"""Tallies, clocks and signed states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label, solve

CASES = Model(
    {"S": "mu*(N - S) - b*S*I/N", "I": "b*S*I/N - (0.1 + mu)*I", "C": "b*S*I/N"},
    {"b": 0.3, "mu": 1e-3, "N": 1e6},
    {"S": 999990, "I": 10, "C": 0},
    outputs={"spared": "S/(S + C)"},
)


def seasonal_sir(wave, extra=None, starts=None, **options):
    equations = {"s": "0.0125*(1 - s) - B*s*i", "i": "(B*s - 50.0125)*i"} | (extra or {})
    initial = {"s": 0.028, "i": 2e-4} | (starts or {})
    return Model(
        equations, {"b": 1800, "w": 1}, initial, definitions={"B": f"b*(1 + 0.02*{wave})"}, **options
    )


def test_cumulative_cases_do_not_hold_up_the_verdict():
    fates = cells(CASES, b=[0.3, 0.05, 0.3], I=[10, 10, 0])
    assert fates.survivors.values.tolist() == [0b111, 0b101, 0b001]
    ended = solve(CASES, 2000, {"b": 0.05}).y[2, -1]
    expected = [[1.01e6 / 3, 1e3 * (1 - 0.101 / 0.3) / 0.101, np.inf], [1e6, 0, ended], [1e6, 0, 0]]
    assert_allclose(fates.density_mean, expected, rtol=1e-3)
    assert_allclose(fates.spared, [0, 1e6 / (1e6 + ended), 1], rtol=1e-6)


def test_a_total_catch_leaves_extinction_what_it_is():
    model = Model({"x": "x*(1 - x - h)", "C": "h*x"}, {"h": 0.5}, {"x": 1, "C": 0})
    harvest = np.array([0.5, 1.001, 2])
    fates = cells(model, h=harvest)
    assert label(fates.regime) == ["coexistence", "extinction", "extinction"]
    assert_allclose(
        fates.density_max[1:, 1], harvest[1:] * np.log(harvest[1:] / (harvest[1:] - 1)), rtol=1e-3
    )


@pytest.mark.parametrize(
    "model",
    [
        seasonal_sir("cos(2*pi*clock)", {"clock": "w"}, {"clock": 0}),
        seasonal_sir(
            "u",
            {"u": "u*(1 - u^2 - v^2) - 2*pi*v", "v": "v*(1 - u^2 - v^2) + 2*pi*u"},
            {"u": 1, "v": 0},
            signed=["u", "v"],
        ),
        seasonal_sir("u", {"u": "-2*pi*v", "v": "2*pi*u"}, {"u": 1, "v": 0}, signed=["u", "v"]),
    ],
    ids=["clock", "oscillator", "harmonic"],
)
def test_seasons_from_a_state(model):
    late = solve(seasonal_sir("cos(2*pi*t)"), 150, t_eval=np.arange(148, 150, 1e-3), rtol=1e-9).y
    fate = cell(model)
    assert label(fate.attractor) == "cycle"
    assert_allclose(fate.period, 1, rtol=1e-4)
    assert_allclose(fate.density_max[:2], late.max(axis=1), rtol=3e-3)


@pytest.mark.filterwarnings("ignore:.*through zero")
def test_a_clock_that_runs_down_stops_at_zero():
    model = Model({"x": "x*(1 + min(c, 1) - x)", "c": "v"}, {"v": 1}, {"x": 1, "c": 0.5})
    assert_allclose(cells(model, v=[1, -1, 0]).density_mean, [[2, np.inf], [1, 0], [1.5, 0.5]], rtol=1e-5)


def test_a_log_density_has_the_fate_of_the_density():
    model = Model(
        {"s": "0.0125*(1 - s) - b*s*exp(y)", "y": "b*s - 50"}, {"b": 800}, {"s": 0.06, "y": -7}, signed=["y"]
    )
    fates = cells(model, b=[800, 100, 40])
    assert (fates.survivors == 0b11).all()
    infected = [np.log(0.0125 * (1 / 50 - 1 / b)) for b in (800, 100)]
    assert_allclose(fates.density_mean, np.c_[[50 / 800, 0.5, 1], [*infected, -np.inf]], rtol=1e-5)
    times = np.array([0.5, 3, 10])
    assert_allclose(
        scanner.integrate(model, times=times).density, solve(model, 10, t_eval=times).y.T, rtol=1e-6
    )


@pytest.mark.parametrize("unit", [1e-7, 1, 1e7])
def test_a_trait_finds_its_optimum_of_either_sign_in_any_unit(unit):
    model = Model(
        {"N": "N*(1 - ((z - best)/w)^2 - N)", "z": "0.1*(best - z)"},
        {"best": 0, "w": unit},
        {"N": 0.5, "z": 0},
        signed=["z"],
    )
    best = unit * np.array([-3, -0.5, 0, 0.5, 3, 0])
    fates = cells(model, best=best, z=unit * np.array([0, 0, 0, -1, 1, 1]))
    assert label(fates.regime) == ["coexistence"] * 6
    assert_allclose(fates.density_mean[:, 0], 1, rtol=1e-5)
    assert_allclose(fates.density_mean[:, 1], best, atol=1e-5 * unit)


def test_a_small_signed_cycle_after_a_far_start():
    model = Model(
        {"u": "u*(m - u^2 - v^2)/m - v", "v": "v*(m - u^2 - v^2)/m + u"},
        {"m": 1e-8},
        {"u": 1, "v": 1},
        signed=["u", "v"],
    )
    fate = cell(model)
    assert_allclose(
        [fate.period, fate.density_max[0], fate.density_min[1]], [2 * np.pi, 1e-4, -1e-4], rtol=2e-3
    )


def test_the_cutoff_leaves_a_tally_alone():
    model = Model({"I": "-I", "D": "I/100"}, {}, {"I": 50, "D": 0})
    assert_allclose(cell(model, {"extinct_below": 1e-3}).density_mean, [0, 0.5], rtol=1e-3)
    assert_allclose(cell(model, {"extinct_below": 1}).density_mean, [0, 0.49], rtol=2e-2)


def test_a_trend_in_an_output_does_not_hold_up_the_verdict():
    outputs = {"revenue": "(1 + t/50)*N", "late": "N*(t > 500)"}
    assert np.isnan(cell(Model({"N": "N*(2 - N)"}, {}, {"N": 1}, outputs=outputs)).revenue)
    fate = cell(Model({"N": "N*(2 - N)"}, {}, {"N": 1}, outputs={"late": outputs["late"]}))
    assert_allclose([fate.density_mean[0], fate.late], 2, rtol=1e-6)
