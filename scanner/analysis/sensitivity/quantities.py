"""The quantities whose sensitivity is asked for, at many sets of parameters at once."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner import kernel
from scanner._version import __version__
from scanner.analysis.scope import reads_time
from scanner.analysis.sensitivity.disease_free import DiseaseFree
from scanner.analysis.sensitivity.noise import RTOL, noise_of_means
from scanner.codes import Attractor, Regime
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.motion.groups import Numbers
from scanner.settings import Settings

_HEALTHY_OSCILLATE = (
    "Where the healthy oscillate, R0 is that of their unstable equilibrium, and does not decide an invasion."
)


@dataclass(frozen=True)
class Measured:
    """Over (set of parameters, quantity)."""

    values: Numbers  # NaN where there is none
    noise: Numbers  # a lesser value cannot be told from zero
    survivors: NDArray[np.int64]  # of the attractor that each value belongs to
    attractor: NDArray[np.int8]

    @property
    def denoised(self) -> Numbers:
        return np.where(abs(self.values) <= self.noise, 0.0, self.values)


class Quantities:
    """Each state's mean density but the tallies', each output and, where it is defined, R0."""

    def __init__(self, model: Model, fixed: Mapping[str, float]) -> None:
        self.model, self.fixed, self.settings = model, fixed, Settings(rtol=RTOL)
        tallies = tallies_of(model, clock_speeds(model))
        self._states = [j for j, name in enumerate(model.states) if name not in tallies]
        self.names = [model.states[j] for j in self._states]
        self.names += [_unused(name, self.names) for name in model.outputs]
        self.notes: list[str] = []
        self._healthy = DiseaseFree(model, self.settings)
        self.has_r0 = bool(model.roles.get("infected"))
        obstacle = "delays" if model.delays else "events" if model.events else reads_time(model)
        if self.has_r0 and obstacle:
            self.has_r0 = False
            self.notes.append(f"R0 is left out, since the model has {obstacle}.")
        if self.has_r0:
            self.names.append(_unused("R0", self.names))

    def at(self, varied: Mapping[str, Numbers]) -> Measured:
        count = len(next(iter(varied.values())))
        chosen: dict[str, Any] = {**self.fixed, **varied}
        given = {name: np.broadcast_to(value, count) for name, value in chosen.items()}
        fates = kernel.classify(self.model, given, count, self.settings)
        of_states, of_outputs = noise_of_means(self.model, given, fates)
        means = np.hstack([fates.density_mean[:, self._states], fates.outputs])
        parts = [_measured(means, np.hstack([of_states[:, self._states], of_outputs]), fates)]
        if self.has_r0:
            numbers, healthy = self._healthy.reproduction_numbers(given, count)
            at_rest = replace(healthy, attractor=np.full(count, Attractor.EQUILIBRIUM, np.int8))
            parts.append(_measured(numbers[:, None], np.zeros((count, 1)), at_rest))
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
            "notes": " ".join([*self.notes, *[_HEALTHY_OSCILLATE] * self._healthy.has_oscillated, *notes]),
            "scanner_version": __version__,
        }


def _measured(values: Numbers, noise: Numbers, fates: kernel.Fates) -> Measured:
    is_known = np.isfinite(values) & ~np.isin(fates.regime, (Regime.UNDECIDED, Regime.FAILED))[:, None]
    survivors = np.broadcast_to(fates.survivors[:, None], values.shape)
    attractor = np.broadcast_to(fates.attractor[:, None], values.shape)
    return Measured(np.where(is_known, values, np.nan), noise, survivors, attractor)


def _unused(name: str, taken: list[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name
