"""The order in which named expressions can be worked out."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from scanner.model.faults import EntryError


def dependency_order(uses: Mapping[str, Collection[str]], section: str) -> list[str]:
    """The keys of `uses`, each after the keys that it uses. A circle is refused."""
    graph = {name: [other for other in used if other in uses] for name, used in uses.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = " -> ".join(circle if len(circle) < 12 else [*circle[:10], "...", circle[-1]])
        raise EntryError(
            f"{circle[0]!r} is defined in terms of itself ({shown}). Break the circle.", section, circle[0]
        ) from None
