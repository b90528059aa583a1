"""Switches: frozen sides, and the shares that keep a state on a surface."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner.kernel.layout import DEAD
from tests.kernel.symbolic.harness import Bench


def switches(bench, sides, levels, mantissas=None, time=0.0):
    bench.set("side", sides)
    bench.place(levels, mantissas, time).run("evaluate_switches").run("evaluate_rates")
    return [bench.get(field, len(sides))[:, 0] for field in ("gap", "share", "push_below", "push_above")]


def test_a_harvest_above_a_limit_takes_the_surplus():
    bench = Bench({"x": "x*(1 - x) - if(x > c, b*x, 0)"}, outputs={"catch": "if(x > c, b*x, 0)"})
    assert_allclose(np.ravel(switches(bench, [0.5], [np.log(0.4)])), [0, 0.6 / 1.3, 0.3, -0.35], atol=1e-11)
    assert abs(bench["slope", 0][0]) < 1e-11
    bench.set("stage_level", [np.nan])
    assert_allclose(bench.run("evaluate_outputs")["output", 0], 0.24)


def test_the_grip_pulls_a_sliding_state_back():
    bench = Bench({"x": "x*(1 - x) - if(x > c + a*t, b*x, 0)"})
    bench.set("grip", [3.0])
    bench.set("side", [0.5])
    jacobian = bench.place([np.log(0.5)], time=0.1).jacobian()
    assert_allclose(bench["base_slope", 0], (0.7 - 3 * 0.03) / 0.5)  # x' = a - grip*(x - c - a*t)
    assert_allclose(jacobian[0, 0], -(0.7 + 3 * 0.47) / 0.5)


def test_two_switches_slide_together_or_alone():
    first, second = "heav(x - 1)", "heav(y - 1)"
    bench = Bench({"x": f"x*(1 - 2*{first} - {second})", "y": f"y*(1 + {first} - 4*{second})"})
    # These are not strict, so each share is that of the state's being under 1.
    assert_allclose(1 - switches(bench, [0.5, 0.5], [0, 0])[1], [1 / 3, 1 / 3])
    assert_allclose(1 - switches(bench, [0.5, 1], [0, 0])[1], [1 / 2, 0])
    assert_allclose(bench.get("slope")[:, 0], [0, 1.5], atol=1e-12)


@pytest.mark.parametrize(("side", "x", "slope"), [(0, 0.3, 1), (1, 0.3, 1), (1, 0.65, 0.5), (0, 0.65, 1)])
def test_a_frozen_branch_that_is_not_a_number_gives_way(side, x, slope):
    bench = Bench({"x": "x*if(x > c, sqrt(x - c), 1)"})
    bench.set("side", [side])
    assert_allclose(bench.slopes([np.log(x)]), slope)


def test_a_stock_slides_along_its_zero():
    bench = Bench({"x": "a*y - if(x > 0, b, 0)", "y": "y*(1 - y - x)"})
    found = switches(bench, [0.5], [-100, 0], [0, 1])
    assert_allclose(np.ravel(found), [0, 0.7 / 1.3, 0.7, -0.6])
    assert not bench["slope", 0].any()


@pytest.mark.parametrize("depth", [0, -1e4])
def test_a_gap_is_right_at_any_depth(depth):
    bench = Bench({"x": "x*(a - if(x > c*y, b, 0))", "y": "y*(c - x)"})
    gap, _, below, above = switches(bench, [1], [depth, depth])
    fall = 0.4 * (0.4 - np.exp(depth))
    assert_allclose([gap, below, above], np.array([[0.6], [0.7 - fall], [-0.6 - fall]]) / 1.4)
    assert not np.any(switches(bench, [0], [DEAD, DEAD]))


def test_a_signed_state_counts_as_its_unit_at_least():
    bench = Bench({"x": "1 - 3*heav(x)"}, signed=["x"])
    bench.set("unit", [2.0])
    assert_allclose(np.ravel(switches(bench, [0.5], [0.01])), [-0.005, 2 / 3, 1, -0.5])
