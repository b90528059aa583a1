import math

import numpy as np
import pytest

from scanner.facts.watch_kinds import ONE_OFF, STAIR
from scanner.kernel.stepping.calendar import find_break
from tests.kernel.stand_in import make_cell


def watching(*watches):
    return make_cell(lambda x: [0], [1], watches=watches)


@pytest.mark.parametrize(
    ("watch", "kind", "moment"),
    [
        (lambda t: t - 7.3, ONE_OFF, 7.3),
        (lambda t: 2 - t**3, ONE_OFF, 2 ** (1 / 3)),
        (lambda t: np.where(t < math.pi, -1.0, 1e6), ONE_OFF, math.pi),
        (lambda t: t / 0.37, STAIR, 1.11),
        (lambda t: -t / 0.37, STAIR, 1.11),
    ],
    ids=["line", "curve", "jump", "rising stair", "falling stair"],
)
def test_a_break_is_enclosed_to_rounding(watch, kind, moment):
    before, after = find_break(watching((watch, kind)), 1.0, 1e6, False)
    assert before < moment < after < before * (1 + 1e-13)


def test_both_ends_of_a_very_short_pulse_are_found_in_turn():
    cell = watching((lambda t: t - 500.000001, ONE_OFF), (lambda t: t - 500, ONE_OFF))
    opens = find_break(cell, 0.0, 1e6, False)[1]
    closes = find_break(cell, opens, 1e6, False)[1]
    assert (opens, closes) == pytest.approx((500, 500.000001), rel=1e-13)
    assert find_break(cell, closes, 1e6, False) == (math.inf, math.inf)


def test_recurring_breaks_can_be_left_out():
    cell = watching((lambda t: t, STAIR), (lambda t: t - 40.5, ONE_OFF))
    assert find_break(cell, 0.5, 100.0, False)[0] == pytest.approx(1)
    assert find_break(cell, 0.5, 100.0, True)[0] == pytest.approx(40.5)
