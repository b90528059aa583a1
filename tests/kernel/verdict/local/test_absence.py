import pytest

from scanner.kernel.verdict.local.absence import go_unnoticed
from scanner.kernel.verdict.stretch import begin_stretch, end_stretch
from tests.kernel.stand_in import advance, make_cell


@pytest.mark.parametrize(("half_saturation", "expected"), [(1.0, True), (1e-20, False)])
def test_a_rare_state_that_saturates_a_rate_is_noticed(half_saturation, expected):
    cell = make_cell(lambda x, y: [1 - x - 0.5 * y / (y + half_saturation), -0.1 + 0 * y], [0.5, 1e-9])
    begin_stretch(cell)
    advance(cell, 3.0)
    end_stretch(cell, cell.level, cell.time)
    assert go_unnoticed(cell, 0b10) == expected
