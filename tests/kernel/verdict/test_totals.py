import numpy as np
import pytest

from scanner.kernel.verdict.equilibria.points import Here, linearise_here
from scanner.kernel.verdict.totals import Constraints, find_constraints
from tests.kernel.stand_in import make_cell


def test_only_independent_totals_count_and_their_directions_are_orthonormal():
    cell = make_cell(lambda *x: [0, 0, 0], [1, 2, 3], totals=[[1, 1, 0], [2, 2, 0], [0, 1, 1]])
    assert find_constraints(cell, cell.level) == 2
    directions = Constraints(cell).direction[:2, :3]
    assert directions @ directions.T == pytest.approx(np.eye(2))
    assert directions @ [1, -1 / 2, 1 / 3] == pytest.approx([0, 0])  # this relative move keeps both


@pytest.mark.parametrize(("stopped", "count"), [(0b001, 0), (0b100, 1)])
def test_a_total_ends_when_one_of_its_own_states_is_stopped(stopped, count):
    cell = make_cell(lambda *x: [0, 0, 0], [1, 2, 3], totals=[[1, 1, 0]])
    cell.stopped = stopped
    assert find_constraints(cell, cell.level) == count


def test_the_pull_makes_the_zero_eigenvalue_fast_and_keeps_the_other():
    cell = make_cell(lambda s, i: [i / s - 2 * i, 2 * s - 1], [0.5, 1.5], totals=[[1, 1]])
    linearise_here(cell)
    found = np.linalg.eigvals(Here(cell).jacobian[:2, :2])
    assert sorted(found) == pytest.approx(sorted([-3, -Constraints(cell).pull]))
    assert Constraints(cell).pull > 1
