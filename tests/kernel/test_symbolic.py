"""What the kernel reads from a model's equations before it compiles them."""

import pytest
import sympy as sp

from scanner import Model
from scanner.kernel.symbolic import forcing
from scanner.kernel.symbolic.conserved import conserved_sums
from scanner.kernel.symbolic.per_capita import order, without_cancellation
from scanner.kernel.symbolic.program import level_program, pinned_program


def model_of(**equations):
    return Model(equations, {"a": 1, "b": 2}, dict.fromkeys(equations, 1))


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("a*x*(1 - x) - x*y/(x + y)", 1),
        ("x^2*y/(a + x^2)", 2),
        ("y*(1 - exp(-a*x))", 1),
        ("b*log(1 + a*x/b)", 1),
        ("min(a*x, b)*y", 1),
        ("x - y*sqrt(x)", 0.5),
        ("x*(1 - x) - a", 0),
        ("a*y - x", 0),
    ],
)
def test_the_order_with_which_a_rate_vanishes(rate, expected):
    model = model_of(x=rate, y="-y")
    assert order(without_cancellation(model.rates[0]), model.state_symbols[0]) == expected


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "b*y - a*x*y", "y": "y*(a*x - b)"}, [{0: 1, 1: 1}]),
        ({"x": "-2*a*x*y", "y": "a*x*y", "z": "-z"}, [{0: 1, 1: 2}]),
        ({"x": "b*y - a*x*y", "y": "y*(a*x - b - 1)"}, []),
        ({"x": "-x*y - heav(t - 500)*x", "y": "x*y"}, []),
        ({"x": "-x*y", "y": "-x*y"}, []),  # a difference is constant, but no sum
    ],
)
def test_conserved_sums(equations, expected):
    found = conserved_sums(model_of(**equations).rates)
    assert [
        {j: weight / min(weights.values()) for j, weight in weights.items()} for weights in found
    ] == expected


def test_the_time_scales_of_forcing():
    model = model_of(x="x*(sin(2*pi*t/a + 1) + mod(t, b) - heav(t - 3*b))")
    a, b = model.parameter_symbols
    arguments = (model.rates, model.time_symbol, {a, b})
    assert set(forcing.periods(*arguments)) == {a, b}
    assert [sp.simplify(moment) for moment in forcing.switch_times(*arguments)] == [3 * b]


@pytest.mark.parametrize("program", [level_program, pinned_program])
def test_no_name_of_the_users_reaches_the_source(program):
    model = Model({"hare": "fecund*hare"}, {"fecund": 1}, {"hare": 1}, outputs={"bag": "hare"}, name="moor")
    assert not any(name in program(model).source for name in ("hare", "fecund", "bag", "moor"))
