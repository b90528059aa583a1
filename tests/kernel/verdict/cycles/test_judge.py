import math

import numpy as np
import pytest

from scanner.kernel.verdict.cycles.judge import (
    ACCEPTED,
    JUMPED,
    JUMPED_A_LITTLE,
    LEAPT,
    NEEDS_PRECISION,
    Target,
    judge_lap,
)
from scanner.kernel.verdict.fate import CYCLE, Fate
from tests.kernel.stand_in import oscillator
from tests.kernel.verdict.cycles.laps import lapped


def with_rare(growth):
    return lambda x, y, z: [*oscillator(0.2)(x, y), growth + np.log(x) - z]


def test_an_attracting_cycle_is_accepted_with_its_period_and_exponent():
    cell = lapped(oscillator(0.2), 0.5)
    assert judge_lap(cell, False) == ACCEPTED
    fate = Fate(cell)
    assert (fate.attractor, fate.survivors, fate.period) == (CYCLE, 0b11, pytest.approx(2 * math.pi))
    assert fate.stability == pytest.approx(-0.1, rel=0.05)


def test_a_cell_near_the_cycle_is_sent_to_it():
    cell = lapped(oscillator(0.2), 0.48)
    assert judge_lap(cell, False) in (JUMPED, JUMPED_A_LITTLE)
    assert np.hypot(*Target(cell).level[:2]) == pytest.approx(0.5, abs=0.003)


def test_a_slow_spiral_is_followed_for_many_laps():
    cell = lapped(oscillator(0.005), 0.3)
    assert judge_lap(cell, False) == LEAPT
    # The square of the radius is logistic.
    square = 0.25 / (1 + (0.25 / 0.09 - 1) * math.exp(-0.0025 * 2 * math.pi * Target(cell).laps))
    assert np.hypot(*Target(cell).level[:2]) == pytest.approx(math.sqrt(square), rel=0.05)


def test_a_repelling_cycle_is_not_accepted():
    assert judge_lap(lapped(oscillator(-0.2), 0.5), False) != ACCEPTED


def test_a_neutral_cycle_is_accepted_only_after_a_finer_lap():
    cell = lapped(oscillator(0), 0.5)
    assert judge_lap(cell, False) == NEEDS_PRECISION
    assert judge_lap(cell, True) == ACCEPTED
    assert Fate(cell).stability == pytest.approx(0, abs=1e-3)


def test_a_rare_state_is_lost_only_if_it_falls_over_the_lap():
    cell = lapped(with_rare(-0.05), 0.5, 1e-20)
    assert judge_lap(cell, False) == ACCEPTED
    assert (Fate(cell).survivors, Fate(cell).growth[2]) == (0b011, pytest.approx(-0.05))
    assert judge_lap(lapped(with_rare(0.05), 0.5, 1e-20), False) != ACCEPTED
