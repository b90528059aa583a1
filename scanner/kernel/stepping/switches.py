"""Switches on a state. Within a step each keeps its side, so that the equations are smooth.

A step that would pass a switch is taken again, shorter, until it ends just beyond it. There the cell
changes sides or, if both sides push it back, slides along the switch.
"""

import math

from scanner.kernel.layout import TINY
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, at_most, spread, sqrt, where
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, address_of, call, cell_of
from scanner.kernel.stepping.additive import FILLING_STEP
from scanner.kernel.stepping.probe import evaluate_with, probe_now
from scanner.kernel.tableau import SOLUTION

BELOW, SLIDING, ABOVE = 0.0, 0.5, 1.0
_GRIP = 0.5  # over the step: a sliding cell makes up about this share of its drift in each step
_GRIP_SHARE = 0.1  # the most by which that may change a switch's share
_OVERSHOOT = 2e-3  # times rtol, so that laps differ little by where their steps end
_SLIDING_OVERSHOOT = 1e-3  # of the share; leaving late costs only its square
_LATE_ERROR = 0.1  # times rtol: what that may do to a level
_FINEST_RTOL = 1e-11  # below it, rounding would hide the overshoot
_ON_SWITCH = 30.0  # times rtol: as far as a sliding cell can drift
_LEAST_CUT, _MOST_CUT = 0.999, 1e-6  # shares of a step that is taken again


@inlined
def overshoot(rtol: Lanes) -> Lanes:
    """A step ends between one and three times this far past a switch."""
    return _OVERSHOOT * at_least(rtol, _FINEST_RTOL)


@inlined
def _sliding_overshoot(block: Block, k: int) -> Lanes:
    """The share by which a slide may end late. Until then it holds the cell, and may feed a small cycle."""
    jump = absolute(block.push_below[k] - block.push_above[k]) * block.step
    least = _LATE_ERROR * at_least(block.rtol, _FINEST_RTOL) / jump
    share = least + sqrt(least * at_least(block.margin[k], 0.0))
    return at_most(at_least(share, overshoot(block.rtol)), _SLIDING_OVERSHOOT)


@compiled
def _margin(block: Block, k: int) -> Lanes:
    """How far each lane is from the end of its side, after `evaluate_switches`."""
    below, above, side = block.push_below[k], block.push_above[k], block.side[k]
    hold = at_most(below, -above) / (absolute(below) + absolute(above) + TINY)
    return where(side == SLIDING, hold, (2.0 * side - 1.0) * block.gap[k])


@compiled
def _margin_slope(block: Block, k: int) -> Lanes:
    side = block.side[k]
    return where(side == SLIDING, math.nan, where(side == ABOVE, block.push_above[k], -block.push_below[k]))


@compiled
def _time_to_reach(start: Lanes, slope: Lanes, end: Lanes) -> Lanes:
    """The share of the step at which a parabola falls to zero, or a chord if its slope is unknown."""
    bend = end - start - slope
    share = 2.0 * start / (sqrt(slope * slope - 4.0 * bend * start) - slope)
    return where((share > 0.0) & (share < 1.0), share, start / (start - end))


@apart("block", gives="flags")
def review_crossings(block: Block) -> Lanes:
    """Flags for the lanes whose step may stand. The others get a shorter `aim`.

    Sets `crossed` where the step ends just past a switch.
    """
    job, taken = block.job, block.taken
    call(job.evaluate_switches, (address_of(block), SOLUTION))
    cut, crossed = spread(1.0), spread(0.0)
    for k in range(job.switches):
        slack = where(block.side[k] == SLIDING, _sliding_overshoot(block, k), overshoot(block.rtol))
        # A cell that has just changed sides may begin a little beyond the switch.
        target = at_most(block.margin[k], 0.0) - 2.0 * slack
        start, end = block.margin[k] - target, _margin(block, k) - target
        first, last = taken * block.margin_slope[k], taken * _margin_slope(block, k)
        crossed = where(_margin(block, k) < -slack, 1.0, crossed)
        cut = where(end < -slack, at_most(cut, _time_to_reach(start, first, end)), cut)
        # It may also have crossed and come back.
        turn = first / (first - last)
        lowest = 0.5 * (start + end + 0.5 * (turn * first - (1.0 - turn) * last))
        comes_back = (first < 0.0) & (last > 0.0) & ((lowest < -slack) | (start < -0.5 * first))
        cut = where(comes_back, at_most(cut, at_most(turn, -start / first)), cut)
    allowed = ~(cut < 1.0) | (taken <= FILLING_STEP * block.time)
    block.aim = where(allowed, math.inf, taken * at_most(at_least(cut, _MOST_CUT), _LEAST_CUT))
    block.crossed = crossed
    return allowed


@compiled
def _grip(block: Block, step: Lanes) -> Lanes:
    grip = _GRIP / step
    for k in range(block.job.switches):
        room = _GRIP_SHARE * absolute((block.push_below[k] - block.push_above[k]) / block.gap[k])
        grip = where(block.side[k] == SLIDING, at_most(grip, room), grip)
    return grip


@apart("block")
def keep_margins(block: Block) -> None:
    kept = block.accepted == 1.0
    for k in range(block.job.switches):
        block.margin[k] = where(kept, _margin(block, k), block.margin[k])
        block.margin_slope[k] = where(kept, _margin_slope(block, k), block.margin_slope[k])
    block.grip = where(kept, _grip(block, block.step), at_most(block.grip, _GRIP / block.step))


@compiled
def next_side(side: float, gap: float, below: float, above: float, near: float) -> float:
    """`below` and `above` are the speeds of the gap on each side, and a gap under `near` is on the switch."""
    if abs(gap) > near or below == above or (side != SLIDING and (2.0 * side - 1.0) * gap > 0.0):
        return ABOVE if gap > 0.0 else BELOW
    if below > 0.0:
        return SLIDING if above < 0.0 else ABOVE
    return ABOVE if above > 0.0 and gap > 0.0 else BELOW


@apart("block")
def margins_at(probe: Block) -> None:
    job = cell_of(probe, 0).job
    evaluate_with(probe, job.evaluate_switches)
    for k in range(job.switches):
        probe.margin[k], probe.margin_slope[k] = _margin(probe, k), _margin_slope(probe, k)


@apart("cell")
def choose_sides(cell: Cell) -> None:
    """Put the cell on the right side of each switch. One change can bring about another."""
    job = cell.job
    for _ in range(2 * job.switches + 1):
        probe = probe_now(cell)
        margins_at(probe)
        here, settled = cell_of(probe, 0), True
        for k in range(job.switches):
            cell.margin[k], cell.margin_slope[k] = here.margin[k], here.margin_slope[k]
            side = next_side(
                cell.side[k], here.gap[k], here.push_below[k], here.push_above[k], _ON_SWITCH * job.rtol
            )
            if settled and side != cell.side[k]:
                cell.side[k], settled = side, False
        if settled:
            break
    cell.aim, cell.grip = math.inf, 0.0
