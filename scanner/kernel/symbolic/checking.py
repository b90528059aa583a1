"""Check a slope's tape against the equation as written, at seeded points that span hundreds of decades."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mpmath
import numpy as np

from scanner.kernel.symbolic.operations import OPERATIONS, interpret
from scanner.kernel.symbolic.precise import Precise
from scanner.kernel.symbolic.tape import Node, steps_of

if TYPE_CHECKING:
    from scanner.kernel.symbolic.equations import Equations

_POINTS = 16
_DEEPEST, _HIGHEST = -700.0, 40.0  # levels: well past the flush, and past any real population
_DIGITS = 30
_DIGITS_TO_CANCEL = 700  # for a sum that cancels to second order in the deepest density
_TOLERANCE = 1e-8  # of the gross size: far above rounding errors, and far below any fault of scaling
_NEGLIGIBLE = 1e-13  # a slope's error that no run is long enough to show, as the parameters are near 1
_LARGEST_SLOPE = 1e100  # a cap may act on a larger one, which no step could follow anyway


class Check:
    def __init__(self, equations: Equations) -> None:
        self._equations, system = equations, equations.system
        random, shape = np.random.default_rng(0), (len(system.states), _POINTS)
        # At one point few states are deep, and at another all. They are deep together, or each in its way.
        is_deep = random.random(shape) < np.linspace(0, 1.5, _POINTS)
        depths = random.uniform(_DEEPEST, 0, shape)
        depths[:, ::2] = random.uniform(_DEEPEST, _DEEPEST / 3, _POINTS // 2)
        heights = random.uniform(0, _HIGHEST, shape) * (np.arange(_POINTS) % 4 == 1)
        levels = np.where(is_deep, depths, heights) + random.normal(size=shape)
        mantissas = np.where(np.array(equations.additive)[:, None], random.uniform(0.5, 2, shape), 1.0)
        signed = np.array([x in equations.signed for x in system.states])[:, None]
        densities = mantissas * OPERATIONS["density_of"](levels)
        fields = {
            "stage_level": levels,
            "mantissa": mantissas,
            "stage_density": np.where(signed, random.normal(size=shape), densities),
            "unit": np.ones(shape),
            "constant": np.exp(random.uniform(-1, 1, (len(system.parameters), _POINTS))),
            "side": random.integers(0, 2, (len(equations.shares), _POINTS)).astype(float),
            "stage_time": np.exp(random.uniform(-2, 7, (1, _POINTS))),
        }
        self._block = {(field, k): row for field, rows in fields.items() for k, row in enumerate(rows)}
        leash = ("leash", 0)
        offsets = interpret(steps_of({leash: equations.leash(())}, {}), self._block)[leash]
        offsets = offsets * random.uniform(-1, 1, shape)
        anchored = {
            "anchor": levels - offsets,
            "offset": offsets,
            "drift": np.exp(offsets),
            "emptied": 0 * levels,
        }
        self._block |= {(field, k): row for field, rows in anchored.items() for k, row in enumerate(rows)}
        self._points: dict[int, list[Precise]] = {}

    def _precise(self, digits: int) -> list[Precise]:
        if digits not in self._points:
            context = mpmath.MPContext()
            context.dps = digits
            self._points[digits] = [self._point(context, k) for k in range(_POINTS)]
        return self._points[digits]

    def _point(self, context: mpmath.MPContext, k: int) -> Precise:
        equations = self._equations
        point = {x: context.mpf(self._block[node.data][k]) for x, node in equations.floats.items()}
        for j, x in enumerate(equations.system.states):
            if x not in equations.signed:
                point[equations.units[j]] = context.exp(self._block["stage_level", j][k])
                point[x] = point[equations.units[j]] * point[equations.mantissas[j]]
        return Precise(context, point, equations.system)

    def misses(self, j: int, slope: Node) -> int:
        """The number of points at which this is not the slope of state j."""
        equations, place = self._equations, ("slope", j)
        written, rewritten = equations.written[j], equations.rates[j]
        found = np.broadcast_to(interpret(steps_of({place: slope}, {}), self._block)[place], _POINTS)
        count = 0
        for k, point in enumerate(self._precise(_DIGITS if rewritten == written else _DIGITS_TO_CANCEL)):
            try:
                rate, size = point(written)
                size = min(size, point(rewritten)[1])
            except ArithmeticError:
                continue
            unit = point(equations.units[j])[0]
            if size <= _LARGEST_SLOPE * unit:
                count += not abs(float(found[k]) - rate / unit) <= _TOLERANCE * size / unit + _NEGLIGIBLE
        return count
