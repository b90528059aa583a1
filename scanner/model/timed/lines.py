"""An event on one line, as in `every T from T/2: N = (1 - E)*N, count catch = E*N`."""

import re
from collections.abc import Iterator
from typing import Any

from scanner.errors import ScannerError
from scanner.model.faults import quoted
from scanner.model.syntax import NAME, check_length
from scanner.model.timed.events import Table

EVENT_LINE = re.compile(r"(every|at|when)\s++(?![=:≡])([^:]*+):(?!=)(.*)", re.IGNORECASE)
_EFFECT = re.compile(
    rf"(?P<count>count\s++)?(?P<name>{NAME})\s*+(?:\^?[+⁺]|\(\s*t\s*\^?[+⁺]\s*\))?\s*+"
    r"(?::?=|→|↦|←|[-−]>|<[-−])(?P<formula>.*)"
)
_FORMS = "'every T: N = N/2', 'at 10: N = N + 1' or 'when N > 5: N = 1, count culled = N - 1'"


def event_of_line(line: str) -> dict[str, Any]:
    check_length(line)
    found = EVENT_LINE.fullmatch(line.strip())
    if not found:
        raise ScannerError(f"{quoted(line)} is not understood as an event. Write one as {_FORMS}.")
    kind, moment = found[1].lower(), found[2].strip()
    table: dict[str, Any] = {kind: moment}
    if kind == "every" and (start := re.search(r"\sfrom\s", moment)):
        table = {"every": moment[: start.start()].rstrip(", "), "first": _time(moment[start.end() :])}
    elif kind == "at":
        table = {"at": _time(moment)}
    for piece in _pieces(found[3].rstrip(". \t")):
        effect = _EFFECT.fullmatch(piece)
        if not effect:
            raise ScannerError(
                f"{quoted(piece)} is not understood in an event. Write a state's new value as N = ..., and a "
                "count as count catch = ..."
            )
        entries = table.setdefault("count" if effect["count"] else "set", {})
        if effect["name"] in entries:
            raise ScannerError(f"the event gives {quoted(effect['name'])} twice. Keep one.")
        entries[effect["name"]] = effect["formula"].strip()
    return table


def _time(text: str) -> str:
    return re.sub(r"^t\s*=", "", text.strip()).strip()


def _pieces(text: str) -> Iterator[str]:
    """The parts between the commas and semicolons that no bracket encloses."""
    depth = start = 0
    for at, mark in enumerate(text):
        depth += (mark in "([{") - (mark in ")]}")
        if mark in ",;" and depth == 0:
            yield text[start:at].strip()
            start = at + 1
    if last := text[start:].strip():
        yield last


def line_of_event(table: Table) -> str:
    moment = next(f"{key} {table[key]}" for key in ("every", "at", "when") if key in table)
    start = f" from {table['first']}" if "first" in table else ""
    effects = [f"{name} = {text}" for name, text in table["set"].items()]
    effects += [f"count {name} = {text}" for name, text in table.get("count", {}).items()]
    return f"{moment}{start}: {', '.join(effects)}"
