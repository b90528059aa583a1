"""The map from one return to the same return a lap later, and its derivatives from nudged replays."""

from scanner.kernel.layout import DEAD
from scanner.kernel.linear import copy
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.verdict.cycles.returns import Returns, past_return
from scanner.kernel.verdict.moves import Base
from scanner.kernel.verdict.scales import jitter
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, swing

_FORCED_YARDSTICK = 0.5  # forcing moves a cycle without curving the map
NO_EFFECT = 1e-6  # of the strongest: such a state needs no nudge
_CAME_BACK = 0.1  # of its swing
# Shares of the yardstick. Steps across a jump in the equations are less alike from lap to lap.
_NUDGE, _FINE_NUDGE, _NUDGE_WITH_JUMPS = 2e-3, 2e-4, 2e-2
_SAME_POINT = 6e-3  # of the yardstick: a lap that passes this close to its end went round more than once


class Lap(Notes):
    lag: int  # the returns that it takes
    steps: float
    alive: int  # the states above zero at both its ends
    image: Vector
    image_time: float
    drift: Vector  # from the base to the image
    response: Matrix  # the drift's derivatives
    rounds_per_lap: int
    base_rate: Vector
    to_nudge: int
    nudged: int
    along_flow: int
    nudge: float
    start: Vector  # of a replay


@compiled
def amplitude(cell: Cell, states: int) -> float:
    """The widest swing of a level in the lap."""
    widest = 0.0
    for j in range(cell.job.states):
        if states >> j & 1:
            widest = max(widest, swing(cell, j) - abs(Lap(cell).drift[j]))
    return widest


@compiled
def yardstick(cell: Cell, states: int) -> float:
    """The distance over which the map is far from linear."""
    if Season(cell).period > 0.0:
        return _FORCED_YARDSTICK
    return max(min(amplitude(cell, states | Stretch(cell).present & ~Lap(cell).alive), 1.0), jitter(cell))


@compiled
def expect_lap(cell: Cell, lag: int, steps: float) -> None:
    own = Lap(cell)
    own.lag, own.steps = lag, steps


@compiled
def begin_lap(cell: Cell) -> None:
    copy(Lap(cell).base_rate, cell.rate, cell.job.states)


@compiled
def close_lap(cell: Cell) -> bool:
    """Take the last return for the image. False if a state is zero at one end only."""
    own, base, end = Lap(cell), Base(cell), Returns(cell)
    own.image_time, own.steps, own.alive = end.time, cell.steps - base.steps, 0
    for j in range(cell.job.states):
        own.image[j], own.drift[j] = end.point[j], end.point[j] - base.level[j]
        own.alive |= int(end.point[j] != DEAD) << j
        if (end.point[j] == DEAD) != (base.level[j] == DEAD):
            return False
    own.rounds_per_lap = 1
    close = _SAME_POINT * yardstick(cell, own.alive)
    for lag in range(own.lag - 1, 0, -1):
        same = own.lag % lag == 0
        for j in range(cell.job.states):
            # What a lost state loses in a lap, it loses evenly.
            expected = own.image[j] - own.drift[j] * (own.lag - lag) / own.lag
            same &= abs(past_return(cell, own.lag - lag)[j] - expected) < close * (1.0 + abs(own.drift[j]))
        own.rounds_per_lap = own.lag // lag if same else own.rounds_per_lap
    return True


@compiled
def plan_nudges(cell: Cell, is_precise: bool) -> None:
    """Choose the states to nudge. A start moved along the flow returns to the same point: one lap saved."""
    job, own, stretch = cell.job, Lap(cell), Stretch(cell)
    own.to_nudge, own.along_flow, fastest = own.alive, -1, 0.0
    # A stiff cell's rates are mostly error, and on a switch they have two values.
    knows_flow = Season(cell).period <= 0.0 and not Base(cell).implicit and not job.switches
    knows_flow &= stretch.present == own.alive
    for j in range(job.states):
        if (
            stretch.effect[j] < NO_EFFECT * stretch.strongest
            and not job.has_ratios
            and not job.additive >> j & 1
        ):
            own.to_nudge &= ~(1 << j)
        # A derived column has the errors of all the others, which would swamp a rare state's.
        is_resident = abs(own.drift[j]) < _CAME_BACK * swing(cell, j) and stretch.effect[j] > 1.0
        if knows_flow and own.to_nudge >> j & 1 and is_resident and abs(own.base_rate[j]) > fastest:
            own.along_flow, fastest = j, abs(own.base_rate[j])
        for i in range(job.states):
            own.response[i, j] = 0.0
    share = _NUDGE_WITH_JUMPS if job.has_jumps else _FINE_NUDGE if is_precise else _NUDGE
    own.nudge = share * yardstick(cell, own.to_nudge)
    if own.along_flow >= 0:
        own.to_nudge &= ~(1 << own.along_flow)


@compiled
def next_nudge(cell: Cell) -> bool:
    """Put the next replay's levels in `start`. After the last, complete the response and return False."""
    own, n = Lap(cell), cell.job.states
    for j in range(n):
        if own.to_nudge >> j & 1:
            own.to_nudge &= ~(1 << j)
            own.nudged = j
            copy(own.start, Base(cell).level, n)
            own.start[j] += own.nudge
            return True
    skipped, own.along_flow = own.along_flow, -1
    for i in range(n):
        if own.alive >> i & 1 and skipped >= 0:
            total = own.base_rate[i]
            for k in range(n):
                if k != skipped and own.alive >> k & 1:
                    total += own.response[i, k] * own.base_rate[k]
            own.response[i, skipped] = -total / own.base_rate[skipped]
    return False


@compiled
def close_nudge(cell: Cell) -> None:
    own, point = Lap(cell), Returns(cell).point
    for i in range(cell.job.states):
        moved = point[i] - own.image[i] if own.alive >> i & 1 else 0.0
        own.response[i, own.nudged] = moved / own.nudge - (i == own.nudged)


@compiled
def forget_effects(cell: Cell, sunk: int) -> None:
    """These states have sunk out of sight, and now affect only each other, through their ratios."""
    job = cell.job
    for j in range(job.states):
        for i in range(job.states if sunk >> j & 1 else 0):
            if not ((job.has_ratios or job.additive >> i & 1) and sunk >> i & 1):
                Lap(cell).response[i, j] = 0.0
