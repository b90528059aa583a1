"""The audit's integration of delays and events, and its search for a cycle, against algebra."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scanner import Model
from scanner.auditing.runs import find_fates
from scanner.auditing.trial import CONFIRMED, CONTRADICTED, FIRST, try_cells
from scanner.codes import Attractor, Regime


def row(model):
    return np.array([list(model.resolve().values())])


def fate(equations, initial, parameters=None, irregular=False, effort=FIRST, **more):
    model = Model(equations, parameters, initial, **more)
    return find_fates(model, row(model), None, effort, irregular)[0]


@pytest.mark.parametrize("tau", [0, 1e-4, 0.5, 1.54, 1.6])
def test_the_delayed_logistic_cycles_beyond_half_pi(tau):
    found = fate({"N": "N*(1 - N(t - tau))"}, [0.5], {"tau": tau})
    assert found["attractor"] == (Attractor.CYCLE if tau > math.pi / 2 else Attractor.EQUILIBRIUM)
    assert found["density_mean"][0] == pytest.approx(1, rel=1e-4)


def test_a_deep_trough_behind_a_delay():
    # From far below 1, N grows at the full rate for one more lag, and then falls by the integral of that.
    found = fate({"N": "8*N*(1 - N(t - 1))"}, [0.5])
    assert found["survivors"] == 1
    assert math.log(found["density_max"][0]) == pytest.approx(7, abs=0.01)
    assert found["density_min"][0] < 1e-300
    assert found["density_mean"][0] == pytest.approx(1, rel=1e-2)


@pytest.mark.parametrize(("births", "survivors"), [(0.98, 0), (1.02, 1)])
def test_delayed_births_must_outweigh_deaths(births, survivors):
    found = fate({"N": f"{births}*N(t - 3) - N - N^2"}, [0.5])
    assert found["survivors"] == survivors
    assert found["density_mean"][0] == pytest.approx(max(births - 1, 0), rel=1e-3)


@pytest.mark.parametrize(("past", "before"), [({}, 2), ({"x": "0"}, 0), ({"x": "exp(t)"}, 1 - math.exp(-2))])
def test_what_was_on_its_way_at_time_zero_arrives(past, before):
    found = fate({"x": "-x", "y": "x(t - 2) - y", "z": "y"}, [1, 0, 0], past=past)
    assert found["density_mean"][2] == pytest.approx(1 + before, rel=1e-4)


def test_the_echo_of_a_brief_event_is_not_passed_over():
    events = ["at 50: x = x + 1000"]
    found = fate({"x": "-1000*x", "y": "x(t - 20)"}, [0, 0], events=events)
    assert found["density_mean"][1] == pytest.approx(1, rel=1e-3)


def test_a_stiff_cell_with_a_delay_follows_its_slow_limit():
    slow = fate({"N": "N*(1 - N(t - 2))"}, [0.5])
    stiff = fate({"N": "N*(1 - y)", "y": "1e6*(N(t - 2) - y)"}, [0.5, 0.5])
    np.testing.assert_allclose(stiff["density_max"], slow["density_max"][0], rtol=1e-3)


@pytest.mark.parametrize("share", [0.3, 0.62, 0.64, 1])
def test_a_pulsed_harvest(share):
    events = ["every 1 from 0: N = (1 - E)*N, count catch = E*N"]
    found = fate({"N": "N*(1 - N)"}, [0.5], {"E": share}, events=events)
    peak = max(((1 - share) * math.e - 1) / ((1 - share or 1) * (math.e - 1)), 0)
    assert found["survivors"] == (peak > 0)
    np.testing.assert_allclose(found["density_max"], peak, rtol=1e-4)
    np.testing.assert_allclose(found["density_min"], (1 - share) * peak, rtol=1e-4)
    if peak:
        assert found["outputs"][0] == pytest.approx(share * peak, rel=1e-4)


def test_a_trigger_fires_each_time_it_turns_true():
    events = ["when N > 0.8: N = N/4, count culls = 1", "when N > 0.8: N = N, count seen = N"]
    found = fate({"N": "N*(1 - N)"}, [0.5], events=events)
    np.testing.assert_allclose([found["density_min"][0], found["density_max"][0]], [0.2, 0.8], rtol=1e-6)
    np.testing.assert_allclose(found["outputs"], np.array([1, 0.2]) / math.log(16), rtol=1e-4)
    assert fate({"N": "N*(1 - N)"}, [0.9], events=events)["density_min"][0] == pytest.approx(1)


@pytest.mark.parametrize("condition", ["sin(t) > 0.999", "mod(t, 2*pi) < 0.01", "u > 0.999"])
def test_a_brief_condition_is_seen(condition):
    equations = {"N": "1 - N", "u": "u*(1 - u^2 - v^2) - v", "v": "v*(1 - u^2 - v^2) + u"}
    found = fate(equations, [1, 0, 1], signed=["u", "v"], events=[f"when {condition}: N = N, count n = 1"])
    assert found["outputs"][0] == pytest.approx(1 / math.tau, rel=1e-3)


def test_events_at_one_moment_act_in_order_and_each_reads_the_state_before_it():
    events = ["at 3*a: x = y, y = x", "at 0.3: x = 10*x", "when x > 15: y = y + x", "at 1e6: z = z - 5"]
    found = fate({"x": "0", "y": "0", "z": "0"}, [1, 2, 3], {"a": 0.1}, events=events)
    np.testing.assert_allclose(found["density_mean"], [20, 21, 0], rtol=1e-3)


def test_a_late_release_invades():
    found = fate({"N": "N*(1 - N - P)", "P": "P*(2*N - 1)"}, [0.5, 0], events=["at 1e4: P = P + 1e-6"])
    np.testing.assert_allclose(found["density_mean"], 0.5, rtol=1e-4)


@pytest.mark.parametrize("events", [["when x > 1: x = 0", "when x < 0.5: x = 2"], ["at 1: x = log(x - 9)"]])
def test_events_without_an_outcome_fail(events):
    assert fate({"x": "1"}, [0.6], events=events)["regime"] == Regime.FAILED


def test_pulses_and_a_delay_together():
    # The lag is one period, so on the cycle the delayed stock is the present one.
    events = ["every 1: N = 0.7*N"]
    found = fate({"N": "N*(1 - N(t - 1))"}, [0.5], events=events)
    lap = solve_ivp(lambda t, N: N * (1 - N), (0, 1), found["density_min"], rtol=1e-9)
    assert 0.7 * lap.y[0, -1] == pytest.approx(found["density_min"][0], rel=1e-4)


_CHAIN = {
    "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
    "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
    "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
}
_PAIR = {"x": "x*(1 - x/4 - y/(1 + x))", "y": "y*(x/(1 + x) - 0.5)"}


@pytest.mark.parametrize(
    ("equations", "parameters", "is_cycle"),
    [
        (_PAIR, {}, True),
        ({"x": "x*(1 + 0.5*sin(t) - x)"}, {}, True),
        ({"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"}, {}, False),  # Mackey and Glass's chaos
        (_CHAIN, {"b": 3}, False),  # Hastings and Powell's
        ({"x": "x*(1 + 0.5*sin(t) + 0.1*sin(sqrt(2)*t) - x)"}, {}, False),
        ({**_PAIR, "x": _PAIR["x"] + " + 1e-6*x*sin(t)"}, {}, False),
        ({**_PAIR, "z": "z*(1 - z(t - 2))"}, {}, False),
    ],
)
def test_only_a_cycle_closes(equations, parameters, is_cycle):
    start = [0.8, 0.2, 8][: len(equations)]
    found = fate(equations, start, parameters, irregular=True, effort=replace(FIRST, most_steps=10**6))
    assert (found["attractor"], found["closes"]) == (Attractor.CYCLE, is_cycle)


def test_a_cycle_contradicts_the_label_irregular():
    model = Model(_PAIR, {}, [1, 1])
    values = row(model).repeat(2, axis=0)
    stored = find_fates(model, values, None, FIRST)
    stored["attractor"][1] = Attractor.IRREGULAR
    assert try_cells(model, values, stored, None, 0).outcome.tolist() == [CONFIRMED, CONTRADICTED]
