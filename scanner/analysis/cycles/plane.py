"""A threshold of cycles, continued through the plane of two parameters.

The cycles of a branch then form a surface. Each step goes along the threshold, and a secant search across
it brings the threshold's test back to zero.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.branch import (
    BEND,
    EDGE,
    FIRST_STEP,
    LARGEST_LEVEL,
    SHORTEST_LOOP,
    SMALLEST_GAP,
    Reach,
    closes,
    heading,
    lies_on,
    longest_step,
    passes_its_birth,
    room_ahead,
)
from scanner.analysis.cycles.events import REAL, CycleEvent, others_attract
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.cycles.mesh import recut
from scanner.analysis.cycles.orbit import Orbit
from scanner.analysis.cycles.rests import MEETINGS, POWERS, resting_states, saddles_label
from scanner.analysis.cycles.shooting import Cycle, correct, linearised
from scanner.analysis.plane import Boundary
from scanner.analysis.problem import WIDTH
from scanner.analysis.steps import after_refusal, after_success

REACH = Reach(place_step=0.5, most_steps=120)  # coarser than a branch's, as a step costs several corrections
SHORTEST_STEP = 1e-3  # as short as the probe that gave its direction
AT_FRAME = 10 * EDGE  # in places: the secant moves a vertex after its step has been cut to the frame
PROBE = 1e-3  # along the surface, for the slope of a test that is itself good to 1e-6
ON_CURVE = 3e-6  # a last move across the threshold
MOST_SECANTS = 6  # if more are needed, a shorter step is cheaper
LONGEST_SECANT = 1.0  # as far as Newton's method reaches
PLACE_MISS = 0.015  # of a guess: a chord then lies within a quarter of this of the curve
UNSTABLE_STEPS = 8  # in a row, after which a curve that no map shows is left

# An end at infinite period is followed as a long cycle. Its drift is d(place)/d(log period).
DRIFTS = (1e-8, 1e-5)  # between these it lies on the curve, and its multipliers can still be read
ROUGH_DRIFT = 2e-3  # where that cannot be reached
STRETCH = 0.15  # in the log period
RETRY = 1 / 6  # of a stretch that failed: one more try, well within the reach of Newton's method
MOST_SHRINKING = 0.9  # of a segment's length in one stretch, which so stays positive
DEEP = 0.7 * LARGEST_LEVEL  # leaves room for a stretch and a step
MOST_STRETCHES = 20  # together a twentyfold period


class Frame(NamedTuple):
    """A cycle on the threshold, and unit vectors on the surface."""

    cycle: Cycle
    along: np.ndarray
    across: np.ndarray
    slope: float  # of the test, across

    @property
    def directions(self) -> np.ndarray:
        return np.array([self.along, self.across])


class Vertex(NamedTuple):
    frame: Frame
    places: np.ndarray
    label: str
    stable: bool

    def turned(self) -> "Vertex":
        return self._replace(frame=self.frame._replace(along=-self.frame.along))


class CycleCurve:
    """The curve through an event that was found along span number `across`."""

    def __init__(self, flow: Flow, event: CycleEvent, across: int, other_place: float) -> None:
        self.kind, self.label, self.face = event.kind, event.label, event.cycle.orbit.face
        # The event lies nearer to the end than the vertices do, and so shows its saddles better.
        self._saddles = "" if event.label in MEETINGS.values() else event.label
        self.vertices: list[Vertex] = []
        orbit, where = lifted(flow, event, across, other_place), len(event.cycle.orbit.point) - across
        sideways = np.eye(1, len(orbit.point), where)[0]
        cycle = correct(orbit, np.array([sideways, np.insert(heading(event.cycle), where, 0.0)]))
        start = cycle and self._vertex(cycle)
        if start:
            ahead, is_closed = self._march(start)
            self.vertices = ([] if is_closed else self._march(start.turned())[0][:0:-1]) + ahead

    def holds(self, kind: str, orbit: Orbit) -> bool:
        if kind != self.kind or (orbit.face != self.face).any() or len(self.vertices) < 2:
            return False
        if kind == "homoclinic":  # its period and its swings depend on how closely it was approached
            return lies_on(np.array([at.places for at in self.vertices]), orbit.places)
        return lies_on(np.array([at.frame.cycle.orbit.signature for at in self.vertices]), orbit.signature)

    def boundaries(self) -> list[Boundary]:
        found, first = [], 0
        for (label, stable), run in groupby(self.vertices, key=lambda at: (at.label, at.stable)):
            last = first + len(list(run))
            # An attracting stretch reaches to the vertex beyond, so that it leaves no gap on a map.
            shown = self.vertices[max(first - stable, 0) : last + 1]
            if len(shown) > 1:
                found.append(
                    Boundary(
                        np.clip([at.places for at in shown], 0, WIDTH), self.kind, label, self.face, stable
                    )
                )
            first = last
        return found

    def _march(self, start: Vertex) -> tuple[list[Vertex], bool]:
        path, length, seed = [start], FIRST_STEP, start.frame.cycle.orbit
        while len(path) < REACH.most_steps and length > SHORTEST_STEP:
            here = path[-1].frame
            orbit, room = here.cycle.orbit, room_ahead(here.cycle.orbit, here.along)
            if room * np.abs(here.along[-2:]).max() < AT_FRAME:
                break
            length = min(length, longest_step(orbit, here.along, REACH), room)
            guess, directions = orbit.moved(length * here.along), here.directions
            if length == room:
                nearest = len(orbit.point) - 2 + np.abs(guess.places - WIDTH / 2).argmax()
                directions[0] = np.sign(here.along[nearest]) * np.eye(1, len(orbit.point), nearest)[0]
            cycle = self._back_onto(guess, directions, here.slope)
            strain = _strain(orbit, cycle.orbit, guess, length) if cycle else np.inf
            new = self._vertex(cycle) if cycle and strain <= 1 else None
            if new is None:
                length = after_refusal(length)
                continue
            # Stretching loses the sense of `along`. A curve of ends has no cusp, so the plane gives it.
            if self.kind == "homoclinic" and new.frame.along[-2:] @ here.along[-2:] < 0:
                new = new.turned()
            path.append(new)
            reached = new.frame.cycle.orbit
            if len(path) > SHORTEST_LOOP and closes(seed, orbit, reached, path[1].frame.cycle.orbit):
                return [*path[:-1], start], True
            has_shrunk = reached.gap < min(SMALLEST_GAP, orbit.gap)
            is_hidden = len(path) > UNSTABLE_STEPS and not any(at.stable for at in path[-UNSTABLE_STEPS:])
            is_hidden &= (
                len(new.frame.cycle.multipliers) > 1
            )  # with one there is no chaos, and curves are few
            if has_shrunk or is_hidden or not reached.largest_level < LARGEST_LEVEL:
                break
            length = after_success(length, strain)
        return path, False

    def _test(self, cycle: Cycle) -> float:
        if self.kind == "cycle_invasion":
            return cycle.orbit.invasion.growth
        multipliers = cycle.multipliers
        if self.kind == "torus":
            return min(np.log(np.abs(multipliers[multipliers.imag > REAL])), key=abs, default=np.nan)
        critical = -1 if self.kind == "period_doubling" else 1
        return float(np.prod((multipliers - critical) / np.hypot(1, np.abs(multipliers))).real)

    def _back_onto(self, guess: Orbit, directions: np.ndarray, slope: float) -> Cycle | None:
        if self.kind == "homoclinic":
            return correct(guess, directions)
        last, shift = np.nan, np.inf
        for _ in range(MOST_SECANTS):
            if not (cycle := correct(guess, directions, ON_CURVE)):
                return None
            test = self._test(cycle)
            slope = slope if np.isnan(last) else (test - last) / shift
            if not abs(test / slope) < min(abs(shift), LONGEST_SECANT):
                return None
            last, shift = test, -test / slope
            guess = cycle.orbit.moved(shift * cycle.tangents[1])
            if abs(shift) < ON_CURVE:
                return Cycle(guess, cycle.linear, cycle.tangents)
        return None

    def _frame(self, cycle: Cycle) -> Frame | None:
        """`along` keeps the sense of the cycle's first tangent."""
        orbit = cycle.orbit
        roots = np.sqrt(orbit.weights)
        basis = np.linalg.qr((cycle.tangents * roots).T)[0].T / roots
        if self.kind == "homoclinic":
            slopes = np.array([orbit.lengthening(one) for one in basis])
        else:
            probes = [orbit.moved(PROBE * one) for one in (np.zeros(len(roots)), *basis)]
            tests = np.array([self._test(Cycle(one, linearised(one), cycle.tangents)) for one in probes])
            slopes = (tests[1:] - tests[0]) / PROBE
        slope = float(np.hypot(*slopes))
        if not 0 < slope < np.inf:
            return None
        along = np.array([slopes[1], -slopes[0]]) @ basis / slope
        return Frame(
            cycle, along * np.sign(orbit.weights @ (along * cycle.tangents[0])), slopes @ basis / slope, slope
        )

    def _vertex(self, cycle: Cycle) -> Vertex | None:
        frame = self._frame(recut(cycle, cycle.tangents))
        if frame and self.kind == "homoclinic":
            return self._end_vertex(frame)
        return frame and Vertex(frame, cycle.orbit.places, self.label, others_attract(cycle, self.kind))

    def _end_vertex(self, frame: Frame) -> Vertex | None:
        """Stretch or shorten the period until the cycle stands for the end itself."""
        for _ in range(MOST_STRETCHES):
            orbit, drift = frame.cycle.orbit, _stretching(frame)[-2:]
            size = np.hypot(*drift)
            here = Vertex(frame, orbit.places, self._saddles or saddles_label(orbit), frame.cycle.attracts)
            is_resting = len(resting_states(orbit)) > 0
            if DRIFTS[0] < size < DRIFTS[1] and is_resting:
                return here
            is_deep = orbit.largest_level > DEEP
            stretch = -STRETCH if is_deep or (size <= DRIFTS[0] and is_resting) else STRETCH
            cycle = _stretched(frame, stretch) or _stretched(frame, RETRY * stretch)
            stretched = cycle and self._frame(recut(cycle, frame.directions))
            if not stretched:
                return here if size < ROUGH_DRIFT and is_resting else None
            power = np.log(size / np.hypot(*_stretching(stretched)[-2:]))
            power /= np.log(stretched.cycle.orbit.period / orbit.period)
            if DRIFTS[1] <= size < ROUGH_DRIFT and is_resting and POWERS[0] < power < POWERS[1]:
                label = MEETINGS["fold" if round(power) == 2 else "transcritical"]
                return here._replace(places=orbit.places + drift / round(power), label=label)
            if is_deep:  # it can be stretched no further, but the drift falls exponentially
                is_near = is_resting and power > POWERS[1] and size / power < PLACE_MISS
                kept = stretched if orbit.largest_level > (1 + STRETCH) * DEEP else frame
                return here._replace(frame=kept, places=orbit.places + drift / power) if is_near else None
            frame = stretched
        return None


def lifted(flow: Flow, event: CycleEvent, across: int, other_place: float) -> Orbit:
    """The event's orbit, with a place in both spans."""
    orbit = event.cycle.orbit
    return Orbit(flow, orbit.face, np.insert(orbit.point, len(orbit.point) - across, other_place))


def _stretching(frame: Frame) -> np.ndarray:
    """The orbit's slope in its log period, with no move along the curve in the plane."""
    along, across = frame.along[-2:], frame.across[-2:]
    return (frame.across - frame.along * (along @ across) / (along @ along + 1e-300)) / frame.slope


def _stretched(frame: Frame, stretch: float) -> Cycle | None:
    orbit, shift, directions = frame.cycle.orbit, stretch * _stretching(frame), frame.directions
    directions[0, :-2] = 0.0
    of_lengths = orbit.parts(shift)[1]  # levels fall in proportion to the time, and not to its log
    of_lengths[:] = np.log1p(np.maximum(of_lengths, -MOST_SHRINKING))
    return correct(orbit.moved(shift), directions)


def _strain(here: Orbit, new: Orbit, guess: Orbit, length: float) -> float:
    if np.abs(new.places - WIDTH / 2).max() > (WIDTH - EDGE) / 2 or passes_its_birth(here, new):
        return np.inf
    miss = new.point - guess.point
    return max(guess.norm(miss) / (BEND * length), float(np.sqrt(np.hypot(*miss[-2:]) / PLACE_MISS)))
