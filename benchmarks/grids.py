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
    def arguments(self) -> dict[str, Any]:
        """For `scan` and `integrate`, on one worker."""
        parameters = dict(self.model.standard_map.parameters)
        return {"model": self.model.name, "vary": self.axes, "parameters": parameters, "workers": 1}

    @property
    def axis_symbols(self) -> list[sympy.Symbol]:
        symbols = dict(zip(self.model.parameters, self.model.parameter_symbols, strict=True))
        return [symbols[name] for name in self.axes]

    @cached_property
    def rates(self) -> tuple[sympy.Expr, ...]:
        """The equations with every fixed parameter as a number, which lets a peer fold its constants."""
        values = self.model.resolve(self.model.standard_map.parameters)
        fixed = {s: values[s.name] for s in self.model.parameter_symbols if s.name not in self.axes}
        return tuple(rate.subs(fixed) for rate in self.model.rates)

    def slopes(self, module: str) -> Any:
        """The function (time, states, axis values) -> rates, written with "math", "numpy" or "jax"."""
        arguments = (self.model.time_symbol, self.model.state_symbols, self.axis_symbols)
        return sympy.lambdify(arguments, self.rates, module, cse=True)

    def integrate(self, horizon: float, **options: float) -> Array:
        """Our densities at `horizon`, as (state, cell)."""
        density = scanner.integrate(**self.arguments, times=[horizon], **options).density.values
        return density.reshape(self.size, -1).T
