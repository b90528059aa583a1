import math

import numpy as np
import pytest

from scanner.kernel.layout import DEAD
from scanner.kernel.verdict.cycles.lap import Lap, amplitude, close_lap, expect_lap
from scanner.kernel.verdict.cycles.returns import note_return
from scanner.kernel.verdict.moves import save_base
from scanner.kernel.verdict.seasons import Season
from tests.kernel.stand_in import make_cell, oscillator
from tests.kernel.verdict.cycles.laps import lapped


def test_the_nudged_replays_give_the_floquet_multiplier():
    cell = lapped(oscillator(0.2), 0.5)
    lap = Lap(cell)
    assert [*lap.drift[:2], amplitude(cell, 0b11)] == pytest.approx([0, 0, 1], abs=1e-4)
    multipliers = np.sort(np.linalg.eigvals(np.eye(2) + lap.response[:2, :2]))
    assert multipliers == pytest.approx([0, math.exp(-0.2 * math.pi)], abs=0.01)


def after_years(levels):
    cell = make_cell(lambda x: [0], [1])
    Season(cell).period = 1.0
    save_base(cell)
    expect_lap(cell, len(levels), 0.0)
    for cell.level[0] in levels:
        note_return(cell, False, True)
    return cell


@pytest.mark.parametrize(("levels", "rounds"), [([1, 0, 1, 0], 2), ([1, 0.3, 1, 0], 1), ([-2, -4, -6], 3)])
def test_a_lap_that_went_round_several_times_is_noticed(levels, rounds):
    cell = after_years(levels)
    assert close_lap(cell)
    assert Lap(cell).rounds_per_lap == rounds


def test_a_lap_does_not_close_if_a_state_reached_zero_on_it():
    assert not close_lap(after_years([DEAD]))
