"""The audit's own integration, against algebra, SciPy and the tables of known fates."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from benchmarks.generator import generate
from scanner import Model, load_model
from scanner.auditing.runs import find_fates
from scanner.auditing.trial import FIRST, STRICT
from scanner.codes import Attractor, Regime
from scanner.model.operations import FUNCTIONS

TEXTBOOK = Path(__file__).parents[1] / "kernel" / "textbook"


def fates(model, points, extinct_below=None, effort=FIRST):
    defaults = pd.DataFrame([model.resolve()] * len(points))
    return find_fates(model, defaults.assign(**points).to_numpy(), extinct_below, effort)


def fate(equations, initial, extinct_below=None, **more):
    return fates(Model(equations, {}, initial, **more), pd.DataFrame(index=[0]), extinct_below)[0]


@pytest.mark.parametrize("path", sorted(TEXTBOOK.glob("*.toml")), ids=lambda path: path.stem)
def test_the_textbook_models(path):
    model, rows = load_model(path), pd.read_csv(path.with_suffix(".csv"))[:12]
    found = fates(model, rows[[name for name in rows if name in model.resolve()]])
    assert found["survivors"].tolist() == rows["survivors"].tolist()
    assert ((found["attractor"] == Attractor.EQUILIBRIUM) == (rows["attractor"] == "equilibrium")).all()
    np.testing.assert_allclose(found["density_max"], rows[[f"{s}_max" for s in model.states]], rtol=5e-3)


def test_every_function_has_its_value():
    calls = {
        name: f"{name}(x)" if count == 1 else f"{name}(x, 0.3)" for name, (count, _) in FUNCTIONS.items()
    }
    calls |= {"logic": "if((x > 0.2) & not(x >= 0.5) | (x == 3), 2, 5)", "odd": "(-x)^5 + (x != 1)"}
    outputs = {f"of_{name}": call for name, call in calls.items()}
    found = fate({"x": "0.4 - x"}, [1], outputs=outputs)
    # With a number for x, the parser works each one out with Python's own functions.
    known = Model({"y": "-y"}, {}, [1], definitions={"x": "0.4"}, outputs=outputs).output_expressions
    np.testing.assert_allclose(found["outputs"], [float(value) for value in known.values()], atol=1e-8)


@pytest.mark.parametrize("name", ["exp", "log", "sqrt", "sin", "acos", "atan", "tan", "tanh", "erf", "sinh"])
def test_a_stiff_cell_has_the_derivative_of_each_function(name):
    found = fate({"x": f"1e8*(y - x)*abs({name}(x/2))", "y": "y*(0.5 - x)"}, [0.3, 0.1])
    np.testing.assert_allclose(found["density_mean"], 0.5, rtol=1e-6)


def test_a_stiff_cycle_is_that_of_its_slow_limit():
    def slow(t, y):
        return [y[0] * (1 - y[0] / 4 - y[1] / (1 + y[0])), y[1] * (y[0] / (1 + y[0]) - 0.5)]

    path = solve_ivp(slow, (0, 600), [1, 1], "DOP853", np.linspace(500, 600, 20000), rtol=1e-10, atol=1e-12).y
    equations = {"x": "x*(1 - x/4 - y/(1 + x))", "y": "1e8*g - y/2", "g": "x*y/(1 + x) - 1e8*g"}
    found = fate(equations, [1, 1, 0])
    np.testing.assert_allclose(found["density_max"][:2], path.max(axis=1), rtol=2e-3)
    np.testing.assert_allclose(found["density_min"][:2], path.min(axis=1), rtol=2e-3)


def test_an_outbreak_leaves_its_final_size_and_its_tally():
    found = fate({"S": "-1.5*S*I", "I": "1.5*S*I - I", "R": "I"}, [0.999, 0.001, 0])
    left = -lambertw(-1.5 * 0.999 * math.exp(-1.5)).real / 1.5
    assert found["survivors"] == 0b101
    np.testing.assert_allclose(found["density_mean"], [left, 0, 1 - left], rtol=1e-3)


def test_a_tally_and_a_clock_grow_for_ever_beside_the_attractor():
    found = fate({"x": "1 + sin(2*pi*clock) - x", "total": "x", "clock": "1"}, [0, 0, 0])
    assert (found["survivors"], found["attractor"]) == (0b111, Attractor.CYCLE)
    assert found["density_max"].tolist() == pytest.approx(
        [1 + 1 / math.hypot(1, math.tau), np.inf, np.inf], 1e-3
    )


def test_a_trough_far_below_the_smallest_float_is_survived():
    found = fate({"x": "x*(1 - y)", "y": "y*(x - 1)"}, [2000, 1])
    assert (found["survivors"], found["attractor"]) == (0b11, Attractor.CYCLE)
    np.testing.assert_allclose(found["density_max"], 2000, rtol=1e-2)


@pytest.mark.parametrize("share", ["x/(x + y)", "(x/y)/(1 + x/y)", "1/(1 + y/x)"])
def test_a_ratio_of_the_lost_is_right_at_any_depth(share):
    found = fate({"x": "-x", "y": "3*x - 2*y", "z": f"{share} - z"}, [1, 1, 1])
    assert found["density_mean"].tolist() == pytest.approx([0, 0, 1 / 4], 1e-4)


@pytest.mark.parametrize("loss", ["1 - exp(-2*x)", "log(1 + 2*x)", "tanh(2*x)"])
def test_a_loss_keeps_its_digits_as_the_density_vanishes(loss):
    assert fate({"x": f"x*(1 - x) - ({loss})"}, [0.1])["regime"] == Regime.EXTINCTION


def test_a_quota_stops_at_zero_and_an_inflow_refills():
    assert fate({"x": "x*(1 - x) - 0.26"}, [1])["regime"] == Regime.EXTINCTION
    # It rises at 1 for a quarter of the time, and falls at 1 to zero: a triangle of area 1/16.
    found = fate({"x": "if(mod(t, 1) < 0.25, 1, -1) + 1e-9*x"}, [0])
    assert [found[name][0] for name in ("density_min", "density_mean", "density_max")] == pytest.approx(
        [0, 1 / 16, 1 / 4], rel=2e-3
    )


def test_a_state_slides_along_a_switch():
    catch = "2*x*heav(x - 0.6)"
    found = fate({"x": f"x*(1 - x) - {catch}"}, [0.9], outputs={"catch": catch})
    assert [found["density_mean"][0], found["outputs"][0]] == pytest.approx([0.6, 0.24], 1e-3)


@pytest.mark.parametrize(
    "dose",
    [
        "1e5*(mod(t, 1) > 0.3)*(mod(t, 1) < 0.3 + 1e-5)",
        "heav(sin(2*pi*t) - cos(pi/1000))*1000",
        "sqrt(2e6*pi)*exp(1e6*(cos(2*pi*t + 1) - 1))",
        "exp(-((mod(t, 1) - 0.7)/1e-4)^2)/(1e-4*sqrt(pi))",
    ],
)
def test_no_short_season_is_stepped_over(dose):
    assert fate({"x": f"{dose} - x/2"}, [0])["density_mean"][0] == pytest.approx(2, 2e-3)


@pytest.mark.parametrize(
    "loss", ["exp(-((t - 1e5)/0.01)^2)*200", "heav(t - 1e6)*heav(1e6 + 1 - t)*3", "1 - exp(-t/1e7)"]
)
def test_a_late_event_is_waited_for(loss):
    assert fate({"x": f"x*(x/0.3 - 1)*(1 - x) - ({loss})*x"}, [1])["regime"] == Regime.EXTINCTION


@pytest.mark.parametrize(("rate", "end"), [(1e-6, 1e-6), (0, 0), (-1e-6, 0)])
def test_both_sides_of_a_threshold_and_the_threshold_itself(rate, end):
    found = fate({"x": f"x*({rate} - x)", "y": "1 + x - y"}, [1, 1])
    assert found["density_mean"].tolist() == pytest.approx([end, 1 + end], 1e-4)


def test_a_slow_drift_is_not_taken_for_rest_after_a_fast_start():
    found = fate({"x": "1e8*(y - x)", "y": "0.01*(2 - x)"}, [5, 1])
    assert found["density_mean"].tolist() == pytest.approx([2, 2])


def test_an_equilibrium_that_loses_its_stability_is_left():
    gain = "(tanh((t - 500)/10) - u^2 - v^2)"
    equations = {"x": "x*(1 - x) + u^2/10", "u": f"(u - 1)*{gain} - v", "v": f"v*{gain} + u - 1"}
    equations = {name: text.replace("u^2 - v^2", "(u - 1)^2 - v^2") for name, text in equations.items()}
    found = fate(equations, [1, 1.5, 0], signed=["u", "v"])
    assert [found["density_min"][2], found["density_max"][2]] == pytest.approx([-1, 1], 1e-3)


@pytest.mark.parametrize("number", [11, 76, 126, 134])
def test_a_tight_run_settles_with_a_tally_on_a_switch_or_a_jitter_at_rest(number):
    case = generate(4, number, 6)
    assert (fates(case.model, case.points, effort=STRICT)["regime"] < Regime.UNDECIDED).all()


def test_extinct_below_ends_a_trough():
    cycle = {"x": "x*(1 - y)", "y": "y*(x - 1)"}  # from y = 30 both fall to about 30*exp(-30) = 3e-12
    assert fate(cycle, [1, 30], extinct_below=1e-13)["survivors"] == 0b11
    found = fate(cycle, [1, 30], extinct_below=1e-10)
    assert found["regime"] == Regime.EXTINCTION


@pytest.mark.parametrize("equation", ["x^2", "x", "sqrt(0.5 - x)"])
def test_a_blow_up_or_an_equation_without_a_value_fails(equation):
    assert fate({"x": equation}, [1])["regime"] == Regime.FAILED
