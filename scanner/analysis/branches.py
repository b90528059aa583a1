"""A branch: the equilibria of one face as parameters change."""

from dataclasses import dataclass

import numpy as np

from scanner.analysis.curves import Curve
from scanner.analysis.problem import Problem, Span
from scanner.analysis.stability import attracts


class FaceEquations:
    """The survivors' rates as a system in their log densities and the places in the spans."""

    def __init__(self, problem: Problem, spans: tuple[Span, ...], face: np.ndarray) -> None:
        self.problem, self.spans, self.face = problem, spans, face
        self.count = int(face.sum())
        self._block = np.ix_(face, face)

    def unpack(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Densities and parameter values, for one point or rows of them."""
        density = np.zeros((*points.shape[:-1], len(self.face)))
        density[..., self.face] = np.exp(np.clip(points[..., : self.count], -300, 300))
        return density, self.problem.values_at(self.spans, points[..., self.count :])

    def __call__(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        field, face, count = self.problem.field, self.face, self.count
        slopes = np.empty((count, len(point)))
        if not count:
            return np.empty(0), slopes
        density, values = self.unpack(point)
        rates, gross, jacobian = field.at(density, values)
        slopes[:, :count] = inner = jacobian[self._block] * density[face]
        size = gross[face] + np.abs(inner).sum(axis=1) + 1e-300
        slopes.flat[:: len(point) + 1] -= rates[face]
        for k, span in enumerate(self.spans):
            slopes[:, count + k] = field.parameter_slope(span.index, density, values)[face] * span.slope(
                values[span.index]
            )
        return rates[face] / size, slopes / size[:, None]


@dataclass(frozen=True)
class Branch:
    equations: FaceEquations
    curve: Curve

    def pieces(self) -> list[tuple[np.ndarray, np.ndarray, bool]]:
        """Parameter values, states and whether they attract, for each stretch of one stability."""
        equations, field = self.equations, self.equations.problem.field
        found = []
        for positions, stable in self.curve.split(lambda points: attracts(field, *equations.unpack(points))):
            density, values = equations.unpack(np.array([self.curve.point(at).at for at in positions]))
            found.append((values[:, equations.spans[0].index], field.chart.shown(density), stable))
        return found
