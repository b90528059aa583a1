import pytest

from scanner.kernel.verdict.equilibria.leap import Landing, find_leap, start_leaps
from scanner.kernel.verdict.equilibria.points import linearise_here
from tests.kernel.stand_in import flow, make_cell


def leaps(cell):
    start_leaps(cell)
    linearise_here(cell)
    return find_leap(cell)


def trough(**facts):
    return make_cell(lambda n, p: [1 - n - p, n - 0.9], [1, 1e-40], **facts)


def test_a_leap_through_a_trough_lands_on_the_trajectory_before_the_state_matters():
    cell = trough()
    assert leaps(cell)
    landing = Landing(cell)
    assert landing.level[:2] == pytest.approx(flow(cell, landing.time - cell.time).y[:, -1], abs=1e-3)
    assert cell.level[1] + 20 < landing.level[1] < -3


def test_a_leap_follows_a_slow_drift():
    cell = make_cell(lambda x, y: [y - x, 1e-4 * (2 - x)], [1, 1.0001], t_max=300)
    assert leaps(cell)
    landing = Landing(cell)
    assert cell.time < landing.time <= 300
    assert landing.level[:2] == pytest.approx(flow(cell, landing.time - cell.time).y[:, -1], abs=1e-5)


def test_no_leap_in_quick_motion_or_with_jumps_in_the_equations():
    assert not leaps(make_cell(lambda n, p: [1 - p, n - 1], [2, 2]))
    assert not leaps(trough(has_jumps=1))


def test_a_leap_is_refused_and_shortened_until_the_true_rates_at_its_end_agree():
    cell = make_cell(lambda x: [1e-6 * (1.5 - x - 100 * (x - 1) ** 2)], [1], t_max=1e7)
    assert not leaps(cell)
    assert any(find_leap(cell) for _ in range(20))
    landing = Landing(cell)
    assert landing.level[0] == pytest.approx(flow(cell, landing.time - cell.time).y[0, -1], abs=1e-4)
