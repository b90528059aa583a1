import math

import numpy as np
import pytest

from scanner.kernel.verdict.cycles.returns import Returns
from scanner.kernel.verdict.irregular.windows import (
    NO_AGREEMENT,
    close_window,
    open_window,
    start_windows,
    wants_window,
)
from tests.kernel.stand_in import advance, make_cell, oscillator


def two_windows(pull, growth, turns=10_000):
    cell = make_cell(lambda x, y, z: [*oscillator(pull, 0)(x, y), growth - z], np.exp([0.5, 0, -100]))
    start_windows(cell)
    Returns(cell).total, found = turns, []
    for _ in range(2):
        open_window(cell)
        advance(cell, 8 * math.pi)
        found.append(close_window(cell))
    return found


def test_the_second_window_confirms_the_first_and_leaves_out_a_falling_state():
    assert two_windows(0, -0.2) == [NO_AGREEMENT, 0b011]


@pytest.mark.parametrize(
    ("pull", "growth", "turns"),
    [(0.1, -0.2, 10_000), (0, 0.2, 10_000), (0, -0.2, 3)],
    ids=["dying down", "an invader", "too few turns"],
)
def test_windows_refuse_motion_that_may_not_last(pull, growth, turns):
    assert two_windows(pull, growth, turns) == [NO_AGREEMENT, NO_AGREEMENT]


def test_a_window_waits_until_the_other_tests_had_their_chance():
    cell = make_cell(lambda x: [0], [1])
    start_windows(cell)
    Returns(cell).total = 10_000
    assert not wants_window(cell)
    cell.steps = 1e5
    assert wants_window(cell)
