"""A branch: the equilibria of one face as parameters change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scanner.analysis.curves import Curve
from scanner.analysis.problem import Problem, Span
from scanner.analysis.stability import attracts, spectrum

PHASE_STEP = 0.5  # radians: how far a step along a delay may turn an oscillation
FADED = -1.0  # times 1/lag: a root further left is not about to cross


class FaceEquations:
    """The survivors' rates as a system in their log densities and the places in the spans.

    The places come last in a point, and other unknowns may lie between the two.
    """

    def __init__(self, problem: Problem, spans: tuple[Span, ...], face: np.ndarray) -> None:
        self.problem, self.spans, self.face = problem, spans, face
        self.count = int(face.sum())
        self._block = np.ix_(face, face)

    def unpack(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Densities and parameter values, for one point or rows of them."""
        density = np.zeros((*points.shape[:-1], len(self.face)))
        density[..., self.face] = np.exp(np.clip(points[..., : self.count], -300, 300))
        return density, self.problem.values_at(self.spans, points[..., -len(self.spans) :])

    def __call__(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        field, face, count = self.problem.field, self.face, self.count
        slopes = np.zeros((count, len(point)))
        if not count:
            return np.empty(0), slopes
        density, values = self.unpack(point)
        rates, gross, jacobian = field.at(density, values)
        slopes[:, :count] = inner = jacobian[self._block] * density[face]
        size = gross[face] + np.abs(inner).sum(axis=1) + 1e-300
        slopes.flat[:: len(point) + 1] -= rates[face]
        for k, span in enumerate(self.spans, -len(self.spans)):
            slopes[:, k] = field.parameter_slope(span.index, density, values)[face] * span.slope(
                values[span.index]
            )
        return rates[face] / size, slopes / size[:, None]


@dataclass(frozen=True)
class Branch:
    equations: FaceEquations
    curve: Curve

    def in_step_with_lags(self) -> "Branch":
        """With steps so short that stability cannot switch to and fro within one as a delay grows."""
        field, (density, values) = self.equations.problem.field, self.equations.unpack(self.curve.points)
        lags = field.lags(density, values)
        changes = np.abs(np.diff(lags, axis=0)).max(axis=1, initial=0.0)
        if not changes.any():
            return self
        roots = spectrum(field, density, values).within
        fastest = np.where(roots.real * lags.max(axis=1)[:, None] > FADED, roots.imag, 0).max(
            axis=1, initial=0
        )
        parts = np.ceil(changes * np.maximum(fastest[:-1], fastest[1:]) / PHASE_STEP).clip(1).astype(int)
        return Branch(self.equations, self.curve.divided(parts))

    def stretches(self) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
        """Rows of densities and of parameters, and whether they attract, for each stretch of one kind."""
        equations, field = self.equations, self.equations.problem.field
        for positions, stable in self.curve.split(lambda points: attracts(field, *equations.unpack(points))):
            yield *equations.unpack(np.array([self.curve.point(at).at for at in positions])), stable

    def pieces(self) -> list[tuple[np.ndarray, np.ndarray, bool]]:
        """The `stretches` as they are drawn: the parameter's values, the states, and whether they attract."""
        index, chart = self.equations.spans[0].index, self.equations.problem.field.chart
        return [
            (values[:, index], chart.shown(density), stable) for density, values, stable in self.stretches()
        ]
