import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model, thresholds


@pytest.mark.parametrize("span", [(0, 1e-3), (0, 1), (-1, 1e9)])
def test_a_tiny_threshold_in_any_span(span):
    rates = {"T": "1e7 - 0.01*T - k*T*V", "I": "k*T*V - I", "V": "3000*I - 23*V"}
    found = thresholds(Model(rates, {"k": 2.4e-11}, {"T": 1e9, "I": 0, "V": 1}), "k", span)
    assert_allclose(found.value[found.stable.values], [23 / 3000 / 1e9], rtol=1e-9)


def test_thresholds_on_both_sides_of_zero_and_far_from_it():
    rates = {"x": "x*((1e9*a + 2)*(1e12*a - 3)*(1 - 2*a) - x)"}
    found = thresholds(Model(rates, {"a": 0.1}, {"x": 1}), "a", (-1, 1))
    assert_allclose(found.value, [-2e-9, 3e-12, 0.5], rtol=1e-8)
    assert found.rising.values.tolist() == ["x is lost", "x invades", "x is lost"]


@pytest.mark.parametrize("rate", ["a - (x - 5)^2", "x*(1 + a - exp(x))"])
def test_rounding_does_not_move_a_threshold_at_zero_into_the_span(rate):
    model = Model({"x": rate}, {"a": 0.5}, {"x": 1})
    assert thresholds(model, "a", (0, 1)).sizes["threshold"] == 0
    assert_allclose(thresholds(model, "a", (-1, 1)).value, [0], atol=1e-9)


def test_a_small_closed_branch_near_zero():
    rates = {"a": "(1 - a)*f - a*b^2", "b": "a*b^2 - (f + 0.05)*b"}
    found = thresholds(Model(rates, {"f": 0.01}, {"a": 0.5, "b": 0.2}), "f", (0, 10))
    # The folds have 4 (f + 0.05)^2 = f.
    assert_allclose(found.value[found.kind == "fold"], np.sort(np.roots([4, -0.6, 0.01])))
