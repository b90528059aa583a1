"""A table's cells as numbers, with decimal points or decimal commas."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.model.faults import at_line, quoted

_OTHER_MARK = {".": ",", ",": "."}
_NOT_PLAIN = re.compile(r"[^0-9eE+\-., \n]")
_PLAIN = re.compile(r"[-+]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*+(?:(?!\1)([.,])[0-9]*+)?")
# 1,234 is a little over one, or over a thousand.
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CLEAR_DECIMAL = re.compile(rf"^ *+(?!{_TWO_READINGS.pattern} *$)[^\n.,]*+[.,]", re.MULTILINE)
_TYPESET = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '") | {
    0xFEE0 + ord(char): ord(char)
    for char in "0123456789+-."  # full-width forms
}


def is_number(cell: str) -> bool:
    text = cell.translate(_TYPESET).strip()
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


@dataclass(frozen=True)
class _Doubt:
    """The first value with two readings that was read with its mark as the decimal mark."""

    text: str
    line: int
    column: str


class NumberReader:
    """Reads the numeric columns of one file, and gathers what they show of its decimal mark.

    A lone mark is read as a decimal mark. `finish` refuses the file if the whole of it casts doubt on that.
    """

    def __init__(self, path: Path, decimal: str | None, delimiter: str) -> None:
        self.path = path
        self.decimal = decimal
        self.delimiter = delimiter
        self.shown: set[str] = set()
        self.doubts: dict[str, _Doubt] = {}

    def column(self, name: str, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        values = self._all_at_once(cells)
        if values is None:
            values = np.array([self._one(name, cell, line) for cell, line in zip(cells, lines, strict=True)])
        return values

    def _all_at_once(self, cells: Sequence[str]) -> NDArray[np.float64] | None:
        """The quick road, for plain numbers with one mark that is clearly decimal."""
        text = "\n".join(cells)
        marks = [mark for mark in ".," if mark in text]
        if len(marks) > 1 or _NOT_PLAIN.search(text) or text.count("\n") != len(cells) - 1:
            return None
        if marks and not (marks[0] == self.decimal if self.decimal else _CLEAR_DECIMAL.search(text)):
            return None
        try:
            values = np.array(text.replace(",", ".").split("\n") if marks == [","] else cells, np.float64)
        except ValueError:
            return None
        self.shown.update(marks)
        return values if np.isfinite(values).all() else None

    def _one(self, name: str, cell: str, line: int) -> float:
        text = cell.translate(_TYPESET).strip()
        mark = next((mark for mark in ".," if mark in text), None)
        if _PLAIN.fullmatch(text) and (mark is None or self.decimal in (None, mark)):
            if mark and _TWO_READINGS.fullmatch(text):
                self.doubts.setdefault(mark, _Doubt(text, line, name))
            elif mark:
                self.shown.add(mark)
        elif (grouped := _GROUPED.fullmatch(text)) and grouped[1] != self.decimal:
            self.shown.update(grouped[2] or _OTHER_MARK.get(grouped[1], ""))
            text = text.replace(grouped[1], "")
        else:
            raise self._not_a_number(name, text, line)
        value = float(text.replace(",", "."))
        if not math.isfinite(value):
            raise at_line(self.path, line, f"{quoted(text)} in the column {name!r} is too large. Correct it.")
        return value

    def _not_a_number(self, name: str, text: str, line: int) -> ScannerError:
        if not text:
            return at_line(self.path, line, f"the column {name!r} is empty. Fill it in, or delete the row.")
        if text.endswith("%"):
            cure = "Write a fraction, as 0.2 for 20%."
        elif is_number(text):
            cure = f"The decimal mark was given as {self.decimal!r}."
        else:
            cure = "Correct it, or delete the row."
        return at_line(
            self.path, line, f"{quoted(text)} in the column {name!r} is not a finite number. {cure}"
        )

    def finish(self) -> None:
        if self.decimal:
            return
        for mark, doubt in self.doubts.items():
            other = _OTHER_MARK[mark]
            usual = mark == "." or self.delimiter == ";" or mark in self.shown
            if other in self.shown or not usual or (other in self.doubts and mark not in self.shown):
                as_decimal, as_thousands = doubt.text.replace(",", "."), doubt.text.replace(mark, "")
                raise at_line(
                    self.path,
                    doubt.line,
                    f"{doubt.text!r} in the column {doubt.column!r} is ambiguous: {as_decimal} or "
                    f"{as_thousands}? Save the table with decimal points and no thousands separators, "
                    "or give the decimal mark with decimal= or --decimal.",
                )
