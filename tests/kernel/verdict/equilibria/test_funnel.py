import math

import numpy as np
import pytest

from scanner.kernel.verdict.equilibria.funnel import note_turn, spirals_in
from scanner.kernel.verdict.fate import Fate
from scanner.kernel.verdict.moves import reset_extremes
from tests.kernel.stand_in import advance, make_cell


def spiral(outward, *others):
    def rates(x, y, *z):
        u, v = np.log(x), np.log(y)
        grow = outward(u * u + v * v)
        return [grow * u - v, grow * v + u, *(other + 0 * u for other in others)]

    return rates


def turns_until_accepted(rates, *densities, turns=12):
    cell = make_cell(rates, densities)
    cell.marker = 0
    for turn in range(turns):
        reset_extremes(cell)
        advance(cell, math.tau)
        before = cell.level.copy()
        note_turn(cell, cell.level, cell.time)
        is_found = spirals_in(cell)
        assert (cell.level == before).all()
        if is_found:
            return turn, Fate(cell)
    return None, None


def test_a_focus_is_accepted_once_the_turns_have_closed_in_as_foretold():
    turn, fate = turns_until_accepted(spiral(lambda square: -0.01), 1 / math.e, 1)
    assert turn == math.ceil(math.log(1.3) / (0.01 * math.tau))
    assert [*fate.mean[:2], fate.stability] == pytest.approx([1, 1, -0.01])


@pytest.mark.parametrize("radius", [0.3, 0.45, 0.6, 1.0])
def test_a_pace_that_dips_towards_a_cycle_is_not_taken_for_the_focuss(radius):
    ringed = spiral(lambda square: -0.01 * (1 - square / 0.04) * (1 - square / 0.05))
    assert turns_until_accepted(ringed, math.exp(-radius), 1)[0] is None


@pytest.mark.parametrize(("growth", "survivors"), [(-0.1, 0b011), (0.01, None)])
def test_a_rare_state_must_be_falling(growth, survivors):
    _, fate = turns_until_accepted(spiral(lambda square: -0.01, growth), 1 / math.e, 1, 1e-9)
    assert getattr(fate, "survivors", None) == survivors
