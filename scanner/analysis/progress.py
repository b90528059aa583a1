"""The progress bar of a search."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

from scanner.analysis.faces import is_exhaustive
from scanner.analysis.field import Field
from scanner.sweep.progress import open_bar, wants_bar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Progress:
    is_shown: bool

    @classmethod
    def of(cls, field: Field, asked: bool | None) -> "Progress":
        """Unless it is asked for, only a large model has a bar: the others are done in a moment."""
        return cls(wants_bar(asked) and (asked is not None or not is_exhaustive(field)))

    def over(self, items: Collection[Item], task: str) -> Iterator[Item]:
        if not (self.is_shown and items):
            yield from items
            return
        with open_bar(len(items)) as bar:
            bar.unit, bar.unit_scale, bar.leave = " steps", False, False
            bar.set_description(task)
            for item in items:
                yield item
                bar.update()


SILENT = Progress(is_shown=False)
