"""A plain text model to a Model: what each name is, and its formulas in our own expression language."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits
from scanner.model.constants import refuse_range, value_of
from scanner.model.faults import Mistakes, gathered_in, quoted
from scanner.model.model import Model, quiet_model
from scanner.model.ordering import dependency_order
from scanner.model.printed.formulas import Formula
from scanner.model.printed.lines import LISTS, Statement, read_statements
from scanner.model.printed.parser import Kinds
from scanner.model.printed.words import Vocabulary
from scanner.model.roles import GROUPS
from scanner.model.syntax import NUMBER, Node, TermBudget, substituted, unparse
from scanner.model.timed.events import EFFECTS, section_of
from scanner.model.timed.tables import STAND_INS
from scanner.names import SUPERSCRIPTS, find_name, look

_NAMED = ("equations", "definitions", "functions")
_UNIT = r"(?:[dhsymgLl]|yr|[kmc][mgLl]|ha|min|hours?|days?|weeks?|months?|years?)"
_PER_UNIT = rf"(?:1?\s*/\s*{_UNIT}|{_UNIT}\^\(?-1\)?)"
_WITH_UNIT = re.compile(
    rf"{NUMBER}(?:(?P<space>\s+)(?:{_UNIT}\b.*|\((?:{_UNIT}|{_PER_UNIT})\))|\s*{_PER_UNIT})"
)


def read_printed(text: str, source: object, name: str, signed: Sequence[str] = ()) -> Model:
    """`source` names the text in messages, and `signed` adds to its own."""
    lines: dict[tuple[str, str | None], int] = {}
    with gathered_in(
        source, lambda section, entry: lines.get((section, entry)) or lines.get((section, None))
    ) as found:
        reader = _Reader(read_statements(text, found), found, lines)
        data = reader.sections()
        model = quiet_model({**data, "name": name, "signed": [*data["signed"], *signed]})
    for line, note in reader.notes:
        warnings.warn(f"{source}, line {line}: {note}", stacklevel=4)
    return model


class _Reader:
    def __init__(
        self, statements: list[Statement], mistakes: Mistakes, lines: dict[tuple[str, str | None], int]
    ):
        """`lines` is filled with the line of each entry of the model."""
        self.statements = statements
        self.mistakes = mistakes
        self.lines = lines
        self.notes: list[tuple[int, str]] = []
        self.budget = TermBudget()
        self.named: dict[str, Statement] = {}
        self.starts: dict[str, Statement] = {}
        self.events = [each for each in statements if each.section.startswith("events")]
        self.formulas: dict[Statement, Formula] = {}
        self.trees: dict[Statement, Node] = {}
        self.used: set[str] = set()
        self.time = self.time_variable()
        self.declare_names()
        self.declare_starts()
        self.read_formulas()
        self.expand_functions()

    def of(self, section: str) -> dict[str, Statement]:
        return {each.name: each for each in self.named.values() if each.section == section}

    def time_variable(self) -> str:
        timed = [each for each in self.statements if each.time]
        for each in timed:
            if each.time != timed[0].time:
                message = f"this derivative is by {each.time}, and the first is by {timed[0].time}. Use one."
                self.mistakes.add(message, line=each.line)
        return timed[0].time if timed else "t"

    def declare_names(self) -> None:
        for each in sorted(self.statements, key=lambda each: each.section != "equations"):
            if each.section in _NAMED:
                with self.mistakes.caught(line=each.line):
                    is_of_time = each.arguments == (self.time,)
                    self.declare(replace(each, section="definitions", arguments=()) if is_of_time else each)
        if not self.of("equations"):
            raise ScannerError("there is no differential equation. Write one, as dN/dt = rN or N' = rN.")
        entries.table("equations", self.of("equations"), self.mistakes, limits.STATES)

    def declare(self, new: Statement) -> None:
        if not entries.is_name(new.name) or re.search(f"[{SUPERSCRIPTS}]", new.name):
            raise ScannerError(f"{quoted(new.name)} is not a valid name. {entries.NAME_RULE}")
        if new.name in ("t", self.time):
            raise ScannerError(f"{new.name!r} stands for time, so it can have no value. Rename it.")
        if len({look(name) for name in new.arguments}) < len(new.arguments):
            raise ScannerError(f"{new.name!r} repeats an argument. Rename one.")
        first = self.named.setdefault(look(new.name), new)
        if first.section == "equations" != new.section:
            raise ScannerError(f"{new.name!r} is a state. Give its start as {new.name}(0) = ...")
        if first is not new:
            raise ScannerError(f"{new.name!r} is already given, on line {first.line}. Keep one.")
        self.lines[new.section, new.name] = new.line

    def declare_starts(self) -> None:
        states = self.of("equations")
        for each in self.statements:
            if each.section != "initial":
                continue
            state = find_name(each.name, states)
            if state is None:
                hint = nearest_match(each.name[: limits.NAME_LENGTH], states)
                self.mistakes.add(f"{quoted(each.name)} has a start but no equation. {hint}", line=each.line)
            elif state in self.starts:
                message = (
                    f"the start of {state} is already given, on line {self.starts[state].line}. Keep one."
                )
                self.mistakes.add(message, line=each.line)
            else:
                self.starts[state] = replace(each, name=state)
                self.lines["initial", state] = each.line

    def read_formulas(self) -> None:
        for each in [*self.named.values(), *self.starts.values(), *self.events]:
            with self.mistakes.caught(_section_to_name(each), each.name, each.line):
                self.formulas[each] = formula = Formula(each.text, each.arguments)
                self.budget.spend(len(formula.tokens) // 2)
        states, definitions = self.of("equations"), self.of("definitions")
        vocabulary = Vocabulary([*states, *definitions], states, self.of("functions"), self.time)
        formulas = self.formulas.values()
        vocabulary.all_starred = any("*" in each.text for each in formulas) and not any(
            each.omits_a_star(vocabulary) for each in formulas
        )
        kinds = Kinds(states, [name for name, each in definitions.items() if _has_words(each)])
        self.budget = TermBudget()
        for each, formula in self.formulas.items():
            self.read_formula(each, formula, vocabulary, kinds)
            self.notes += [(each.line, note) for note in dict.fromkeys(vocabulary.notes)]
            vocabulary.notes.clear()

    def read_formula(self, each: Statement, formula: Formula, vocabulary: Vocabulary, kinds: Kinds) -> None:
        section, causes = _section_to_name(each), []

        def report(cause: ScannerError) -> None:
            causes.append(cause)
            self.mistakes.add_in(section, each.name, cause, each.line)

        with self.mistakes.caught(section, each.name, each.line):
            if each.section in ("definitions", "initial") and kinds.states.isdisjoint(
                re.findall(r"\w+", formula.text)
            ):
                self.check_unit(each, formula)
            tree = formula.tree(vocabulary, kinds, report)
            self.budget.spend(tree.size)
            self.used.update(tree.names())
            if not causes:
                self.trees[each] = tree

    def check_unit(self, each: Statement, formula: Formula) -> None:
        """In a model with a parameter d, 0.5 d⁻¹ would be a formula."""
        found = _WITH_UNIT.fullmatch(formula.text)
        if found and (found["space"] or re.search("[a-z]{3}", formula.text)):
            raise ScannerError(
                f"{quoted(each.text)} seems to hold a unit. Put a unit after #, and * in a product."
            )
        if found and not formula.text.startswith("1/"):
            self.notes.append(
                (each.line, f"{each.name} = {each.text} is read as a formula. Put a unit after #.")
            )

    def expand_functions(self) -> None:
        functions = self.of("functions")
        bodies: dict[str, Node] = {}

        def expanded(node: Node) -> Node:
            args = tuple(map(expanded, node.args))
            if node.kind != "call" or node.text not in functions:
                return Node(node.kind, args, node.text) if args else node
            arguments = functions[node.text].arguments
            if len(args) != len(arguments):
                raise ScannerError(f"{node.text} takes {len(arguments)} argument(s), not {len(args)}.")
            body = bodies.get(node.text, Node("name", text=entries.UNREADABLE))
            self.budget.spend(body.size)
            return substituted(body, dict(zip(map(look, arguments), args, strict=True)))

        calls = {
            name: [node.text for node in self.trees[each].walk() if node.kind == "call"]
            for name, each in functions.items()
            if each in self.trees
        }
        for name in dependency_order(calls, "functions", self.mistakes):
            with self.mistakes.caught("functions", name):
                bodies[name] = expanded(self.trees[functions[name]])
        for each in [each for each in self.trees if functions and each.section != "functions"]:
            with self.mistakes.caught(each.section, each.name, each.line):
                tree = expanded(self.trees.pop(each))
                self.budget.spend(tree.size)
                self.trees[each] = tree

    def sections(self) -> dict[str, Any]:
        """The model's data."""
        labels = self.labels()
        outputs = entries.known_names(
            "outputs", labels["outputs"], self.of("definitions"), "defined", self.mistakes
        )
        parameters, definitions = self.values()
        initial = {state: self.start(state, parameters) for state in self.of("equations")}
        for name in [name for name in parameters if name not in self.used]:
            self.notes.append((self.lines["parameters", name], f"no formula uses {name}. Is it misspelt?"))
        for name in [name for name in definitions if name not in self.used and name not in outputs]:
            cure = (
                f"For a role, write '{name}: ...'."
                if name in LISTS
                else f"To report it, add 'outputs: {name}'."
            )
            self.notes.append((self.lines["definitions", name], f"no formula uses {name}. {cure}"))
        return {
            "title": " ".join(labels["title"]),
            "citation": " ".join(labels["citation"]),
            "signed": labels["signed"],
            "equations": {name: self.native(each) for name, each in self.of("equations").items()},
            "definitions": {
                name: text for name, text in definitions.items() if name not in outputs or name in self.used
            },
            "parameters": parameters,
            "initial": initial,
            "roles": {group: labels[group] for group in GROUPS if labels[group]},
            "outputs": {name: definitions.get(name, name) for name in outputs},
            "events": self.event_tables(),
        }

    def event_tables(self) -> list[dict[str, Any]]:
        tables: dict[int, dict[str, Any]] = {}
        for each in self.events:
            _, position, *effect = each.section.split(".")
            table = tables.setdefault(int(position), {})
            text = self.native(each) if effect or each in self.trees else STAND_INS[each.name]
            (table.setdefault(effect[0], {}) if effect else table)[each.name] = text
            for part in ("", *EFFECTS):
                self.lines[section_of(int(position), part), None] = each.line
        return list(tables.values())

    def labels(self) -> dict[str, list[str]]:
        labels: dict[str, list[str]] = {label: [] for label in (*LISTS, "title", "citation")}
        for each in self.statements:
            if each.section in labels:
                is_list = each.section in LISTS
                labels[each.section] += re.findall(r"[^\s,;.]+", each.text) if is_list else [each.text]
                self.lines[("roles", each.section) if each.section in GROUPS else (each.section, None)] = (
                    each.line
                )
        return labels

    def native(self, each: Statement) -> str:
        return unparse(self.trees[each]) if each in self.trees else entries.UNREADABLE

    def values(self) -> tuple[dict[str, float], dict[str, str]]:
        """The parameters, whose formulas hold no name, and the definitions."""
        parameters, definitions = {}, {}
        constants = set() if "pi" in self.named else {"pi"}
        for name, each in self.of("definitions").items():
            if each in self.trees and set(self.trees[each].names()) <= constants:
                self.lines["parameters", name] = each.line
                parameters[name] = self.number("parameters", each, {})
            else:
                definitions[name] = self.native(each)
        return parameters, definitions

    def number(self, section: str, each: Statement, values: dict[str, float]) -> float:
        with self.mistakes.caught(section, each.name):
            refuse_range(self.formulas[each].tokens)
            return entries.finite(value_of(self.trees[each], values))
        return 1.0

    def start(self, state: str, parameters: dict[str, float]) -> float:
        """S(0), or else an S₀ that no formula uses, which then leaves the `parameters`."""
        each = self.starts.get(state)
        if each is None:
            spare = [
                name for name in (f"{state}0", f"{state}_0") if name in parameters and name not in self.used
            ]
            if len(spare) == 1:
                self.lines["initial", state] = self.lines["parameters", spare[0]]
                return parameters.pop(spare[0])
            self.mistakes.add(f"The state {state!r} has no start. Add {state}(0) = ...", "equations", state)
        if each not in self.trees:
            return 1.0
        assert each is not None
        names = [name for name in self.trees[each].names() if name != "pi" or name in self.named]
        if others := [name for name in names if name not in parameters]:
            self.mistakes.add_in(
                "initial", state, f"a start is made of numbers and parameters, and not of {others[0]}."
            )
            return 1.0
        value = self.number("initial", each, {name: parameters[name] for name in names})
        if names:
            note = f"{state} starts at {value:g}, even if you set or vary {', '.join(names)}."
            self.notes.append((each.line, note))
        return value


def _has_words(each: Statement) -> bool:
    return bool(re.search(r"[^\W\d]", re.sub(rf"{NUMBER}|π|[{SUPERSCRIPTS}¼-¾⅐-⅞]", "", each.text)))


def _section_to_name(each: Statement) -> str:
    """What a message calls the statement, before its formula has shown what it is."""
    return "parameters" if each.section == "definitions" and not _has_words(each) else each.section
