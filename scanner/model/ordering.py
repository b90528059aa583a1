"""The order in which named expressions can be worked out."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from scanner.model.faults import Mistakes


def dependency_order(uses: Mapping[str, Collection[str]], section: str, mistakes: Mistakes) -> list[str]:
    """The keys of `uses`, each after the keys that it uses. A circle is a mistake, and is left out."""
    graph = {name: [other for other in used if other in uses] for name, used in uses.items()}
    while True:
        try:
            return [name for name in TopologicalSorter(graph).static_order() if name in graph]
        except CycleError as error:
            circle = error.args[1][::-1]
        shown = " -> ".join(circle if len(circle) < 12 else [*circle[:10], "...", circle[-1]])
        message = f"{circle[0]!r} is defined in terms of itself ({shown}). Break the circle."
        mistakes.add(message, section, circle[0])
        for name in circle[1:]:
            del graph[name]
