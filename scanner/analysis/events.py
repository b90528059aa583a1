"""The thresholds on one branch.

The test functions are the real parts of the eigenvalues themselves, in order, and the invasion rates.
A threshold is a change of sign in one of them, so a neutral saddle never looks like a Hopf point.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from scanner.analysis.branches import Branch, FaceEquations
from scanner.analysis.curves import End
from scanner.analysis.faces import closure
from scanner.analysis.labels import arrival, survivor_names
from scanner.analysis.search import typical_density
from scanner.analysis.stability import outside_rates, spectrum
from scanner.analysis.timed.delays import FAR_LEFT

CYCLES_BEGIN = "cycles begin"
FOLD = "two equilibria meet and vanish"
CROSSING = "two equilibria cross"
SWITCH = "the equations switch"
RUNS_OUT = "runs out"
APART = 1e-7  # in places: beyond the error of a branch's end


@dataclass(frozen=True)
class Event:
    kind: str
    label: str
    equations: FaceEquations
    point: np.ndarray
    invaders: np.ndarray  # the states that arrive or vanish here; none at a fold or a Hopf point
    at_tail: bool = False  # seen from the branch on which the invaders are present
    at_switch: bool = False  # the eigenvalue jumps across zero
    # Sides of the threshold: 1 above it, -1 below it, 0 if unknown or neither.
    grows_on: int = 0  # where the rate that changes sign is positive
    exists_on: int = 0  # where a fold's two equilibria are, or the one that holds the invaders

    @property
    def density(self) -> np.ndarray:
        return self.equations.unpack(self.point)[0] * ~self.invaders

    @property
    def value(self) -> float:
        return float(self.equations.spans[0].value(self.point[-1]))

    def others_attract(self, equations: FaceEquations, points: np.ndarray) -> np.ndarray:
        """Whether, at such thresholds, every rate but the one that changes sign is negative."""
        field = equations.problem.field
        density, values = equations.unpack(points)
        found = spectrum(field, density, values)
        outside = outside_rates(field, density, values, found)
        critical = 2 if self.kind == "hopf" else 0 if self.label.endswith(RUNS_OUT) else 1
        if self.invaders.any() and not self.at_tail:
            critical = 0
            outside[:, self.invaders[~equations.face]] = -np.inf
        order = np.argsort(np.abs(found.within.real), axis=1)
        within = np.take_along_axis(found.within.real, order[:, critical:], axis=1)
        return np.hstack([within, outside]).max(axis=1, initial=-np.inf) <= -found.noise

    @property
    def stable(self) -> bool:
        return bool(self.others_attract(self.equations, self.point[None])[0])


def events_on(branch: Branch) -> list[Event]:
    equations, curve = branch.equations, branch.curve
    tests, noise = _tests(equations, curve.points)

    point_at = cache(curve.point)
    tests_at = cache(lambda position: _tests(equations, point_at(position).at[None])[0][0])
    events, seen = [], set()
    for column in range(tests.shape[1]):

        def test(position: float, column: int = column) -> float:
            if position == int(position):
                return tests[int(position), column]
            found = tests_at(position)
            return np.nan_to_num(found[column]) if column < len(found) else FAR_LEFT

        for low, high in _brackets(tests[:, column], noise, test):
            if (
                bracket := (low, high, test(low), test(high))
            ) in seen:  # as for a conjugate, or another stage
                continue
            seen.add(bracket)
            root = brentq(test, low, high, xtol=1e-13, disp=False)
            jumps = abs(test(root)) > 1e-3 * max(abs(test(low)), abs(test(high))) + 1e3 * noise[int(root)]
            before, at, after = (int(np.sign(point_at(s).tangent[-1])) for s in (low, root, high))
            if not jumps or equations.problem.field.has_switches:
                event = _classify(equations, point_at(root).at, column, jumps, turns=before * after < 0)
                if event.kind == "fold":
                    events.append(replace(event, exists_on=after))
                else:
                    events.append(replace(event, grows_on=at * int(np.sign(test(high)))))
    for end, index, outwards in zip(curve.ends, (0, -1), (-1, 1), strict=True):
        if end is End.VANISHES:
            lost = np.zeros_like(equations.face)
            lost[equations.face] = outwards * curve.tangents[index, : equations.count] < -1e-2
            if not (lost & equations.problem.field.never_absent).any():  # that is a fall to minus infinity
                side = _side_of_end(curve.points[::-outwards, -1])
                events.append(replace(_tail(equations, curve.points[index], lost), exists_on=side))
        elif end is End.STUCK and equations.problem.field.has_switches:
            nobody = np.zeros_like(equations.face)
            events.append(Event("singular", SWITCH, equations, curve.points[index], nobody, at_switch=True))
    return events


def _side_of_end(places: np.ndarray) -> int:
    """On which side of its end, the first of `places`, a branch lies."""
    offsets = places - places[0]
    return int(np.sign(offsets[np.argmax(np.abs(offsets) > APART)]))


def _tests(equations: FaceEquations, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    found = spectrum(equations.problem.field, *equations.unpack(points))
    return np.hstack([found.invasion, found.within.real]), found.noise


def _brackets(
    values: np.ndarray, noise: np.ndarray, test: Callable[[float], float]
) -> Iterator[tuple[float, float]]:
    """Positions on either side of each change of sign, also of two changes within one step."""
    clear = np.flatnonzero(np.abs(values) > noise)
    signs, sizes = np.sign(values[clear]), np.abs(values[clear])
    for k in np.flatnonzero(signs[:-1] != signs[1:]):
        yield float(clear[k]), float(clear[k + 1])
    before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
    one_sign = (signs[:-2] == signs[1:-1]) & (signs[1:-1] == signs[2:])
    dips = (here < before) & (here <= after) & (1.3 * here < np.maximum(before, after))
    for k in np.flatnonzero(one_sign & dips):
        low, high = float(clear[k]), float(clear[k + 2])
        dip = minimize_scalar(
            lambda s, k=k: signs[k] * test(s), bounds=(low, high), method="bounded", options={"xatol": 1e-4}
        )
        if dip.fun < -1e3 * noise[clear[k + 1]]:
            yield low, dip.x
            yield dip.x, high


def _classify(equations: FaceEquations, point: np.ndarray, column: int, jumps: bool, turns: bool) -> Event:
    field, face = equations.problem.field, equations.face
    found = spectrum(field, *equations.unpack(point[None]))
    invaders = np.zeros_like(face)
    mode = column - found.invasion.shape[1]
    if mode < 0:
        rates = found.invasion[0]
        invaders[~face] = np.abs(rates - rates[column]) <= found.noise[0]
        kind, label = "singular" if jumps else "transcritical", arrival(field, face, invaders)
    elif jumps:
        kind, label = ("fold", FOLD) if turns else ("singular", SWITCH)
    elif abs(found.within[0, mode].imag) > 1e3 * found.noise[0]:
        kind, label = "hopf", CYCLES_BEGIN
    else:
        kind, label = ("fold", FOLD) if turns else ("transcritical", CROSSING)
    return Event(kind, label, equations, point, invaders, at_switch=jumps)


def _tail(equations: FaceEquations, point: np.ndarray, lost: np.ndarray) -> Event:
    """The end of a branch on which some species fall to zero."""
    problem, field = equations.problem, equations.problem.field
    left = equations.face & ~lost
    density, values = equations.unpack(point)
    beside = equations.unpack(point + 1e-3)[1]
    if (closure(field, left[None], beside, typical_density(problem.start)) & lost).any():
        kind, label = "singular", f"{survivor_names(field, lost)} {RUNS_OUT}"
    elif not spectrum(field, (density * left)[None], values).rough[0, lost].any():
        kind, label = "transcritical", arrival(field, left, lost)
    else:
        kind, label = "singular", arrival(field, left, lost, "vanish together")
    return Event(kind, label, equations, point, lost, at_tail=True)
