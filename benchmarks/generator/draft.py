"""A model under construction. Parts think in units in which rates and densities are near 1."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

T = TypeVar("T")
_DIGITS = 5


@dataclass(frozen=True)
class Range:
    """In the model's units. One that spans over a factor of three is drawn on a log scale."""

    low: float
    high: float

    def draw(self, rng: np.random.Generator) -> float:
        share = rng.random()
        if self.high > 3 * self.low > 0:
            return rounded(self.low * (self.high / self.low) ** share)
        return rounded(self.low + share * (self.high - self.low))


def rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


class Draft:
    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.time_unit = self.density_unit = 1.0
        self.features: list[str] = []
        self.terms: dict[str, list[str]] = {}
        self.initial: dict[str, float] = {}
        self.parameters: dict[str, float] = {}
        self.ranges: dict[str, Range] = {}
        self.definitions: dict[str, str] = {}
        self.outputs: dict[str, str] = {}
        self.roles: dict[str, list[str]] = defaultdict(list)
        self.signed: list[str] = []
        self.events: list[str] = []
        self.hosts = ["X"]  # the classes of the basal population
        self.drivers: list[str] = []  # rates that a season, an event or a trait may scale
        self.fluxes: list[str] = []  # what a tally may count

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.rng.integers(len(choices))]

    def feature(self, group: str, *choices: str) -> str:
        """Pick one of the choices, and note it."""
        choice = self.pick(choices) if choices else ""
        self.features.append(f"{group}:{choice}" if choice else group)
        return choice

    def has(self, *groups: str) -> bool:
        return any(
            group in (feature, feature.partition(":")[0]) for feature in self.features for group in groups
        )

    def parameter(self, name: str, low: float, high: float, time: int = 0, density: int = 0) -> str:
        """`time` and `density` are the powers of those units in it."""
        unit = self.time_unit**time * self.density_unit**density
        self.ranges[name] = Range(low * unit, high * unit)
        self.parameters[name] = self.ranges[name].draw(self.rng)
        return name

    def rate(self, name: str, low: float, high: float, density: int = 0, drives: bool = False) -> str:
        if drives:
            self.drivers.append(name)
        return self.parameter(name, low, high, -1, density)

    def amount(self, name: str, low: float, high: float) -> str:
        return self.parameter(name, low, high, density=1)

    def duration(self, name: str, low: float, high: float) -> str:
        return self.parameter(name, low, high, time=1)

    def state(self, name: str, low: float, high: float, role: str = "") -> None:
        """A density, with the range of its start."""
        span = Range(low * self.density_unit, high * self.density_unit)
        self.plain_state(name, span.draw(self.rng))
        if low:
            self.ranges[name] = span
        if role:
            self.roles[role].append(name)

    def plain_state(self, name: str, start: float, signed: bool = False) -> None:
        self.terms[name], self.initial[name] = [], start
        if signed:
            self.signed.append(name)

    def gain(self, state: str, term: str) -> None:
        self.terms[state].append(f"+ {term}")

    def lose(self, state: str, term: str) -> None:
        self.terms[state].append(f"- {term}")

    def move(self, source: str, target: str | None, term: str) -> None:
        self.lose(source, term)
        if target:
            self.gain(target, term)

    def equation(self, state: str) -> str:
        return " ".join(self.terms[state]).removeprefix("+ ") or "0"

    def total(self) -> str:
        return self.hosts[0] if len(self.hosts) == 1 else f"({' + '.join(self.hosts)})"

    def replace(self, name: str, text: str) -> None:
        def swap(expression: str) -> str:
            return re.sub(rf"\b{name}\b", text, expression)

        self.terms = {state: list(map(swap, terms)) for state, terms in self.terms.items()}
        self.definitions = {key: swap(value) for key, value in self.definitions.items()}
        self.outputs = {key: swap(value) for key, value in self.outputs.items()}
        self.fluxes = list(map(swap, self.fluxes))

    def vary_a_driver(self, label: str, form: str) -> None:
        """Put `form` in the place of one of the rates, which is {} in it."""
        name = self.pick(self.drivers)
        self.replace(name, f"{name}_{label}")
        self.definitions[f"{name}_{label}"] = form.format(name)
