"""Thresholds continued through the plane of two parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from scanner.analysis.branches import FaceEquations
from scanner.analysis.curves import Curve, onto_curve
from scanner.analysis.events import Event
from scanner.analysis.hopf import critical_frequency
from scanner.analysis.problem import WIDTH
from scanner.analysis.search import typical_density
from scanner.analysis.special_points import Special, is_at_an_end, on_folds, on_hopf_points
from scanner.analysis.stability import spectrum
from scanner.analysis.timed.delays import characteristics

PINNED = -45.0  # log of the total, in typical densities, at which vanishing species are held
SAG = 5e-4  # how far a chord between vertices may lie from the curve, in places
NUDGE = 1e-6
AT_CUT = 1e-2  # of a step: a special point this near to a change of stability is where that happens


@dataclass(frozen=True)
class Boundary:
    places: np.ndarray  # (vertex, 2)
    kind: str
    label: str
    present: np.ndarray
    stable: bool
    special_points: Mapping[int, str] = field(default_factory=dict)  # by vertex


class ThresholdEquations:
    """A face's equations, and one more that holds at a threshold of the event's kind."""

    def __init__(self, equations: FaceEquations, event: Event) -> None:
        if event.kind == "transcritical":
            event = replace(event, at_tail=False)
        self.equations, self.event = equations, event
        self._typical = np.log(typical_density(equations.problem.start))[equations.face]

    def __call__(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residual, slopes = self.equations(point)
        nudges = np.full(len(point), NUDGE)
        nudges[-2:] *= np.clip(point[-2:], 1e-3, 1) * np.where(point[-2:] < WIDTH / 2, 1, -1)  # inwards
        tests = self.test(np.vstack([point, point + np.diag(nudges)])).reshape(len(point) + 1, -1)
        gradient = (tests[1:] - tests[0]) / nudges[:, None]
        size = np.abs(gradient).max() + 1e-300
        return np.append(residual, tests[0] / size), np.vstack([slopes, gradient.T / size])

    def frequency(self, point: np.ndarray) -> float | None:
        """That of a Hopf point, where it is among the unknowns."""
        return None

    def test(self, points: np.ndarray) -> np.ndarray:
        equations, event = self.equations, self.event
        if event.at_tail:
            logs = points[:, : equations.count] - self._typical
            return np.logaddexp.reduce(logs[:, event.invaders[equations.face]], axis=1) - PINNED
        found = spectrum(equations.problem.field, *equations.unpack(points), with_lags_within=False)
        if event.kind == "transcritical":
            return found.invasion[:, event.invaders[~equations.face]].max(axis=1)
        if event.kind == "fold":
            return found.within.prod(axis=1).real
        distance = np.where(found.within.imag > 0, np.abs(found.within.real), np.inf)
        nearest = found.within.real[np.arange(len(points)), distance.argmin(axis=1)]
        return np.where(np.isfinite(distance.min(axis=1)), nearest, np.nan)

    def first_guess(self, across: int, other_place: float) -> np.ndarray:
        """The event as a point of this system. It was found along span number `across`."""
        event, point = self.event, self.event.point
        if event.at_tail and (tail := onto_curve(event.equations, point)):
            falling = min(tail.tangent[:-1][event.invaders[event.equations.face]], key=abs)
            distance = self.test(point[None])[0] / falling
            point = point - distance * np.append(tail.tangent[:-1], 0)
        places = [point[-1], other_place] if across == 0 else [other_place, point[-1]]
        return np.append(point[:-1][self.equations.face[event.equations.face]], places)


class DelayedHopfEquations(ThresholdEquations):
    """With the log frequency as one more unknown: a delay brings many pairs of roots, whose curves cross."""

    def test(self, points: np.ndarray) -> np.ndarray:
        equations, frequencies = self.equations, np.exp(points[:, -3:-2])
        linear = characteristics(equations.problem.field, *equations.unpack(points))
        steps = [
            one.among(equations.face).steps(1j * frequency)[0] / frequency
            for one, frequency in zip(linear, frequencies, strict=True)
        ]
        return np.hstack([np.real(steps), np.imag(steps)])

    def frequency(self, point: np.ndarray) -> float:
        return float(np.exp(point[-3]))

    def first_guess(self, across: int, other_place: float) -> np.ndarray:
        found = spectrum(self.equations.problem.field, *self.event.equations.unpack(self.event.point[None]))
        frequency = critical_frequency(found.within[0])
        return np.insert(super().first_guess(across, other_place), -2, np.log(frequency))


def threshold_equations(equations: FaceEquations, event: Event) -> ThresholdEquations:
    is_delayed = event.kind == "hopf" and equations.problem.field.scope.delays
    return (DelayedHopfEquations if is_delayed else ThresholdEquations)(equations, event)


def stretches(system: ThresholdEquations, curve: Curve) -> list[Boundary]:
    """The curve in pieces on each of which an equilibrium attracts throughout, or nowhere."""
    event, equations = system.event, system.equations
    unplaced: list[Special] = []
    if event.kind == "fold":
        unplaced += on_folds(equations, curve)
    elif event.kind == "hopf":
        unplaced += on_hopf_points(equations, curve, system.frequency)
    unplaced = [special for special in unplaced if not is_at_an_end(curve, special[0])]
    pieces = []
    split = curve.split(lambda points: event.others_attract(equations, points))
    for positions, stable in sorted(split, key=lambda piece: not piece[1]):  # it gets a point between two
        mine = {at: name for at, name in unplaced if positions[0] - AT_CUT < at < positions[-1] + AT_CUT}
        apart = [at for at in positions if all(abs(at - special) > AT_CUT for special in mine)]
        places = _vertices(curve, sorted([*apart, *mine]), exact=mine)
        if np.ptp(places, axis=0).max() > 10 * SAG:
            unplaced = [special for special in unplaced if special[0] not in mine]
            names = {
                int(np.abs(places - curve.point(at).at[-2:]).sum(axis=1).argmin()): name
                for at, name in mine.items()
            }
            pieces.append(Boundary(places, event.kind, event.label, event.density > 0, stable, names))
    return pieces


def _vertices(curve: Curve, positions: list[float], exact: Collection[float]) -> np.ndarray:
    """Places along the curve: more where it bends, and none that all but repeat the last, unless `exact`."""
    kept = [curve.point(positions[0]).at[-2:]]

    def extend(low: float, high: float, depth: int) -> None:
        end = curve.point(high).at[-2:]
        chord = end - kept[-1]
        length = float(np.linalg.norm(chord))
        if length > 10 * SAG and depth < 5:
            offset = curve.point((low + high) / 2).at[-2:] - kept[-1]
            if abs(chord[0] * offset[1] - chord[1] * offset[0]) > SAG * length:
                extend(low, (low + high) / 2, depth + 1)
                extend((low + high) / 2, high, depth + 1)
                return
        if length > SAG / 10 or high == positions[-1] or high in exact:
            kept.append(end)

    for low, high in pairwise(positions):
        extend(low, high, 0)
    return np.array(kept)
