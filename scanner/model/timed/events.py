"""Events: their tables as they are written, and the symbolic form of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import sympy

MOMENTS = ("every", "first", "at", "when")
EFFECTS = ("set", "count")
Table = Mapping[str, Any]  # one event: a text for each of its moments, and a table of texts for each effect


@dataclass(frozen=True)
class Event:
    """Periodic, with `every` and `first`; one-off, with `first` alone; or triggered, with `when`.

    A trigger fires each time `when` passes from at most zero to above zero. `changes` gives new values of
    states, and `counts` what is added to outputs. Both read the state just before the event.
    """

    every: sympy.Expr | None
    first: sympy.Expr | None
    when: sympy.Expr | None
    changes: Mapping[str, sympy.Expr]
    counts: Mapping[str, sympy.Expr]

    @property
    def reads(self) -> set[sympy.Symbol]:
        """The symbols in its trigger, its changes and its counts."""
        parts = [*self.changes.values(), *self.counts.values(), *([] if self.when is None else [self.when])]
        return set().union(*(part.free_symbols for part in parts))


def section_of(position: int, effect: str = "") -> str:
    """Where the mistakes of an event belong. Positions count from 1."""
    return f"events.{position}.{effect}".rstrip(".")


def formulas_of(tables: Sequence[Table], first: int = 1) -> Iterator[tuple[str, dict[str, str]]]:
    """Each section of each event, with its texts."""
    for position, table in enumerate(tables, first):
        yield section_of(position), {key: table[key] for key in MOMENTS if key in table}
        for effect in EFFECTS:
            yield section_of(position, effect), dict(table.get(effect, {}))


def counted(tables: Sequence[Table]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for table in tables for name in table.get("count", ())))


def assembled(position: int, table: Table, built: Mapping[tuple[str, str], sympy.Expr]) -> Event:
    """`built` holds the expressions by section and name. A part with a mistake is not among them."""
    every, first, at, when = (built.get((section_of(position), key)) for key in MOMENTS)
    changes, counts = (
        {
            name: built.get((section_of(position, effect), name), sympy.S.Zero)
            for name in table.get(effect, ())
        }
        for effect in EFFECTS
    )
    start = next((moment for moment in (at, first, every) if moment is not None), None)
    return Event(every, start, when, MappingProxyType(changes), MappingProxyType(counts))
