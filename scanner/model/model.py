"""A checked, immutable system of equations."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits, symbolic
from scanner.model.doubts import doubts
from scanner.model.entries import StandardMap
from scanner.model.faults import EntryError, Mistakes, gathered, quoted
from scanner.model.latex import model_latex
from scanner.model.roles import Roles, checked_roles, regime_of
from scanner.model.spellings import Declared
from scanner.model.syntax import parse
from scanner.model.tallies import bystanders
from scanner.model.timed.delays import Delay
from scanner.model.timed.events import Event, Table, counted, section_of
from scanner.model.timed.tables import event_tables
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
    "past",
    "events",
)
_ABSENT_IF_EMPTY = ("signed", "past", "events")  # so that 0.1.0 reads the model too
_SIZES = {
    "equations": limits.STATES,
    "parameters": limits.PARAMETERS,
    "definitions": limits.DEFINITIONS,
    "outputs": limits.OUTPUTS,
}


class Model:
    """Differential equations for densities, with default parameters and a start.

    Parameters
    ----------
    equations
        Each state's rate of change, such as ``{"N": "r*N*(1 - N/K) - a*N*P", ...}``.
        ``N(t - tau)`` or ``delay(N, tau)`` is N as it was `tau` ago.
    parameters, initial
        Each parameter's default, and each state's start: a number, or text such as ``"1/3"``.
    roles
        The states that are ``"prey"``, ``"infected"`` and ``"predator"``. They name the regimes.
    signed
        The states that may be negative, such as a log density. They count as present, and have no role.
    definitions
        Named expressions for use in the equations and outputs, in any order.
    outputs
        Named expressions whose time average a scan reports.
    events
        Tables such as ``{"every": "T", "set": {"N": "(1 - E)*N"}, "count": {"catch": "E*N"}}``. Each has
        ``every`` (a period, perhaps with ``first``), ``at`` (a time) or ``when`` (a condition).
        An event may also be a line, as ``"every T: N = (1 - E)*N, count catch = E*N"``.
    past
        A delayed state's value before time 0, as an expression of ``t``. By default it is the start.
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
    delays: tuple[Delay, ...]
    past: Mapping[str, sympy.Expr]
    events: tuple[Event, ...]
    counts: tuple[str, ...]  # the last of the outputs, to which events add
    written_past: Mapping[str, str]
    written_events: tuple[Table, ...]
    _json: str

    def __init__(
        self,
        equations: Mapping[str, str | float],
        parameters: Mapping[str, float | str] | None = None,
        initial: Mapping[str, float | str] | Sequence[float] | None = None,
        *,
        roles: Roles | None = None,
        signed: str | Iterable[str] | None = None,
        definitions: Mapping[str, str | float] | None = None,
        outputs: Mapping[str, str | float] | None = None,
        events: Sequence[Mapping[str, Any] | str] | None = None,
        past: Mapping[str, str | float] | None = None,
        name: str | None = None,
        title: str | None = None,
        citation: str | None = None,
        meanings: Mapping[str, str] | None = None,
        chosen: Iterable[str] | None = None,
        standard_map: StandardMap | Mapping[str, Any] | None = None,
    ) -> None:
        given = locals()
        self._build({section: given[section] for section in SECTIONS})
        warn_of_doubts(self, stacklevel=3)

    def _build(self, data: Mapping[str, Any]) -> None:
        with gathered() as mistakes:
            given = _sections(data, mistakes)
            self._set_equations(given, mistakes)
            self._set(signed=())
            for part in (self._set_signed, self._set_initial, self._set_meanings, self._set_chosen):
                with mistakes.caught():
                    part(given, mistakes)
            self._check_triggers(mistakes)
            with mistakes.caught():
                roles = entries.table("roles", given["roles"], mistakes)
                self._set(roles=checked_roles(roles, self.states, self.signed, mistakes))
            self._set(
                name=entries.text("name", given["name"], mistakes) or "model",
                title=entries.text("title", given["title"], mistakes),
                citation=entries.text("citation", given["citation"], mistakes),
                standard_map=entries.standard_map(
                    given["standard_map"], self.parameters, self.states, self.signed, mistakes
                ),
            )
        self._set(_json=json.dumps(self.to_dict()))

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, MappingProxyType(value) if isinstance(value, dict) else value)

    def _set_equations(self, given: Mapping[str, Any], mistakes: Mistakes) -> None:
        tables = {
            section: entries.table(section, given[section], mistakes, limit)
            for section, limit in _SIZES.items()
        }
        if not tables["equations"]:
            raise EntryError('The model has no equations. Give one a state, as x = "r*x".', "equations")
        for last in ("definitions", "outputs"):
            entries.require_distinct(
                {each: tables[each] for each in ("equations", "parameters", last)}, mistakes
            )
        declared = Declared(name for names in tables.values() for name in names)
        for section in ("equations", "definitions", "outputs"):
            self._set(**{section: entries.expressions(section, tables[section], declared, mistakes)})
        self._set(
            states=tuple(self.equations),
            parameters=entries.numbers("parameters", tables["parameters"], mistakes),
        )
        self._set_timed(given, declared, mistakes)
        texts = (self.definitions, self.outputs, self.written_past, self.written_events)
        built = symbolic.build(self.equations, self.parameters, *texts, mistakes)
        self._set(
            outputs={**self.outputs, **dict.fromkeys(self.counts, "0")},
            state_symbols=tuple(map(symbolic.symbol, self.states)),
            parameter_symbols=tuple(map(symbolic.symbol, self.parameters)),
            time_symbol=built.time,
            rates=built.rates,
            output_expressions=built.outputs | dict.fromkeys(self.counts, sympy.S.Zero),
            is_forced=any(rate.has(built.time) for rate in built.rates),
            delays=built.delays,
            past=built.past,
            events=built.events,
        )

    def _set_timed(self, given: Mapping[str, Any], declared: Declared, mistakes: Mistakes) -> None:
        past = entries.known_table("past", given["past"], self.states, "a state", mistakes)
        taken = {
            name: each for each in ("equations", "parameters", "outputs") for name in getattr(self, each)
        }
        events = event_tables(given["events"], self.states, taken, declared, mistakes)
        self._set(
            written_past=entries.expressions("past", past, declared, mistakes),
            written_events=events,
            counts=counted(events),
        )
        if len(self.outputs) + len(self.counts) > limits.OUTPUTS:
            message = f"The outputs and counts are more than the limit of {limits.OUTPUTS}. Drop some."
            mistakes.add(message, "events")

    def _check_triggers(self, mistakes: Mistakes) -> None:
        floors = {-symbolic.symbol(name): name for name in self.states if name not in self.signed}
        for position, event in enumerate(self.events, 1):
            if event.when in floors:
                name = floors[event.when]
                cause = f"the density {name} never passes below zero. Use a small level, as in {name} < 1e-6."
                mistakes.add_in(section_of(position), "when", cause)

    def _set_signed(self, given: Mapping[str, Any], mistakes: Mistakes) -> None:
        listed = entries.signed_names(given["signed"])
        names = entries.known_names("signed", listed, self.states, "a state", mistakes)
        self._set(signed=tuple(state for state in self.states if state in names))

    def _set_initial(self, given: Mapping[str, Any], mistakes: Mistakes) -> None:
        starts = entries.starts(given["initial"], self.states, mistakes)
        for state in self.states:
            if state not in starts:
                mistakes.add(f"The state {state!r} has no start. Add it to initial.", "equations", state)
        ordered = {state: starts[state] for state in self.states if state in starts}
        self._set(initial=entries.numbers("initial", ordered, mistakes, self.signed))

    def _set_meanings(self, given: Mapping[str, Any], mistakes: Mistakes) -> None:
        known = {**self._names(), **self.outputs}
        words = entries.known_table("meanings", given["meanings"], known, "in the model", mistakes)
        for name, meaning in words.items():
            if not isinstance(meaning, str):
                mistakes.add(f"The meaning of {name!r} must be text in quotes.", "meanings", name)
        self._set(meanings=words)

    def _set_chosen(self, given: Mapping[str, Any], mistakes: Mistakes) -> None:
        chosen = () if given["chosen"] is None else given["chosen"]
        if isinstance(chosen, str) or not isinstance(chosen, Iterable):
            raise EntryError(f"chosen must be a list of names, not {quoted(chosen)}.", "chosen")
        valued = {**self.parameters, **self.equations}
        self._set(
            chosen=tuple(entries.known_names("chosen", chosen, valued, "a parameter or a state", mistakes))
        )

    def lookup(self, name: str) -> str:
        """The model's own spelling of a parameter or a state: ``"beta_1"`` and ``"β₁"`` find ``"β1"``."""
        found = find_name(name, self._names())
        self._refuse_definition(found)
        if found is None:
            hint = nearest_match(str(name)[: limits.NAME_LENGTH], [*self.parameters, *self.states])
            raise ScannerError(f"{quoted(name)} is not a parameter or a state of the model. {hint}")
        return found

    def _names(self) -> dict[str, object]:
        return {**self.parameters, **self.equations, **self.definitions}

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
        with gathered() as mistakes:
            given = entries.table("parameters", self._respelled(parameters), mistakes)
            for name in given:
                if name in self.initial:
                    raise ScannerError(f"{name!r} is a state, not a parameter. Give its start in initial.")
                self._refuse_definition(name)
            given = entries.known_table(
                "parameters", given, self.parameters, "a parameter of the model", mistakes
            )
            starts = entries.starts(self._respelled(initial), self.states, mistakes)
            values = entries.numbers("parameters", given, mistakes)
            values |= entries.numbers("initial", starts, mistakes, self.signed)
        return {**self.parameters, **self.initial, **values}

    def regime_of(self, survivors: ArrayLike) -> NDArray[np.int8]:
        """The regime code of each set of survivors, in which bit j stands for state j.

        A tally or a clock counts only if it has a role.
        """
        return regime_of(survivors, self.states, self.roles, bystanders(self))

    def with_inferred_signed(self, names: tuple[str, ...]) -> "Model":
        """The model with more signed states, which come from its equations and not from its author."""
        model = quiet_model({**self.to_dict(), "signed": [*self.signed, *names]})
        model._set(inferred_signed=names)
        return model

    def to_dict(self) -> dict[str, Any]:
        """All of the model as plain JSON data."""
        written = {section: getattr(self, section) for section in SECTIONS} | {
            "outputs": {name: text for name, text in self.outputs.items() if name not in self.counts},
            "past": self.written_past,
            "events": self.written_events,
        }
        return {name: _plain(part) for name, part in written.items() if part or name not in _ABSENT_IF_EMPTY}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Model":
        """The model that `to_dict` describes, checked like any other."""
        model = cls.__new__(cls)
        model._build(data)
        warn_of_doubts(model, stacklevel=3)
        return model

    def to_toml(self) -> str:
        """The text of a commented model file, which loads as an equal model."""
        return to_toml(self.to_dict())

    def _repr_latex_(self) -> str:
        return model_latex(
            self.equations, self.definitions, self.parameters, self.written_past, self.written_events
        )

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


def quiet_model(data: Mapping[str, Any]) -> Model:
    """`Model.from_dict` without its warnings, for a copy or for a model that is not final yet."""
    model = Model.__new__(Model)
    model._build(data)
    return model


def warn_of_doubts(model: Model, stacklevel: int) -> None:
    for doubt in doubts(model):
        warnings.warn(doubt, stacklevel=stacklevel)


def _sections(data: Any, mistakes: Mistakes) -> dict[str, Any]:
    if not isinstance(data, Mapping):
        raise ScannerError(f"A model must be a table with equations, not {quoted(data)}.")
    given = {section: data.get(section) for section in SECTIONS}
    for name in data:
        if name not in SECTIONS:
            mistakes.add(
                f"{quoted(name)} is not a known section. {nearest_match(str(name), SECTIONS)}", "", str(name)
            )
            # Read as the section that it resembles, it does not cause a mistake for each of its entries.
            for meant in get_close_matches(
                str(name).lower(), [each for each in SECTIONS if each not in data], 1
            ):
                given[meant] = data[name]
    return given


def _plain(value: Any) -> Any:
    if isinstance(value, StandardMap):
        value = vars(value)
    if isinstance(value, Mapping):
        return {name: _plain(entry) for name, entry in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value


@lru_cache(maxsize=32)
def _from_json(text: str) -> Model:
    """Cached, since a worker is sent the same model with every task."""
    return quiet_model(json.loads(text))
