"""R0 at the equilibrium that a start reaches without its infected, at many sets of parameters at once."""

from collections.abc import Mapping

import numpy as np
import sympy
from scipy.optimize import root

from scanner import kernel
from scanner.analysis.equilibria import SEEDS
from scanner.analysis.field import AT_REST, Field, field_of
from scanner.analysis.reproduction import reproduction_number
from scanner.analysis.scope import scope_of
from scanner.analysis.search import find_equilibria
from scanner.analysis.symbolic import Compiled, differentiable
from scanner.codes import Attractor
from scanner.model import Model
from scanner.motion.groups import Numbers
from scanner.settings import Settings

_ROOT_TOLERANCE = 1e-13  # differences of R0 need nearly all its digits


class DiseaseFree:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.has_oscillated = False  # where a number was given
        self._guesses: dict[bytes, list[Numbers]] = {}

    def reproduction_numbers(self, given: dict[str, Numbers], count: int) -> tuple[Numbers, kernel.Fates]:
        """With the fates of the healthy."""
        model, field = self.model, field_of(self.model)
        fates = kernel.classify(model, given | _healthy_starts(model, given), count, self.settings)
        numbers = np.full(count, np.nan)
        with np.errstate(all="ignore"):
            for k in np.flatnonzero(fates.attractor != Attractor.UNKNOWN):
                values = field.values({name: column[k] for name, column in given.items()})
                density = field.chart.hidden(fates.density_mean[k, list(field.scope.searched)])
                is_at_rest = fates.attractor[k] == Attractor.EQUILIBRIUM
                point = density if is_at_rest else self._equilibrium_inside(field, density, values)
                if point is not None:
                    numbers[k] = reproduction_number(field, point, values)
                self.has_oscillated |= bool(np.isfinite(numbers[k]) and not is_at_rest)
        return numbers, fates

    def _equilibrium_inside(self, field: Field, mean: Numbers, values: Numbers) -> Numbers | None:
        """The mean of a deep cycle is a poor guess, so each set of survivors also gets one search."""
        face = mean > 0
        if (key := face.tobytes()) not in self._guesses:
            found = (one.density for one in find_equilibria(field, values[None], mean, SEEDS))
            self._guesses[key] = [density for density in found if ((density > 0) == face).all()]
        guesses = sorted(self._guesses[key], key=lambda guess: abs(np.log(guess[face] / mean[face])).sum())
        points = (_equilibrium_near(field, guess, values) for guess in (mean, *guesses))
        return next((point for point in points if point is not None), None)


def _equilibrium_near(field: Field, density: Numbers, values: Numbers) -> Numbers | None:
    """With the same survivors."""
    face, point = density > 0, density.copy()

    def growth(levels: Numbers) -> Numbers:
        point[face] = np.exp(levels)
        return field.at(point, values).rates[face] / point[face]

    growth(root(growth, np.log(density[face]), tol=_ROOT_TOLERANCE).x)
    rates, gross, _ = field.at(point, values)
    return point if (abs(rates) < AT_REST * gross)[face].all() else None


def _healthy_starts(model: Model, given: Mapping[str, Numbers]) -> dict[str, Numbers]:
    """Without the infected. The healthy members of a conserved total grow in proportion, to keep it."""
    scope = scope_of(model)
    names = [model.states[j] for j in scope.searched]
    starts = np.stack([given[name] for name in names], axis=1)
    infected = _infected_with_stages(model, {name: given[name][0] for name in model.parameters})
    healthy = np.where(np.isin(names, infected), 0.0, starts)
    if scope.totals:
        symbols = scope.system.parameters
        same = dict(zip(symbols, symbols, strict=True))
        function = Compiled(symbols, [differentiable(w, same) for total in scope.totals for w in total])
        parameters = np.reshape([given[name] for name in model.parameters], (len(symbols), len(starts))).T
        weights = function(np.empty((len(starts), 0)), parameters).reshape(len(starts), -1, len(names))
        lacking = np.einsum("ckj,cj->ck", weights, starts - healthy)
        response = np.einsum("ckj,cj,clj->ckl", weights, abs(healthy), weights)
        shares = np.einsum("ckl,cl->ck", np.linalg.pinv(np.nan_to_num(response)), lacking)
        healthy = healthy + abs(healthy) * np.einsum("ck,ckj->cj", shares, weights)
    tallies = {name: np.zeros(len(starts)) for name in model.roles["infected"]}
    return tallies | dict(zip(names, healthy.T, strict=True))


def _infected_with_stages(model: Model, parameters: Mapping[str, float]) -> list[str]:
    """With the states that would bring the infection back, yet fade without it: the exposed, a free virus."""
    pairs = zip(model.parameter_symbols, model.parameters, strict=True)
    known = {symbol: sympy.Float(parameters[name]) for symbol, name in pairs}
    rates = {x: rate.xreplace(known) for x, rate in zip(model.state_symbols, model.rates, strict=True)}
    infected = {x for x in rates if x.name in model.roles["infected"]}
    densities = {x: sympy.Dummy(nonnegative=True) for x in rates if x.name not in model.signed}

    def without(absent: set[sympy.Symbol], x: sympy.Symbol) -> sympy.Expr:
        return rates[x].xreplace(dict.fromkeys(absent, sympy.S.Zero))

    def fades(x: sympy.Symbol) -> bool:
        return bool(without(fading, x).xreplace(densities | {x: sympy.Dummy(positive=True)}).is_negative)

    fading = set(infected)
    while more := set(filter(fades, densities.keys() - fading)):
        fading |= more
    while more := fading & set().union(*(without(infected, x).free_symbols for x in infected)):
        infected |= more
    return [x.name for x in infected]
