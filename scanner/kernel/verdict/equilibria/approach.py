"""Which of the seated cells are close to a root that their own linearisation foretells.

Every cell takes this test again and again, so it runs across lanes. The few that pass are judged one by one.
"""

from scanner.kernel.layout import DEAD, TINY
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.functions import density_of
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, raised, spread, where
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Vector
from scanner.kernel.stepping.elimination import solve_lanes
from scanner.kernel.verdict.equilibria.points import Here, Root, find_roots
from scanner.kernel.verdict.local.newton import Newton, guess_in_lanes
from scanner.kernel.verdict.local.ratios import ratios_matter_in_lanes
from scanner.kernel.verdict.moves import never_lost

REACH = 0.15  # the largest relative distance from which an equilibrium is accepted
EXCURSION = 2.0  # times the distance: how far the cell may stray on its way in
CURVATURE = 0.05  # of a lost state's hold on itself: what the linearisation may get wrong
_ROOT_FORETOLD = 0.25  # of the move, or another root may lie between
_MOVE_ROUNDING = 1e-9


class Guess(Scratch):
    """What the linearisation at the cell foretells."""

    distance: float
    speed: float  # of the survivors
    move: Vector
    forecast: Vector
    weight: Vector  # how far each state affects the survivors
    own_fall: Vector  # how much of a lost state's fall is its own doing
    whole_fall: Vector  # its fall once the survivors have adjusted to all the lost
    helped: Vector  # its rate if only those that help it are left
    response: Vector


@compiled
def _is_close(probe: Block) -> Lanes:
    job, own, here, newton = probe.job, Guess(probe), Here(probe), Newton(probe)
    n, distance, speed = job.states, spread(0.0), spread(0.0)
    for j in range(n):
        own.weight[j] = float(never_lost(job) >> j & 1)  # near zero it may seem to affect nobody
    for i in range(n):
        size = spread(0.0)
        for j in range(n):
            size = at_least(size, where(newton.kept[j] == 1.0, absolute(here.jacobian[i, j]), 0.0))
        scale, is_kept = 1.0 / (size + TINY), newton.kept[i] == 1.0
        for j in range(n):
            own.weight[j] = at_least(
                own.weight[j], where(is_kept, absolute(here.jacobian[i, j]) * scale, 0.0)
            )
    for j in range(n):
        own.move[j], own.forecast[j] = newton.move[j], newton.forecast[j]
        distance = at_least(distance, own.weight[j] * absolute(own.move[j]))
        speed = at_least(speed, where(newton.kept[j] == 1.0, own.weight[j] * absolute(here.rate[j]), 0.0))
    own.distance, own.speed = distance, speed
    return distance <= REACH


@compiled
def _is_lost(probe: Block, j: int) -> Lanes:
    return (Newton(probe).kept[j] == 0.0) & (probe.level[j] != DEAD)


@compiled
def _lost_keep_falling(probe: Block, lanes: Lanes) -> Lanes:
    """Whether each lost state declines, whichever of the others fade first, once the survivors adjust."""
    job, own, here, kept = probe.job, Guess(probe), Here(probe), Newton(probe).kept
    n = job.states
    for k in range(n):
        own.helped[k], own.whole_fall[k] = own.forecast[k], -own.forecast[k]
        lanes &= ~_is_lost(probe, k) | (here.rate[k] < 0.0)
    for j in range(n):
        is_lost = lanes & _is_lost(probe, j)
        if raised(is_lost):
            for i in range(n):
                own.response[i] = where(kept[i] == 1.0, -here.jacobian[i, j], 0.0)
            solve_lanes(probe, own.response)
            for k in range(n):
                if raised(is_lost & _is_lost(probe, k)):
                    effect = here.jacobian[k, j]
                    for i in range(n):
                        effect += where(kept[i] == 1.0, here.jacobian[k, i] * own.response[i], 0.0)
                    own.whole_fall[k] -= where(is_lost, effect, 0.0)
                    own.helped[k] += where(is_lost, at_least(effect, 0.0), 0.0)
                    if k == j:
                        own.own_fall[k] = at_least(-effect, 0.0)
    is_tangled = ratios_matter_in_lanes(job, kept)
    for k in range(n):
        # Stages, and states in a ratio, fade together with those that help them.
        as_one = lanes if job.additive >> k & 1 else is_tangled
        own.own_fall[k] = where(as_one, 0.0, own.own_fall[k])
        is_falling = where(as_one, -own.whole_fall[k], own.helped[k]) < CURVATURE * own.own_fall[k]
        lanes &= ~_is_lost(probe, k) | is_falling
    return lanes


@compiled
def _root_was_foretold(probe: Block, lanes: Lanes) -> Lanes:
    job, own, root = probe.job, Guess(probe), Root(probe).level
    for j in range(job.states):
        move = root[j] - probe.level[j]
        if not never_lost(job) >> j & 1:
            move = density_of(move) - 1.0
        slack = _ROOT_FORETOLD * at_least(absolute(move), own.distance) + _MOVE_ROUNDING
        is_foretold = absolute(move - own.move[j]) <= slack
        if not job.signed >> j & 1:
            is_foretold &= at_most(root[j], probe.level[j]) - EXCURSION * own.distance >= probe.cutoff
        lanes &= (Newton(probe).kept[j] == 0.0) | is_foretold
    return lanes


@apart("block", "flags", gives="int")
def approach_roots(probe: Block, lanes: Lanes) -> int:
    """A bit for each of the `lanes` that is bound for a `Root`, unless that repels. Needs `Here`."""
    lanes = guess_in_lanes(probe, lanes, Here(probe).rate, Here(probe).jacobian)
    lanes &= _is_close(probe)
    if raised(lanes):
        lanes = _lost_keep_falling(probe, lanes)
    return raised(_root_was_foretold(probe, find_roots(probe, lanes))) if raised(lanes) else 0
