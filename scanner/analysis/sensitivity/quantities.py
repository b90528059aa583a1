"""The quantities whose sensitivity is asked for, at many sets of parameters at once."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import root

from scanner import kernel
from scanner._version import __version__
from scanner.analysis.equilibria import SEEDS
from scanner.analysis.field import AT_REST, Field, field_of
from scanner.analysis.reproduction import reproduction_number
from scanner.analysis.scope import reads_time, scope_of
from scanner.analysis.search import find_equilibria
from scanner.analysis.symbolic import Compiled, differentiable
from scanner.codes import Attractor, Regime
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.settings import Settings

Numbers = NDArray[np.float64]

_ROOT_TOLERANCE = 1e-13  # differences of R0 need nearly all its digits
_HEALTHY_OSCILLATE = (
    "Where the healthy oscillate, R0 is that of their unstable equilibrium, and does not decide an invasion."
)


@dataclass(frozen=True)
class Measured:
    """Over (set of parameters, quantity)."""

    values: Numbers  # NaN where there is none
    survivors: NDArray[np.int64]  # of the attractor that each value belongs to
    attractor: NDArray[np.int8]


class Quantities:
    """Each state's mean density but the tallies', each output and, where it is defined, R0."""

    def __init__(self, model: Model, fixed: Mapping[str, float], settings: Settings) -> None:
        self.model, self.fixed, self.settings = model, fixed, settings
        tallies = tallies_of(model, clock_speeds(model))
        self._states = [j for j, name in enumerate(model.states) if name not in tallies]
        self.names = [model.states[j] for j in self._states]
        self.names += [_unused(name, self.names) for name in model.outputs]
        self.notes: list[str] = []
        self._guesses: dict[bytes, list[Numbers]] = {}
        self.has_r0 = bool(model.roles.get("infected"))
        obstacle = "delays" if model.delays else "events" if model.events else reads_time(model)
        if self.has_r0 and obstacle:
            self.has_r0 = False
            self.notes.append(f"R0 is left out, since the model has {obstacle}.")
        if self.has_r0:
            self.names.append(_unused("R0", self.names))

    def at(self, varied: Mapping[str, Numbers]) -> Measured:
        count = len(next(iter(varied.values())))
        given: dict[str, Any] = {**self.fixed, **varied}
        fates = kernel.classify(self.model, given, count, self.settings)
        parts = [_measured(np.hstack([fates.density_mean[:, self._states], fates.outputs]), fates)]
        if self.has_r0:
            parts.append(self._reproduction({n: np.broadcast_to(v, count) for n, v in given.items()}, count))
        return Measured(
            *(np.hstack(each) for each in zip(*(vars(part).values() for part in parts), strict=True))
        )

    def attributes(self, kind: str, notes: list[str]) -> dict[str, Any]:
        model = self.model
        return {
            "kind": kind,
            "model": json.dumps(model.to_dict()),
            "parameters": json.dumps(
                {name: self.fixed[name] for name in model.parameters if name in self.fixed}
            ),
            "initial": json.dumps({name: self.fixed[name] for name in model.states if name in self.fixed}),
            "notes": " ".join([*self.notes, *notes]),
            "scanner_version": __version__,
        }

    def _reproduction(self, given: dict[str, Numbers], count: int) -> Measured:
        """At the equilibrium that the start reaches without its infected."""
        model, field = self.model, field_of(self.model)
        fates = kernel.classify(model, given | _healthy_starts(model, given), count, self.settings)
        numbers = np.full((count, 1), np.nan)
        with np.errstate(all="ignore"):
            for k in np.flatnonzero(fates.attractor != Attractor.UNKNOWN):
                values = field.values({name: column[k] for name, column in given.items()})
                density = field.chart.hidden(fates.density_mean[k, list(field.scope.searched)])
                is_at_rest = fates.attractor[k] == Attractor.EQUILIBRIUM
                point = density if is_at_rest else self._equilibrium_inside(field, density, values)
                if point is not None:
                    numbers[k] = reproduction_number(field, point, values)
                if np.isfinite(numbers[k, 0]) and not is_at_rest and _HEALTHY_OSCILLATE not in self.notes:
                    self.notes.append(_HEALTHY_OSCILLATE)
        return _measured(numbers, replace(fates, attractor=np.full(count, Attractor.EQUILIBRIUM, np.int8)))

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


def _measured(values: Numbers, fates: kernel.Fates) -> Measured:
    is_known = np.isfinite(values) & ~np.isin(fates.regime, (Regime.UNDECIDED, Regime.FAILED))[:, None]
    survivors = np.broadcast_to(fates.survivors[:, None], values.shape)
    attractor = np.broadcast_to(fates.attractor[:, None], values.shape)
    return Measured(np.where(is_known, values, np.nan), survivors, attractor)


def _healthy_starts(model: Model, given: Mapping[str, Numbers]) -> dict[str, Numbers]:
    """Without the infected. The healthy members of a conserved total grow in proportion, to keep it."""
    scope = scope_of(model)
    names = [model.states[j] for j in scope.searched]
    starts = np.stack([given[name] for name in names], axis=1)
    healthy = np.where(np.isin(names, model.roles["infected"]), 0.0, starts)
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


def _unused(name: str, taken: list[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name
