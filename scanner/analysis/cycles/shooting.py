"""Newton's method on a ring of segments: each must end where the next begins.

Sliding a node along the orbit changes nothing, so each correction is kept orthogonal to every such slide.
A node on a quick jump then stays in place, and the segments that linger by a saddle take up the time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.orbit import Orbit, chained

NUDGE = 2e-5  # in levels and places: balances the error of central differences against the kernel's
AROUND_END = 1 + 1e-5 * np.array([-1.0, 0.0, 1.0])  # shares of a segment, for the velocity there
CONVERGED = 3e-5  # a last correction this small leaves an error near its square
EXACT = 1e-8  # for a threshold, whose multipliers are read before the last correction
NOISE = 2e-9  # of a segment's end, in levels: nothing is gained below it
LONGEST_CORRECTION = 8.0
MOST_CORRECTIONS = 8
LARGEST_LOG = 300.0  # of a multiplier, to keep it finite


class Linear(NamedTuple):
    """Each segment's end, in levels."""

    ends: np.ndarray
    by_start: np.ndarray
    by_place: np.ndarray
    velocity: np.ndarray


@dataclass(frozen=True)
class Cycle:
    orbit: Orbit
    linear: Linear
    tangents: np.ndarray  # one for each span: the ways in which the orbit can change and stay closed

    @cached_property
    def _across(self) -> tuple[np.ndarray, np.ndarray]:
        """At each node a basis across the motion, and each segment's map from one basis to the next."""
        slopes, size = self.linear.by_start, self.orbit.size
        if self.orbit.flow.is_seasonal:
            return np.broadcast_to(np.eye(size), slopes.shape), slopes
        at_ends = np.linalg.qr(self.linear.velocity[:, :, None], mode="complete")[0][:, :, 1:]
        at_starts = np.roll(at_ends, 1, axis=0)
        return at_starts, at_ends.transpose(0, 2, 1) @ slopes @ at_starts

    @cached_property
    def multipliers(self) -> np.ndarray:
        """Among the survivors, the largest first, without the 1 that belongs to a shift in time."""
        lap, log_size = chained(self._across[1])
        found = np.linalg.eigvals(lap).astype(complex) * np.exp(min(log_size, LARGEST_LOG))
        return found[np.argsort(-np.abs(found), kind="stable")]

    @cached_property
    def growths(self) -> np.ndarray:
        """For each multiplier and then for the absent states: from -1 to 1, and positive where it grows."""
        return np.tanh(np.append(np.log(np.abs(self.multipliers)), self.orbit.invasion.growth) / 2)

    @property
    def attracts(self) -> bool:
        return bool((self.growths < 0).all())

    def flipping_mode(self) -> np.ndarray:
        """At each node, the disturbance that one lap turns into its opposite."""
        bases, maps = self._across
        lap, log_size = chained(maps)
        values, vectors = np.linalg.eig(lap * np.exp(log_size))
        modes = [vectors[:, np.abs(values + 1).argmin()].real]
        for one in maps[:-1]:
            modes.append(one @ modes[-1])
        return np.einsum("ijk,ik->ij", bases, np.array(modes))


def linearised(orbit: Orbit) -> Linear:
    """All segments and their nudged copies, in one call of the kernel."""
    flow, size, count = orbit.flow, orbit.size, orbit.segments
    free = size + len(flow.spans)
    nudges = NUDGE * np.vstack([np.zeros(free), np.eye(free), -np.eye(free)])
    starts = flow.states(
        (orbit.nodes[:, None] + nudges[:, :size]).reshape(count * len(nudges), size), orbit.face
    )
    places = np.tile(orbit.places + nudges[:, size:], (count, 1))
    offsets, lengths = (np.repeat(one, len(nudges)) for one in (orbit.offsets, orbit.lengths))
    paths = orbit.run(starts, offsets, lengths, AROUND_END, places)
    ends = flow.levels(flow.with_totals_held(paths[:, 1], places))[:, orbit.face]
    ends = ends.reshape(count, len(nudges), size)
    slopes = (ends[:, 1 : free + 1] - ends[:, free + 1 :]).transpose(0, 2, 1) / (2 * NUDGE)
    around = flow.levels(paths[:: len(nudges)])[:, :, orbit.face]
    velocity = (around[:, 2] - around[:, 0]) / (np.ptp(AROUND_END) * orbit.lengths[:, None])
    return Linear(ends[:, 0], slopes[:, :, :size], slopes[:, :, size:], velocity)


def correct(orbit: Orbit, directions: np.ndarray, tolerance: float = CONVERGED) -> Cycle | None:
    """The cycle that is reached without moving in any of the `directions`, of which each span gives one."""
    spans, matched, last = len(directions), orbit.segments * orbit.size, LONGEST_CORRECTION / 2
    if not orbit.flow.is_seasonal:  # a small cycle's multipliers hang on small differences
        tolerance *= min(1.0, np.ptp(orbit.nodes, axis=0).max())
    targets = np.zeros((len(orbit.point), 1 + spans))
    targets[-spans:, 1:] = np.eye(spans)
    for _ in range(MOST_CORRECTIONS):
        linear = linearised(orbit)
        targets[:matched, 0] = (np.roll(orbit.nodes, -1, axis=0) - linear.ends).ravel()
        matrix = _matrix(orbit, linear, directions)
        if not np.isfinite(matrix).all():
            return None
        try:
            solved = np.linalg.solve(matrix, targets)
        except np.linalg.LinAlgError:
            return None
        size = np.abs(solved[:, 0]).max()
        if not size < 2 * last:
            return None
        orbit, last = orbit.moved(solved[:, 0]), size
        if size < tolerance or (size**2 < CONVERGED and np.abs(targets[:, 0]).max() < NOISE):
            return Cycle(orbit, linear, solved[:, 1:].T)
    return None


def _matrix(orbit: Orbit, linear: Linear, directions: np.ndarray) -> np.ndarray:
    count, size, spans = orbit.segments, orbit.size, len(directions)
    matrix = np.zeros((len(orbit.point), len(orbit.point)))
    nodes, lengths = np.arange(count * size).reshape(count, size), count * size + np.arange(count)
    next_nodes, next_lengths = np.roll(nodes, -1, axis=0), np.roll(lengths, -1)
    matrix[nodes[:, :, None], nodes[:, None, :]] = linear.by_start
    matrix[nodes, next_nodes] = -1.0
    matrix[nodes, -spans:] = linear.by_place
    matrix[-spans:] = directions * orbit.weights
    if orbit.flow.is_seasonal:
        matrix[lengths, lengths] = 1.0
        return matrix
    matrix[nodes, lengths[:, None]] = linear.velocity * orbit.lengths[:, None]
    slides = np.column_stack([linear.velocity, 1 / orbit.lengths, -1 / np.roll(orbit.lengths, -1)])
    columns = np.column_stack([next_nodes, lengths, next_lengths])
    matrix[lengths[:, None], columns] = slides / np.abs(slides).max(axis=1, keepdims=True)
    return matrix


def along_places(orbit: Orbit) -> np.ndarray:
    """The directions with which `correct` holds the parameters still."""
    spans = len(orbit.flow.spans)
    return np.eye(spans, len(orbit.point), len(orbit.point) - spans)
