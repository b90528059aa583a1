"""Weighted totals, signed states, tallies, clocks and switches, against answers from algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model, ScannerError

SIR = {"S": "mu*(1 - S) - b*S*I", "I": "b*S*I - (g + mu)*I"}
RATES = {"b": 2.0, "g": 0.4, "mu": 0.1}
# N + q*P stays at 1 + q, and P invades where u*(1 + q) > m.
NUTRIENT = Model({"N": "q*(m - u*N)*P", "P": "(u*N - m)*P"}, {"q": 0.5, "u": 1, "m": 1.2}, [1, 1])


def stable(found):
    return found.isel(equilibrium=found.stable.values)


def test_a_total_with_a_parameter_as_weight():
    found = scanner.equilibria(NUTRIENT)
    assert_allclose(found.density, [[1.5, 0], [1.2, 0.6]])
    assert found.stable.values.tolist() == [False, True]
    assert_allclose(found.eigenvalues[1], [0, -0.3], atol=1e-12)
    assert_allclose(scanner.thresholds(NUTRIENT, "q", (0.01, 2)).value, [0.2])


def test_a_boundary_follows_the_total_as_its_weight_changes():
    curves = scanner.boundaries(NUTRIENT, {"q": (0.1, 2), "m": (0.5, 4)})
    assert curves.sizes["curve"] == 1
    assert_allclose(curves.m, 1 + curves.q, rtol=1e-6)


def test_overlapping_totals():
    flow = "(E*S - 2*C)"
    found = scanner.equilibria(Model({"E": f"-{flow}", "S": f"-{flow}", "C": flow}, {}, [2, 3, 0]))
    assert_allclose(found.density, [[1, 2, 1]])
    assert found.stable.all()


def test_signed_equilibria_have_any_sign():
    found = scanner.equilibria(Model({"y": "4*y - y^3"}, {}, [-0.1], signed="y"))
    assert_allclose(found.density, [[-2], [0], [2]])
    assert_allclose(found.eigenvalues, [[-8], [4], [-8]])
    assert set(found.present.values) == {"y"}


def test_a_log_density_gives_the_same_equilibrium():
    model = Model({"S": "mu*(1 - S) - b*S*exp(y)", "y": "b*S - g - mu"}, RATES, [0.5, -7], signed="y")
    found, plain = scanner.equilibria(model), stable(scanner.equilibria(Model(SIR, RATES, [0.5, 0.1])))
    assert_allclose(found.density, [[0.25, np.log(0.15)]])
    assert_allclose(found.eigenvalues, plain.eigenvalues)
    assert not scanner.thresholds(model, "b", (0.1, 3)).sizes["threshold"]


def test_a_total_of_signed_states():
    found = scanner.equilibria(Model({"x": "y - x", "y": "x - y"}, {}, [-3, 1], signed=["x", "y"]))
    assert_allclose(found.density, [[-1, -1]])
    assert found.stable.all()


def test_folds_of_a_signed_state():
    model = Model({"y": "a + r*y - y^3"}, {"a": 0, "r": 3}, [1], signed="y")
    found = scanner.thresholds(model, "a", (-3, 3))
    assert_allclose(found.value, [-2, 2])
    assert_allclose(found.density, [[1], [-1]], rtol=1e-6)
    curves = scanner.boundaries(model, {"a": (-3, 3), "r": (0.5, 3)})
    assert curves.kind.values.tolist() == ["fold", "fold"]
    assert_allclose(27 * curves.a**2, 4 * curves.r**3, rtol=1e-5)


def test_the_normal_form_of_a_hopf_point():
    equations = {"u": "u*(a - u^2 - v^2) - 2*v", "v": "v*(a - u^2 - v^2) + 2*u"}
    found = scanner.thresholds(Model(equations, {"a": 1}, [-3, 0], signed=["u", "v"]), "a", (-1, 2))
    assert found.criticality.values.tolist() == ["supercritical"]
    assert_allclose(
        [found.value[0], found.period[0], found.lyapunov_coefficient[0]], [0, np.pi, -1], atol=1e-6
    )


def test_a_tally_is_left_out():
    model = Model(
        {"C": "b*S*I", **SIR, "worth": "exp(-t)*I"}, RATES, [0, 0.5, 0.1, 0], roles={"infected": "I"}
    )
    found = scanner.equilibria(model)
    assert_allclose(found.density, [[np.nan, 1, 0, np.nan], [np.inf, 0.25, 0.15, np.nan]])
    assert found.stable.values.tolist() == [False, True]
    assert_allclose([found.reproduction_number[0], found.invasion_rate[0, 2]], [4, 1.5])
    assert "C, worth" in found.attrs["notes"]
    assert_allclose(scanner.thresholds(model, "b", (0.1, 3)).value, [0.5])


def test_a_total_bounds_a_tally_only_if_no_weight_is_negative():
    assert_allclose(scanner.equilibria(Model({"x": "-x", "gone": "x"}, {}, [2, 1])).density, [[0, 3]])
    ledger = Model({"x": "1 - x", "born": "1", "dead": "x"}, {}, [2, 0, 0])
    assert_allclose(scanner.equilibria(ledger).density, [[1, np.inf, np.inf]])


def test_a_clock_is_refused_as_time_is():
    with pytest.raises(ScannerError, match=r"'s', a clock.*use scan"):
        scanner.equilibria(Model({"x": "x*(1 + sin(s) - x)", "s": "1"}, {}, [1, 0]))


def test_a_stock_slides_at_its_limit():
    model = Model({"x": "x*(1 - x) - h*x*heav(x - L)"}, {"h": 0.8, "L": 0.5}, [0.9])
    found = scanner.equilibria(model)
    assert_allclose(found.density, [[0], [0.5]])
    assert found.stable.values.tolist() == [False, True]
    assert "sliding" in found.note.values[1]
    assert_allclose(scanner.equilibria(model, parameters={"h": 0.2}).density, [[0], [0.8]])
    assert "Sliding" in scanner.thresholds(model, "h", (0.1, 2)).attrs["notes"]


def test_a_switch_that_repels():
    found = scanner.equilibria(Model({"x": "2*heav(x - 1) - x"}, {}, [0.5]))
    assert_allclose(found.density, [[0], [1], [2]])
    assert found.stability.values.tolist() == ["stable", "unstable", "stable"]


def test_a_lockdown_slides_with_a_conserved_total():
    flow = "0.4*(1 - 0.7*heav(I - 0.02))*S*I"
    model = Model(
        {"S": f"0.01*R - {flow}", "I": f"{flow} - 0.1*I", "R": "0.1*I - 0.01*R"}, {}, [0.99, 0.01, 0]
    )
    found = stable(scanner.equilibria(model))
    assert_allclose(found.density, [[0.78, 0.02, 0.2]])
    # On the switch, R' = 0.002 - 0.01*R.
    assert_allclose(found.eigenvalues.real, [[0, -0.01, -np.inf]], atol=1e-12)


def test_two_stocks_slide_at_once():
    model = Model({"x": "x*(1 - x - heav(x - 0.5))", "y": "y*(1 - y - x/2 - heav(y - 0.3))"}, {}, [1, 1])
    assert_allclose(stable(scanner.equilibria(model)).density, [[0.5, 0.3]])


def test_a_jump_that_acts_on_another_state_leaves_stability_open():
    model = Model({"N": "N*(1 - N - P)", "P": "P*(heav(N - 0.5) - 0.5)"}, {}, [1, 1])
    found = scanner.equilibria(model).isel(equilibrium=-1)
    assert_allclose(found.density, [0.5, 0.5])
    assert found.stability == "unknown"
