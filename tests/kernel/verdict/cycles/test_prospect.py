import pytest

from scanner.kernel.verdict.cycles.lap import Lap, plan_nudges
from scanner.kernel.verdict.cycles.prospect import Prospect, expect_from_lap, expect_nothing, is_promising
from tests.kernel.stand_in import oscillator
from tests.kernel.verdict.cycles.laps import lapped


def planned(pull, radius):
    cell = lapped(oscillator(pull), radius)
    plan_nudges(cell, False)
    return cell


@pytest.mark.parametrize(("radius", "expected"), [(0.5, True), (0.3, False)])
def test_a_first_lap_is_replayed_only_if_it_nearly_closes(radius, expected):
    cell = planned(0.2, radius)
    expect_nothing(cell)
    assert is_promising(cell) == expected


@pytest.mark.parametrize(
    ("pull", "radius", "shrinking", "expected"),
    [(0.005, 0.3, 0.999, True), (1.0, 0.45, 0.05, False)],
    ids=["a slow spiral is worth a leap", "plain laps reach a firm cycle as soon"],
)
def test_two_laps_tell_how_fast_the_cell_closes_in(pull, radius, shrinking, expected):
    cell = planned(pull, radius)
    expect_from_lap(cell)
    Prospect(cell).drift[:] = Lap(cell).drift / shrinking
    assert is_promising(cell) == expected
