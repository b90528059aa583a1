"""The invasion rates of stages that are absent from a moving attractor, such as E and I on a cycle.

No one stage has a rate of its own, so they are brought in, far too rare to matter, and followed.
"""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.verdict.agenda import INVADING, check_in, enter, seek
from scanner.kernel.verdict.fate import Fate, set_growth
from scanner.kernel.verdict.moves import lift_cutoff, move_to
from scanner.kernel.verdict.scales import VANISHED
from scanner.kernel.verdict.stretch import Stretch

_DEPTH = 100.0 * VANISHED  # below all others, with room to rise
_SETTLED = 1e-3  # the change of a rate between two spans, as a share of it
_LEVEL_ERROR = 10.0  # times rtol, in each span
_MOST_STEPS = 20_000.0  # after which the last span will do


class Invasion(Notes):
    span: float
    last_steps: float
    level: Vector  # at the start of the span


@compiled
def _run_span(cell: Cell, is_first: bool) -> None:
    own, stages, n = Invasion(cell), Fate(cell).unknown_growth, cell.job.states
    top, bottom = -math.inf, 0.0
    for j in range(n):
        if stages >> j & 1:
            top = max(top, cell.level[j])
        elif cell.level[j] != DEAD:
            bottom = min(bottom, cell.level[j])
    for j in range(n):
        own.level[j] = cell.level[j]
        if stages >> j & 1:
            own.level[j] = bottom - _DEPTH + (0.0 if is_first else cell.level[j] - top)
    move_to(cell, own.level, cell.time)
    enter(cell, INVADING, cell.time + own.span)


@compiled
def begin_invasion(cell: Cell) -> None:
    own = Invasion(cell)
    own.span, own.last_steps = Stretch(cell).span, cell.steps + _MOST_STEPS
    seek(cell)
    lift_cutoff(cell)
    check_in(cell, math.inf)
    _run_span(cell, True)
    for j in range(cell.job.states):
        if Fate(cell).unknown_growth >> j & 1:
            set_growth(cell, j, math.nan)


@compiled
def end_span(cell: Cell) -> bool:
    """Returns whether the rates have settled."""
    own, fate, settled = Invasion(cell), Fate(cell), True
    for j in range(cell.job.states):
        if fate.unknown_growth >> j & 1:
            growth = (cell.level[j] - own.level[j]) / own.span
            settled &= (
                abs(growth - fate.growth[j]) <= _SETTLED * abs(growth) + _LEVEL_ERROR * cell.rtol / own.span
            )
            set_growth(cell, j, growth)
    if settled or cell.steps > own.last_steps:
        return True
    own.span *= 2.0
    _run_span(cell, False)
    return False
