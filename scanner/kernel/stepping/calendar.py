"""Breaks: the moments at which the forcing jumps, bends or peaks. A step ends on each of them."""

import math

from scanner.facts.watch_kinds import ONE_OFF, STAIR
from scanner.kernel.layout import RESOLUTION, WIDTH
from scanner.kernel.simd.lanes import Lanes, at_least, at_most, floor, lane_numbers, lowest_bit, raised, where
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, address_of, call, cell_of
from scanner.kernel.stepping.probe import probe_for

STEPS_PER_WAVE = 16  # so that no season is stepped over
_PAUSE = 0.01  # of a step
_EARLIEST = 1e-30  # a break before this is at the start
_MOST_NARROWINGS = 60
_GOOD_NARROWING = 0.15  # if a secant gains less than this, the next points are spread evenly
_NEAR, _FAR = 1e-4, 0.05  # shares of the bracket, on each side of the secant's root


class Break(Notes):
    """The next break lies between two times that are only a rounding error apart."""

    before: float
    after: float
    is_ignored: int  # the forcing has stopped mattering


@compiled
def wave_period(cell: Cell, k: int) -> float:
    """The period of a wave, or 0 if it stands still in this cell."""
    period = abs(cell.constant[cell.job.first_period + k])
    return period if period < math.inf else 0.0


@compiled
def shortest_wave(cell: Cell) -> float:
    shortest = math.inf
    for k in range(cell.job.periods):
        if 0.0 < wave_period(cell, k) < shortest:
            shortest = wave_period(cell, k)
    return shortest


@compiled
def longest_step(cell: Cell) -> float:
    return math.inf if Break(cell).is_ignored else shortest_wave(cell) / STEPS_PER_WAVE


@compiled
def _narrow(cell: Cell, times: Lanes, wanted: int) -> tuple[float, float, float]:
    """The two neighbours among `times` between which a watch first acts, and a guess at the moment."""
    job, probe = cell.job, probe_for(cell)
    probe.stage_time = times
    call(job.evaluate_calendar, (address_of(probe), 0))
    lane, chosen = WIDTH, 0
    for k in range(job.watches):
        if job.watch_kinds[k] & wanted == wanted:
            values, start = (
                probe.constant[job.first_watch + k],
                cell_of(probe, 0).constant[job.first_watch + k],
            )
            if job.watch_kinds[k] & STAIR:
                acts = raised((floor(values) > start) | (floor(values) + 1.0 <= start))
            else:
                acts = raised(values < 0.0 if start >= 0.0 else values >= 0.0)
            if acts and lowest_bit(acts) < lane:
                lane, chosen = lowest_bit(acts), k
    if lane == WIDTH:
        return math.inf, math.inf, math.inf
    early, late = cell_of(probe, lane - 1), cell_of(probe, lane)
    first, last = early.constant[job.first_watch + chosen], late.constant[job.first_watch + chosen]
    edge = math.floor(first) + 1.0 * (last > first) if job.watch_kinds[chosen] & STAIR else 0.0
    return early.stage_time, late.stage_time, (edge - first) / (last - first)


@compiled
def find_break(cell: Cell, start: float, end: float, one_off_only: bool) -> tuple[float, float]:
    """Two times that enclose the first break after `start`, or infinity if there is none until `end`."""
    shares = even = lane_numbers() / (WIDTH - 1)
    for _ in range(_MOST_NARROWINGS):
        width = end - start
        times = where(shares == 1.0, end, start + shares * width)
        start, end, guess = _narrow(cell, times, ONE_OFF if one_off_only else 0)
        if not end - start > 2.0 * RESOLUTION * end + _EARLIEST:
            break
        shares = even
        if 0.0 <= guess <= 1.0 and end - start < _GOOD_NARROWING * width:
            side = lane_numbers() - 0.5 * (WIDTH - 1)
            rank, closest = side * side, min(0.5 * RESOLUTION * end / (end - start), _NEAR)
            offset = where(rank < 1.0, closest, where(rank < 4.0, _NEAR, where(rank < 9.0, _FAR, 1.0)))
            shares = at_most(at_least(guess + where(side < 0.0, -offset, offset), 0.0), 1.0)
    return start * (1.0 - RESOLUTION), end * (1.0 + RESOLUTION)


@compiled
def next_break(cell: Cell, start: float) -> tuple[float, float]:
    """As `find_break`, as far ahead as no wave can turn twice between two lanes. With no break until
    then, both times are that far ahead."""
    end = min(start + shortest_wave(cell) * (WIDTH - 1) / STEPS_PER_WAVE, max(cell.job.t_max, 2.0 * start))
    before, after = find_break(cell, start, end, False) if cell.job.watches else (math.inf, math.inf)
    return (before, after) if after < math.inf else (end, end)


@compiled
def plan_break(cell: Cell) -> None:
    own = Break(cell)
    own.before = own.after = math.inf
    if cell.job.watches and not own.is_ignored:
        own.before, own.after = next_break(cell, cell.time)


@compiled
def pause_after_jump(cell: Cell) -> None:
    """A fast state follows a jump at once, and a long implicit step would miss how far it goes."""
    own, soon = Break(cell), cell.time + _PAUSE * cell.step
    if cell.implicit and cell.time < soon < own.before:
        own.before = own.after = soon


@compiled
def heed_calendar(cell: Cell, heeded: bool) -> None:
    Break(cell).is_ignored = not heeded
    cell.longest_step = longest_step(cell)
    plan_break(cell)
