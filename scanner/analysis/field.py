"""A model's rates and their derivatives as numbers.

Densities have the states on their last axis, with one point or one row a point. An absent species is
exactly zero. Callers silence NumPy's floating-point warnings, since 0/0 is expected here.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.linalg
import sympy

from scanner.analysis.symbolic import Compiled, Flat, Size, differentiable, gross, slope
from scanner.errors import ScannerError
from scanner.model import Model

# An absent species stands at this share of the rarest survivor where a limit is needed.
VANISHING = 1e-30


class Local(NamedTuple):
    rates: np.ndarray
    gross: np.ndarray  # the size of the terms that cancel in each rate
    jacobian: np.ndarray


class Field:
    """The rates of one model. `values` are its parameters, followed by its conserved totals.

    A conserved total makes every equilibrium one of a line. Each rate therefore gains a term that pulls
    the total to its starting value and vanishes there, which leaves the dynamics at that total unchanged.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.states)
        self.states = list(sympy.symbols(f"x:{self.size}"))
        self.parameters = [sympy.Symbol(f"p{k}") for k in range(len(model.parameters))]
        theirs = (*model.state_symbols, *model.parameter_symbols)
        self.symbols = self.states + self.parameters
        names = dict(zip(theirs, self.symbols, strict=True))
        self.plain_rates = self._rates = [differentiable(rate, names) for rate in model.rates]
        self.has_switches = any(rate.has(Flat, Size) for rate in self._rates)
        self._parameter_slopes: dict[int, Compiled] = {}
        self._compile()
        self.laws = self._conservation_laws()
        if len(self.laws):
            self._hold_totals()
            self._compile()

    def values(self, resolved: Mapping[str, float]) -> np.ndarray:
        start = self.start(resolved)
        sizes = np.abs(self.laws) @ start
        totals = np.column_stack([self.laws @ start, np.where(sizes > 0, sizes, 1.0)])
        return np.concatenate([[resolved[name] for name in self.model.parameters], totals.ravel()])

    def start(self, resolved: Mapping[str, float]) -> np.ndarray:
        return np.array([resolved[name] for name in self.model.states], dtype=float)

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
        totals = values[..., len(self.parameters) :]
        return (np.abs(density @ self.laws.T - totals[..., ::2]) <= 1e-8 * totals[..., 1::2]).all(axis=-1)

    def pull_on_totals(self, density: np.ndarray, values: np.ndarray) -> np.ndarray:
        """What holding the totals has taken from the model's own Jacobian at one equilibrium."""
        sizes = values[len(self.parameters) + 1 :: 2]
        return density[:, None] * (self.laws.T / sizes) @ self.laws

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

    def _conservation_laws(self) -> np.ndarray:
        """Rows of weights whose sum of densities never changes: guessed from samples, then proved."""
        random = np.random.default_rng(0)
        count = 4 * self.size + 20
        with np.errstate(all="ignore"):
            rates = self.exactly_at(
                random.uniform(0.1, 1, (count, self.size)),
                random.uniform(0.1, 1, (count, len(self.parameters))),
            ).rates
        rates = rates[np.isfinite(rates).all(axis=1)]
        none = np.zeros((0, self.size))
        if len(rates) < self.size:
            return none
        guesses = scipy.linalg.null_space(
            rates / (np.abs(rates).max(axis=1, keepdims=True) + 1e-300), 1e-12
        ).T
        if not len(guesses):
            return none
        pivots = scipy.linalg.qr(guesses, pivoting=True)[2][: len(guesses)]
        laws = []
        for guess in np.linalg.solve(guesses[:, pivots], guesses):
            weights = [sympy.Rational(weight).limit_denominator(10**6) for weight in guess]
            if sympy.expand(sum(w * rate for w, rate in zip(weights, self._rates, strict=True))) == 0:
                laws.append([float(weight) for weight in weights])
        return np.array(laws) if laws else none

    def _hold_totals(self) -> None:
        for k, law in enumerate(self.laws):
            total, size = sympy.symbols(f"total{k} size{k}")
            self.symbols = [*self.symbols, total, size]
            shares = [sympy.Float(w, 17) * state for w, state in zip(law, self.states, strict=True)]
            excess = (sum(shares) - total) / size
            self._rates = [rate - share * excess for rate, share in zip(self._rates, shares, strict=True)]


def vanishing(density: np.ndarray) -> np.ndarray:
    """A density far below every survivor's, for each point."""
    return VANISHING * np.where(density > 0, density, 1.0).min(axis=-1, keepdims=True, initial=1.0)


def limit(function: Compiled, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The function's values; those that are not finite are taken with the absent species barely present."""
    result = function(density, values)
    finite = np.isfinite(result)
    if finite.all():
        return result
    return np.where(finite, result, function(np.where(density > 0, density, vanishing(density)), values))


@lru_cache(maxsize=32)
def field_of(model: Model) -> Field:
    if model.is_forced:
        raise ScannerError(
            "The equations depend on the time t, so the model has no equilibria to analyse. Replace the "
            "forcing by its mean, or use scan, which handles forced models."
        )
    return Field(model)
