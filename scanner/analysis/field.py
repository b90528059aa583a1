"""A model's rates and their derivatives as numbers.

Densities have the states on their last axis, with one point or one row a point. An absent species is
exactly zero, and a signed state is a density too, as chart.py says. Callers silence NumPy's
floating-point warnings, since 0/0 is expected here.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from scanner.analysis.chart import Chart
from scanner.analysis.scope import scope_of
from scanner.analysis.symbolic import Compiled, Flat, NotNegative, Power, Size, differentiable, gross, slope
from scanner.facts.switches import switching_of
from scanner.model import Model

# An absent species stands at this share of the rarest survivor where a limit is needed.
VANISHING = 1e-30
FAR_RARER = 1e-45  # than that: y/sqrt(x) is then huge, and a fourth power still no underflow
NO_FLOW = 1e-20  # above the limits that stand in for 0/0
SAME_LIMIT = 1e-7  # of a limit taken from two directions: far above rounding
AT_REST = 1e-9  # of the terms in a tally's rate: more than an equilibrium's own error
DROWNED = 1e-11  # of the terms in a rate: Newton's method hardly sees a smaller one
SAME_TOTAL = 1e-8  # of a total's size: the pull also vanishes where all its states are absent
TINY = 1e-300  # for a total whose weights are all zero at some parameters


class Local(NamedTuple):
    rates: np.ndarray
    gross: np.ndarray  # the size of the terms that cancel in each rate
    jacobian: np.ndarray


class Field:
    """The rates of a model's searched states. `values` are its parameters, followed by what sets its totals.

    A conserved total makes every equilibrium one of a line. Each rate therefore gains a term that pulls
    the total to its starting value and vanishes there, which leaves the dynamics at that total unchanged.

    A delayed value equals the present one, as it does at rest. Only `lagged_jacobian` tells them apart.

    Each of the `held` switches adds an unknown, the share of time above it, whose rate is zero on the switch.
    """

    def __init__(self, model: Model, held: tuple[int, ...] = ()) -> None:
        self.model, self.held = model, held
        self.scope = scope = scope_of(model)
        self.names = [model.states[j] for j in scope.searched]
        self.size = len(self.names) + len(held)
        self.chart = Chart.of(model, self.names, self.size)
        self.never_absent = self.chart.signed | (np.arange(self.size) >= len(self.names))
        self.states = list(sympy.symbols(f"x:{self.size}"))
        self.parameters = [sympy.Symbol(f"p{k}") for k in range(len(model.parameters))]
        self.symbols = self.states + self.parameters
        self._ours = dict(zip(scope.system.parameters, self.parameters, strict=True))
        shown, units = self.chart.expressions(self.states)
        self._ours |= {scope.system.states[j]: value for j, value in zip(scope.searched, shown, strict=False)}
        self.sources = np.array([self.names.index(delay.state) for delay in scope.delays], dtype=int)
        self._delayed = [sympy.Symbol(f"d{k}") for k in range(len(scope.delays))]
        self._at_rest = {past: self.states[j] for past, j in zip(self._delayed, self.sources, strict=True)}
        for delay, past, j in zip(scope.delays, self._delayed, self.sources, strict=True):
            self._ours[delay.symbol] = shown[j].xreplace({self.states[j]: past})

        self._written, surfaces = self._take_switches_apart()
        rates = [differentiable(self._written[j], self._ours) for j in scope.searched] + surfaces
        self.has_switches = any(rate.has(Flat, Size) for rate in rates)
        self._lagged = [rate * (x / unit) for rate, x, unit in zip(rates, self.states, units, strict=True)]
        self.plain_rates = [rate.xreplace(self._at_rest) for rate in self._lagged]
        self._rates = list(self.plain_rates)
        if scope.totals:
            self._hold_totals(shown)
        self._parameter_slopes: dict[int, Compiled] = {}
        self._compile()

    def values(self, resolved: Mapping[str, float]) -> np.ndarray:
        parameters = np.array([resolved[name] for name in self.model.parameters], dtype=float)
        if not self.scope.totals:
            return parameters
        start = self.start(resolved)
        weights = np.abs(self._weights(np.empty(0), parameters)).reshape(-1, len(start))
        sizes = weights @ self.chart.units(start) / (weights.sum(axis=1) + TINY)
        return np.concatenate([parameters, self.chart.shown(start), np.where(sizes > 0, sizes, 1.0)])

    def start(self, resolved: Mapping[str, float]) -> np.ndarray:
        return self.chart.hidden(np.array([resolved[name] for name in self.names], dtype=float))

    def in_model_order(self, entries: np.ndarray, fill: Any) -> np.ndarray:
        """One entry for each of the model's states, with `fill` for the tallies."""
        whole = np.full(len(self.model.states), fill, entries.dtype)
        whole[list(self.scope.searched)] = entries[: len(self.names)]
        return whole

    def shown(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The model's states at one equilibrium. A tally that moves is infinite, and one at rest unknown."""
        whole = self.in_model_order(self.chart.shown(density), np.nan)
        for j, function in self._tally_rates.items():
            rate, size = limit(function, density, values)
            if abs(rate) > max(AT_REST * size, NO_FLOW):
                floor = -np.inf if self.model.states[j] in self.model.signed else 0.0
                whole[j] = np.inf if rate > 0 else floor
        return whole

    def at(self, density: np.ndarray, values: np.ndarray) -> Local:
        """Rates and Jacobian, with limits in place of 0/0."""
        return self._unpack(limit(self._all, density, values))

    def exactly_at(self, density: np.ndarray, values: np.ndarray) -> Local:
        return self._unpack(self._all(density, values))

    def parameter_slope(self, index: int, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        if index not in self._parameter_slopes:
            slopes = [slope(rate, self.parameters[index]) for rate in self._rates]
            self._parameter_slopes[index] = Compiled(self.symbols, slopes)
        return limit(self._parameter_slopes[index], density, values)

    def keeps_totals(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        if not self.scope.totals:
            return np.ones(density.shape[:-1], dtype=bool)
        return (np.abs(self._excesses(density, values)) <= SAME_TOTAL).all(axis=-1)

    def own_jacobian(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        """At one equilibrium, the Jacobian without the pull on the totals."""
        if not self.scope.totals:
            return self.at(density, values).jacobian
        return limit(self._own_slopes, density, values).reshape(self.size, self.size)

    def with_past(self, density: np.ndarray) -> np.ndarray:
        """The states, followed by the delayed values that they have at rest."""
        return np.concatenate([density, density[..., self.sources]], axis=-1)

    def lagged_jacobian(self, points: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The slopes of the rates in the states and then in the delayed values, for rows of both."""
        if not self._delayed:
            return self.at(points, values).jacobian
        return limit(self._lagged_slopes, points, values).reshape(len(points), self.size, -1)

    def lags(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self._lags(density, values)

    @cached_property
    def _lagged_slopes(self) -> Compiled:
        unknowns = [*self.states, *self._delayed]
        slopes = [slope(rate, x) for rate in self._lagged for x in unknowns]
        return Compiled([*unknowns, *self.symbols[self.size :]], slopes)

    @cached_property
    def _lags(self) -> Compiled:
        return Compiled(self.symbols, [differentiable(delay.lag, self._ours) for delay in self.scope.delays])

    def drowns_a_term(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Whether some term of a rate is lost in the rounding of the others, for rows of points."""
        function, owners = self._term_sizes
        sizes = limit(function, density, values)
        return ((sizes > NO_FLOW) & (sizes < DROWNED * self.at(density, values).gross[:, owners])).any(axis=1)

    @cached_property
    def _term_sizes(self) -> tuple[Compiled, list[int]]:
        terms = [(j, term) for j, rate in enumerate(self.plain_rates) for term in sympy.Add.make_args(rate)]
        return Compiled(self.symbols, [gross(term) for _, term in terms]), [j for j, _ in terms]

    @cached_property
    def _own_slopes(self) -> Compiled:
        return Compiled(self.symbols, [slope(rate, x) for rate in self.plain_rates for x in self.states])

    @cached_property
    def _tally_rates(self) -> dict[int, Compiled]:
        """The rate and the size of its terms, for each tally that reads neither time nor another tally."""
        known = [j for j in self.scope.tallies if self._written[j].free_symbols <= self._ours.keys()]
        rates = {j: differentiable(self._written[j], self._ours).xreplace(self._at_rest) for j in known}
        return {j: Compiled(self.symbols, [rate, gross(rate)]) for j, rate in rates.items()}

    def _take_switches_apart(self) -> tuple[Sequence[sympy.Expr], list[sympy.Expr]]:
        """The rates of all the model's states, and the surfaces of the held switches."""
        switching = switching_of(self.scope.system)
        read = set().union(*(switching.rates[j].free_symbols for j in self.scope.searched))
        self.switches = [k for k, share in enumerate(switching.shares) if share in read]
        self.has_other_jumps = switching.has_other_jumps
        if not self.held:
            return self.scope.system.rates, []
        unknowns = dict(zip(self.held, self.states[len(self.names) :], strict=True))
        for k, (share, surface) in enumerate(zip(switching.shares, switching.surfaces, strict=True)):
            if surface.free_symbols <= self._ours.keys():
                self._ours[share] = unknowns.get(k, 1 - NotNegative(-differentiable(surface, self._ours)))
        return switching.rates, [differentiable(switching.surfaces[k], self._ours) for k in self.held]

    def _compile(self) -> None:
        slopes = [slope(rate, state) for rate in self._rates for state in self.states]
        self._filled = np.flatnonzero([entry != 0 for entry in slopes])
        entries = [slopes[k] for k in self._filled]
        self._all = Compiled(self.symbols, [*self._rates, *map(gross, self._rates), *entries])

    def _unpack(self, flat: np.ndarray) -> Local:
        n, rows = self.size, flat.shape[:-1]
        jacobian = np.zeros((*rows, n * n))
        jacobian[..., self._filled] = flat[..., 2 * n :]
        return Local(flat[..., :n], flat[..., n : 2 * n], jacobian.reshape(*rows, n, n))

    def _hold_totals(self, shown: list[sympy.Expr]) -> None:
        totals = [[differentiable(weight, self._ours) for weight in total] for total in self.scope.totals]
        self._weights = Compiled(self.parameters, [weight for total in totals for weight in total])
        starts, sizes = sympy.symbols(f"start:{len(self.names)}"), sympy.symbols(f"size:{len(totals)}")
        self.symbols = [*self.symbols, *starts, *sizes]
        excesses = []
        for weights, size in zip(totals, sizes, strict=True):
            # Weights have no natural scale. With a length of 1, the pull has a rate near 1.
            length = Power(sum(weight**2 for weight in weights) + TINY, sympy.S.Half)
            gain = sum(w * (x - start) for w, x, start in zip(weights, shown, starts, strict=False))
            excesses.append(gain / (size * length))
            for j, weight in enumerate(weights):
                pull = self.states[j] * weight / length * excesses[-1]
                self._rates[j] -= pull
                self._lagged[j] -= pull
        self._excesses = Compiled(self.symbols, excesses)


def vanishing(density: np.ndarray) -> np.ndarray:
    """A density far below every survivor's, for each point."""
    return VANISHING * np.where(density > 0, density, 1.0).min(axis=-1, keepdims=True, initial=1.0)


def limit(function: Compiled, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The function's values; those that are not finite are taken with the absent species barely present.

    Where that would depend on their ratios there is no limit, and the absent count for nothing.
    """
    result = function(density, values)
    finite = np.isfinite(result)
    if finite.all():
        return result
    uneven = 30 ** -(np.arange(density.shape[-1]) / density.shape[-1])
    even, other = (
        function(np.where(density > 0, density, vanishing(density) * mix), values) for mix in (1.0, uneven)
    )
    no_limit = ~finite & (np.abs(even - other) > SAME_LIMIT * np.abs(even) + NO_FLOW)
    if no_limit.any():
        empty = function.with_empty_shares(density, values)
        even = np.where(no_limit & np.isfinite(empty), empty, even)
    return np.where(finite, result, even)


@lru_cache(maxsize=64)
def field_of(model: Model, held: tuple[int, ...] = ()) -> Field:
    return Field(model, held)
