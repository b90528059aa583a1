"""Many short runs of a model at once, each with its own start, duration and places in the spans.

A *level* is the logarithm of a density, or of what stands for a signed state (see chart.py).
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy

from scanner.analysis.chart import Chart
from scanner.analysis.cycles.seasons import Season
from scanner.analysis.problem import WIDTH, Span
from scanner.analysis.symbolic import Compiled, differentiable
from scanner.errors import ScannerError
from scanner.facts.system import System, core_system, replaced
from scanner.facts.totals import conserved_totals
from scanner.kernel import Fates, classify
from scanner.kernel.runs import find_paths
from scanner.model import Model
from scanner.model.tallies import clock_speeds
from scanner.settings import Settings

SHOOTING = Settings(rtol=1e-9)  # leaves slopes by differences good to about 1e-7
STEP_BUDGET = 1e5
START_TIME = "start time"  # no model can have this name
WHOLE = np.ones(1)


def obstacle(model: Model) -> str:
    """Why a state alone does not say how the model goes on; empty if it does."""
    return "delays" if model.delays else "events" if model.events else ""


class Flow:
    """Its states are the model's, less the tallies and clocks. `values` are all parameters and starts."""

    def __init__(self, model: Model, values: Mapping[str, float], spans: tuple[Span, ...]) -> None:
        if cause := obstacle(model):
            raise ScannerError(f"Cycles cannot be followed in a model with {cause}. Use scan to find them.")
        self.model, self.values, self.spans = model, dict(values), spans
        core = core_system(model, tuple(clock_speeds(model)))
        self._core, self.names = core, list(core.state_names)
        self.columns = [model.states.index(name) for name in self.names]
        self.chart = Chart.of(model, self.names, len(self.names))
        self.start = np.array([values[name] for name in self.names], dtype=float)
        self._weights = _weights_of_totals(core)
        self.is_seasonal = any(rate.has(core.time) for rate in core.rates)
        self._system = _started_late(core) if self.is_seasonal else core
        if self.is_seasonal:
            examples = np.random.default_rng(0).uniform(0, WIDTH, (4, len(spans)))
            self._season = Season(replace(core, outputs=()), self._parameters(examples))

    @property
    def has_totals(self) -> bool:
        return self._weights is not None

    def slice(self, across: int, other_place: float) -> "Flow":
        """The flow along one of two spans."""
        other, along = self.spans[1 - across], copy(self)
        along.values = self.values | {other.name: float(other.value(other_place))}
        along.spans = (self.spans[across],)
        return along

    def season(self, places: np.ndarray) -> np.ndarray:
        return self._season(self._parameters(places))

    def levels(self, states: np.ndarray) -> np.ndarray:
        if not self.chart.signed.any():
            return np.log(states)
        return np.where(self.chart.signed, np.arcsinh(states / self.chart.scale), np.log(states))

    def units(self, states: np.ndarray) -> np.ndarray:
        """The slope of each state in its level."""
        return np.where(self.chart.signed, np.hypot(self.chart.scale, states), states)

    def states(self, levels: np.ndarray, face: np.ndarray) -> np.ndarray:
        """All the states, from the levels of those in the face."""
        states = np.zeros((*levels.shape[:-1], len(face)))
        states[..., face] = np.where(
            self.chart.signed[face], self.chart.scale[face] * np.sinh(levels), np.exp(levels)
        )
        return states

    def run(
        self,
        states: np.ndarray,
        places: np.ndarray,
        durations: np.ndarray,
        start_times: np.ndarray | float = 0.0,
        shares: np.ndarray = WHOLE,
        settings: Settings = SHOOTING,
    ) -> np.ndarray:
        """The states over (run, share of its duration, state). NaN where a run fails."""
        if not (np.isfinite(durations).all() and len(durations)):
            return np.full((len(states), len(shares), len(self.names)), np.nan)
        values = self._values_at(places, states) | {START_TIME: start_times}
        durations = np.ascontiguousarray(durations, float)
        return find_paths(self._system, values, shares, durations, settings, STEP_BUDGET, None)["density"]

    def fates(self, places: np.ndarray, states: np.ndarray | None = None) -> Fates:
        """What a scan finds, from the model's start or from these states."""
        values = self._values_at(places, self.start if states is None else states)
        return classify(self.model, values, len(places), Settings())

    def faces(self, fates: Fates) -> np.ndarray:
        return (fates.survivors[:, None] >> np.array(self.columns) & 1).astype(bool) | self.chart.signed

    def with_totals_held(self, states: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Rows of states, moved towards the start's totals. A total's multiplier is then 0 and not 1."""
        if self._weights is None or not np.isfinite(states).all():
            return states
        rows = len(states)
        weights = self._weights(self._parameters(places), np.empty((rows, 0))).reshape(
            rows, -1, len(self.names)
        )
        units = self.units(states)
        excess = weights @ (states - self.start)[:, :, None]
        shifts = (np.linalg.pinv(weights * units[:, None]) @ excess)[:, :, 0]
        return states - units * np.tanh(shifts)

    def _values_at(self, places: np.ndarray, states: np.ndarray) -> dict[str, np.ndarray | float]:
        varied = {span.name: span.value(places[..., k]) for k, span in enumerate(self.spans)}
        return {**self.values, **varied, **dict(zip(self.names, states.T, strict=True))}

    def _parameters(self, places: np.ndarray) -> np.ndarray:
        values, names = self._values_at(places, self.start), self._core.parameter_names
        rows = np.empty((len(places), len(names)))
        for k, name in enumerate(names):
            rows[:, k] = values[name]
        return rows


@lru_cache(maxsize=32)
def _started_late(system: System) -> System:
    """The system with one more parameter, the time at which a run starts."""
    start = sympy.Symbol(f"p{len(system.parameters)}", real=True)
    return replace(
        system,
        key=system.key + START_TIME,
        parameters=(*system.parameters, start),
        parameter_names=(*system.parameter_names, START_TIME),
        rates=tuple(replaced(rate, {system.time: system.time + start}) for rate in system.rates),
        outputs=(),
    )


@lru_cache(maxsize=32)
def _weights_of_totals(system: System) -> Compiled | None:
    totals = conserved_totals(system.rates, system.states, system.parameters)
    same = {symbol: symbol for symbol in system.parameters}
    weights = [differentiable(sympy.sympify(weight), same) for total in totals for weight in total]
    return Compiled(system.parameters, weights) if totals else None
