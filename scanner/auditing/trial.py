"""Decide, for each stored fate, whether integration bears it out."""

from dataclasses import dataclass, replace

import numpy as np

from scanner.auditing.compare import differ
from scanner.auditing.evidence import Flags, Floats
from scanner.auditing.runs import Effort, find_fates
from scanner.codes import Attractor, Regime
from scanner.model import Model

CONFIRMED, CONTRADICTED, INCONCLUSIVE = OUTCOMES = ("confirmed", "contradicted", "inconclusive")

FIRST = Effort()
STRICT = Effort(tolerance=1e-9, width=1e-5, most_steps=3_000_000, window_steps=30_000, rests=20, depth=60)
_NUDGE = 1e-3  # of each start: more than the errors of a scan's steps add up to
_NUDGED_RUNS = 12  # where chance picks one of two fates, all of them miss the stored one in under 3% of cells
_IRREGULAR_UNREST = 1e-3


@dataclass(frozen=True)
class Findings:
    fates: np.ndarray
    outcome: np.ndarray
    reason: np.ndarray  # why a cell is inconclusive


def try_cells(
    model: Model, values: Floats, stored: np.ndarray, extinct_below: float | None, seed: int
) -> Findings:
    """A cell is contradicted only if every run is against it. It leaves the trial at the first doubt."""
    irregular = stored["attractor"] == Attractor.IRREGULAR
    found = find_fates(model, values, extinct_below, FIRST, irregular)
    outcome, reason = np.full(len(found), INCONCLUSIVE, object), np.full(len(found), "", object)
    suspects = np.arange(len(found))

    def release(which: Flags, why: str, verdict: str = INCONCLUSIVE) -> None:
        nonlocal suspects
        outcome[suspects[which]], reason[suspects[which]] = verdict, why
        suspects = suspects[~which]

    def run(effort: Effort, nudge: Floats | float = 0.0) -> np.ndarray:
        nudged = values[suspects]
        nudged[:, -len(model.states) :] *= 1 + nudge
        return find_fates(model, nudged, extinct_below, effort, irregular[suspects])

    release(~_is_known(stored), "the scan gave no verdict")
    release(found["regime"][suspects] == Regime.FAILED, "the integration failed")
    release(~_is_known(found[suspects]), "the integration did not settle")
    release(_lives_under(found[suspects], extinct_below), "a state is fed while under extinct_below")
    release(~differ(model, stored[suspects], found[suspects]), "", CONFIRMED)

    strict = run(STRICT)
    found[suspects[_is_known(strict)]] = strict[_is_known(strict)]
    release(~_is_known(strict), "a longer, tighter run did not settle")
    release(~differ(model, stored[suspects], found[suspects]), "", CONFIRMED)
    is_irregular = (found["unrest"][suspects] > _IRREGULAR_UNREST) & ~found["closes"][suspects]
    ended_sooner = found["time_simulated"][suspects] < stored["time_simulated"][suspects]
    release(is_irregular & ended_sooner, "irregular motion may end later than the audit can follow")

    # In opposite pairs, so that one of each pair crosses a nearby edge.
    nudges = np.random.default_rng(seed).uniform(-_NUDGE, _NUDGE, (_NUDGED_RUNS // 2, len(model.states)))
    for nudge in (sign * nudge for nudge in nudges for sign in (1, -1)):
        other = run(FIRST, nudge)
        release(
            _is_known(other) & ~differ(model, stored[suspects], other), "a nudged start gives the stored fate"
        )
    for effort, nudge in ((replace(STRICT, kicks=False), 0.0), (STRICT, nudges[0])):
        other = run(effort, nudge)
        sides = differ(model, stored[suspects], other) & ~differ(model, found[suspects], other)
        release(~(_is_known(other) & sides), "the runs do not agree with each other")
    outcome[suspects] = CONTRADICTED
    return Findings(found, outcome, reason)


def _is_known(fates: np.ndarray) -> Flags:
    return fates["regime"] < Regime.UNDECIDED


def _lives_under(fates: np.ndarray, limit: float | None) -> Flags:
    """Whether such a state is ever cut depends on the length of the steps."""
    peaks = np.where(fates["state_size"] > 0, np.nan, fates["density_max"])
    return np.any((peaks > 0) & (peaks < (limit or 0)), axis=1)
