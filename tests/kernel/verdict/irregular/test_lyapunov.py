import numpy as np
import pytest

from scanner.kernel.verdict.agenda import Agenda
from scanner.kernel.verdict.fate import CYCLE, EQUILIBRIUM, IRREGULAR, Fate
from scanner.kernel.verdict.irregular.lyapunov import begin_shadowing, drop_shadow, end_segment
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


def test_a_shadow_that_fails_leaves_the_finding_without_an_exponent():
    cell = make_cell(lambda *x: [0] * 3, [1] * 3)
    Season(cell).period, Stretch(cell).span, Stretch(cell).high[:3] = STEADY, 10.0, 1
    begin_shadowing(cell, 0b111)
    assert not drop_shadow(cell)
    cell.time = Agenda(cell).appointment
    assert not end_segment(cell)
    assert drop_shadow(cell) and end_segment(cell)
    assert Fate(cell).attractor == IRREGULAR and np.isnan(Fate(cell).stability)
