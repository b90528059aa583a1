"""The points at which a curve of folds or of Hopf points changes its nature."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import brentq

from scanner.analysis.branches import FaceEquations
from scanner.analysis.curves import Curve
from scanner.analysis.hopf import Birth, birth_of_cycles
from scanner.analysis.timed.delays import characteristics

CUSP, BOGDANOV_TAKENS, GENERALISED_HOPF = "cusp", "Bogdanov-Takens", "generalised Hopf"
ROUNDING = 1e-9  # a product of unit vectors that is smaller has no sign
STANDSTILL = 1e-5  # of a tangent: above the error of the differences that it comes from
END_BLUR = 1e-4  # in places
THROUGH_ZERO = 1e-3  # of a test's size at both ends of a step: more is left at a pole or a jump

Special = tuple[float, str]  # a position on a curve, and what lies there


def on_folds(equations: FaceEquations, curve: Curve) -> Iterator[Special]:
    """At a cusp the curve turns back in the plane. At a Bogdanov-Takens point a second root reaches zero."""
    headings = curve.tangents[:, -2:]
    moving = np.flatnonzero(np.abs(headings).max(axis=1) > STANDSTILL)
    for k in np.flatnonzero((headings[moving[:-1]] * headings[moving[1:]]).sum(axis=1) < 0):
        low, high = moving[k : k + 2].tolist()
        yield from _zero(partial(_headway, curve, headings[low]), low, high, CUSP)

    def second_root(point: np.ndarray) -> float:
        """A positive multiple of the slope, at zero, of the characteristic matrix's determinant."""
        linear = characteristics(equations.problem.field, *equations.unpack(point[None]))[0]
        linear = linear.among(equations.face)
        lefts, _, rights = np.linalg.svd(linear.matrix(0.0))
        return float(np.linalg.det(lefts @ rights) * lefts[:, -1] @ linear.slope(0.0) @ rights[-1])

    tests = np.array([second_root(point) for point in curve.points])
    yield from _zeros(curve, second_root, np.where(np.abs(tests) > ROUNDING, tests, 0), BOGDANOV_TAKENS)


def on_hopf_points(
    equations: FaceEquations, curve: Curve, frequency: Callable[[np.ndarray], float | None]
) -> Iterator[Special]:
    """At a generalised Hopf point the first Lyapunov coefficient passes through zero."""

    def birth(point: np.ndarray) -> Birth:
        return birth_of_cycles(equations.problem.field, *equations.unpack(point), frequency(point))

    signs = [{"supercritical": -1, "subcritical": 1}.get(birth(at).criticality, 0) for at in curve.points]
    yield from _zeros(curve, lambda at: birth(at).lyapunov_coefficient, np.array(signs), GENERALISED_HOPF)


def is_at_an_end(curve: Curve, position: float) -> bool:
    """Where a species runs out, a curve all but stands still in the plane, and its tests are rounding."""
    parts = np.split(curve.points[:, -2:], [int(position) + 1])
    here = curve.point(position).at[-2:]
    return any(np.abs(part - here).max(initial=0.0) < END_BLUR for part in parts)


def _headway(curve: Curve, heading: np.ndarray, position: float) -> float:
    return float(curve.point(position).tangent[-2:] @ heading)


def _zeros(
    curve: Curve, test: Callable[[np.ndarray], float], signs: np.ndarray, name: str
) -> Iterator[Special]:
    """`signs` are those of the test at the curve's points, and zero where it has none."""
    clear = np.flatnonzero(signs)
    for k in np.flatnonzero(signs[clear[:-1]] * signs[clear[1:]] < 0):
        yield from _zero(lambda position: test(curve.point(position).at), clear[k], clear[k + 1], name)


def _zero(test: Callable[[float], float], low: float, high: float, name: str) -> Iterator[Special]:
    root = brentq(lambda position: np.nan_to_num(test(position)), low, high, xtol=1e-10, disp=False)
    if abs(test(root)) <= THROUGH_ZERO * max(abs(test(low)), abs(test(high))):
        yield root, name
