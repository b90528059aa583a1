"""Accept an equilibrium that is one of a continuum, such as the end of an outbreak.

Newton's method is singular there, and only the path says which of them the cell ends on. So it must have
all but stopped.
"""

import math

from scanner.kernel.linear import largest
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.spectrum import Spectrum
from scanner.kernel.stepping.probe import living
from scanner.kernel.verdict.equilibria.points import (
    Here,
    Root,
    accept_root,
    fills_on_the_way,
    linearise_root,
    move_root,
    shift_root,
    start_root,
    step_at_root,
    to_densities,
    would_fill,
)
from scanner.kernel.verdict.equilibria.surroundings import is_smooth_around
from scanner.kernel.verdict.local.modes import modes
from scanner.kernel.verdict.local.newton import Newton, influence
from scanner.kernel.verdict.local.ratios import ratios_have_settled, ratios_matter
from scanner.kernel.verdict.moves import never_lost
from scanner.kernel.verdict.timed.past import distance_of_past

_AT_REST = 1e-3  # how far a survivor may still have to go
_SIGNED_ZERO = 1e-6  # in its unit: a smaller signed state has no size to measure that by
_SPENT = 1e-7  # how far a lost state may still move a survivor, all told
_LASTING_FALL = 1e-3  # the share by which a lost state's rate may change as all the lost vanish
# One implicit step stands for the rest of time. It is this much longer than the survivors' quickest
# motion and than the time so far: as long as rounding allows.
_PAST_PACE, _PAST_TIME = 1e10, 1e9
_RESIDUAL_MARGIN = 2.0  # off the continuum, its zero eigenvalue is about as large as the rates


@compiled
def _find_lost(cell: Cell, alive: int) -> int:
    """The falling states whose fall will last, and that have no more to do to the others.

    While some fail that test, the slowest of them is taken for a survivor that the others still push down.
    """
    here, n, lost = Here(cell), cell.job.states, 0
    for j in range(n):
        lost |= int(here.rate[j] < 0.0) << j
    lost &= alive & ~never_lost(cell.job)
    while True:
        doubtful, slowest = 0, math.inf
        for j in range(n):
            if lost >> j & 1:
                passing, fall = 0.0, -here.rate[j]
                for k in range(n):
                    passing += here.jacobian[j, k] if lost >> k & 1 else 0.0
                holds = abs(passing) < _LASTING_FALL * fall
                if (
                    not (holds and influence(here.jacobian, j, alive & ~lost, n) < _SPENT * fall)
                    and fall < slowest
                ):
                    doubtful, slowest = 1 << j, fall
        if not doubtful:
            return lost
        lost &= ~doubtful


@apart("cell", gives="bool")
def rests(cell: Cell) -> bool:
    """Find that the cell has come to rest, if there is evidence. Needs `Here`."""
    job, here, root, alive = cell.job, Here(cell), Root(cell), living(cell)
    n, lost = job.states, _find_lost(cell, alive)
    survivors = alive & ~lost
    for j in range(n):
        still = _AT_REST * largest(here.jacobian[j], survivors, n) + _AT_REST / cell.time
        if survivors >> j & 1 and not abs(here.rate[j]) <= still:
            return False
    start_root(cell, survivors)
    linearise_root(cell)
    for j in range(n):
        if lost >> j & 1 and not abs(root.rate[j] - here.rate[j]) < -_LASTING_FALL * root.rate[j]:
            return False
    to_densities(cell, survivors)
    damping = root.pace / _PAST_PACE + 1.0 / (_PAST_TIME * cell.time)
    shift_root(cell, -damping)
    distance, invasions = step_at_root(cell, survivors), Newton(cell).forecast
    if not distance < _AT_REST or would_fill(cell, root.rate) or fills_on_the_way(cell, lost):
        return False
    for j in range(n):
        if lost >> j & 1 and not invasions[j] < 0.0:
            return False
        size = max(abs(cell.level[j]), _SIGNED_ZERO)
        if never_lost(job) >> j & 1 and not abs(Newton(cell).move[j]) < _AT_REST * size:
            return False
    if ratios_matter(job, ~survivors) and not ratios_have_settled(cell, invasions, root.jacobian, lost):
        return False
    if job.delays and not distance_of_past(cell, root.level, survivors) < _AT_REST:
        return False
    leading = -math.inf
    for k in range(modes(cell, root.jacobian, survivors)):
        real, frequency = Spectrum(cell).real[k], Spectrum(cell).imag[k]
        zero = _RESIDUAL_MARGIN * root.residual
        if not real < (zero if frequency <= zero else -zero):
            return False
        leading = max(leading, min(real + damping, 0.0))
    move_root(cell, survivors)
    if not is_smooth_around(cell, survivors, distance):
        return False
    accept_root(cell, survivors, leading)
    return True
