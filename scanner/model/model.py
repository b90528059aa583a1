"""A checked, immutable system of equations."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits, symbolic
from scanner.model.entries import StandardMap
from scanner.model.faults import EntryError, quoted
from scanner.model.latex import model_latex
from scanner.model.roles import Roles, checked_roles, regime_of
from scanner.model.syntax import parse
from scanner.model.tallies import bystanders
from scanner.model.toml_writer import to_toml
from scanner.names import find_name, respelled

# The keys of a model file and of `Model.to_dict`.
SECTIONS = (
    "name",
    "title",
    "citation",
    "chosen",
    "signed",
    "equations",
    "definitions",
    "parameters",
    "initial",
    "roles",
    "outputs",
    "meanings",
    "standard_map",
)


class Model:
    """Ordinary differential equations for densities, with default parameters and a start.

    Parameters
    ----------
    equations
        Each state's rate of change, such as ``{"N": "r*N*(1 - N/K) - a*N*P", ...}``.
    parameters, initial
        Each parameter's default, and each state's start.
    roles
        The states that are ``"prey"``, ``"infected"`` and ``"predator"``. They name the regimes.
    signed
        The states that may be negative, such as a log density. They count as present, and have no role.
    definitions
        Named expressions for use in the equations and outputs, in any order.
    outputs
        Named expressions whose time average a scan reports.
    name, title, citation, meanings, chosen
        Labels. `meanings` maps names to words, and `chosen` lists the defaults that the source lacks.
    standard_map
        ``{"axes": {name: (low, high, count)}, "parameters": {...}}``: the scan when no axis is given.
    """

    name: str
    title: str
    citation: str
    states: tuple[str, ...]
    equations: Mapping[str, str]
    definitions: Mapping[str, str]
    outputs: Mapping[str, str]
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    roles: Mapping[str, tuple[str, ...]]
    meanings: Mapping[str, str]
    chosen: tuple[str, ...]
    signed: tuple[str, ...]
    inferred_signed: tuple[str, ...] = ()  # those of `signed` that nobody declared; no part of equality
    standard_map: StandardMap | None
    state_symbols: tuple[sympy.Symbol, ...]
    parameter_symbols: tuple[sympy.Symbol, ...]
    time_symbol: sympy.Symbol
    rates: tuple[sympy.Expr, ...]
    output_expressions: Mapping[str, sympy.Expr]
    is_forced: bool
    _json: str

    def __init__(
        self,
        equations: Mapping[str, str | float],
        parameters: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | Sequence[float] | None = None,
        *,
        roles: Roles | None = None,
        signed: str | Iterable[str] | None = None,
        definitions: Mapping[str, str | float] | None = None,
        outputs: Mapping[str, str | float] | None = None,
        name: str | None = None,
        title: str | None = None,
        citation: str | None = None,
        meanings: Mapping[str, str] | None = None,
        chosen: Iterable[str] | None = None,
        standard_map: StandardMap | Mapping[str, Any] | None = None,
    ) -> None:
        self._set_expressions(equations, definitions, outputs)
        self._set_signed(signed)
        self._set_values(parameters, initial)
        self._set_symbols()
        self._set_labels(meanings, chosen)
        self._set(
            name=entries.text("name", name) or "model",
            title=entries.text("title", title),
            citation=entries.text("citation", citation),
            roles=checked_roles(entries.table("roles", roles), self.states, self.signed),
            standard_map=entries.standard_map(standard_map, self.parameters, self.states, self.signed),
        )
        self._set(_json=json.dumps(self.to_dict()))

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, MappingProxyType(value) if isinstance(value, dict) else value)

    def _set_expressions(self, equations: Any, definitions: Any, outputs: Any) -> None:
        for section, given, limit in (
            ("equations", equations, limits.STATES),
            ("definitions", definitions, limits.DEFINITIONS),
            ("outputs", outputs, limits.OUTPUTS),
        ):
            self._set(**{section: entries.expressions(section, entries.table(section, given, limit))})
        if not self.equations:
            raise EntryError('The model has no equations. Give one a state, as x = "r*x".', "equations")
        self._set(states=tuple(self.equations))

    def _set_signed(self, signed: Any) -> None:
        names = entries.signed_names(signed)
        entries.require_known("signed", names, self.states, "a state")
        self._set(signed=tuple(state for state in self.states if state in names))

    def _set_values(self, parameters: Any, initial: Any) -> None:
        defaults = entries.table("parameters", parameters, limits.PARAMETERS)
        for section in ("definitions", "outputs"):
            entries.require_distinct(
                {"equations": self.states, "parameters": defaults, section: getattr(self, section)}
            )
        starts = entries.starts(initial, self.states)
        for state in self.states:
            if state not in starts:
                raise EntryError(f"The state {state!r} has no start. Add it to initial.", "equations", state)
        self._set(
            parameters=entries.numbers("parameters", defaults),
            initial=entries.numbers("initial", {state: starts[state] for state in self.states}, self.signed),
        )

    def _set_symbols(self) -> None:
        built = symbolic.build(self.equations, self.parameters, self.definitions, self.outputs)
        self._set(
            state_symbols=tuple(map(symbolic.symbol, self.states)),
            parameter_symbols=tuple(map(symbolic.symbol, self.parameters)),
            time_symbol=built.time,
            rates=built.rates,
            output_expressions=built.outputs,
            is_forced=any(rate.has(built.time) for rate in built.rates),
        )

    def _set_labels(self, meanings: Any, chosen: Any) -> None:
        valued = {**self.parameters, **self.initial}
        words = entries.table("meanings", meanings)
        entries.require_known(
            "meanings", words, {**valued, **self.definitions, **self.outputs}, "in the model"
        )
        for name, meaning in words.items():
            if not isinstance(meaning, str):
                raise EntryError(f"The meaning of {name!r} must be text in quotes.", "meanings", name)
        if chosen is not None and (isinstance(chosen, str) or not isinstance(chosen, Iterable)):
            raise EntryError(f"chosen must be a list of names, not {quoted(chosen)}.", "chosen")
        names = () if chosen is None else tuple(chosen)
        entries.require_known("chosen", names, valued, "a parameter or a state")
        self._set(meanings=words, chosen=names)

    def lookup(self, name: str) -> str:
        """The model's own spelling of a parameter or a state: ``"beta_1"`` and ``"β₁"`` find ``"β1"``."""
        found = find_name(name, self._names())
        self._refuse_definition(found)
        if found is None:
            hint = nearest_match(str(name)[: limits.NAME_LENGTH], [*self.parameters, *self.states])
            raise ScannerError(f"{quoted(name)} is not a parameter or a state of the model. {hint}")
        return found

    def _names(self) -> dict[str, object]:
        return {**self.parameters, **self.initial, **self.definitions}

    def _respelled(self, given: Any) -> Any:
        return respelled(given, self._names()) if hasattr(given, "items") else given

    def _refuse_definition(self, name: str | None) -> None:
        if name is None or name not in self.definitions:
            return
        text = self.definitions[name]
        cure = (
            "Set the parameters that it is made of."
            if set(parse(text).names()) & set(self._names())
            else f"Make it a parameter: in an .ode file, write 'par {name}=...' with its value."
        )
        raise ScannerError(f"{name!r} is defined as {quoted(text)}, so it cannot be set or varied. {cure}")

    def resolve(
        self,
        parameters: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | Sequence[float] | None = None,
    ) -> dict[str, float]:
        """Every parameter and every state's start: the defaults, overridden by checked values."""
        given = entries.table("parameters", self._respelled(parameters))
        for name in given:
            if name in self.initial:
                raise ScannerError(f"{name!r} is a state, not a parameter. Give its start in initial.")
            self._refuse_definition(name)
        entries.require_known("parameters", given, self.parameters, "a parameter of the model")
        return {
            **self.parameters,
            **self.initial,
            **entries.numbers("parameters", given),
            **entries.numbers("initial", entries.starts(self._respelled(initial), self.states), self.signed),
        }

    def regime_of(self, survivors: ArrayLike) -> NDArray[np.int8]:
        """The regime code of each set of survivors, in which bit j stands for state j.

        A tally or a clock counts only if it has a role.
        """
        return regime_of(survivors, self.states, self.roles, bystanders(self))

    def with_inferred_signed(self, names: tuple[str, ...]) -> "Model":
        """The model with more signed states, which come from its equations and not from its author."""
        model = Model.from_dict({**self.to_dict(), "signed": [*self.signed, *names]})
        model._set(inferred_signed=names)
        return model

    def to_dict(self) -> dict[str, Any]:
        """All of the model as plain JSON data."""
        data = {section: _plain(getattr(self, section)) for section in SECTIONS}
        if not self.signed:  # so that 0.1.0 reads it too
            del data["signed"]
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Model":
        """The model that `to_dict` describes, checked like any other."""
        if not isinstance(data, Mapping):
            raise ScannerError(f"A model must be a table with equations, not {quoted(data)}.")
        entries.require_known("", data, SECTIONS, "a known section")
        return cls(**{"equations": {}, **data})

    def to_toml(self) -> str:
        """The text of a commented model file, which loads as an equal model."""
        return to_toml(self.to_dict())

    def _repr_latex_(self) -> str:
        return model_latex(self.equations, self.definitions, self.parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_json, (self._json,)

    def __eq__(self, other: object) -> bool:
        return self._json == other._json if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._json)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model cannot be changed. Edit its to_dict() and call Model.from_dict.")

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: states {', '.join(self.states)}; {len(self.parameters)} parameters>"


def _plain(value: Any) -> Any:
    if isinstance(value, StandardMap):
        value = vars(value)
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    return list(value) if isinstance(value, tuple) else value


@lru_cache(maxsize=32)
def _from_json(text: str) -> Model:
    """Cached, since a worker is sent the same model with every task."""
    return Model.from_dict(json.loads(text))
