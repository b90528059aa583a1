"""Find out how a cell's equations depend on time from now on, by comparing their signals across time.

The comparisons visit every piece between two breaks, so no pulse is too short for them.
"""

import math

from scanner.kernel.layout import WIDTH
from scanner.kernel.linear import largest
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.lanes import Lanes, absolute, floor, lane_numbers, raised, spread, swap_pairs, where
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Matrix, Vector, address_of, call, cell_of
from scanner.kernel.stepping.calendar import find_break, heed_calendar, next_break, shortest_wave, wave_period
from scanner.kernel.stepping.probe import evaluate_with, linearise, living, probe_at
from scanner.kernel.verdict.fate import GOLDEN
from scanner.kernel.verdict.periods import (
    CHANGING,
    COMMENSURATE,
    LONGEST_COMMON_PERIOD,
    QUASIPERIODIC,
    STEADY,
    is_multiple,
)
from scanner.kernel.verdict.timed.pulses import last_beginning, season_with_events
from scanner.settings import T_MAX

_FORESIGHT = 100.0  # times t_max: a later moment stands for never
_NEAR_RESONANCE = 4  # two waves beat if up to so many of each take nearly the same time
_SAME_SIGNAL = 1e-5  # of the signal's largest size
_SAME_RATE = 1e-5  # of the rate, its slopes and the pace of the steps
_UNFORCED_RATE = 1e-9  # likewise: the faintest season still makes a cycle
_OPTIONAL_WAVES = 7  # every choice among so many waves is tried, as some may have no amplitude
_SHORTEST_OVERTONE = 0.1  # of the shortest wave
_MOST_WAVES_AHEAD = 1e6  # further on, rounding blurs the phase
_NEAREST_SHIFT = 1e-3  # of the time so far
_SHIFT_RATIO = 8.0
_MOST_PIECES = 1_000_000
_SAMPLED_WAVES = 4096  # for the averages of waves that never repeat together
_SAME_AVERAGE = 0.02  # of the mean size of the signal, which is as far as that many samples agree
_NARROWEST_PIECE = 1e-12  # of the time: rounding could shift a narrower one off itself


class Season(Notes):
    """The cell's own rows for the signals hold the largest size that each has had."""

    period: float
    last_event: float  # the time of the last one-off break
    beat: float  # the longest that waves which never repeat together take to drift through each other


class _Slopes(Scratch):
    rate: Vector
    jacobian: Matrix


@compiled
def _horizon(cell: Cell) -> float:
    """A short t_max must not hide what is still to come."""
    return _FORESIGHT * max(cell.job.t_max, T_MAX)


@compiled
def _signals_at(cell: Cell, level: Vector, times: Lanes) -> Block:
    probe = probe_at(cell, level)
    probe.stage_time = times
    call(cell.job.evaluate_calendar, (address_of(probe), 0))
    return probe


@compiled
def _note_sizes(cell: Cell, probe: Block) -> None:
    for row in range(cell.job.first_signal, cell.job.first_signal + cell.job.signals):
        for lane in range(WIDTH):
            size = abs(cell_of(probe, lane).constant[row])
            if cell.constant[row] < size < math.inf:
                cell.constant[row] = size


@compiled
def start_seasons(cell: Cell) -> None:
    own = Season(cell)
    own.period, own.last_event = CHANGING if cell.job.is_forced or cell.job.events else STEADY, 0.0
    if cell.job.is_forced:
        survey_events(cell)
    if cell.job.events:
        own.last_event = max(own.last_event, last_beginning(cell, _horizon(cell)))


@apart("cell")
def survey_events(cell: Cell) -> None:
    job, own = cell.job, Season(cell)
    for k in range(job.signals):
        cell.constant[job.first_signal + k] = 0.0
    for _ in range(_MOST_PIECES if job.has_trend else 0):
        after = find_break(cell, own.last_event, _horizon(cell), True)[1]
        span = after - own.last_event if after < math.inf else 0.0
        _note_sizes(cell, _signals_at(cell, cell.level, own.last_event + span * lane_numbers() / (WIDTH - 1)))
        if after == math.inf:
            break
        own.last_event = after


@compiled
def _differ(values: Lanes, tolerance: Lanes) -> bool:
    """Whether the two lanes of any pair differ."""
    others = swap_pairs(values)
    return raised((values != others) & ~(absolute(values - others) <= tolerance)) != 0


@compiled
def _repeats(cell: Cell, span: float, shift: float, level: Vector, states: int, tolerance: float) -> bool:
    """Whether all is the same `shift` later, over a `span` from now: the rates of some `states` at `level`
    or, with no states, the signals."""
    job, start = cell.job, cell.time
    pair = floor(0.5 * lane_numbers())
    pace = min(cell.steps / cell.time, 1.0 / cell.longest_step if span > 0.0 else math.inf)
    slopes = _Slopes(cell)
    if states:
        linearise(cell, level, slopes.rate, slopes.jacobian)
    for _ in range(_MOST_PIECES):
        end, after = next_break(cell, start) if span > 0.0 else (start, start)
        edge = _NARROWEST_PIECE * (end + shift) if span > 0.0 else 0.0
        if span == 0.0 or end - start > 2.0 * edge:
            # A smooth pulse peaks on a break, and may be nothing anywhere else.
            within = where(pair == 0.0, edge, (end - start) * (pair - GOLDEN) / (WIDTH // 2 - 1))
            probe = _signals_at(cell, level, start + within + shift * (lane_numbers() - 2.0 * pair))
            if states:
                evaluate_with(probe, job.evaluate_rates)
            else:
                _note_sizes(cell, probe)
            for j in range(job.states):
                if states >> j & 1:
                    rate, scale = probe.slope[0, j], pace + largest(slopes.jacobian[j], states, job.states)
                    if _differ(rate, tolerance * (absolute(rate) + scale)):
                        return False
            for row in range(job.first_signal, job.first_signal + (0 if states else job.signals)):
                if _differ(probe.constant[row], spread(tolerance * cell.constant[row])):
                    return False
        start = after
        if start >= cell.time + span:
            return True
    return False


@compiled
def _lasts(cell: Cell, span: float, shift: float) -> bool:
    """Whether the forcing repeats after `shift`, and after its multiples for ever."""
    job = cell.job
    if not _repeats(cell, span, shift, cell.level, 0, _SAME_SIGNAL):
        return False
    farthest = _MOST_WAVES_AHEAD * shortest_wave(cell) if span > 0.0 else _horizon(cell)
    while job.has_trend and shift < farthest:
        shift *= _SHIFT_RATIO
        # However faint a signal has become, it may be all that sustains a state.
        if not _repeats(cell, span, shift, cell.level, 0, _SAME_SIGNAL):
            return False
        if not _repeats(cell, span, shift, cell.level, living(cell), _SAME_RATE):
            return False
    return True


@compiled
def _common_period(cell: Cell, waves: int) -> float:
    """The period that a set of waves share, or infinity. Waves past the first few share one bit."""
    longest = 0.0
    for k in range(cell.job.periods):
        if waves >> min(k, _OPTIONAL_WAVES) & 1:
            longest = max(longest, wave_period(cell, k))
    for multiple in range(1, LONGEST_COMMON_PERIOD + 1):
        shared = True
        for k in range(cell.job.periods):
            if waves >> min(k, _OPTIONAL_WAVES) & 1:
                shared &= is_multiple(multiple * longest, wave_period(cell, k))
        if shared:
            return multiple * longest
    return math.inf


@compiled
def _longest_beat(cell: Cell) -> float:
    longest = 0.0
    for first in range(cell.job.periods):
        for second in range(first):
            one, other = wave_period(cell, first), wave_period(cell, second)
            for pair in range(_NEAR_RESONANCE**2):
                lag = abs((1 + pair // _NEAR_RESONANCE) * one - (1 + pair % _NEAR_RESONANCE) * other)
                if lag > _NEAR_RESONANCE * COMMENSURATE * one:
                    longest = max(longest, one * other / lag)
    return longest


@apart("cell", gives="bool")
def trend_levels_off(cell: Cell) -> bool:
    """Whether a trend without waves comes to an end, however slowly."""
    probe = _signals_at(cell, cell.level, _horizon(cell) * (1.0 + lane_numbers()))
    levels_off = shortest_wave(cell) == math.inf
    for row in range(cell.job.first_signal, cell.job.first_signal + cell.job.signals):
        levels_off &= not _differ(probe.constant[row], spread(_SAME_SIGNAL * cell.constant[row]))
    return levels_off


@compiled
def _averages_last(cell: Cell, longest: float) -> bool:
    """Whether each signal has the same mean and mean size far in the future as now."""
    job = cell.job
    for row in range(job.first_signal, job.first_signal + job.signals):
        sums = sizes = spread(0.0)
        pair = floor(0.5 * lane_numbers())
        for sample in range(_SAMPLED_WAVES):
            times = cell.time + longest * GOLDEN * (sample + pair / (WIDTH // 2))
            probe = _signals_at(
                cell, cell.level, times + _MOST_WAVES_AHEAD * longest * (lane_numbers() - 2.0 * pair)
            )
            sums, sizes = sums + probe.constant[row], sizes + absolute(probe.constant[row])
        if _differ(sums, _SAME_AVERAGE * sizes) or _differ(sizes, _SAME_AVERAGE * sizes):
            return False
    return True


@apart("cell", gives="float")
def find_season(cell: Cell) -> float:
    job = cell.job
    if shortest_wave(cell) == math.inf:
        return STEADY if _lasts(cell, 0.0, _NEAREST_SHIFT * cell.time) else CHANGING
    longest = 0.0
    for k in range(job.periods):
        longest = max(longest, wave_period(cell, k))
    common = _common_period(cell, -1)
    Season(cell).beat = beat = _longest_beat(cell) if common == math.inf else 0.0
    span = min(common, LONGEST_COMMON_PERIOD * longest + beat)
    if _lasts(cell, span, GOLDEN * longest):
        return STEADY
    # The square of a wave has half its period.
    best = math.inf
    for waves in range(1, 1 << min(job.periods, _OPTIONAL_WAVES + 1)):
        period = _common_period(cell, waves)
        if 0.0 < period < best and _lasts(cell, span, period):
            best = period
    if best < math.inf:
        while best > _SHORTEST_OVERTONE * shortest_wave(cell) and _lasts(cell, span, 0.5 * best):
            best *= 0.5
        return best
    never_repeats = common == math.inf and (not job.has_trend or _averages_last(cell, longest))
    return QUASIPERIODIC if never_repeats else CHANGING


@compiled
def update_season(cell: Cell) -> None:
    own = Season(cell)
    if own.period == CHANGING and cell.time >= own.last_event:
        own.beat = 0.0
        own.period = find_season(cell) if cell.job.is_forced else STEADY
        if own.period == STEADY:
            heed_calendar(cell, False)
        if cell.job.events:
            own.period = season_with_events(cell, own.period, own.last_event)


@apart("cell", "vector", "int", gives="bool")
def is_unforced_at(cell: Cell, level: Vector, states: int) -> bool:
    """Whether the seasons leave the rates of some states alone at these levels."""
    period = Season(cell).period
    return not states or _repeats(cell, period, GOLDEN * period, level, states, _UNFORCED_RATE)
