"""A model's standard map at a chosen size, in the forms that the solvers take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

import scanner

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Grid:
    model: scanner.Model
    side: int

    @cached_property
    def axes(self) -> dict[str, Array]:
        spans = self.model.standard_map.axes
        return {name: np.linspace(low, high, self.side) for name, (low, high, _) in spans.items()}

    @cached_property
    def cells(self) -> Array:
        """(axis, cell), with the last axis running fastest."""
        return np.array([axis.ravel() for axis in np.meshgrid(*self.axes.values(), indexing="ij")])

    @property
    def size(self) -> int:
        return self.cells.shape[1]

    @property
    def start(self) -> Array:
        return np.array(list(self.model.initial.values()))

    @property
    def parameters(self) -> dict[str, float]:
        """Those that differ from the model's defaults."""
        return dict(self.model.standard_map.parameters)

    @property
    def arguments(self) -> dict[str, Any]:
        """For `scan` and `integrate`, on one worker."""
        return {"model": self.model.name, "vary": self.axes, "parameters": self.parameters, "workers": 1}

    @property
    def axis_symbols(self) -> list[sympy.Symbol]:
        symbols = dict(zip(self.model.parameters, self.model.parameter_symbols, strict=True))
        return [symbols[name] for name in self.axes]

    @cached_property
    def rates(self) -> tuple[sympy.Expr, ...]:
        """The equations with every fixed parameter as a number, which lets a peer fold its constants."""
        values = self.model.resolve(self.parameters)
        fixed = {s: values[s.name] for s in self.model.parameter_symbols if s.name not in self.axes}
        rates = sympy.Tuple(*self.model.rates).subs(fixed)
        # heyoka refuses a fraction unless its denominator is a power of two.
        inexact = [number for number in rates.atoms(sympy.Rational) if number.q.bit_count() > 1]
        return tuple(rates.xreplace({number: sympy.Float(number) for number in inexact}))

    @cached_property
    def levels(self) -> list[sympy.Symbol]:
        """The logarithm of each state."""
        return [sympy.Dummy(f"log_{state}") for state in self.model.states]

    @cached_property
    def level_rates(self) -> tuple[sympy.Expr, ...]:
        """The rates of `levels`, in which nothing is divided by a density that may have underflowed."""
        levels = dict(zip(self.model.state_symbols, self.levels, strict=True))

        def divided(term: sympy.Expr, state: sympy.Symbol) -> sympy.Expr:
            factors = sympy.Mul.make_args(term)
            if 1 / state not in sympy.Mul.make_args(term / state):
                return term / state
            for factor in factors:
                if factor.is_Add and factor.has(*levels):
                    return sum(divided(term / factor * part, state) for part in factor.args)
            if sources := [factor for factor in factors if factor in levels]:  # as one stage feeds the next
                ratio = sympy.exp(sum(levels[source] for source in sources) - levels[state])
                return term / sympy.Mul(*sources) * ratio
            return term / state

        return tuple(
            sum(divided(term, state) for term in sympy.Add.make_args(rate))
            for state, rate in zip(levels, self.rates, strict=True)
        )

    def slopes(self, module: str) -> Any:
        """The function (time, states, axis values) -> rates, written with "math", "numpy" or "jax"."""
        arguments = (self.model.time_symbol, self.model.state_symbols, self.axis_symbols)
        return sympy.lambdify(arguments, self.rates, module, cse=True)

    def integrate(self, horizon: float, **options: float) -> Array:
        """Our densities at `horizon`, as (state, cell)."""
        density = scanner.integrate(**self.arguments, times=[horizon], **options).density.values
        return density.reshape(self.size, -1).T
