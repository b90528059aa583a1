"""The characteristic equation of a linear system with delays, and its rightmost roots.

Chebyshev collocation of the past gives estimates, in windows along the imaginary axis so that the cost grows
only in step with the delay. Newton's method on the equation itself then makes them exact.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from scanner.analysis.feeding import feeding
from scanner.errors import ScannerError

FEWEST_NODES, MOST_NODES = 10, 17
WINDOW = 12.0  # times 1/lag: how far from its centre MOST_NODES resolve a root
MOST_WINDOWS = 500
SPARE_ROOTS = 2  # stable ones that are sought, beyond one a state
NO_LAG = 1e-12  # of the fastest time scale: a shorter lag moves no root by more than that
FAR_APART = 4.0  # a lag this many times shorter than the longest gets estimates of its own
WEAK_LOOP = 0.5  # a delayed loop with a gain below 1 holds no root on the axis; this leaves a margin
LEFTMOST = -600.0  # times 1/lag: beyond it exp overflows
ITERATIONS = 50
SETTLED = 1e-9  # of a root: after such a step of Newton's method only rounding is left
ROUNDING = 1e-4  # of the fastest rate: a smaller root is known no better than one of this size
HALF_DIGITS = 1e-6  # of a root: what rounding leaves of a double one


@dataclass(frozen=True)
class Characteristic:
    """x' = now @ x + past @ d, where d[k] is the state sources[k] at the time t - lags[k]."""

    now: np.ndarray
    past: np.ndarray
    sources: np.ndarray
    lags: np.ndarray

    def among(self, states: np.ndarray) -> "Characteristic":
        kept = states[self.sources]
        sources = (np.cumsum(states) - 1)[self.sources[kept]]
        return Characteristic(
            self.now[states][:, states], self.past[states][:, kept], sources, self.lags[kept]
        )

    def matrix(self, rates: np.ndarray | complex) -> np.ndarray:
        """Singular where the rate is a root."""
        rates = np.asarray(rates)[..., None, None]
        return (
            rates * np.eye(len(self.now)) - self.now - (self.past * np.exp(-rates * self.lags)) @ self._picks
        )

    def slope(self, rates: np.ndarray | complex) -> np.ndarray:
        decay = np.exp(-np.asarray(rates)[..., None, None] * self.lags)
        return np.eye(len(self.now)) + (self.past * self.lags * decay) @ self._picks

    def with_past(self, rate: complex, vector: np.ndarray) -> np.ndarray:
        """The vector, followed by its delayed entries, of a solution that grows at this rate."""
        return np.concatenate([vector, np.exp(-rate * self.lags) * vector[self.sources]])

    def steps(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Newton's step from each rate to the nearest root, and how many roots lie about that near."""
        matrix, slope = self.matrix(rates), self.slope(rates)
        finite = np.isfinite(matrix + slope).all(axis=(1, 2))
        steps, counts = np.where(finite, 0j, np.nan), np.ones(len(rates), dtype=int)
        regular = finite & (np.linalg.slogdet(matrix)[0] != 0)
        nearness = np.linalg.eigvals(np.nan_to_num(np.linalg.solve(matrix[regular], slope[regular])))
        nearest = nearness[np.arange(len(nearness)), np.abs(nearness).argmax(axis=1)]
        steps[regular] = -1 / nearest
        counts[regular] = (np.abs(nearness) > np.abs(nearest)[:, None] / 2).sum(axis=1)
        return steps, counts

    def roots(self) -> np.ndarray:
        """By falling real part: all with a real part of zero or more, and the next few."""
        reach = feeding(self.sizes[None])
        loops = {row.tobytes(): row for row in reach & reach.T}.values()
        found = np.concatenate([np.empty(0, complex), *(self.among(loop)._roots_of_loop() for loop in loops)])
        return _rightmost(found, len(self.now))

    @cached_property
    def _picks(self) -> np.ndarray:
        return np.eye(len(self.now))[self.sources]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.abs(self.now) + np.abs(self.past) @ self._picks

    @cached_property
    def _speed(self) -> float:
        """No root with a real part of zero or more is larger."""
        return float(np.abs(np.linalg.eigvals(self.sizes)).max())

    def _only(self, kept: np.ndarray, now: np.ndarray) -> "Characteristic":
        return Characteristic(now, self.past[:, kept], self.sources[kept], self.lags[kept])

    def _roots_of_loop(self) -> np.ndarray:
        felt = self.past.any(axis=0) & (self.lags * self._speed > NO_LAG)
        lagging = self._only(felt, self.now + (self.past * ~felt) @ self._picks)
        if not felt.any():
            return np.linalg.eigvals(lagging.now)
        found = lagging._polished(lagging._estimates())
        # Under a very weak feedback even the first root lies far to the left.
        return (
            found if len(found) else lagging._polished(-np.geomspace(1, -LEFTMOST, 20) / lagging.lags.max())
        )

    def _estimates(self) -> np.ndarray:
        if not len(self.lags):
            return np.linalg.eigvals(self.now)
        longest = self.lags.max()
        top = self._speed * longest
        nodes = int(min(FEWEST_NODES + top, MOST_NODES))
        if top > WINDOW:
            top = self._highest_frequency() * longest
        if top > 2 * WINDOW * MOST_WINDOWS:
            raise ScannerError(
                f"A delay of {longest:g} is {top / (2 * np.pi):.0f} periods of the model's own oscillations, "
                "too many to find the roots of its characteristic equation. Shorten it, or use scan."
            )
        centres = np.arange(0, top + WINDOW, 2 * WINDOW) / longest
        near = np.concatenate([self._collocated(centre, nodes) for centre in centres])
        # The windows do not reach a root that grows or decays many times over within the longest lag.
        fast = self._only(self.lags < longest / FAR_APART, self.now)._estimates()
        fast = fast[(np.abs(fast) * longest > WINDOW / 2) & (fast.real * longest > LEFTMOST)]
        return np.concatenate([_rightmost(some[some.imag >= 0], len(self.now)) for some in (near, fast)])

    def _highest_frequency(self) -> float:
        """Above it the delayed loops are too weak to hold a root on the imaginary axis or beyond."""
        own = np.linalg.eigvals(self.now)
        spaced = np.geomspace(1 / self.lags.max(), self._speed, 60)
        frequencies = np.sort(np.concatenate([spaced, own.imag[own.imag > 0] * (1 + HALF_DIGITS)]))
        rates = (np.append(0, own.real[own.real > 0])[:, None] + 1j * frequencies)[..., None, None]
        response = self._picks @ np.linalg.solve(rates * np.eye(len(own)) - self.now, self.past)
        gains = np.abs(np.linalg.eigvals(np.abs(response) * np.exp(-rates.real * self.lags))).max(axis=(0, 2))
        last = np.flatnonzero(gains > WEAK_LOOP).max(initial=-1)
        return float(frequencies[min(last + 1, len(frequencies) - 1)])

    def _collocated(self, centre: float, nodes: int) -> np.ndarray:
        """The roots near i*centre. The unknowns are the states, then the past of each that is delayed."""
        size, longest = len(self.now), self.lags.max()
        times, weights, derivative = _chebyshev(nodes)
        remembered, blocks = np.unique(self.sources, return_inverse=True)
        shift = 1j * centre if centre else 0.0
        matrix = np.zeros((size + len(remembered) * (nodes - 1),) * 2, dtype=type(shift))
        matrix[:size, :size] = self.now - shift * np.eye(size)
        columns = [
            np.append(state, size + k * (nodes - 1) + np.arange(nodes - 1))
            for k, state in enumerate(remembered)
        ]
        for own in columns:
            matrix[own[1:, None], own] = derivative[1:] / longest
        for effect, lag, block in zip(self.past.T, self.lags, blocks, strict=True):
            gaps = -lag / longest - times
            shares = weights / gaps if gaps.all() else (gaps == 0) * 1.0
            matrix[:size, columns[block]] += np.outer(effect, shares / shares.sum()) * np.exp(-shift * lag)
        found = np.linalg.eigvals(matrix)
        return found[np.abs(found) * longest < nodes - 1] + shift

    def _polished(self, estimates: np.ndarray) -> np.ndarray:
        """The distinct roots that the estimates lead to, with their conjugates and multiplicities."""
        roots, floor = estimates.astype(complex), ROUNDING * self._speed
        errors, counts = np.full(len(roots), np.inf), np.ones(len(roots), dtype=int)
        for _ in range(ITERATIONS):
            if not (going := errors > SETTLED).any():
                break
            steps, counts[going] = self.steps(roots[going])
            roots[going] += steps
            errors[going] = np.abs(steps) / (np.abs(roots[going]) + floor)
        roots, counts = roots[errors < HALF_DIGITS], counts[errors < HALF_DIGITS]
        blur = 10 * SETTLED * (np.abs(roots) + floor)
        roots = roots.real + 1j * np.where(np.abs(roots.imag) > blur, np.abs(roots.imag), 0.0)
        repeats = np.tril(np.abs(roots[:, None] - roots) <= blur, -1).any(axis=1)
        roots = np.repeat(roots[~repeats], counts[~repeats])
        return np.concatenate([roots, roots[roots.imag > 0].conj()])


def _rightmost(roots: np.ndarray, states: int) -> np.ndarray:
    ordered = np.sort_complex(roots)[::-1]
    return ordered[: np.count_nonzero(roots.real >= 0) + states + SPARE_ROOTS]


@cache
def _chebyshev(nodes: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times from 0 back to -1, their barycentric weights, and the matrix that differentiates over them."""
    times = (np.cos(np.linspace(0, np.pi, nodes)) - 1) / 2
    weights = (-1.0) ** np.arange(nodes)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (times[:, None] - times + np.eye(nodes))
    return times, weights, derivative - np.diag(derivative.sum(axis=1))
