"""Accept a weak focus from afar: the cell circles it, and closes in as its eigenvalues foretell.

A cycle between the two would need that pace to fall to zero and recover, just where no turn has measured it.
"""

import math
from typing import Annotated, Any

from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector
from scanner.kernel.spectrum import Spectrum, eigenvalues
from scanner.kernel.stepping.probe import living
from scanner.kernel.verdict.equilibria.isolated import settles
from scanner.kernel.verdict.equilibria.points import Here, linearise_here
from scanner.kernel.verdict.local.newton import Newton, guess_survivors, influence
from scanner.kernel.verdict.moves import place_at
from scanner.kernel.verdict.scales import SINKING

_TURNS = 16
_WIDEST_SWING = 4.0  # levels
_SHRUNK = 1.3  # the factor by which the measured turns must have closed in
_PACE_FORETOLD, _STEADY_PACE = 2.0, 1.5  # factors: against the eigenvalue, and among the turns
_PERIOD_FORETOLD = 1.25
_HEADS_IN = 0.25  # of the swing: with less to come, the troughs are levelling off on a cycle
_SURROUNDED = 0.05  # how far a survivor's root may lie outside its range
_SECTION_ERROR, _LEAST_OFFSET = 0.02, 1e-3  # the first is a share of the swing
_FAINT = 0.05  # how far a lost state may move a survivor in a turn
_NEWTON_STEPS, _AT_ROOT, _LONGEST_MOVE = 6, 1e-3, 0.5

Ring = Annotated[Any, "float", (_TURNS,)]


class Funnel(Notes):
    count: int
    marker: float
    trough: Ring
    time: Ring
    point: Vector  # the last return
    earlier: Vector  # and the one before


class _Stay(Scratch):
    level: Vector  # where the cell really is
    root: Vector


@compiled
def forget_turns(cell: Cell) -> None:
    Funnel(cell).count = 0


@compiled
def note_turn(cell: Cell, point: Vector, time: float) -> None:
    """A trough of the marker, on the cell's own trajectory."""
    own, n = Funnel(cell), cell.job.states
    count = own.count if own.marker == cell.marker else 0
    own.trough[count % _TURNS], own.time[count % _TURNS] = point[int(cell.marker)], time
    copy(own.earlier, own.point, n)
    copy(own.point, point, n)
    own.count, own.marker = count + 1, cell.marker


@compiled
def _trough(cell: Cell, age: int) -> float:
    return Funnel(cell).trough[(Funnel(cell).count - 1 - age) % _TURNS]


@compiled
def _turn_time(cell: Cell, age: int) -> float:
    own = Funnel(cell)
    return own.time[(own.count - 1 - age) % _TURNS] - own.time[(own.count - 2 - age) % _TURNS]


@compiled
def _heads_in(cell: Cell) -> bool:
    """A first look, at the troughs alone."""
    own, marker = Funnel(cell), int(cell.marker)
    swing, rise = cell.high[marker] - cell.low[marker], _trough(cell, 0) - _trough(cell, 1)
    slowing = _trough(cell, 1) - _trough(cell, 2) - rise
    risen = _trough(cell, 0) - _trough(cell, min(own.count, _TURNS) - 1)
    has_shrunk = risen > (_SHRUNK - 1.0) * 0.5 * swing
    return swing < _WIDEST_SWING and has_shrunk and rise > 0.0 and rise * rise > _HEADS_IN * swing * slowing


@compiled
def _find_centre(cell: Cell) -> int:
    """Place the cell on the root within its last turn. Returns the survivors, or 0."""
    own, root, move, alive = Funnel(cell), _Stay(cell).root, Newton(cell).move, living(cell)
    n, survivors = cell.job.states, alive
    for j in range(n):
        root[j] = 0.5 * (cell.low[j] + cell.high[j]) if alive >> j & 1 else cell.level[j]
    for step in range(_NEWTON_STEPS):
        place_at(cell, root, cell.time)
        linearise_here(cell)
        before, survivors = survivors, guess_survivors(cell, Here(cell).rate, Here(cell).jacobian, alive)
        size = largest(move, survivors, n)
        if step and (survivors != before or size < _AT_ROOT):
            return survivors if survivors == before else 0
        for j in range(n):
            if survivors >> j & 1:
                root[j] += move[j] * min(_LONGEST_MOVE / size, 1.0)
            elif alive >> j & 1 and not step:
                effect = influence(Here(cell).jacobian, j, survivors, n) * _turn_time(cell, 0)
                if not (own.point[j] < own.earlier[j] and effect < _FAINT):
                    return 0
                root[j] -= SINKING
    return 0


@compiled
def _surrounds_centre(cell: Cell, survivors: int) -> bool:
    """Whether each survivor swings round its root, and none draws away from it."""
    own, found = Funnel(cell), True
    for j in range(cell.job.states):
        if survivors >> j & 1:
            root, swing = cell.level[j], cell.high[j] - cell.low[j]
            found &= swing < _WIDEST_SWING and cell.low[j] - _SURROUNDED < root < cell.high[j] + _SURROUNDED
            found &= abs(own.point[j] - root) < max(
                abs(own.earlier[j] - root), _SECTION_ERROR * swing + _LEAST_OFFSET
            )
    return found


@compiled
def _keeps_pace(cell: Cell, real: float, frequency: float) -> bool:
    """Whether the last turns closed in as this eigenvalue would have them."""
    centre, slowest, fastest = cell.level[int(cell.marker)], math.inf, 0.0
    for age in range(min(Funnel(cell).count, _TURNS) - 1):
        span, wider = _turn_time(cell, age), centre - _trough(cell, age + 1)
        pace = math.log(wider / (centre - _trough(cell, age))) / (-real * span)
        slowest, fastest, turns = min(slowest, pace), max(fastest, pace), span * frequency / math.tau
        is_foretold = (
            1.0 / _PACE_FORETOLD < pace < _PACE_FORETOLD and 1.0 / _PERIOD_FORETOLD < turns < _PERIOD_FORETOLD
        )
        if not (is_foretold and fastest < _STEADY_PACE * slowest):
            return False
        if age and wider > _SHRUNK * (centre - _trough(cell, 0)) > 0.0:
            return True
    return False


@compiled
def spirals_in(cell: Cell) -> bool:
    """After `note_turn`: find the focus that the cell is bound for, if there is evidence."""
    job, own = cell.job, _Stay(cell)
    is_smooth = not (job.switches or job.has_jumps or job.has_kinks or job.peaks)
    if not (is_smooth and Funnel(cell).count > 2 and _heads_in(cell)):
        return False
    copy(own.level, cell.level, job.states)
    survivors, is_foretold = _find_centre(cell), False
    if survivors >> int(cell.marker) & 1 and _surrounds_centre(cell, survivors):
        for k in range(eigenvalues(cell, Here(cell).jacobian, survivors)):
            is_foretold |= Spectrum(cell).real[k] < 0.0 and _keeps_pace(
                cell, Spectrum(cell).real[k], Spectrum(cell).imag[k]
            )
    is_found = is_foretold and settles(cell)
    place_at(cell, own.level, cell.time)
    return is_found
