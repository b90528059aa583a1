import numpy as np
import pytest

from scanner.kernel.verdict.moves import elapsed, mark_safe, move_to, save_base, skip_time, time_limit, undo
from tests.kernel.stand_in import densities, make_cell


def test_a_move_brings_the_rates_along():
    cell = make_cell(lambda x: [1 - x], [0.5])
    move_to(cell, np.log([3]), 150.0)
    assert (densities(cell)[0], cell.rate[0], cell.time) == pytest.approx((3, -2, 150))


@pytest.mark.parametrize(("stopped", "total"), [(0, 7), (1, 7.07)])
def test_a_move_restores_a_total_only_while_it_holds(stopped, total):
    cell = make_cell(lambda x, y: [0, 0], [1, 3], totals=[[1, 2]])
    cell.stopped = stopped
    move_to(cell, np.log([3.03, 2.02]), cell.time)
    assert densities(cell) @ [1, 2] == pytest.approx(total, rel=1e-12)


def test_undo_takes_back_the_levels_the_time_and_the_skipped_laps():
    cell = make_cell(lambda x: [1 - x], [0.5])
    skip_time(cell, 10.0)
    save_base(cell)
    mark_safe(cell, cell.level, 100.0)
    step, limit = cell.step, time_limit(cell)
    skip_time(cell, 500.0)
    move_to(cell, np.log([3]), 150.0)
    cell.step = 1e-3
    assert (elapsed(cell), time_limit(cell)) == (660, limit - 500)
    undo(cell)
    assert (densities(cell)[0], cell.rate[0], elapsed(cell), cell.step) == pytest.approx(
        (0.5, 0.5, 110, step)
    )
