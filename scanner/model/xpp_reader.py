"""An XPPAUT .ode file to a Model: its formulas are rewritten in our own expression language."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scanner.errors import ScannerError, nearest_match
from scanner.model import entries, limits
from scanner.model.faults import Mistakes, gathered_in, quoted
from scanner.model.hints import not_a_function, unknown_name
from scanner.model.model import Model, quiet_model
from scanner.model.operations import FUNCTIONS
from scanner.model.ordering import dependency_order
from scanner.model.roles import names_spelled_as
from scanner.model.syntax import (
    COMPARISONS,
    NATIVE,
    Grammar,
    Node,
    TermBudget,
    parse,
    substituted,
    tokenize,
    unparse,
)
from scanner.model.timed.events import section_of
from scanner.model.xpp_events import changes_of, moment_of, without_firing_at_the_start
from scanner.model.xpp_lines import (
    Declaration,
    OdeFile,
    is_plain_number,
    leading_number,
    plain_number,
    read_lines,
    unsupported,
)

# The priorities of XPPAUT's own parser, in which every operator groups from the left.
XPP = Grammar(
    binding={"+": 4, "-": 4, "|": 4, "*": 6, "/": 6, "&": 6, "^": 7, **dict.fromkeys(COMPARISONS, 7)},
    sign=7,
    powers_from_right=False,
    chained_comparisons=True,
)
_AS_IT_LOOKS = replace(NATIVE, powers_from_right=False, chained_comparisons=True)
_UNREADABLE = Node("name", text=entries.UNREADABLE)
_RENAMED_FUNCTIONS = {"flr": "floor"}
_UNSUPPORTED_FUNCTIONS = {
    **dict.fromkeys(("ran", "normal", "poisson"), "noise terms"),
    **dict.fromkeys(("sum", "shift", "ishift", "del_shft"), "arrays"),
    **dict.fromkeys(("besselj", "bessely", "besseli", "lgamma", "hom_bcs"), "special functions"),
}


def read_ode(text: str, path: Path, signed: Sequence[str] = ()) -> Model:
    """A state that starts below zero is signed, as are those in `signed`."""
    lines: dict[tuple[str, str | None], int] = {}
    with gathered_in(path, lambda section, name: lines.get((section, name))) as mistakes:
        file = read_lines(text, mistakes)
        lines |= {(each.section, each.name): each.line for each in file.declarations}
        translator = _Translator(file, path, mistakes)
        sections = translator.sections()
        lines |= translator.lines
        starts = sections["initial"]
        signed = [*names_spelled_as(signed, list(starts)), *(name for name in starts if starts[name] < 0)]
        model = quiet_model({**sections, "signed": [*signed, *sections["signed"]], "name": path.stem})
        model = without_firing_at_the_start(model)
    for note in translator.notes:
        warnings.warn(note, stacklevel=4)
    return model


def regroups(formula: str) -> bool:
    """Whether XPPAUT groups a condition in the formula otherwise than it looks."""
    return any(mark in formula for mark in "<>=&|") and parse(formula, XPP) != parse(formula, _AS_IT_LOOKS)


class _Translator:
    """Resolves names without regard to case, to the spelling of their declaration."""

    def __init__(self, file: OdeFile, path: Path, mistakes: Mistakes) -> None:
        self.path = path
        self.mistakes = mistakes
        self.notes: list[str] = []
        self.budget = TermBudget()
        self.named: dict[str, Declaration] = {}
        self.outputs: dict[str, Declaration] = {}
        self.starts: dict[str, Declaration] = {}
        self.pasts: dict[str, Declaration] = {}
        self.delayed: set[str] = set()
        self.flags = file.flags
        self.bodies: dict[str, Node] = {}
        self.time = parse(f"t + {file.start_time}" if float(file.start_time) else "t")
        for each in file.declarations:
            if each.section not in ("initial", "past", "outputs"):
                self.declare(self.named, each.name, each)
        for each in file.declarations:
            if each.section in ("initial", "past"):
                self.declare_start(each)
            elif each.section == "outputs":
                self.declare_output(each)
        self.lines: dict[tuple[str, str | None], int] = {
            (section, each.name): each.line
            for section, table in (("initial", self.starts), ("past", self.pasts), ("outputs", self.outputs))
            for each in table.values()
        }

    def declare(self, table: dict[str, Declaration], key: str, new: Declaration) -> None:
        first = table.setdefault(key.lower(), new)
        if first is not new:
            self.mistakes.add(
                f"{quoted(new.name)} is already declared, as {quoted(first.name)} on line {first.line}. "
                "Names in an .ode file ignore case: rename one.",
                line=new.line,
            )

    def declare_start(self, start: Declaration) -> None:
        state = self.named.get(start.name.lower())
        if state is None or state.section != "equations":
            hint = nearest_match(
                start.name[: limits.NAME_LENGTH], [each.name for each in self.of("equations")]
            )
            self.mistakes.add(f"{quoted(start.name)} has a start but no equation. {hint}", line=start.line)
        else:
            if state.name in self.starts and self.starts[state.name].section == "initial":
                self.number(self.starts[state.name])  # the last start counts, but each must be a number
            self.starts[state.name] = replace(start, name=state.name)
            if start.section == "past":
                self.pasts[state.name] = self.starts[state.name]

    def declare_output(self, output: Declaration) -> None:
        # `aux x=x` is how XPPAUT users plot something. A dataset needs another name for it.
        other = self.named.get(output.name.lower())
        clashes = other is not None and other.section in ("equations", "parameters")
        self.declare(
            self.outputs, output.name, replace(output, name=f"aux_{output.name}") if clashes else output
        )

    def of(self, section: str) -> list[Declaration]:
        return [each for each in [*self.named.values(), *self.outputs.values()] if each.section == section]

    def sections(self) -> dict[str, Any]:
        """The arguments of the Model."""
        states = [each.name for each in self.of("equations")]
        if not states:
            raise ScannerError("there is no differential equation. Write one, as x'=r*x.")
        entries.table("equations", dict.fromkeys(states), self.mistakes, limits.STATES)
        if unstarted := [name for name in states if name not in self.starts]:
            self.notes.append(
                f"{self.path} gives no start for {', '.join(unstarted)}: it is 0, as in XPPAUT, and a "
                "species that starts at 0 usually stays there. Add an init line."
            )
        self.expand_functions()
        formulas = {
            section: {each.name: self.native_text(each) for each in self.of(section)}
            for section in ("equations", "definitions", "outputs")
        }
        initial = dict.fromkeys(states, 0.0) | {name: self.start(at) for name, at in self.starts.items()}
        events, crossing = self.events(states)
        return {
            **formulas,
            "parameters": {each.name: self.number(each) for each in self.of("parameters")},
            "initial": initial,
            "past": {name: past for name in states if (past := self.past(name, initial[name]))},
            "events": events,
            "signed": crossing,
        }

    def start(self, given: Declaration) -> float:
        if given.section != "past" or given.name not in self.delayed or is_plain_number(given.text):
            return self.number(given)
        start = leading_number(given.text)
        self.notes.append(
            f"{self.path}, line {given.line}: this is the past of {given.name}. As in XPPAUT, its start is "
            f"the number that the formula begins with, or else 0, so it is {start:g}. A later init line sets "
            "another."
        )
        return start

    def past(self, state: str, start: float) -> str:
        """Empty where it is the start, or is never read."""
        given = self.pasts.get(state)
        if state not in self.delayed:
            if given is not None and given is not self.starts[state]:
                self.number(given)
            return ""
        if given is None:
            if start:
                self.notes.append(
                    f"{self.path} gives no past for {state}: before time 0 it is 0, as in XPPAUT. To hold "
                    f"it at its start, write {state}(0)={start:g}."
                )
            return "0" if start else ""
        if is_plain_number(given.text):
            return "" if self.number(given) == start else repr(self.number(given))
        return self.native_text(given)

    def events(self, states: list[str]) -> tuple[list[dict[str, Any]], list[str]]:
        """The events, and the states whose own crossing of zero fires one."""
        tables: list[dict[str, Any]] = []
        crossing = []
        for flag in self.flags:
            section = section_of(len(tables) + 1)

            def tree_of(name: str, text: str, section: str = section, line: int = flag.line) -> Node:
                formula = Declaration(section, name, text, line)
                tree = self.resolved(self.parsed(formula), formula)
                self.budget.spend(tree.size)
                return tree

            with self.mistakes.caught(line=flag.line):
                if changes := changes_of(flag, states, tree_of):
                    condition = tree_of("when", flag.condition)
                    tables.append({**moment_of(flag.sign, condition), "set": changes})
                    crossing += (
                        [condition.text] if condition.kind == "name" and condition.text in states else []
                    )
                    self.lines |= {(section, "when"): flag.line, (section, "at"): flag.line}
                    self.lines |= {(section_of(len(tables), "set"), name): flag.line for name in changes}
        return tables, crossing

    def number(self, value: Declaration) -> float:
        with self.mistakes.caught(line=value.line):
            return float(plain_number(value.name, value.text))
        return 1.0

    def parsed(self, formula: Declaration) -> Node:
        with self.mistakes.caught(formula.section, formula.name, formula.line):
            for name in re.findall(r"\b(\w++)\s*\(", formula.text.lower()):
                if name in _UNSUPPORTED_FUNCTIONS and self.function(name) is None:
                    raise unsupported(f"{_UNSUPPORTED_FUNCTIONS[name]} ({name})")
            tree = parse(formula.text, XPP)
            self.budget.spend(tree.size)
            if regroups(formula.text):
                self.notes.append(
                    f"{self.path}, line {formula.line}: XPPAUT groups this as {quoted(unparse(tree), 200)}, "
                    "and so do we. Add parentheses if you meant something else."
                )
            return tree
        return _UNREADABLE

    def function(self, name: str) -> Declaration | None:
        found = self.named.get(name.lower())
        return found if found and found.section == "functions" else None

    def expand_functions(self) -> None:
        trees = {each.name: self.parsed(each) for each in self.of("functions")}
        calls = {
            name: [
                called.name
                for node in tree.walk()
                if node.kind == "call" and (called := self.function(node.text))
            ]
            for name, tree in trees.items()
        }
        for name in dependency_order(calls, "functions", self.mistakes):
            with self.mistakes.caught("functions", name):
                self.bodies[name] = self.resolved(trees[name], self.named[name.lower()])

    def native_text(self, formula: Declaration) -> str:
        with self.mistakes.caught(formula.section, formula.name, formula.line):
            tree = self.resolved(self.parsed(formula), formula)
            self.budget.spend(tree.size)
            return unparse(tree)
        return entries.UNREADABLE

    def resolved(self, node: Node, owner: Declaration) -> Node:
        """The tree with names in their declared spelling, and user functions written out."""
        if node.kind == "name":
            with self.mistakes.caught(owner.section, owner.name, owner.line):
                return self.resolved_name(node.text, owner)
            return _UNREADABLE
        args = tuple(self.resolved(arg, owner) for arg in node.args)
        if node.kind != "call":
            return Node(node.kind, args, node.text)
        name = node.text.lower()
        function = self.function(name)
        if function is None:
            if name == "delay" and args[0] is not _UNREADABLE:
                self.note_delay(args[0])
            if name not in FUNCTIONS and name in self.named:
                inside = tokenize(", ".join(map(unparse, args))[: limits.WORD_LENGTH] + ")")
                raise ScannerError(
                    not_a_function(node.text, inside[:2], self.named[name].section == "parameters")
                )
            return Node("call", args, _RENAMED_FUNCTIONS.get(name, name))
        if len(args) != len(function.arguments):
            raise ScannerError(
                f"{function.name} takes {len(function.arguments)} argument(s), not {len(args)}."
            )
        body = self.bodies.get(function.name, _UNREADABLE)
        self.budget.spend(body.size)
        return substituted(body, dict(zip(function.arguments, args, strict=True)))

    def note_delay(self, value: Node) -> None:
        state = self.named.get(value.text.lower()) if value.kind == "name" else None
        if state is None or state.section != "equations":
            raise ScannerError(f"XPPAUT delays only a state, and {quoted(unparse(value))} is none.")
        self.delayed.add(state.name)

    def resolved_name(self, written: str, owner: Declaration) -> Node:
        name = written.lower()
        if name in owner.arguments:
            return Node("argument", text=name)
        found = self.named.get(name) or (self.outputs.get(name) if owner.section == "outputs" else None)
        if found and found.section == "functions":
            raise ScannerError(f"{found.name!r} is a function. Write {found.name}(...).")
        if found:
            return Node("name", text=found.name)
        if name in ("t", "pi"):
            return self.time if name == "t" else Node("name", text="pi")
        if name in self.outputs:
            raise ScannerError(f"{written!r} is an aux quantity, which equations cannot use. Drop the 'aux'.")
        known = [each.name for each in self.named.values()]
        raise ScannerError(unknown_name(written, known, declare="Declare it with par"))
