"""The period of a model's forcing, at any values of its parameters."""

from fractions import Fraction
from math import lcm

import numpy as np

from scanner.analysis.symbolic import Compiled, differentiable
from scanner.errors import ScannerError
from scanner.facts.calendar import calendar_of
from scanner.facts.system import System

MOST_WAVES = 64  # of the longest in a season, as in a scan
SAME = 1e-9  # relative: two ratios of periods, or a signal at two times
MOST_HALVINGS = 3
MOMENTS = 512  # at which the signals are compared


class Season:
    """`examples` are rows of the system's parameters, over which the forcing must keep its form."""

    def __init__(self, system: System, examples: np.ndarray) -> None:
        calendar = calendar_of(system)
        if calendar.has_trend or not calendar.periods:
            raise ScannerError(
                "The equations depend on the time in a way that does not repeat, so there are no cycles to "
                "follow. Replace the trend by its last value, or use scan."
            )
        same = {symbol: symbol for symbol in (system.time, *system.parameters)}
        self._periods = Compiled(system.parameters, [differentiable(one, same) for one in calendar.periods])
        self._signals = Compiled(list(same), [differentiable(one, same) for one in calendar.signals])
        self._multiple = self._common_multiple(examples)
        if self._repeats(examples, np.pi / 10):
            raise ScannerError(
                "The forcing has no amplitude at these values. Give it one, or take it out of the equations."
            )
        for _ in range(MOST_HALVINGS):  # the square of a wave has half its period
            if self._repeats(examples, 0.5):
                self._multiple /= 2

    def __call__(self, parameters: np.ndarray) -> np.ndarray:
        return self._multiple * self._waves(parameters).max(axis=1)

    def _waves(self, parameters: np.ndarray) -> np.ndarray:
        return np.abs(self._periods(parameters, np.empty((len(parameters), 0))))

    def _common_multiple(self, examples: np.ndarray) -> float:
        waves = self._waves(examples)
        ratios = waves.max(axis=1, keepdims=True) / waves
        if np.isfinite(ratios).all():
            fractions = [Fraction(ratio).limit_denominator(MOST_WAVES) for ratio in ratios[0]]
            multiple = lcm(*(fraction.denominator for fraction in fractions))
            if multiple <= MOST_WAVES and np.allclose(ratios, np.array(fractions, float), rtol=SAME, atol=0):
                return float(multiple)
        raise ScannerError(
            "The waves of the forcing share no period over this range, so there are no cycles to follow. "
            "Use scan."
        )

    def _repeats(self, examples: np.ndarray, share: float) -> bool:
        rows = np.repeat(examples, MOMENTS, axis=0)
        seasons = self(rows)[:, None]
        times = seasons * np.random.default_rng(0).random((len(rows), 1))
        now, later = (self._signals(times + shift * seasons, rows) for shift in (0, share))
        return bool((np.abs(later - now) <= SAME * np.abs(now).max(axis=0)).all())
