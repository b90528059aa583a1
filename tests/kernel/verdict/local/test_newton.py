import pytest

from scanner.kernel.verdict.equilibria.points import Here, linearise_here
from scanner.kernel.verdict.local.newton import Newton, guess_survivors
from tests.kernel.stand_in import make_cell


def guess(rates, start, **facts):
    cell = make_cell(rates, start, **facts)
    linearise_here(cell)
    survivors = guess_survivors(cell, Here(cell).rate, Here(cell).jacobian, 0b11)
    return survivors, start * (1 + Newton(cell).move[:2]), Newton(cell).forecast[:2]


def test_one_move_reaches_the_equilibrium_of_linear_rates():
    survivors, end, rates = guess(lambda x, y: [1 - x - y / 2, 1 - y - x / 2], [0.5, 0.9])
    assert survivors == 0b11
    assert [*end, *rates] == pytest.approx([2 / 3, 2 / 3, 0, 0])


def test_the_weaker_competitor_is_dropped_with_its_invasion_rate():
    survivors, end, rates = guess(lambda x, y: [1 - x - y / 2, 0.4 - y - x / 2], [0.8, 0.2])
    assert survivors == 0b01
    assert [*end, *rates] == pytest.approx([1, 0, 0, -0.1])


def test_a_signed_state_is_never_dropped():
    assert guess(lambda x, y: [1 - x, -1 - y], [1, 1])[0] == 0b01
    assert guess(lambda x, y: [1 - x, -1 - y], [1, 1], signed=0b10)[0] == 0b11
