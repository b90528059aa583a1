"""The leading Lyapunov exponent, by Benettin's method: rerun each segment from a shadow start."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy, count_of
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.verdict.agenda import LEADING, SHADOWING, Agenda, check_in, enter
from scanner.kernel.verdict.fate import CYCLE, EQUILIBRIUM, GOLDEN, IRREGULAR, find_motion
from scanner.kernel.verdict.moves import (
    Base,
    forget_stops,
    mark_safe,
    move_to,
    place_at,
    restart,
    save_base,
    undo,
)
from scanner.kernel.verdict.periods import STEADY
from scanner.kernel.verdict.scales import real_swing
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, swing

_SEGMENTS, _UNCOUNTED_SEGMENTS = 100, 8  # the first ones turn the shadow to the leading direction
_SEGMENT_STEPS = 25.0
_GAP = 1e-3  # well above the error of the steps
_LEAST_GAP = 1e-15  # keeps a shadow that has merged with the cell from losing its direction
_CLEARLY_CHAOTIC = 0.04  # the exponent times a segment
_CLEARLY_STABLE = -0.02  # the exponent times the season


class Shadow(Notes):
    survivors: int
    segments: int
    span: float
    stretching: float
    gap: Vector
    start: Vector
    end: Vector


@compiled
def _lead(cell: Cell) -> None:
    move_to(cell, cell.level, cell.time)
    save_base(cell)
    enter(cell, LEADING, cell.time + Shadow(cell).span)


@compiled
def begin_shadowing(cell: Cell, survivors: int) -> bool:
    """After the window in `Stretch`. Returns whether the fate is found at once: a past has no shadow."""
    own = Shadow(cell)
    own.survivors, own.segments, own.stretching = survivors, 0, 0.0
    if cell.job.delays:
        own.stretching = math.nan
        _find_motion(cell)
        return True
    own.span = _SEGMENT_STEPS * Stretch(cell).span / (cell.steps - Base(cell).steps)
    for j in range(cell.job.states):
        own.gap[j] = (
            _GAP * GOLDEN / (j + 1) if survivors >> j & 1 else 0.0
        )  # unequal, so that no symmetry holds it
    check_in(cell, math.inf)
    _lead(cell)
    return False


@compiled
def _find_motion(cell: Cell) -> None:
    own, season, widest = Shadow(cell), Season(cell).period, 0.0
    exponent = own.stretching / ((_SEGMENTS - _UNCOUNTED_SEGMENTS) * own.span) if own.survivors else -math.inf
    for j in range(cell.job.states):
        widest = max(widest, swing(cell, j) if own.survivors >> j & 1 else 0.0)
    # Two free states cannot be irregular, nor can periodic forcing with a negative exponent. Such a
    # motion is a cycle whose period the laps did not find.
    is_planar = (
        season == STEADY and count_of(own.survivors) <= 2 and not (cell.job.delays or cell.job.triggers)
    )
    is_periodic = is_planar or (season > 0.0 and exponent * season < _CLEARLY_STABLE)
    attractor = EQUILIBRIUM if widest <= real_swing(cell) else CYCLE if is_periodic else IRREGULAR
    find_motion(cell, attractor, own.survivors, Stretch(cell).growth, math.nan, exponent)


@compiled
def drop_shadow(cell: Cell) -> bool:
    """A shadow's failure is not the cell's. Returns whether there was one, and gives up the exponent."""
    own = Shadow(cell)
    if Agenda(cell).mode != SHADOWING:
        return False
    own.stretching, own.segments = math.nan, _SEGMENTS
    undo(cell)
    return True


@compiled
def is_hardly_chaotic(cell: Cell) -> bool:
    """After the last segment. Such a motion is a torus, or a cycle that is very slow to close."""
    return not Shadow(cell).stretching >= _CLEARLY_CHAOTIC * (_SEGMENTS - _UNCOUNTED_SEGMENTS)


@compiled
def end_segment(cell: Cell) -> bool:
    """Returns whether the fate is found."""
    own, base, n = Shadow(cell), Base(cell), cell.job.states
    if Agenda(cell).mode == LEADING:
        copy(own.end, cell.level, n)
        for j in range(n):
            own.start[j] = base.level[j] + own.gap[j]
        mark_safe(cell, cell.level, cell.time)
        enter(cell, SHADOWING, cell.time)
        restart(cell, own.start, base.time)
        return False
    square = _LEAST_GAP**2
    for j in range(n):
        if own.survivors >> j & 1:
            is_zero = cell.level[j] == DEAD or own.end[j] == DEAD
            own.gap[j] = (0.0 if is_zero else cell.level[j] - own.end[j]) + _LEAST_GAP
            square += own.gap[j] * own.gap[j]
    growth = math.sqrt(square) / _GAP
    for j in range(n):
        own.gap[j] /= growth
    own.segments += 1
    own.stretching += math.log(growth) if own.segments > _UNCOUNTED_SEGMENTS else 0.0
    place_at(cell, own.end, cell.time)
    forget_stops(cell)
    if own.survivors and own.segments < _SEGMENTS:
        _lead(cell)
        return False
    _find_motion(cell)
    return True
