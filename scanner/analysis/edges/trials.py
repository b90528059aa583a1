"""What an edge between two fates is, found by carrying each side's attractor over to the other side."""

from enum import IntEnum

import numpy as np

from scanner.analysis.cycles.flow import Flow
from scanner.analysis.edges.lattice import UNKNOWN, labels_of
from scanner.analysis.search import typical_density
from scanner.codes import Attractor
from scanner.kernel import Fates
from scanner.settings import Settings

SETTLING = Settings(rtol=1e-6)
RAREST = 1e-250
RARE = (1e-60, 1e-9)  # of their typical densities: the lost are carried over too, so that they can invade
MOMENTS = np.geomspace(1e-9, 1, 46)  # of a run: one of them sees the lost before they leave the floats

# Two runs that start this close, in levels, end this far apart only in chaos. On a torus they part linearly.
CLOSE, PARTED = 1e-8, 1e-2
PARTING = Settings(rtol=1e-7)
PATIENCE = (1.0, 5.0)  # times as long as the scan took
LOOKS = np.linspace(0.5, 1, 16)


class Finding(IntEnum):
    UNEXPLAINED = 0
    BASIN = 1  # both attractors exist on both sides, so only the start has changed hands
    CHAOS = 2  # one side is chaotic, and the other's attractor does not reach across
    CYCLE = 3  # a cycle does not reach across, so its branch has a threshold here


def findings(flow: Flow, ends: np.ndarray) -> np.ndarray:
    """For each two places, over (edge, side, span)."""
    places, opposite = np.concatenate(ends), np.concatenate(ends[:, ::-1])
    fates = flow.fates(places)
    labels = labels_of(fates)
    states = _on_attractors(flow, places, fates)
    is_chaotic = _are_chaotic(flow, places, states, fates)
    carried = flow.fates(opposite, states)
    lasts = (labels_of(carried) == labels) & (labels != UNKNOWN)
    is_cycle = (fates.attractor == Attractor.CYCLE) | flow.is_seasonal & (
        fates.attractor == Attractor.EQUILIBRIUM
    )
    return np.select(
        [
            lasts.reshape(-1, 2).all(axis=1),
            is_chaotic.reshape(-1, 2).sum(axis=1) == 1,
            (is_cycle & ~lasts).reshape(-1, 2).any(axis=1),
        ],
        [Finding.BASIN, Finding.CHAOS, Finding.CYCLE],
        Finding.UNEXPLAINED,
    )


def _on_attractors(flow: Flow, places: np.ndarray, fates: Fates) -> np.ndarray:
    """States that the start has come to, at the turn of a season."""
    starts, durations = np.tile(flow.start, (len(places), 1)), 2 * np.nan_to_num(fates.time_simulated)
    if flow.is_seasonal:
        durations = np.ceil(durations / flow.season(places)) * flow.season(places)
    paths = flow.run(starts, places, durations, shares=MOMENTS, settings=SETTLING)
    states = np.where(np.isfinite(paths[:, -1]), paths[:, -1], starts)
    alive, typical = flow.faces(fates), typical_density(np.abs(flow.start))
    at_rest = alive & (fates.attractor == Attractor.EQUILIBRIUM)[:, None]
    states = np.where(at_rest, fates.density_mean[:, flow.columns], states)
    # The lost keep their ratios, on which their fate can hang.
    is_in_range = ((paths > RAREST * typical) | (alive | (flow.start == 0))[:, None]).all(axis=2)
    latest = (is_in_range * np.arange(len(MOMENTS))).argmax(axis=1)
    shares = np.where(alive, 0.0, np.nan_to_num(paths[np.arange(len(paths)), latest]) / typical)
    commonest = np.maximum(shares.max(axis=1, keepdims=True), RAREST)
    shares *= np.clip(commonest, *RARE) / commonest
    return np.where(alive, states, np.maximum(shares, RAREST * (flow.start > 0)) * typical)


def _are_chaotic(flow: Flow, places: np.ndarray, states: np.ndarray, fates: Fates) -> np.ndarray:
    """A scan's own exponent is too rough to tell weak chaos from a torus or a long cycle."""
    is_chaotic, alive = np.zeros(len(places), bool), flow.faces(fates)
    for patience in PATIENCE:
        chosen = np.flatnonzero((fates.attractor == Attractor.IRREGULAR) & ~is_chaotic)
        starts = states[chosen] * alive[chosen]
        nudges = CLOSE * flow.units(starts) * np.cos(np.arange(len(flow.names)))
        one, other = (
            flow.levels(
                flow.run(start, places[chosen], patience * fates.time_simulated[chosen], 0.0, LOOKS, PARTING)
            )
            for start in (starts, starts + nudges)
        )
        is_chaotic[chosen] = (np.abs(one - other) > PARTED).any(axis=(1, 2))
    return is_chaotic
