import numpy as np
import pytest

from scanner.kernel.verdict.cycles.echo import Echo, widen_gaps
from scanner.kernel.verdict.cycles.returns import Returns
from tests.kernel.stand_in import make_cell


@pytest.mark.parametrize(
    ("flow", "point", "expected"),
    [
        ([0, 1, -2], [0, 0.004, -0.008], [0, 0, 0]),
        ([0, 1, -2], [0.001, 0.004, 0.002], [0.001, 0.004, 0.002]),
        ([0, 0, 0], [0, 0.004, -0.008], [0, 0.004, 0.008]),
        ([0, 1, -2], [0, 0.1, -0.2], [0, 0.1, 0.2]),
    ],
    ids=["along the flow", "across it", "well placed", "too far to be misplaced"],
)
def test_a_misplaced_trough_leaves_no_gap(flow, point, expected):
    cell, gaps = make_cell(lambda *x: [0] * 3, [1] * 3), np.zeros(3)
    Echo(cell).flow[:3], Returns(cell).point[:3] = flow, point
    widen_gaps(cell, np.zeros(3), gaps)
    assert gaps == pytest.approx(expected, abs=1e-12)
