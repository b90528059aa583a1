"""Turn a lap that has closed into a finding."""

import math

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import count_of
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.verdict.cycles.lap import Lap, amplitude
from scanner.kernel.verdict.fate import CYCLE, find_motion, hold_still
from scanner.kernel.verdict.local.absence import go_unnoticed
from scanner.kernel.verdict.local.ratios import ratios_matter
from scanner.kernel.verdict.local.stages import leading_rate
from scanner.kernel.verdict.moves import Base
from scanner.kernel.verdict.scales import jitter
from scanner.kernel.verdict.seasons import Season, is_unforced_at
from scanner.kernel.verdict.stretch import Stretch
from scanner.kernel.verdict.timed.pulses import is_unkicked_at

_LEAST_FEEDING = 1e-3  # of the strongest effect: a smaller response of one stage to another may be error
_STILL = 1e-2  # the swing that is left of a transient, where the seasons act on no survivor
_FAINT_MULTIPLIER = 0.02  # the nudges err by about 1e-3
_WIDEST_GAP = 300.0  # between two drifts: their exponentials must stay in range


class _Closing(Scratch):
    level: Vector
    growth: Vector
    monodromy: Matrix


@compiled
def _find_growth(cell: Cell, survivors: int) -> None:
    """A lost state's mean rate. Stages whose ratios still shift get the multiplier of their group."""
    job, own, lap = cell.job, _Closing(cell), Lap(cell)
    n, lost, span = job.states, lap.alive & ~survivors, Stretch(cell).span
    for j in range(n):
        own.growth[j] = lap.drift[j] / span
    for j in range(0 if ratios_matter(job, ~survivors) else n):
        if (lost & job.additive) >> j & 1:
            for i in range(n):
                # Each row must sum to its own gain, as all the lost vanish together.
                gain, rest = math.exp(min(lap.drift[i] - lap.drift[j], _WIDEST_GAP)), 1.0
                for k in range(n):
                    feeds = (
                        k != i
                        and lost >> k & 1
                        and lap.response[i, k] > _LEAST_FEEDING * Stretch(cell).strongest
                    )
                    own.monodromy[i, k] = gain * lap.response[i, k] if feeds else 0.0
                    rest -= lap.response[i, k] if feeds else 0.0
                own.monodromy[i, i] = gain * rest
            own.growth[j] += math.log(leading_rate(cell, own.monodromy, j, lost)) / span


@compiled
def _exponent(cell: Cell, survivors: int, multiplier: float) -> float:
    """A cycle with one multiplier has the mean trace for its exponent, which shows what no nudge could."""
    job, stretch, trace = cell.job, Stretch(cell), 0.0
    if not survivors:
        return -math.inf
    is_smooth = not (job.switches or job.has_jumps or job.events or cell.stopped & survivors)
    if (
        is_smooth
        and multiplier < _FAINT_MULTIPLIER
        and count_of(survivors) == (1 if Season(cell).period > 0.0 else 2)
    ):
        for j in range(job.states):
            trace += stretch.self_hold[j] if survivors >> j & 1 else 0.0
        return trace
    return math.log(min(multiplier, 1.0)) / stretch.span


@compiled
def hold_if_unforced(cell: Cell, survivors: int, level: Vector, swing: float) -> None:
    """Make a finding of a cycle one of rest, if no season or event moves the survivors at these levels."""
    job, own = cell.job, _Closing(cell)
    if Season(cell).period > 0.0 and swing < _STILL:
        for j in range(job.states):
            own.level[j] = level[j] if survivors >> j & 1 else DEAD
        is_unforced = not job.is_forced or is_unforced_at(cell, own.level, survivors)
        if is_unforced and (not job.events or is_unkicked_at(cell, own.level, survivors)):
            hold_still(cell, own.level)


@compiled
def accept_cycle(cell: Cell, survivors: int, move: Vector, multiplier: float) -> bool:
    """`move` leads from the lap's base to the fixed point. False for jitter, or if the lost matter."""
    own, lap, stretch = _Closing(cell), Lap(cell), Stretch(cell)
    revived = stretch.present & ~lap.alive  # they touch zero at the section
    swing, is_seasonal = amplitude(cell, survivors | revived), Season(cell).period > 0.0
    if (not is_seasonal and swing < jitter(cell)) or not go_unnoticed(cell, lap.alive & ~survivors):
        return False
    _find_growth(cell, survivors)
    stability = _exponent(cell, survivors, multiplier)
    find_motion(cell, CYCLE, survivors | revived, own.growth, stretch.span / lap.rounds_per_lap, stability)
    for j in range(cell.job.states):
        own.level[j] = Base(cell).level[j] + move[j]
    hold_if_unforced(cell, survivors, own.level, swing)
    return True
