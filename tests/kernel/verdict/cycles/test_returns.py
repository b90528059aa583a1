import math

import numpy as np
import pytest

from scanner.kernel.tableau import NODES
from scanner.kernel.verdict.cycles.returns import Returns, choose_marker, find_lag, gain, note_return
from scanner.kernel.verdict.moves import reset_extremes
from scanner.kernel.verdict.seasons import Season
from tests.kernel.stand_in import advance, make_cell, oscillator


def after_years(levels):
    cell = make_cell(lambda x: [0], [1])
    Season(cell).period = 1.0
    for level in levels:
        cell.level[0], cell.time = level, cell.time + 1
        note_return(cell, True, True)
    return cell


@pytest.mark.parametrize("drift", [0, -3])
@pytest.mark.parametrize("pattern", [[1], [0, 1], [0, 1, 0.4]])
def test_the_shortest_repeat_is_found_whatever_the_drift(pattern, drift):
    cell = after_years(np.resize(pattern, 100) + drift * np.arange(100))
    assert find_lag(cell, 1.0) == len(pattern)
    assert gain(cell, 0, 0) == pytest.approx(np.diff(np.resize(pattern, 100))[-1] + drift)


def test_returns_whose_gains_never_repeat_have_no_lag():
    assert find_lag(after_years(np.arange(100) ** 2), 1.0) == 0


def test_the_marker_is_a_state_that_turns_back():
    cell = make_cell(lambda z, x, y: [-5, *oscillator(0)(x, y)], np.exp([0, 0, 0.5]))
    reset_extremes(cell)
    advance(cell, 1.0)
    assert choose_marker(cell) == -1
    advance(cell, 2.0)
    assert choose_marker(cell) == 1


@pytest.mark.parametrize(("crest", "counts"), [(1, True), (-1, False)])
def test_a_trough_is_located_within_the_step_unless_it_is_too_shallow(crest, counts):
    cell = make_cell(oscillator(0), [1, 1])
    angles = math.pi - 0.07 + 0.2 * np.array(NODES)
    levels = np.array([np.cos(angles), np.sin(angles)]).T
    cell.level_before[:2], cell.level[:2], cell.slope[:, :2] = (
        levels[0],
        levels[-1],
        levels[:, ::-1] * [-1, 1],
    )
    cell.taken, cell.marker, cell.crest = 0.2, 0, crest
    assert note_return(cell, True, True) == counts
    if counts:
        assert [*Returns(cell).point[:2], Returns(cell).time] == pytest.approx([-1, 0, 99.87], abs=1e-5)
