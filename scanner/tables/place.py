"""Where a table is, for a message."""

from dataclasses import dataclass

from scanner.errors import ScannerError


@dataclass(frozen=True)
class Place:
    name: str
    row_word: str = "line"

    def error(self, row: int | None, message: object) -> ScannerError:
        return ScannerError(f"{self.name}{f', {self.row_word} {row}' if row else ''}: {message}")
