"""Pseudo-arclength continuation: follow the curve on which n equations in n + 1 unknowns hold.

The last unknowns are places in parameter spans, from 0 to WIDTH. The others are log densities, so a curve
on which a species dies out has a straight tail, along which the places converge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanner.analysis.problem import EDGE, WIDTH
from scanner.analysis.steps import after_refusal, after_success

System = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # a point to residuals and their slopes

PLACE_STEP = 0.125
LONGEST_STEP = 1.5
CROSSING_STEP = 1e-5  # a step this short may cross another curve or a kink
SHORTEST_STEP = 1e-8
MOST_STEPS = 20_000
MOST_FORCED_STEPS = 60


class End(Enum):
    EDGE = auto()
    LOOP = auto()
    VANISHES = auto()
    ESCAPES = auto()
    STUCK = auto()


class Point(NamedTuple):
    at: np.ndarray
    tangent: np.ndarray
    slopes: np.ndarray
    orientation: float


def correct(system: System, guess: np.ndarray, normal: np.ndarray) -> Point | None:
    """The point of the curve in the plane through `guess`, if Newton's method reaches one."""
    at, last = guess, np.inf
    matrix, target = np.empty((len(guess), len(guess))), np.zeros((len(guess), 2))
    matrix[-1], target[-1, 1] = normal, 1.0
    for _ in range(9):
        target[:-1, 0], matrix[:-1] = system(at)
        try:
            step, tangent = np.linalg.solve(matrix, target).T
        except np.linalg.LinAlgError:
            return None
        size = np.abs(step).max()
        if size < 3e-10 or (size < 1e-4 and np.abs(target[:, 0]).max() < 2e-15):
            tangent = tangent / np.sqrt(tangent @ tangent)
            return Point(at - step * (size < 3e-10), tangent, matrix[:-1], np.linalg.slogdet(matrix)[0])
        if not size < min(3.0, 2 * last):
            return None
        at, last = at - step, size
    return None


def onto_curve(system: System, guess: np.ndarray) -> Point | None:
    slopes = system(guess)[1]
    if not np.isfinite(slopes).all():
        return None
    return correct(system, guess, np.linalg.svd(slopes)[2][-1] if len(slopes) else np.ones(1))


@dataclass(frozen=True)
class Curve:
    system: System
    points: np.ndarray
    tangents: np.ndarray  # in the order of the points
    ends: tuple[End, End]

    def point(self, position: float) -> Point:
        """The curve at a fractional index into its points."""
        index = min(int(position), len(self.points) - 2)
        share, chord = position - index, self.points[index + 1] - self.points[index]
        length = np.sqrt(chord @ chord)
        bend = (1 - share) * (length * self.tangents[index] - chord) - share * (
            length * self.tangents[index + 1] - chord
        )
        guess = self.points[index] + share * chord + share * (1 - share) * bend
        estimate = Point(guess, self.tangents[round(position)], np.empty(0), 0.0)
        # Steps are very short where another curve crosses, and there Newton's method only adds noise.
        straight = np.abs(self.tangents[index] - self.tangents[index + 1]).max() < 1e-2
        if share in (0, 1) or (length < 10 * CROSSING_STEP and straight):
            return estimate
        return correct(self.system, guess, chord / length) or estimate

    def split(self, holds: Callable[[np.ndarray], np.ndarray]) -> list[tuple[list[float], bool]]:
        """The positions of each piece on which a test of rows of points gives one answer, and that answer."""
        answers = holds(self.points)
        cuts = [0.0]
        for index in np.flatnonzero(answers[:-1] != answers[1:]).tolist():
            low, high = float(index), index + 1.0
            for _ in range(14):
                middle = (low + high) / 2
                same = holds(self.point(middle).at[None])[0] == answers[index]
                low, high = (middle, high) if same else (low, middle)
            cuts.append((low + high) / 2)
        return [
            ([low, *range(int(low) + 1, int(np.ceil(high))), high], bool(answers[0]) == (number % 2 == 0))
            for number, (low, high) in enumerate(pairwise([*cuts, len(answers) - 1.0]))
        ]

    def divided(self, parts: np.ndarray) -> "Curve":
        """The same curve, with each step cut into that many `parts`."""
        positions = [k + j / count for k, count in enumerate(parts.tolist()) for j in range(count)]
        found = [self.point(position) for position in [*positions, len(parts)]]
        points, tangents = np.array([one.at for one in found]), np.array([one.tangent for one in found])
        return Curve(self.system, points, tangents, self.ends)

    def passes_through(self, at: np.ndarray) -> bool:
        return _passes_through(self.system, self.points, at)


def _passes_through(system: System, points: np.ndarray, at: np.ndarray) -> bool:
    chords = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    shares = np.clip(((at - points[:-1]) * chords).sum(axis=1) / lengths**2, 0, 1)
    feet = points[:-1] + shares[:, None] * chords
    gaps = np.linalg.norm(feet - at, axis=1)
    for k in np.flatnonzero(gaps < 0.1 * lengths + 1e-6):
        if gaps[k] < 1e-6:
            return True
        found = correct(system, feet[k], chords[k] / lengths[k])
        if found and np.abs(found.at - at).max() < 1e-5:
            return True
    return False


def follow(system: System, start: Point, places: int, settled: float) -> Curve | None:
    """The whole curve through a point. A tail ends once the places move less than `settled` a unit."""
    ahead, last_end = _march(system, start, places, settled)
    behind, first_end = [start], End.LOOP
    if last_end is not End.LOOP:
        turned = start._replace(tangent=-start.tangent, orientation=-start.orientation)
        behind, first_end = _march(system, turned, places, settled)
    points = [point.at for point in behind[:0:-1] + ahead]
    tangents = [-point.tangent for point in behind[:0:-1]] + [point.tangent for point in ahead]
    if len(points) < 2:
        return None
    return Curve(system, np.array(points), np.array(tangents), (first_end, last_end))


def _march(system: System, start: Point, places: int, settled: float) -> tuple[list[Point], End]:
    path, length, tail, forced = [start], PLACE_STEP / 2, 0.0, 0
    while len(path) < MOST_STEPS:
        here = path[-1]
        length = min(length, LONGEST_STEP, PLACE_STEP / (np.abs(here.tangent[-places:]).max() + 1e-300))
        guess, normal, at_edge = _predict(here, length, places)
        if at_edge and np.abs(guess - here.at).max() < 1e-13:
            return path, End.EDGE
        new = correct(system, guess, normal)
        strain = _strain(here, new, guess, length, places)
        if 1 < strain < np.inf and length < CROSSING_STEP:
            strain, forced = 0.5, forced + 1
        if new is None or strain > 1:
            length = after_refusal(min(length, float(np.linalg.norm(guess - here.at))))
            if length > SHORTEST_STEP:
                continue
            new, at_edge, forced = _round_corner(system, here, places), False, forced + 1
            length, strain = CROSSING_STEP, 0.5
        if new is None or forced > MOST_FORCED_STEPS:
            return path, End.STUCK
        passes_start = (here.at - start.at) @ start.tangent < 0 <= (new.at - start.at) @ start.tangent
        if passes_start and _passes_through(system, np.array([here.at, new.at]), start.at):
            return [*path, start], End.LOOP
        path.append(new)
        if at_edge:
            return path, End.EDGE
        tail = tail + length if np.abs(new.tangent[-places:]).max() < settled else 0.0
        if tail > 1 and new.tangent[:-places].max() < 1e-3:
            return path, End.VANISHES
        if tail > 25 or np.abs(new.at).max() > 160:
            return path, End.ESCAPES
        length = after_success(length, strain)
    return path, End.STUCK


def _predict(here: Point, length: float, places: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """The next guess and the normal of its plane, cut short at the edge of a span."""
    guess, normal, at_edge = here.at + length * here.tangent, here.tangent, False
    for k in range(len(guess) - places, len(guess)):
        inside = min(max(guess[k], EDGE), WIDTH - EDGE)
        if inside != guess[k] and abs(here.tangent[k]) > 1e-14:
            guess = here.at + (inside - here.at[k]) / here.tangent[k] * here.tangent
            normal, at_edge = np.sign(here.tangent[k]) * np.eye(len(guess))[k], True
    return guess, normal, at_edge


def _strain(here: Point, new: Point | None, guess: np.ndarray, length: float, places: int) -> float:
    """How much changed in a step, as a share of what is allowed."""
    if new is None or not _is_inside(new, places) or np.abs(new.at - guess).max() > 3 * length:
        return np.inf
    if new.orientation != here.orientation:
        return 2.0  # two curves cross here, or the step has jumped to another
    turn = np.abs(new.tangent - here.tangent).max() / 0.15
    miss = np.abs(new.at - guess).max() / (0.15 * length)
    change = np.abs(new.slopes - here.slopes)[:, :-places].max(initial=0.0) / 0.05
    return max(turn, miss, min(change, length / PLACE_STEP))


def _is_inside(point: Point, places: int) -> bool:
    return bool(np.abs(point.at[-places:] - WIDTH / 2).max() <= WIDTH / 2 - EDGE / 2)


def _round_corner(system: System, here: Point, places: int) -> Point | None:
    """Past a switch in the equations the curve may turn back by more than a right angle."""
    beyond = here.at + 4 * SHORTEST_STEP * here.tangent
    slopes = system(beyond)[1]
    if not len(slopes) or not np.isfinite(slopes).all():
        return None
    tangent = np.linalg.svd(slopes)[2][-1]
    if abs(tangent @ here.tangent) > 0.9999:
        return None
    for direction in (tangent, -tangent):
        new = correct(system, here.at + 10 * SHORTEST_STEP * direction, direction)
        near = new and _is_inside(new, places) and np.abs(new.at - here.at).max() < 100 * SHORTEST_STEP
        if new and near and new.tangent @ direction > 0.9999:
            return new
    return None
