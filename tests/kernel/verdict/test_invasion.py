import numpy as np
import pytest
from scipy.linalg import expm

from scanner.kernel.verdict.agenda import Agenda
from scanner.kernel.verdict.fate import Fate
from scanner.kernel.verdict.invasion import begin_invasion, end_span
from scanner.kernel.verdict.stretch import Stretch
from tests.kernel.stand_in import make_cell


@pytest.mark.parametrize("infection", [0.5, 4])
def test_absent_stages_get_the_leading_eigenvalue_and_stay_too_rare_to_matter(infection):
    matrix = np.array([[-1, infection], [1, -2]])
    cell = make_cell(lambda *x: [0, 0, 0], [1, 0, 0], additive=0b110)
    Fate(cell).unknown_growth, Stretch(cell).span = 0b110, 0.3
    begin_invasion(cell)
    settled = []
    while not any(settled) and len(settled) < 12:
        top, span = cell.level[1:3].max(), Agenda(cell).appointment - cell.time
        cell.level[1:3] = top + np.log(expm(matrix * span) @ np.exp(cell.level[1:3] - top))
        cell.time += span
        assert not np.exp(cell.level[1:3]).any()
        settled.append(end_span(cell))
    assert settled[-1] and not settled[0]
    assert Fate(cell).growth[1:3] == pytest.approx([np.linalg.eigvals(matrix).max()] * 2, rel=0.01)
