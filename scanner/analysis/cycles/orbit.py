"""A closed orbit as a ring of segments, and what running those segments shows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.flow import Flow

SAMPLES = (12, 6, 6, 6, 6)  # in each segment, and then in each interval that is still too long
LONGEST_WAY = 0.1  # between samples, in shares of each state's swing
LEAST_SWING = 1e-3  # of its size: a state that hardly moves must not count by its noise
TINY = 1e-300
CLOSER_SAMPLES = 32  # on either side of an extreme
GAUSS_POINTS = 8  # in each interval, for a mean
TRACE = 1e-40  # of an absent state: too little to matter, and well above what the kernel takes for zero
RARER = 1e-10  # than any survivor, as a rate may depend on their ratio
ROUNDING = 1e-7  # of a trace: a smaller change in it is no flow from another


class Course(NamedTuple):
    states: np.ndarray  # all of them, at the start of each interval
    intervals: np.ndarray
    owners: np.ndarray  # the segment of each interval
    ways: np.ndarray  # how far the states move in it, in shares of their swings
    swings: np.ndarray


class Invasion(NamedTuple):
    growth: float  # the logarithm of what one lap multiplies the quickest absent states by
    invaders: np.ndarray


@dataclass(frozen=True)
class Orbit:
    """`point` holds the unknowns: the levels at each segment's start, the log of each length, and the places.

    A length is a time or, in a seasonal model, a number of seasons.
    """

    flow: Flow
    face: np.ndarray
    point: np.ndarray

    @classmethod
    def of(
        cls, flow: Flow, face: np.ndarray, nodes: np.ndarray, lengths: np.ndarray, places: np.ndarray
    ) -> "Orbit":
        return cls(flow, face, np.concatenate([nodes.ravel(), np.log(lengths), places]))

    def moved(self, shift: np.ndarray) -> "Orbit":
        return replace(self, point=self.point + shift)

    @cached_property
    def size(self) -> int:
        return int(self.face.sum())

    @cached_property
    def segments(self) -> int:
        return (len(self.point) - len(self.flow.spans)) // (self.size + 1)

    def parts(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A vector like `point`, as its share for the nodes, the lengths and the places."""
        count, end = self.segments, self.segments * self.size
        return vector[:end].reshape(count, self.size), vector[end : end + count], vector[end + count :]

    @property
    def nodes(self) -> np.ndarray:
        return self.parts(self.point)[0]

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.exp(self.parts(self.point)[1])

    @property
    def places(self) -> np.ndarray:
        return self.parts(self.point)[2]

    @cached_property
    def offsets(self) -> np.ndarray:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def period(self) -> float:
        unit = self.flow.season(self.places[None])[0] if self.flow.is_seasonal else 1.0
        return float(unit * self.lengths.sum())

    @cached_property
    def weights(self) -> np.ndarray:
        """Of each unknown's square in a distance, which so does not depend on the number of segments."""
        weights = np.full(len(self.point), 1 / self.segments)
        weights[-len(self.flow.spans) :] = 1.0
        return weights

    def norm(self, vector: np.ndarray) -> float:
        return float(np.sqrt(self.weights @ vector**2))

    def lengthening(self, direction: np.ndarray) -> float:
        """The slope of the log of the whole length."""
        return float(self.lengths @ self.parts(direction)[1] / self.lengths.sum())

    def run(
        self,
        states: np.ndarray,
        offsets: np.ndarray,
        lengths: np.ndarray,
        shares: np.ndarray,
        places: np.ndarray | None = None,
    ) -> np.ndarray:
        """As `Flow.run`, from these offsets into the orbit."""
        places = self.places[None] if places is None else places
        unit = self.flow.season(places) if self.flow.is_seasonal else 1.0
        return self.flow.run(states, places, unit * lengths, unit * offsets, shares)

    def at(self, offsets: np.ndarray) -> np.ndarray:
        """The levels at any offsets."""
        offsets = offsets % self.lengths.sum()
        before = np.searchsorted(self.offsets, offsets, side="right") - 1
        starts = self.flow.states(self.nodes[before], self.face)
        ends = self.run(starts, self.offsets[before], offsets - self.offsets[before], np.ones(1))
        return self.flow.levels(ends[:, 0])[:, self.face]

    @cached_property
    def course(self) -> Course:
        """Samples that lie close together wherever the states move far."""
        states, lengths = self.flow.states(self.nodes, self.face), self.lengths
        owners, is_coarse = np.arange(self.segments), np.ones(self.segments, bool)
        for count in SAMPLES:
            offsets, copies = np.cumsum(lengths) - lengths, np.where(is_coarse, count, 1)
            finer = self.run(
                states[is_coarse], offsets[is_coarse], lengths[is_coarse], np.arange(count) / count
            )
            states, lengths, owners = (
                np.repeat(one, copies, axis=0) for one in (states, lengths / copies, owners)
            )
            states[np.repeat(is_coarse, copies)] = finer.reshape(-1, len(self.face))
            swings = (
                np.maximum(np.ptp(states, axis=0), LEAST_SWING * self.flow.units(states).max(axis=0)) + TINY
            )
            ways = np.abs(np.diff(states, axis=0, append=states[:1]) / swings).max(axis=1)
            if not (is_coarse := ways > LONGEST_WAY).any():
                break
        return Course(states, lengths, owners, ways, swings)

    @property
    def mean(self) -> np.ndarray:
        samples, intervals, *_ = self.course
        nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
        within = self.run(samples, np.cumsum(intervals) - intervals, intervals, (nodes + 1) / 2)
        return np.einsum("i,j,ijk->k", intervals, weights / 2, within) / intervals.sum()

    @cached_property
    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest of each state."""
        size, (samples, intervals, *_) = len(self.face), self.course
        offsets = np.cumsum(intervals) - intervals
        nearest = np.concatenate([samples.argmin(axis=0), samples.argmax(axis=0)])
        lengths = intervals[nearest - 1] + intervals[nearest]
        shares = np.linspace(0, 1, 2 * CLOSER_SAMPLES + 1)
        closer = self.run(samples[nearest - 1], offsets[nearest - 1], lengths, shares)
        own = closer[np.arange(2 * size), :, np.tile(np.arange(size), 2)]
        return own[:size].min(axis=1), own[size:].max(axis=1)

    @property
    def largest_level(self) -> float:
        return float(np.abs(self.flow.levels(self.course.states)[:, self.face]).max(initial=0.0))

    @cached_property
    def signature(self) -> np.ndarray:
        """What tells it from other orbits, whatever its segments and phase."""
        return signature(self.flow, self.face, self.places, self.lengths.sum(), *self.extremes)

    @cached_property
    def halves_differ_by(self) -> np.ndarray | None:
        """At each node. It vanishes at a Hopf point, and where the orbit is a shorter one run twice."""
        if self.flow.is_seasonal and round(self.lengths.sum()) % 2:
            return None
        return self.at(self.offsets + self.lengths.sum() / 2) - self.nodes

    @property
    def gap(self) -> float:
        differences = self.halves_differ_by
        return np.inf if differences is None else float(np.sqrt((differences**2).sum() / self.segments))

    @cached_property
    def invasion(self) -> Invasion:
        """Traces of the absent states are run over each interval, and their growth is chained."""
        absent = np.flatnonzero(~self.face)
        invaders, count = np.zeros_like(self.face), len(absent)
        if not count:
            return Invasion(-np.inf, invaders)
        samples, intervals, *_ = self.course
        starts = np.repeat(samples[:, None], count + 1, axis=1)
        rarest = samples[:, self.face & ~self.flow.chart.signed].min(axis=1, initial=1.0)
        traces = np.clip(RARER * rarest, TINY, TRACE)[:, None, None]
        starts[:, :, absent] = traces * (1 + np.eye(count + 1, count, -1))
        lengths, offsets = (
            np.repeat(one, count + 1) for one in (intervals, np.cumsum(intervals) - intervals)
        )
        ends = self.run(starts.reshape(-1, len(self.face)), offsets, lengths, np.ones(1))
        ends = ends.reshape(starts.shape)[:, :, absent] / traces
        gains = ends[:, 1:] - ends[:, :1]
        gains[np.abs(gains) < ROUNDING * ends[:, :1]] = 0.0
        lap, log_size = chained(gains.transpose(0, 2, 1))
        factors, mixes = np.linalg.eig(lap)
        quickest = np.abs(factors).argmax()
        invaders[absent] = np.abs(mixes[:, quickest]) > ROUNDING**2
        return Invasion(float(np.log(np.abs(factors[quickest])) + log_size), invaders)


def signature(
    flow: Flow, face: np.ndarray, places: np.ndarray, length: float, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    low, high = flow.levels(lowest)[face], flow.levels(highest)[face]
    return np.concatenate([places, [np.log(length)], np.log1p(high - low), high])


def chained(matrices: np.ndarray) -> tuple[np.ndarray, float]:
    """The product, with the first matrix acting first, as a matrix of size 1 and the log of its true size."""
    matrices, log_size = np.nan_to_num(matrices), 0.0
    while True:
        sizes = np.abs(matrices).max(axis=(1, 2), keepdims=True, initial=TINY)
        matrices, log_size = matrices / sizes, log_size + float(np.log(sizes).sum())
        if len(matrices) == 1:
            return matrices[0], log_size
        paired = len(matrices) // 2 * 2
        matrices = np.concatenate([matrices[1:paired:2] @ matrices[:paired:2], matrices[paired:]])
