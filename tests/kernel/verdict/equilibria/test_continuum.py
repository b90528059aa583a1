import pytest

from scanner.kernel.verdict.equilibria.continuum import rests
from scanner.kernel.verdict.equilibria.points import linearise_here
from scanner.kernel.verdict.fate import Fate
from tests.kernel.stand_in import make_cell, oscillator


def fate(rates, start):
    cell = make_cell(rates, start)
    linearise_here(cell)
    return Fate(cell) if rests(cell) else None


def outbreak(s, i):
    return [-2 * i, 2 * s - 1]


def test_an_outbreak_ends_with_the_susceptibles_that_are_left():
    found = fate(outbreak, [0.2, 1e-12])
    assert found.survivors == 0b01
    assert [*found.mean[:2], found.growth[1], found.stability] == pytest.approx([0.2, 0, -0.6, 0], abs=1e-6)


def test_equal_competitors_rest_where_they_are():
    found = fate(lambda x, y: [1 - x - y, 2 * (1 - x - y)], [0.3, 0.7 + 1e-9])
    assert found.survivors == 0b11
    assert found.mean[:2] == pytest.approx([0.3, 0.7], rel=1e-5)


REFUSED = {
    "an outbreak still to come": (outbreak, [0.9, 1e-12]),
    "an outbreak still fading": (outbreak, [0.2, 1e-2]),
    "a repelling line": (lambda x, y: [x + y - 1, x + y - 1], [0.3, 0.7 + 1e-9]),
    "a slow drift along the line": (lambda x, y: [1 - x - y, 1 + 1e-8 - x - y], [0.3, 0.7]),
}


@pytest.mark.parametrize(("rates", "start"), REFUSED.values(), ids=REFUSED)
def test_no_rest_without_evidence(rates, start):
    assert fate(rates, start) is None


def test_a_weakly_unstable_focus_is_no_rest():
    assert fate(oscillator(1e-4, 1), [1.0005, 1]) is None
