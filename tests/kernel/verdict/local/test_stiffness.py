import numpy as np
import pytest

from scanner.kernel.verdict.local.stiffness import is_held_back
from tests.kernel.stand_in import make_cell


@pytest.mark.parametrize(
    ("step", "rate", "expected"),
    [(0.03, [0, 0.1], True), (0.005, [0, 0.1], False), (0.03, [1, 0.1], False)],
    ids=["at the limit of stability", "well within it", "the fast state is still moving"],
)
def test_steps_are_held_back_only_by_a_fast_state_at_rest(step, rate, expected):
    cell = make_cell(lambda x, y: [100 * (1 - x), 1.1 - y], [1, 1])
    cell.step = step
    assert is_held_back(cell, np.array(rate), np.diag([-100.0, -1.0])) == expected


def test_states_that_all_vanish_briskly_keep_explicit_steps():
    cell = make_cell(lambda x, y: [0, 0], [1, 1])
    assert not is_held_back(cell, np.array([-1.0, -1.0]), np.array([[-6.0, 6.0], [0.0, 0.0]]))
