import pytest

from scanner import Model
from scanner.facts.peaks import peak_distances
from scanner.facts.system import core_system


def distances_at(term, x):
    system = core_system(Model({"x": f"x*(1 - x) - x*{term}"}, {}, {"x": 1}))
    return [float(distance.subs(system.states[0], x)) for distance in peak_distances(system)]


@pytest.mark.parametrize(
    "term",
    ["exp(-((x - 5)/0.1)^2)", "1/(1 + ((x - 5)/0.1)^2)", "1/cosh(10*x - 50)", "exp(-abs(x - 5)/0.1)"],
)
def test_the_distance_from_a_peak_is_in_its_widths_and_has_a_sign(term):
    below, above = distances_at(term, 4.7), distances_at(term, 5.3)
    assert any([a, b] == pytest.approx([-3, 3]) for a, b in zip(below, above, strict=True))


@pytest.mark.parametrize("term", ["x^2/(1 + x^2)", "exp(-2*x)", "1/(1 + x)"])
def test_a_response_that_starts_at_zero_has_no_peak(term):
    assert distances_at(term, 1) == []
