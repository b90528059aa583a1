"""A table's cells as numbers, with decimal points or decimal commas."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.model.faults import quoted
from scanner.tables.place import Place

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"))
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


class Exact(str):
    """A workbook's number, which has one reading whatever the decimal mark."""

    __slots__ = ()


class Date(str):
    """A workbook's date or time."""

    __slots__ = ()


class Uncalculated(str):
    """A workbook's formula whose result is not stored."""

    __slots__ = ()


def is_meant_as_value(cell: str) -> bool:
    """A number, or a failed attempt at one, such as 1/3, 0.2/day or #DIV/0!"""
    return bool(re.match(r"=|#[A-Z]|[^\w/]*\d", cell))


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

    def __init__(self, place: Place, decimal: str | None, delimiter: str) -> None:
        self.place = place
        self.decimal = decimal
        self.delimiter = delimiter
        self.first_line = 0
        self.shown: set[str] = set()
        self.doubts: dict[str, _Doubt] = {}

    def column(self, name: str, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        self.first_line = self.first_line or lines[0]
        values = self._all_at_once(cells) if self.delimiter else None  # a workbook's cells have types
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
        if isinstance(cell, Exact) and math.isfinite(value := float(cell)):
            return value
        if isinstance(cell, Date):
            raise self.place.error(
                line,
                f"the column {name!r} holds the date or time {cell}. A spreadsheet makes one of 1/2 or 1.5: "
                "format the column as numbers, and type the value again.",
            )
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
            raise self.place.error(line, f"{quoted(text)} in the column {name!r} is too large. Correct it.")
        return value

    def _not_a_number(self, name: str, text: str, line: int) -> ScannerError:
        if not text:
            return self.place.error(line, f"the column {name!r} is empty. Fill it in, or delete the row.")
        if text.endswith("%"):
            cure = "Write a fraction, as 0.2 for 20%."
        elif is_number(text):
            cure = f"The decimal mark was given as {self.decimal!r}."
        elif line == self.first_line and text.isalpha() and text.casefold() not in {*MISSING, "inf"}:
            cure = "Correct it, or delete the row. If this row holds units, put them in brackets."
        else:
            cure = "Correct it, or delete the row."
        return self.place.error(line, f"{quoted(text)} in the column {name!r} is not a finite number. {cure}")

    def finish(self) -> None:
        if self.decimal:
            return
        for mark, doubt in self.doubts.items():
            other = _OTHER_MARK[mark]
            usual = mark == "." or self.delimiter == ";" or mark in self.shown
            if other in self.shown or not usual or (other in self.doubts and mark not in self.shown):
                as_decimal, as_thousands = doubt.text.replace(",", "."), doubt.text.replace(mark, "")
                raise self.place.error(
                    doubt.line,
                    f"{doubt.text!r} in the column {doubt.column!r} is ambiguous: {as_decimal} or "
                    f"{as_thousands}? Save the table with decimal points and no thousands separators, "
                    "or give the decimal mark with decimal= or --decimal.",
                )
