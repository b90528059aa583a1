"""Where an orbit lingers at an equilibrium, as it does when its period grows without bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.flow import Flow
from scanner.analysis.cycles.orbit import Orbit
from scanner.analysis.events import Event

# Distances are in shares of each state's swing.
AT_REST = 0.03  # the way that a whole period would cover at that speed; a slow-fast cycle covers about 1
APART = 0.1  # between two equilibria
NEAR_LANDMARK = 1e-3  # in places
POWERS = (0.7, 2.5)  # the distance falls as the period to the power -1 at a crossing, and -2 at a fold

SADDLE_LOOP = "a cycle ends on a saddle"
SADDLE_CHAIN = "a cycle ends on a chain of saddles"
FOLD_ON_CYCLE = "a cycle ends on a fold of equilibria"
MEETINGS = {"fold": FOLD_ON_CYCLE, "transcritical": "a cycle ends on a crossing of equilibria"}


class Landmark(NamedTuple):
    """Where equilibria meet. A period grows only as a power of the distance, so a branch stops short."""

    place: float
    states: np.ndarray
    label: str


def resting_states(orbit: Orbit) -> np.ndarray:
    """One row of all the states for each such equilibrium."""
    course = orbit.course
    ways = course.ways / course.intervals * orbit.period
    count = 0 if orbit.flow.is_seasonal else np.count_nonzero(ways < AT_REST)
    waiting, rests = course.states[np.argsort(ways)[:count]], []
    while len(waiting):
        rests.append(waiting[0])
        waiting = waiting[np.abs((waiting - waiting[0]) / course.swings).max(axis=1) > APART]
    return np.array(rests).reshape(-1, len(orbit.face))


def saddles_label(orbit: Orbit) -> str:
    return SADDLE_CHAIN if len(resting_states(orbit)) > 1 else SADDLE_LOOP


def landmarks_of(flow: Flow, events: Sequence[Event]) -> list[Landmark]:
    found = []
    for event in events:
        field = event.equations.problem.field
        if event.kind in MEETINGS:
            states = field.chart.shown(event.density)[[field.names.index(name) for name in flow.names]]
            found.append(Landmark(flow.spans[0].place(event.value), states, MEETINGS[event.kind]))
    return found


def landmark_ahead(orbit: Orbit, drift: float, landmarks: Sequence[Landmark]) -> Landmark | None:
    """`drift` is the slope of the place in the log of the period."""
    for landmark in landmarks:
        way = landmark.place - orbit.places[0]
        if abs(way) < NEAR_LANDMARK and POWERS[0] * way**2 < drift * way < POWERS[1] * way**2:
            distances = np.abs((resting_states(orbit) - landmark.states) / orbit.course.swings).max(axis=1)
            if (distances < APART).any():
                return landmark
    return None
