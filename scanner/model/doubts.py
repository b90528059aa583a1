"""What is valid in a model, but is seldom what its author means."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from scanner.errors import ScannerError
from scanner.model.spellings import refuse_lost_typesetting
from scanner.model.syntax import Node, parse, unparse
from scanner.model.tallies import bystanders
from scanner.model.timed.events import formulas_of
from scanner.names import look

if TYPE_CHECKING:
    from scanner.model.model import Model

_EULER = re.compile(r"2\.7[12]\d*|exp\(1\.?0*\)")


def doubts(model: Model) -> Iterator[str]:
    yield from _powers_of_e(model)
    yield from _lost_typesetting(model)
    yield from _states_without_a_role(model)
    yield from _twins(model)


def _formulas(model: Model) -> list[tuple[str, str]]:
    tables = [model.equations, model.definitions, model.outputs, model.written_past]
    tables += [texts for _, texts in formulas_of(model.written_events)]
    return [entry for table in tables for entry in table.items()]


def _lost_typesetting(model: Model) -> Iterator[str]:
    """A text such as 0·5 is valid as a product, so here it cannot be refused."""
    for name, text in _formulas(model):
        try:
            refuse_lost_typesetting(text)
        except ScannerError as error:
            yield f"In the formula of {name}, {error} As it stands, it is read as the second."


def _powers_of_e(model: Model) -> Iterator[str]:
    if "e" in model.parameters:
        meaning, value = f"the parameter e = {model.parameters['e']:g}", str(model.parameters["e"])
    else:
        meaning, value = "the model's own e", model.definitions.get("e", "")
    if not (value or "e" in model.states) or _EULER.fullmatch(value):
        return
    for name, text in _formulas(model):
        if re.search(r"\be\b", text) and (power := next(filter(_is_exponential, parse(text).walk()), None)):
            shown = re.sub(r"\(\((-[\w.]+)\)", r"(\1", unparse(power))[:100]
            yield (
                f"In the formula of {name}, {shown} is a power of {meaning}. "
                "For the exponential function, write exp(...)."
            )


def _is_exponential(node: Node) -> bool:
    """e^2 is an efficiency squared, and anything else in the exponent looks like exp."""
    if node.kind != "^" or node.args[0] != Node("name", text="e"):
        return False
    return not node.args[1].text.isdigit()


def _states_without_a_role(model: Model) -> Iterator[str]:
    placed = {name for members in model.roles.values() for name in members} | set(model.signed)
    if not model.roles or placed >= set(model.states):
        return
    if left := [name for name in model.states if name not in placed and name not in bystanders(model)]:
        has, it = ("has", "it") if len(left) == 1 else ("have", "them")
        yield (
            f"{', '.join(left)} {has} no role, though other states do, so a cell counts as coexistence even "
            f"where it has lost {it}. Give every species a role, or read `survivors` to see who persists."
        )


def _twins(model: Model) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in [*model.states, *model.parameters, *model.definitions]:
        if (first := seen.setdefault(look(name), name)) != name:
            yield f"{first} ({first!a}) and {name} ({name!a}) look the same, but are two names. Rename one."
