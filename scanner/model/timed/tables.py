"""Checks of the tables that describe events, before any expression in them is read."""

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

from scanner.errors import nearest_match
from scanner.model import entries, limits
from scanner.model.faults import EntryError, Mistakes, quoted
from scanner.model.spellings import Declared
from scanner.model.timed.events import EFFECTS, MOMENTS, Table, section_of
from scanner.model.timed.lines import event_of_line

# For a moment with a mistake, so that it causes no second one.
STAND_INS = {"every": "1", "first": "1", "at": "1", "when": f"{entries.UNREADABLE} > 1"}
_EXAMPLE = '{"every": "T", "set": {"N": "(1 - E)*N"}}'


def event_tables(
    given: Any, states: Collection[str], taken: Mapping[str, str], declared: Declared, mistakes: Mistakes
) -> tuple[Table, ...]:
    """`taken` maps each name that a count cannot have to its section."""
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        mistakes.add(
            f"events must be a list of tables, such as [{_EXAMPLE}], not {quoted(given)}. "
            "In a TOML file, each begins with [[events]].",
            "events",
        )
        return ()
    if len(given) > limits.EVENTS:
        message = f"The model has {len(given):,} events, and the limit is {limits.EVENTS}. Merge some."
        raise EntryError(message, section_of(limits.EVENTS + 1))
    tables = []
    for position, event in enumerate(given, 1):
        table: dict[str, Any] = {}
        with mistakes.caught(section_of(position)):
            event = event_of_line(event) if isinstance(event, str) else event
            table |= _moments(position, event, declared, mistakes)
            table |= _effects(position, event, states, taken, declared, mistakes)
        tables.append(MappingProxyType(table))
    return tuple(tables)


def _moments(position: int, event: Any, declared: Declared, mistakes: Mistakes) -> dict[str, str]:
    section = section_of(position)
    if not isinstance(event, Mapping):
        raise EntryError(
            f"Event {position} must be a table, such as {_EXAMPLE}, not {quoted(event)}.", section
        )
    for key in event:
        if key not in (*MOMENTS, *EFFECTS):
            hint = nearest_match(str(key)[: limits.NAME_LENGTH], (*MOMENTS, *EFFECTS))
            mistakes.add(
                f"{quoted(key)} in event {position} is no part of an event. {hint}", section, str(key)
            )
    moments = {key: event[key] for key in MOMENTS if event.get(key) is not None}
    kinds = [key for key in moments if key != "first"]
    if len(kinds) != 1:
        fault = f"has both {kinds[0]} and {kinds[1]}" if kinds else "does not say when it happens"
        cure = "Give one of every (a period), at (a time) and when (a condition)."
        mistakes.add(f"Event {position} {fault}. {cure}", section)
    elif "first" in moments and kinds != ["every"]:
        mistakes.add(
            f"Event {position} has first, which goes only with every. Leave it out.", section, "first"
        )
    known = len(mistakes.errors)
    texts = entries.expressions(section, moments, declared, mistakes)
    return texts | {error.name: STAND_INS[error.name] for error in mistakes.errors[known:] if error.name}


def _effects(
    position: int,
    event: Mapping[str, Any],
    states: Collection[str],
    taken: Mapping[str, str],
    declared: Declared,
    mistakes: Mistakes,
) -> dict[str, Mapping[str, str]]:
    setting, counting = (section_of(position, effect) for effect in EFFECTS)
    changes = entries.known_table(setting, event.get("set"), states, "a state", mistakes)
    if event.get("set") is None or not len(event["set"]):
        mistakes.add(
            f"Event {position} sets no state. Say what it changes. To count only, set a state to itself.",
            setting,
        )
    counts = entries.table(counting, event.get("count"), mistakes, limits.OUTPUTS)
    for name in counts:
        if name in taken:
            mistakes.add(f"{name!r} is both a count and in {taken[name]}. Rename one.", counting, name)
    return {
        effect: MappingProxyType(entries.expressions(section, table, declared, mistakes))
        for effect, section, table in (("set", setting, changes), ("count", counting, counts))
        if table
    }
