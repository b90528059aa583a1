import numpy as np
import pytest

from scanner.kernel.verdict.equilibria.isolated import settles
from scanner.kernel.verdict.equilibria.points import linearise_here
from scanner.kernel.verdict.fate import EQUILIBRIUM, Fate
from tests.kernel.stand_in import make_cell, oscillator


def fate(rates, start, **facts):
    cell = make_cell(rates, start, **facts)
    linearise_here(cell)
    return Fate(cell) if settles(cell) else None


def predation(death):
    return lambda n, p: [1 - n - p, n - death]


def test_a_stable_focus_is_found_with_its_eigenvalue():
    found = fate(predation(0.5), [0.505, 0.495])
    assert (found.attractor, found.survivors) == (EQUILIBRIUM, 0b11)
    assert [*found.mean[:2], found.stability] == pytest.approx([0.5, 0.5, -0.25], rel=1e-4)


def test_a_starving_predator_is_lost_at_its_invasion_rate():
    found = fate(predation(1.2), [0.99, 1e-3])
    assert found.survivors == 0b01
    assert [*found.mean[:2], found.growth[1], found.stability] == pytest.approx([1, 0, -0.2, -0.2])


def test_a_state_that_limits_itself_is_lost_on_the_very_threshold():
    found = fate(lambda x, y: [1 - x, x - 1 - y], [1, 1e-3])
    assert (found.survivors, found.growth[1]) == (0b01, pytest.approx(0))


def test_lost_stages_share_the_rate_of_their_group():
    def rates(s, e, i):
        return [1 - s - i, s * i / e - 3, 4 * e / i - 3]

    found = fate(rates, [1, 1e-6, 2.1e-6], additive=0b110, groups=[0b110])
    assert found.survivors == 0b001
    assert found.growth[1:3] == pytest.approx([-1, -1])


REFUSED = {
    "far away": (predation(0.5), [2, 2]),
    "a rare invader": (predation(0.2), [1, 1e-30]),
    "a saddle": (lambda x, y: [1 - x - 2 * y, 1 - y - 2 * x], [0.333, 0.334]),
    "a neutral centre": (lambda n, p: [1 - p, n - 1], [1.001, 1]),
    "an unstable focus": (oscillator(1), [1.001, 1]),
    "outside an unstable cycle": (oscillator(-0.1, 0.03), np.exp([0.05, 0])),
    "under an Allee threshold": (lambda x: [(x - 0.95) * (1 - x)], [0.94]),
    "a continuum": (lambda x, y: [1 - x - y, 2 * (1 - x - y)], [0.5, 0.5]),
}


@pytest.mark.parametrize(("rates", "start"), REFUSED.values(), ids=REFUSED)
def test_no_verdict_without_evidence(rates, start):
    assert fate(rates, start) is None
