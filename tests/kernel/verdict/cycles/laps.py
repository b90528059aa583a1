"""Measure a lap and its nudged replays, with SciPy for the steps."""

import numpy as np
from scipy.optimize import brentq

from scanner.kernel.verdict.cycles.judge import start_judging
from scanner.kernel.verdict.cycles.lap import (
    Lap,
    begin_lap,
    close_lap,
    close_nudge,
    expect_lap,
    next_nudge,
    plan_nudges,
)
from scanner.kernel.verdict.cycles.returns import Returns
from scanner.kernel.verdict.moves import Base, restart
from scanner.kernel.verdict.stretch import begin_stretch, end_stretch
from tests.kernel.stand_in import advance, flow, make_cell


def _go_round(cell):
    """To the first state's next trough, which is about 2*pi on."""
    path, returns = flow(cell, 7.5).sol, Returns(cell)
    advance(cell, brentq(lambda t: cell.rates(*np.exp(path(t)))[0], 5, 7.5))
    returns.point[:], returns.time = cell.level, cell.time


def lapped(rates, radius, *others):
    """A cell after a round that began at the trough of an `oscillator`, about `radius` from its centre."""
    side = brentq(lambda v: rates(*np.exp([-radius, v]), *others)[0], -radius, radius)
    cell = make_cell(rates, [*np.exp([-radius, side]), *others])
    start_judging(cell)
    expect_lap(cell, 1, 0.0)
    begin_stretch(cell)
    begin_lap(cell)
    _go_round(cell)
    end_stretch(cell, cell.level, cell.time)
    assert close_lap(cell)
    plan_nudges(cell, False)
    while next_nudge(cell):
        restart(cell, Lap(cell).start, Base(cell).time)
        _go_round(cell)
        close_nudge(cell)
    return cell
