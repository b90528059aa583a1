import math

import numpy as np
import pytest
from scipy.special import i0

from scanner.kernel.verdict.cycles.accept import accept_cycle
from scanner.kernel.verdict.fate import Fate
from tests.kernel.stand_in import oscillator
from tests.kernel.verdict.cycles.laps import lapped


def test_the_finding_holds_the_extremes_and_the_means_of_the_lap():
    cell = lapped(lambda x, y, z: [*oscillator(0.2)(x, y), -0.01], 0.5, 1e-20)
    assert accept_cycle(cell, 0b011, np.zeros(3), 0.5)
    fate = Fate(cell)
    expected = [math.exp(-0.5), i0(0.5), math.exp(0.5)]
    assert [fate.low[0], fate.mean[0], fate.high[0]] == pytest.approx(expected, rel=1e-4)
    assert (fate.high[2], fate.growth[2]) == pytest.approx((0, -0.01))
    assert fate.stability == pytest.approx(-0.01)  # the lost state fades more slowly than the cycle attracts


def test_jitter_round_an_equilibrium_is_no_cycle():
    assert not accept_cycle(lapped(oscillator(0), 1e-6), 0b11, np.zeros(2), 0.5)
