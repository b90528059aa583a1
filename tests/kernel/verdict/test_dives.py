import pytest

from scanner.kernel.verdict.cycles.returns import note_return
from scanner.kernel.verdict.dives import dives_for_good, start_dives
from scanner.kernel.verdict.fate import Fate
from scanner.kernel.verdict.seasons import Season
from tests.kernel.stand_in import make_cell


def fate(depths, singular_sets=(0b11,)):
    """After returns 10 apart, at these levels."""
    cell = make_cell(lambda x, y: [0, 0], [1, 1], singular_sets=singular_sets)
    Season(cell).period = 10.0
    start_dives(cell)
    for depth in depths:
        cell.level[:2] = cell.lowest_top = depth
        cell.time += 10
        note_return(cell, True, True)
        if dives_for_good(cell):
            return Fate(cell)
    return None


def test_steadily_deeper_dives_are_extinction():
    found = fate(range(-100, -500, -50))
    assert (found.survivors, found.stability) == (0, pytest.approx(-5))


def test_slight_deepenings_add_up():
    assert fate([-100 - 0.5 * k for k in range(20)]).survivors == 0


@pytest.mark.parametrize(
    "depths",
    [
        [-200] * 8,
        [-300 + 200 * 0.8**k for k in range(8)],
        range(-1, -9, -1),
        [-100 - 0.01 * k * k for k in range(8)],
    ],
    ids=["a deep cycle", "levelling off", "shallow", "within the error of a depth"],
)
def test_other_dives_are_not(depths):
    assert fate(depths) is None


def test_without_ratios_a_dive_is_no_evidence():
    assert fate(range(-100, -500, -50), singular_sets=()) is None
