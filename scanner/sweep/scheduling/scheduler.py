"""What every place that runs tiles offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from scanner.store.location import Location
from scanner.sweep.cells import Cells
from scanner.sweep.job import Job, Outcome, Question
from scanner.sweep.tiling import Tile


class Scheduler(ABC):
    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tiles can run at once."""

    @abstractmethod
    def get_ready(self, question: Question, location: Location | None) -> None:
        """Find what would make every tile fail, before the store is touched."""

    @abstractmethod
    def run(self, job: Job, cells: Cells, tiles: Iterable[Tile], collect: Callable[[Outcome], None]) -> None:
        """`collect` may be called from any thread. An error or Ctrl-C stops the tiles in flight."""
