import math

import numpy as np
import pytest

from scanner.kernel.verdict.local.ratios import ratios_have_settled, ratios_matter, time_to_overtake
from scanner.kernel.verdict.scales import RATIO_GAP
from tests.kernel.stand_in import make_cell


def pair(gap):
    return make_cell(lambda x, y: [0, 0], np.exp([-100, -100 - gap]), singular_sets=[0b11])


def test_ratios_matter_only_when_a_whole_singular_set_is_gone():
    assert [bool(ratios_matter(pair(1).job, gone)) for gone in range(4)] == [False, False, False, True]


@pytest.mark.parametrize(
    ("gap", "growth", "settled"),
    [(1, [-1, -1], True), (200, [-1, -2], True), (1, [-1, -2], False), (200, [-2, -1], False)],
    ids=["locked", "parted", "still close", "catching up"],
)
def test_ratios_settle_by_locking_or_parting(gap, growth, settled):
    jacobian = np.exp(1 - gap) * np.array([[-1.0, 1], [1, -1]])
    assert ratios_have_settled(pair(gap), growth, jacobian, 0b11) == settled


def test_a_fall_that_is_all_the_doing_of_a_state_far_below_will_not_last():
    jacobian = np.array([[1e-10, -1e-10], [0, 0]])
    assert not ratios_have_settled(pair(23), [-1e-10, -2], jacobian, 0b11)


def test_the_time_until_the_lower_state_comes_near():
    assert time_to_overtake(pair(200), [-3, -1], 0b11) == pytest.approx((200 - RATIO_GAP) / 2)
    assert time_to_overtake(pair(200), [-1, -3], 0b11) == math.inf
