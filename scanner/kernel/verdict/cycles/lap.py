"""The map from one return to the same return a lap later, and its derivatives from nudged replays."""

from scanner.kernel.layout import DEAD, TINY
from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.verdict.cycles.returns import Returns, past_return
from scanner.kernel.verdict.local.ratios import ratios_matter
from scanner.kernel.verdict.local.stages import group_of
from scanner.kernel.verdict.moves import Base
from scanner.kernel.verdict.scales import jitter
from scanner.kernel.verdict.seasons import Season
from scanner.kernel.verdict.stretch import Stretch, swing
from scanner.kernel.verdict.totals import Constraints, find_constraints

_FORCED_YARDSTICK = 0.5  # forcing moves a cycle without curving the map
_IN_STEP, _IN_STEP_PER_RTOL = 1e-3, 10.0  # how far two stages' drifts may differ, as a share and in any case
DEEP_SWING = 20.0  # levels. In a deeper trough an error grows with the depth.
_CAME_BACK = 0.1  # of its swing
# Shares of the yardstick. Steps across a jump in the equations are less alike from lap to lap.
_NUDGE, _FINE_NUDGE, _NUDGE_WITH_JUMPS = 2e-3, 2e-4, 2e-2
_LONGEST_NUDGE = 0.5  # levels
_CLOSES = 0.02  # of the yardstick: with a smaller drift, the flow is the same at both ends
_SAME_POINT = 6e-3  # of the yardstick: a lap that passes this close to its end went round more than once


class Lap(Notes):
    lag: int  # the returns that it takes
    steps: float
    alive: int  # the states above zero at both its ends
    image: Vector
    image_time: float
    drift: Vector  # from the base to the image
    response: Matrix  # the drift's derivatives
    is_redone: int  # with shorter steps, and `drift` is still that of the long ones
    coarse_error: Vector  # by how much the two differed
    rounds_per_lap: int
    is_stiff: int  # it ended in an implicit step, whose trough is hard to place
    flow: Vector  # there
    idle_move: Vector  # a move of the base that leaves the image where it is
    to_nudge: int
    nudged: int
    derived: int  # the state whose derivatives follow from that, or -1
    nudge: float  # of a level that is near its peak
    last_nudge: float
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
def looseness(cell: Cell, j: int) -> float:
    """Far below its peak a level only times the next rise, and its errors grow with the depth."""
    is_density = not cell.job.signed >> j & 1 and Base(cell).level[j] != DEAD
    return max((Stretch(cell).high[j] - Base(cell).level[j]) / DEEP_SWING, 1.0) if is_density else 1.0


@compiled
def distance_across(cell: Cell, move: Vector, states: int) -> float:
    """The size of a move, in yardsticks. A little of it along the flow only mends a misplaced trough."""
    own, scale, along, speed = Lap(cell), yardstick(cell, states), 0.0, TINY
    for j in range(cell.job.states):
        if own.is_stiff and states >> j & 1:
            along, speed = along + own.flow[j] * move[j], speed + own.flow[j] * own.flow[j]
    delay, size = along / speed if along * along < speed * (_CLOSES * scale) ** 2 else 0.0, 0.0
    for j in range(cell.job.states):
        if states >> j & 1:
            part = abs(move[j] - (delay * own.flow[j] if delay else 0.0)) / looseness(cell, j)
            size = size if part <= size or size != size else part
    return size / scale


@compiled
def expect_lap(cell: Cell, lag: int, steps: float, is_redone: bool = False) -> None:
    own = Lap(cell)
    own.lag, own.steps, own.is_redone = lag, steps, is_redone


@compiled
def begin_lap(cell: Cell) -> None:
    copy(Lap(cell).idle_move, cell.rate, cell.job.states)


@compiled
def close_lap(cell: Cell) -> bool:
    """Take the last return for the image. False if a state is zero at one end only."""
    own, base, end = Lap(cell), Base(cell), Returns(cell)
    own.image_time, own.steps, own.alive = end.time, cell.steps - base.steps, 0
    for j in range(cell.job.states):
        own.coarse_error[j] = abs(end.point[j] - base.level[j] - own.drift[j]) if own.is_redone else 0.0
        own.image[j], own.drift[j] = end.point[j], end.point[j] - base.level[j]
        own.alive |= int(end.point[j] != DEAD) << j
        if (end.point[j] == DEAD) != (base.level[j] == DEAD):
            return False
    own.is_redone = False
    own.rounds_per_lap, own.is_stiff = 1, bool(cell.implicit) and Season(cell).period <= 0.0
    copy(own.flow, end.flow, cell.job.states)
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
def _move_as_one(cell: Cell, states: int) -> bool:
    """Whether each stage among some states drifts as its whole group does. That is then the group's rate."""
    job, own, together = cell.job, Lap(cell), True
    for j in range(job.states):
        if (states & job.additive) >> j & 1:
            group, slack = (
                group_of(cell, j, own.image),
                _IN_STEP * abs(own.drift[j]) + _IN_STEP_PER_RTOL * job.rtol,
            )
            together &= group != 0
            for k in range(job.states):
                together &= not (group & own.alive) >> k & 1 or abs(own.drift[k] - own.drift[j]) < slack
    return together


@compiled
def find_swinging(cell: Cell) -> int:
    """The states that matter, and that came back."""
    own, found = Lap(cell), 0
    for j in range(cell.job.states):
        found |= int(abs(own.drift[j]) < _CAME_BACK * swing(cell, j) and Stretch(cell).effect[j] > 1.0) << j
    return found & own.alive


@compiled
def _find_idle_move(cell: Cell) -> bool:
    """A start moved along the flow, or off a total that is then restored, returns to the same point."""
    job, own = cell.job, Lap(cell)
    if Stretch(cell).present != own.alive:
        return False
    if Season(cell).period <= 0.0 and not job.switches:  # on a switch the rates have two values
        if not Base(cell).implicit:
            return True
        if own.is_stiff and largest(own.drift, find_swinging(cell), job.states) < _CLOSES * yardstick(
            cell, own.alive
        ):
            copy(own.idle_move, own.flow, job.states)
            return True
    if not (job.totals and find_constraints(cell, Base(cell).level)):
        return False
    copy(own.idle_move, Constraints(cell).direction[0], job.states)
    return True


@compiled
def plan_nudges(cell: Cell, is_precise: bool) -> None:
    """Choose the states to nudge. The faint need none, and an idle move saves one more lap."""
    job, own, stretch = cell.job, Lap(cell), Stretch(cell)
    faint, widest = stretch.faint & own.alive, 0.0
    is_tangled = ratios_matter(job, faint | ~own.alive) or not _move_as_one(cell, faint)
    own.to_nudge, own.derived = own.alive if is_tangled else own.alive & ~faint, -1
    # A derived column has the errors of all the others, which would swamp a rare state's.
    derivable = own.to_nudge & find_swinging(cell) if _find_idle_move(cell) else 0
    for j in range(job.states):
        if derivable >> j & 1 and abs(own.idle_move[j]) > widest:
            own.derived, widest = j, abs(own.idle_move[j])
        for i in range(job.states):
            own.response[i, j] = 0.0
    share = _NUDGE_WITH_JUMPS if job.has_jumps else _FINE_NUDGE if is_precise else _NUDGE
    own.nudge = share * yardstick(cell, own.to_nudge)
    if own.derived >= 0:
        own.to_nudge &= ~(1 << own.derived)


@compiled
def next_nudge(cell: Cell) -> bool:
    """Put the next replay's levels in `start`. After the last, complete the response and return False."""
    own, n = Lap(cell), cell.job.states
    for j in range(n):
        if own.to_nudge >> j & 1:
            own.to_nudge &= ~(1 << j)
            own.nudged = j
            copy(own.start, Base(cell).level, n)
            own.last_nudge = own.nudge * min(looseness(cell, j), _LONGEST_NUDGE / own.nudge)
            own.start[j] += own.last_nudge
            return True
    skipped, own.derived = own.derived, -1
    for i in range(n):
        if own.alive >> i & 1 and skipped >= 0:
            total = own.idle_move[i]
            for k in range(n):
                if k != skipped and own.alive >> k & 1:
                    total += own.response[i, k] * own.idle_move[k]
            own.response[i, skipped] = -total / own.idle_move[skipped]
    return False


@compiled
def close_nudge(cell: Cell) -> None:
    own, point, faint = Lap(cell), Returns(cell).point, Stretch(cell).faint
    # A faint stage moves the others only by changing the steps.
    moves = own.alive & faint if faint >> own.nudged & 1 else own.alive
    for i in range(cell.job.states):
        moved = point[i] - own.image[i] if moves >> i & 1 else 0.0
        own.response[i, own.nudged] = moved / own.last_nudge - (i == own.nudged)


@compiled
def forget_effects(cell: Cell, sunk: int) -> None:
    """These states have sunk out of sight, and now affect only each other, through their ratios."""
    job = cell.job
    for j in range(job.states):
        for i in range(job.states if sunk >> j & 1 else 0):
            if not ((job.has_ratios or job.additive >> i & 1) and sunk >> i & 1):
                Lap(cell).response[i, j] = 0.0
