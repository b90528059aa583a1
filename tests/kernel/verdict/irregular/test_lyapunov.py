import numpy as np
import pytest

from scanner.kernel.verdict.agenda import Agenda
from scanner.kernel.verdict.fate import CYCLE, EQUILIBRIUM, IRREGULAR, Fate
from scanner.kernel.verdict.irregular.lyapunov import begin_shadowing, end_segment
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch
from tests.kernel.stand_in import make_cell


@pytest.mark.parametrize(
    ("exponents", "season", "swing", "attractor"),
    [
        ([-2, 0, 0.3], STEADY, 1, IRREGULAR),
        ([0, -1], STEADY, 1, CYCLE),
        ([-0.5, -1, -2], 1.0, 1, CYCLE),
        ([0.3, -1], 1.0, 1, IRREGULAR),
        ([-0.5, -1, -2], STEADY, 0, EQUILIBRIUM),
    ],
    ids=["chaos", "planar", "entrained", "forced chaos", "still"],
)
def test_the_shadow_finds_the_leading_exponent(exponents, season, swing, attractor):
    n = len(exponents)
    cell = make_cell(lambda *x: [0] * n, [1] * n)
    Season(cell).period, Stretch(cell).span, Stretch(cell).high[:n] = season, 10.0, swing
    begin_shadowing(cell, (1 << n) - 1)
    for _ in range(10_000):
        cell.level[:n] *= np.exp(np.multiply(exponents, Agenda(cell).appointment - cell.time))
        cell.time = Agenda(cell).appointment
        if end_segment(cell):
            break
    assert (Fate(cell).attractor, Fate(cell).stability) == (
        attractor,
        pytest.approx(max(exponents), abs=1e-3),
    )
    assert not cell.level.any()  # it is back on its own trajectory
