import numpy as np
import pytest

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.verdict.equilibria.points import Here, linearise_here
from scanner.kernel.verdict.local.newton import Newton, guess_in_lanes, guess_survivors, survivors_of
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


@pytest.mark.parametrize("seed", range(16))
def test_each_lane_guesses_as_a_cell_alone_would(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 8))
    cell = make_cell(lambda *x: [0] * n, [1] * n, signed=int(random.integers(2)))
    probe, here = cell.job.probe, Here(cell.job.probe)
    is_alive = random.random((n, WIDTH)) > 0.15
    links = random.normal(size=(n, n, WIDTH)) * (random.random((n, n, 1)) < 0.5) - np.eye(n)[..., None]
    probe.level[:n], here.rate[:n] = np.where(is_alive, 0, DEAD), random.normal(size=(n, WIDTH))
    here.jacobian[:n, :n] = links * is_alive * is_alive[:, None]
    assert guess_in_lanes(probe, np.ones(WIDTH, bool), here.rate, here.jacobian).all()
    for cell.job.seat in range(WIDTH):
        found, steps = survivors_of(cell), [*Newton(cell).move[:n], *Newton(cell).forecast[:n]]
        alive = int(is_alive[:, cell.job.seat] @ 2 ** np.arange(n))
        assert found == guess_survivors(cell, Here(cell).rate, Here(cell).jacobian, alive)
        assert steps == pytest.approx([*Newton(cell).move[:n], *Newton(cell).forecast[:n]], abs=1e-9)
