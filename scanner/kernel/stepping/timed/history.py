"""Each cell's past, as a ring of its steps' quartics, and the delayed values that are read from it.

A step may be longer than a lag. It then reads the last quartic beyond its end, mended by how far the stage
lies off that quartic. So a lag of zero gives the plain equations, and the rest counts as the step's error.
"""

import math

from scanner.codes import Failure
from scanner.kernel.layout import DEAD, SEGMENT_ROWS, STAGES, TINY, WIDTH
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.functions import exact_density_of, log, log_in_range
from scanner.kernel.simd.lanes import (
    Lanes,
    at_least,
    at_most,
    lane_numbers,
    lowest_bit,
    raised,
    spread,
    where,
)
from scanner.kernel.simd.options import compiled, inlined
from scanner.kernel.simd.views import Block, Cell, Job, Matrix, Vector, address_of, call, cell_of, floats_at
from scanner.kernel.stepping.additive import FILLING_STEP
from scanner.kernel.stepping.step import weighted
from scanner.kernel.tableau import DENSE, SOLUTION

# The rows of a segment. A level is BASE plus the quartic, or plus the logarithm of MANTISSA and the quartic.
# A signed state is held by its value, as its unit may change. Each lag has its own rows from BASE on.
START, PACE, END, NUMBER, BASE, MANTISSA, QUARTIC = range(7)
_IN_LEVELS = -1.0  # as the mantissa
_OWN_ROWS = SEGMENT_ROWS - BASE
_MOST_SKIPPED = 12.0  # segments in one step, or a brief episode could fall between its stages
_REFUSAL = 2.0**8  # times the squared error allowed, which about halves the step
_DIFFERENCE = 1e-5  # of the step
_LONGEST_IMPLICIT = 0.5  # of a lag: a longer implicit step would damp the cycles that the lag causes
_OVERFLOWS = int(Failure.LONG_DELAY)


@inlined
def lag_of(cell: Cell, k: int) -> float:
    """Takes a block too."""
    return cell.constant[cell.job.first_lag + k]


@compiled
def longest_lag(cell: Cell) -> float:
    longest = 0.0
    for k in range(cell.job.delays):
        longest = max(longest, lag_of(cell, k))
    return longest


@inlined
def segment(job: Job, cell: Cell, number: float) -> Vector:
    """Its START and PACE, and then each lag's own rows."""
    slot = int(number) & job.history_slots - 1
    return floats_at(address_of(job.history) + 8 * (int(cell.ring) + slot * (END + _OWN_ROWS * job.delays)))


@inlined
def _own_row(k: int, row: int) -> int:
    return END + _OWN_ROWS * k + row - BASE


@compiled
def _push(cell: Cell) -> None:
    """Add `latest` to the ring. It takes the place of a segment with the same start."""
    job, start = cell.job, cell.latest[START, 0]
    if cell.segments > 0.0 and segment(job, cell, cell.segments - 1.0)[START] >= start:
        cell.segments -= 1.0
    if cell.segments >= job.history_slots and segment(job, cell, cell.segments + 1.0)[
        START
    ] > start - longest_lag(cell):
        cell.trouble, cell.next_check = _OVERFLOWS, 0.0
    own = segment(job, cell, cell.segments)
    own[START], own[PACE] = start, cell.latest[PACE, 0]
    for k in range(job.delays):
        for row in range(BASE, SEGMENT_ROWS):
            own[_own_row(k, row)] = cell.latest[row, k]
        if cell.recalled[NUMBER, k] >= cell.segments - 1.0:
            cell.recalled[END, k] = -math.inf
    cell.segments += 1.0


@compiled
def hold_from(cell: Cell, start: float) -> None:
    """Let the history have the cell's present levels from `start` on, until a step tells better."""
    job = cell.job
    for k in range(job.delays):
        j = job.lag_states[k]
        cell.latest[START, k], cell.latest[PACE, k], cell.latest[MANTISSA, k] = start, 0.0, _IN_LEVELS
        cell.latest[BASE, k] = cell.level[j] * cell.unit[j] if job.signed >> j & 1 else cell.level[j]
        for row in range(QUARTIC, SEGMENT_ROWS):
            cell.latest[row, k] = 0.0
    _push(cell)


@compiled
def _fetch(job: Job, cell: Cell, k: int, time: float) -> None:
    """Put the segment that holds a time in `recalled`."""
    last, oldest = cell.segments - 1.0, max(cell.segments - job.history_slots, 0.0)
    number = min(max(cell.recalled[NUMBER, k], oldest), last)
    while number < last and segment(job, cell, number + 1.0)[START] <= time:
        number += 1.0
    while number > oldest and segment(job, cell, number)[START] > time:
        number -= 1.0
    own = segment(job, cell, number)
    cell.recalled[START, k], cell.recalled[PACE, k], cell.recalled[NUMBER, k] = own[START], own[PACE], number
    cell.recalled[END, k] = segment(job, cell, number + 1.0)[START] if number < last else math.inf
    for row in range(BASE, SEGMENT_ROWS):
        cell.recalled[row, k] = own[_own_row(k, row)]


@inlined
def _value(rows: Matrix, k: int, time: Lanes) -> Lanes:
    share, moved = (time - rows[START, k]) * rows[PACE, k], spread(0.0)
    for row in range(SEGMENT_ROWS - 1, QUARTIC - 1, -1):
        moved = (moved + rows[row, k]) * share
    value, is_straight = rows[BASE, k] + moved, rows[MANTISSA, k] != _IN_LEVELS
    if raised(is_straight):
        mantissa = rows[MANTISSA, k] + moved
        value = where(
            is_straight, where(mantissa > TINY, rows[BASE, k] + log_in_range(mantissa), DEAD), value
        )
    return value


@compiled
def level_within(cell: Cell, number: float, k: int, time: float) -> float:
    """Lag k's state at a time within one segment."""
    job, own, moved = cell.job, segment(cell.job, cell, number), 0.0
    for row in range(SEGMENT_ROWS - 1, QUARTIC - 1, -1):
        moved = (moved + own[_own_row(k, row)]) * (time - own[START]) * own[PACE]
    j, base, mantissa = job.lag_states[k], own[_own_row(k, BASE)], own[_own_row(k, MANTISSA)]
    if mantissa != _IN_LEVELS:
        return base + math.log(mantissa + moved) if mantissa + moved > 0.0 else DEAD
    return (base + moved) / cell.unit[j] if job.signed >> j & 1 else base + moved


@inlined
def _recall(block: Block, k: int, lanes: Lanes) -> Lanes:
    """Lag k's level at the stage's time, or its value if it is signed."""
    job, time = block.job, block.stage_time - lag_of(block, k)
    missed = raised(lanes & ~((time >= block.recalled[START, k]) & (time < block.recalled[END, k])))
    while missed:
        cell = cell_of(block, lowest_bit(missed))
        missed &= missed - 1
        _fetch(job, cell, k, cell.stage_time - cell.constant[job.first_lag + k])
    value = _value(block.recalled, k, time)
    if job.own_pasts >> k & 1 and raised(lanes & (time < 0.0)):
        call(job.evaluate_pasts, (address_of(block), 0))
        past = block.lag_past[k]
        if not job.signed >> job.lag_states[k] & 1:
            past = where(past <= 0.0, DEAD, log(past))
        value = where(time < 0.0, past, value)
    return value


@inlined
def _stage_value(block: Block, stage: int, j: int) -> Lanes:
    job = block.job
    now = block.stage_density[stage, j] if job.signed >> j & 1 else block.stage_level[j]
    if job.additive >> j & 1 and raised(block.straight[j] == 1.0):
        now = where(block.mantissa[j] > TINY, now + log_in_range(block.mantissa[j]), DEAD)
    return now


@compiled
def _departure(block: Block, stage: int, k: int) -> Lanes:
    """How far a stage lies off the last quartic. It is huge if only one of the two is zero."""
    return _stage_value(block, stage, block.job.lag_states[k]) - _value(block.latest, k, block.stage_time)


@apart("block", "int")
def place_lags(block: Block, stage: int) -> None:
    """After the states are placed: put the delayed values in the rows that follow theirs."""
    job, busy = block.job, block.busy == 1.0
    for k in range(job.delays):
        level, left = _recall(block, k, busy), 1.0 - lag_of(block, k) / block.taken
        if stage and raised(busy & (left > 0.0)):
            off, weight = _departure(block, stage, k), (left * left) * (left * left) * left  # as that grows
            is_known = (off * off < DEAD * DEAD / 4.0) & (level != DEAD)
            mended = where(is_known, level + weight * off, level)
            if raised(~is_known) and job.additive >> job.lag_states[k] & 1:
                mended = where(
                    ~is_known & (weight > 0.5), _stage_value(block, stage, job.lag_states[k]), mended
                )
            level = where(left > 0.0, mended, level)
        row, is_signed = job.states + k, job.signed >> job.lag_states[k] & 1
        block.stage_level[row], block.unit[row] = level, block.unit[job.lag_states[k]]
        block.stage_density[stage, row] = level if is_signed else exact_density_of(level)
        if stage <= 1:
            block.first_read[k] = block.recalled[NUMBER, k]


@apart("block")
def begin_implicit_lags(block: Block) -> None:
    """Place the delayed values at the step's start, and find how fast each moves."""
    job, busy, gap = block.job, block.busy == 1.0, _DIFFERENCE * block.taken
    for k in range(job.delays):
        j, row = job.lag_states[k], job.states + k
        block.stage_time = block.time + gap
        later, block.stage_time = _recall(block, k, busy), block.time
        level = _recall(block, k, busy)
        slope = where((level == DEAD) | (later == DEAD), 0.0, (later - level) / gap)
        is_signed = job.signed >> j & 1
        block.lag_slope[k], block.unit[row] = slope / block.unit[j] if is_signed else slope, block.unit[j]
        block.stage_level[row], block.stage_density[1, row] = (
            level,
            level if is_signed else exact_density_of(level),
        )


@apart("block", "lanes", gives="lanes")
def heed_lags(block: Block, error: Lanes) -> Lanes:
    """The step's squared error, with what it owes to the history."""
    job, can_shorten = block.job, block.taken > FILLING_STEP * block.time
    for k in range(job.delays):
        j, share = job.lag_states[k], lag_of(block, k) / block.taken
        is_outrun = (block.busy == 1.0) & (share < 1.0) & (share > 0.0) & can_shorten
        if raised(is_outrun):
            missed = _departure(block, SOLUTION, k) * share * (1.0 - share) * (1.0 - share) * (1.0 - share)
            missed = missed / block.unit[j] if job.signed >> j & 1 else missed
            error = where(is_outrun, error + missed * missed, error)
        if job.dt == 0.0:
            skips = can_shorten & (block.recalled[NUMBER, k] - block.first_read[k] > _MOST_SKIPPED)
            error = where(skips, at_least(error, _REFUSAL / block.error_weight), error)
    return error


@apart("block", "lanes")
def record_steps(block: Block, start: Lanes) -> None:
    """Add the step that began at `start` to the history, in the lanes that kept it."""
    job, latest = block.job, block.latest
    kept = (block.busy * block.accepted == 1.0) & (block.taken > 0.0)
    for k in range(job.delays):
        j, scale, longest = job.lag_states[k], block.taken, _LONGEST_IMPLICIT * lag_of(block, k)
        block.step = where(
            (block.implicit == 1.0) & (longest > 0.0), at_most(block.step, longest), block.step
        )
        base, mantissa = block.level_before[j], spread(_IN_LEVELS)
        if job.additive >> j & 1:
            base, mantissa = block.origin[j], where(block.straight[j] == 1.0, block.filled[j], _IN_LEVELS)
        elif job.signed >> j & 1:
            base, scale = base * block.unit[j], scale * block.unit[j]
        whole, bend = weighted(block, SOLUTION, SOLUTION, j), weighted(block, DENSE, STAGES, j)
        first = block.slope[0, j] - whole
        last = whole - block.slope[SOLUTION, j] - first
        terms = (block.slope[0, j], last + bend - first, -last - 2.0 * bend, bend)
        for power in range(len(terms)):
            term = where(base == DEAD, 0.0, scale * terms[power])
            latest[QUARTIC + power, k] = where(kept, term, latest[QUARTIC + power, k])
        latest[START, k] = where(kept, start, latest[START, k])
        latest[PACE, k] = where(kept, 1.0 / block.taken, latest[PACE, k])
        latest[BASE, k], latest[MANTISSA, k] = (
            where(kept, base, latest[BASE, k]),
            where(kept, mantissa, latest[MANTISSA, k]),
        )
    lanes = raised(kept)
    for lane in range(WIDTH):
        if lanes >> lane & 1:
            _push(cell_of(block, lane))


@apart("cell")
def recall_in_probe(cell: Cell) -> None:
    """Give the probe the cell's true delayed values, at the probe's own times."""
    job, probe = cell.job, cell.job.probe
    probe.ring, probe.segments, probe.is_tied = cell.ring, cell.segments, 0.0
    for k in range(job.delays):
        j = job.lag_states[k]
        probe.recalled[NUMBER, k], probe.recalled[END, k] = cell.recalled[NUMBER, k], -math.inf
        level = _recall(probe, k, lane_numbers() >= 0.0)
        probe.lag_shift[k] = level / cell.unit[j] if job.signed >> j & 1 else level


@apart("cell", "vector")
def shift_history(cell: Cell, level: Vector) -> None:
    """Before the cell is moved to these levels: its past goes with it."""
    job = cell.job
    for k in range(job.delays):
        j = job.lag_states[k]
        if level[j] != DEAD and cell.level[j] != DEAD and level[j] != cell.level[j]:
            shift = (level[j] - cell.level[j]) * (cell.unit[j] if job.signed >> j & 1 else 1.0)
            for number in range(int(min(cell.segments, job.history_slots))):
                segment(job, cell, number)[_own_row(k, BASE)] += shift
            cell.recalled[END, k] = -math.inf
