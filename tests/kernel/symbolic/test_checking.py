"""The order with which a rate vanishes, and the check on a rewritten equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner.kernel.symbolic import equations
from scanner.kernel.symbolic.checking import Check
from scanner.kernel.symbolic.differences import without_cancellation
from scanner.kernel.symbolic.equations import Equations
from scanner.kernel.symbolic.per_capita import order
from tests.kernel.symbolic.harness import Bench, system_of
from tests.kernel.symbolic.test_ratios import RESPONSES, predation


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("a*x*(1 - x) - x*y/(x + y)", 1),
        ("x^2*y/(a + x^2)", 2),
        ("y*(1 - exp(-a*x))", 1),
        ("y - y/(1 + a*x) - x", 1),
        ("b*log(1 + a*x/b)", 1),
        ("min(a*x, b)*y", 1),
        ("x - y*sqrt(x)", 0.5),
        ("x*(1 - x) - a", 0),
        ("a*y - x", 0),
    ],
)
def test_the_order_with_which_a_rate_vanishes(rate, expected):
    system = system_of({"x": rate, "y": "-x*y"})
    assert order(without_cancellation(system.rates, system.states)[0], system.states[0]) == expected


@pytest.mark.parametrize("response", RESPONSES)
def test_the_check_passes_what_is_right_and_no_more(response):
    system = system_of(predation(response))
    built = Equations(system, system.rates)
    check = Check(built)
    for j in range(2):
        assert check.misses(j, built.quick_slope(j)) == 0
        assert check.misses(j, built.quick_slope(j) * 1.001) > 0


def test_a_power_that_overflows_takes_the_plain_road():
    bench = Bench({"N": "-N*P", "P": "P*N^60/(1 + N^60)"})
    assert_allclose(bench.slopes([np.log(1e9), 0])[1], 1)


def test_a_faulty_rewrite_gives_way_to_the_equation_as_written(monkeypatch):
    monkeypatch.setattr(equations, "without_cancellation", lambda rates, _: [2 * rate for rate in rates])
    assert_allclose(Bench(predation("N/(N + P)")).slopes([-900, -900])[:, 0], [0.5, -0.5])


def test_a_rate_that_no_form_gets_right_is_marked(monkeypatch):
    monkeypatch.setattr(Check, "misses", lambda self, j, slope: j)
    assert Bench(predation("N/(N + P)")).facts["inexact"] == 0b10
