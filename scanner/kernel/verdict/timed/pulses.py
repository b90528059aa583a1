"""What the other evidence must know of events: their season, and what they do at given levels."""

from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Vector, cell_of
from scanner.kernel.stepping.probe import evaluate_with, probe_at
from scanner.kernel.verdict.periods import CHANGING, LONGEST_COMMON_PERIOD, QUASIPERIODIC, is_multiple

_NO_KICK = 1e-9  # levels: the faintest pulse still makes a cycle


@compiled
def _period(cell: Cell, e: int, last_event: float) -> float:
    """Zero for an event that does not repeat, or never begins."""
    begins = cell.constant[cell.job.first_moment + e] <= last_event
    return cell.constant[cell.job.first_every + e] if begins else 0.0


@apart("cell", "float", gives="float")
def last_beginning(cell: Cell, horizon: float) -> float:
    """The time after which only recurring events are left."""
    last = 0.0
    for e in range(cell.job.events):
        first = cell.constant[cell.job.first_moment + e]
        last = max(last, first) if first < horizon else last
    return last


@apart("cell", "float", "float", gives="float")
def season_with_events(cell: Cell, season: float, last_event: float) -> float:
    """From the season of the equations alone."""
    longest = season
    for e in range(cell.job.events):
        longest = max(longest, _period(cell, e, last_event))
    if season in (CHANGING, QUASIPERIODIC) or longest == 0.0:
        return season
    for multiple in range(1, LONGEST_COMMON_PERIOD + 1):
        is_shared = is_multiple(multiple * longest, season)
        for e in range(cell.job.events):
            is_shared &= is_multiple(multiple * longest, _period(cell, e, last_event))
        if is_shared:
            return multiple * longest
    return QUASIPERIODIC


@apart("cell", "vector", "int", gives="bool")
def is_unkicked_at(cell: Cell, level: Vector, states: int) -> bool:
    """Whether the periodic events leave some states at these levels."""
    job, probe, is_still = cell.job, probe_at(cell, level), True
    evaluate_with(probe, job.evaluate_events)
    for k in range(job.changes):
        j, after = job.outcome_targets[k], cell_of(probe, 0).constant[job.first_outcome + 2 * k]
        if states >> j & 1 and cell.constant[job.first_every + job.outcome_events[k]] > 0.0:
            is_still &= abs(after - level[j]) < _NO_KICK
    return is_still


@apart("cell", "vector", gives="int")
def counted_at(cell: Cell, level: Vector) -> int:
    """A bit for each output to which some event would add at these levels."""
    job, probe, found = cell.job, probe_at(cell, level), 0
    evaluate_with(probe, job.evaluate_events)
    for k in range(job.changes, job.changes + job.counts):
        found |= (
            int(cell_of(probe, 0).constant[job.first_outcome + job.changes + k] != 0.0)
            << job.outcome_targets[k]
        )
    return found
