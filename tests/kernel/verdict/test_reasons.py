import numpy as np
import pytest

from scanner.codes import Undecided
from scanner.kernel.verdict.moves import move_to
from scanner.kernel.verdict.periods import CHANGING
from scanner.kernel.verdict.reasons import find_reason, is_hopeless, note_progress, start_progress
from scanner.kernel.verdict.seasons import Season
from tests.kernel.stand_in import make_cell


def followed(rate, density, end, **facts):
    """A cell whose second state has had this density, beside one at rest."""
    cell = make_cell(lambda x, y: [1 - x, rate(y)], [1, 1], **{"t_max": end} | facts)
    start_progress(cell)
    for time in np.geomspace(1, end, 30):
        move_to(cell, np.log([1, density(time)]), time)
        note_progress(cell)
    return cell


@pytest.mark.parametrize(
    ("rate", "density", "end", "reason"),
    [
        (lambda y: 1 / y, lambda t: t, 1e6, Undecided.GROWING),
        (lambda y: -y, lambda t: 1 / t, 1e6, Undecided.THRESHOLD),
        (lambda y: 0.3, lambda t: np.exp(0.3 * t), 10, Undecided.TIME_LIMIT),
    ],
    ids=["linear growth", "fading like 1/t", "too early to tell"],
)
def test_the_reason_names_the_state(rate, density, end, reason):
    assert find_reason(followed(rate, density, end)) == (reason, 0b10)


@pytest.mark.parametrize(
    ("signal", "reason"),
    [(lambda t: t, Undecided.CHANGING), (lambda t: np.tanh(t / 1e7), Undecided.TIME_LIMIT)],
)
def test_only_a_lasting_trend_is_blamed(signal, reason):
    cell = followed(lambda y: 1 / y, lambda t: t, 1e6, signals=[signal])
    Season(cell).period = CHANGING
    assert find_reason(cell)[0] == reason


@pytest.mark.parametrize(("has_jumps", "reason"), [(1, Undecided.CHATTER), (0, Undecided.STEP_LIMIT)])
def test_tiny_steps_are_chatter_only_where_the_equations_jump(has_jumps, reason):
    cell = followed(lambda y: 1, lambda t: 1, 10, t_max=1e6, has_jumps=has_jumps)
    cell.steps = 9e5
    assert not is_hopeless(cell)
    cell.step = 1e-12
    assert is_hopeless(cell)
    assert find_reason(cell) == (reason, 0b10)


def test_repeated_deep_troughs_are_deepening():
    cell = make_cell(lambda x, y: [0, 0], [1, 1], t_max=100)
    start_progress(cell)
    for turn in range(1, 21):
        for level, rate in ((0, -1), (-100 * turn, 1)):
            cell.level[1], cell.rate[1] = level, rate
            note_progress(cell)
    assert find_reason(cell) == (Undecided.DEEPENING, 0b10)
