"""First cycles of branches: beside a Hopf point or a doubling, and where a scan ends."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.flow import Flow
from scanner.analysis.cycles.mesh import FIRST_SEGMENTS, first_cycle
from scanner.analysis.cycles.orbit import Orbit, signature
from scanner.analysis.cycles.shooting import Cycle, along_places, correct
from scanner.analysis.events import Event
from scanner.analysis.problem import WIDTH
from scanner.codes import Attractor
from scanner.kernel import Fates
from scanner.settings import Settings

SWINGS = (1e-2, 1e-3)  # in levels, of a newborn cycle: the second is for a span that the first leaves
SETTLING = Settings(rtol=1e-7)
EXTRA_LAPS = 20  # after the time that the scan took, since that leaps
SHORT_OF = 0.02  # in places
REPEATS = (2, 3, 5, 7)
NEUTRAL = 1e-4  # a growth over one lap that a scan cannot tell from zero
SAME_LAP = 1e-4  # in levels: laps that differ less are one cycle run several times


class Sighting(NamedTuple):
    """A cycle that a scan reached."""

    face: np.ndarray
    places: np.ndarray
    start: np.ndarray
    length: float  # its period or, in a seasonal model, its number of seasons
    laps: float  # that it takes to get there
    signature: np.ndarray
    is_neutral: bool


def from_hopf(flow: Flow, event: Event) -> Cycle | None:
    field = event.equations.problem.field
    density, values = event.equations.unpack(event.point)
    ours = np.array([field.names.index(name) for name in flow.names])
    face = density[ours] > 0
    living = density[ours[face]]
    jacobian = field.at(density, values).jacobian[np.ix_(ours[face], ours[face])] * living / living[:, None]
    rates, modes = np.linalg.eig(jacobian)
    critical = np.where(rates.imag > 0, np.abs(rates.real), np.inf).argmin()
    wave = (
        np.exp(2j * np.pi * np.arange(FIRST_SEGMENTS) / FIRST_SEGMENTS)[:, None] * modes[:, critical]
    ).real
    lengths = np.full(FIRST_SEGMENTS, 2 * np.pi / rates[critical].imag / FIRST_SEGMENTS)
    still = Orbit.of(
        flow,
        face,
        np.tile(np.log(living), (FIRST_SEGMENTS, 1)),
        lengths,
        np.array([flow.spans[0].place(event.value)]),
    )
    return _born(still, wave)


def from_doubling(cycle: Cycle) -> Cycle | None:
    orbit, mode = cycle.orbit, cycle.flipping_mode()
    twice = Orbit.of(
        orbit.flow, orbit.face, np.tile(orbit.nodes, (2, 1)), np.tile(orbit.lengths, 2), orbit.places
    )
    return _born(twice, np.vstack([mode, -mode]))


def _born(orbit: Orbit, wave: np.ndarray) -> Cycle | None:
    direction = np.zeros_like(orbit.point)
    direction[: wave.size] = wave.ravel()
    direction /= orbit.norm(direction)
    for swing in SWINGS:
        cycle = correct(orbit.moved(swing * direction), direction[None])
        if cycle and 0 < cycle.orbit.places[0] < WIDTH:
            return cycle
    return None


def without(cycle: Cycle, lost: np.ndarray) -> Cycle | None:
    """The cycle of those who are left where a branch loses some species, just short of that threshold."""
    orbit = cycle.orbit
    places = orbit.places + SHORT_OF * np.sign(WIDTH / 2 - orbit.places)
    nodes = orbit.nodes[:, ~lost[orbit.face]]
    left = Orbit.of(orbit.flow, orbit.face & ~lost, nodes, orbit.lengths, places)
    return first_cycle(left, along_places(left)) if left.size > 1 or orbit.flow.is_seasonal else None


def sightings(flow: Flow, places: np.ndarray, starts: np.ndarray, fates: Fates) -> Iterator[Sighting]:
    """Under seasons an equilibrium counts too, as a cycle of one season."""
    units = flow.season(places) if flow.is_seasonal else np.ones(len(places))
    lengths = np.where(fates.attractor == Attractor.CYCLE, fates.period / units, np.nan)
    if flow.is_seasonal:
        lengths = np.where(fates.attractor == Attractor.EQUILIBRIUM, 1.0, np.maximum(np.round(lengths), 1))
    faces = flow.faces(fates)
    for k in np.flatnonzero(lengths > 0):
        lowest, highest = fates.density_min[k, flow.columns], fates.density_max[k, flow.columns]
        marks = signature(flow, faces[k], places[k], lengths[k], lowest, highest)
        laps = np.ceil(fates.time_simulated[k] / (lengths[k] * units[k])) + EXTRA_LAPS
        is_neutral = abs(fates.stability[k]) * lengths[k] * units[k] < NEUTRAL
        yield Sighting(faces[k], places[k], starts[k], lengths[k], laps, marks, is_neutral)


def from_sighting(flow: Flow, seen: Sighting) -> Cycle | None:
    period = seen.length * (flow.season(seen.places[None]) if flow.is_seasonal else np.ones(1))
    laps = seen.laps + np.arange(FIRST_SEGMENTS) / FIRST_SEGMENTS
    path = flow.run(seen.start[None], seen.places[None], period, shares=laps, settings=SETTLING)[0]
    lengths = np.full(FIRST_SEGMENTS, seen.length / FIRST_SEGMENTS)
    orbit = Orbit.of(flow, seen.face, flow.levels(path)[:, seen.face], lengths, seen.places)
    cycle = first_cycle(orbit, along_places(orbit)) if np.isfinite(orbit.point).all() else None
    return cycle and _run_once(cycle)


def _run_once(cycle: Cycle) -> Cycle | None:
    """Beside a doubling, a scan can take two laps for one. None for an equilibrium."""
    orbit = cycle.orbit
    length = orbit.lengths.sum()
    if not orbit.flow.is_seasonal and np.ptp(orbit.nodes, axis=0).max() < 10 * SAME_LAP:
        return None
    for repeats in REPEATS:
        if orbit.flow.is_seasonal and round(length) % repeats:
            continue
        if np.abs(orbit.at(orbit.offsets + length / repeats) - orbit.nodes).max(initial=0.0) < SAME_LAP:
            lengths = np.full(FIRST_SEGMENTS, length / repeats / FIRST_SEGMENTS)
            once = Orbit.of(
                orbit.flow, orbit.face, orbit.at(np.cumsum(lengths) - lengths), lengths, orbit.places
            )
            shorter = first_cycle(once, along_places(once))
            return shorter and _run_once(shorter)
    return cycle
