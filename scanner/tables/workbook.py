"""An .xlsx file's sheets as rows of text. Nothing in it is calculated or run.

openpyxl's public readers either drop merged ranges or build every cell of one, and show a formula or its
value but never both. So this drives the parser that they share.
"""

import datetime
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.xml.functions import fromstring

from scanner.errors import ScannerError
from scanner.tables.header import Row
from scanner.tables.numbers import Date, Exact, Uncalculated
from scanner.tables.place import Place
from scanner.text import printable

UNPACKED_BYTES = 200_000_000  # about a million rows of four cells
SHEET_CELLS = 20_000_000  # of the rectangle of rows and columns that hold something
SHEET_CHARACTERS = 1_000_000_000  # one stored text may be shown in any number of cells


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, in the columns that hold something."""

    rows: list[Row]
    hidden_rows: set[int]


class Workbook:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        with self._reading():
            self._reader = reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            if sum(member.file_size for member in reader.archive.infolist()) > UNPACKED_BYTES:
                raise _too_large(Place(str(path)), f"{UNPACKED_BYTES // 10**6} MB when unpacked")
            reader.read_manifest()
            reader.read_strings()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            sheets = [
                (sheet, link) for sheet, link in reader.parser.find_sheets() if "worksheet" in link.Type
            ]
            self._parts = {sheet.name: link.target for sheet, link in sheets}
            self.names = list(self._parts)
            self.visible = [sheet.name for sheet, _ in sheets if sheet.state == "visible"]
            # openpyxl reports this setting as on wherever it is absent.
            settings = fromstring(reader.archive.read(reader.parser.workbook_part_name)).find("{*}calcPr")
            self._is_stale = settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")
            if not self.names:
                raise LookupError("no worksheet was found")

    def place(self, name: str) -> Place:
        return Place(f"{self.path}, sheet {name!r}", "row")

    def sheet(self, name: str, most_rows: int | None = None) -> Sheet:
        book = self._reader.wb
        rows: dict[int, dict[int, str]] = {}
        with self._reading(), self._reader.archive.open(self._parts[name]) as source:
            parser = _Parser(
                source,
                self._reader.shared_strings,
                True,
                book.epoch,
                book._date_formats,
                book._timedelta_formats,
            )
            parser.is_stale = self._is_stale
            for number, cells in parser.parse():
                if filled := {column: text for column, text in cells if text}:
                    rows[number] = rows.get(number, {}) | filled
                if len(rows) == most_rows:
                    break
            merged = [cells.bounds for cells in getattr(parser.merged_cells, "mergeCell", ())]
            hidden = {
                int(number)
                for number, row in parser.row_dimensions.items()
                if row.get("hidden") in ("1", "true")
            }
        return Sheet(_rectangle(self.place(name), rows, merged), hidden)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # of what it would lose on saving
                yield
        except (ScannerError, MemoryError):
            raise
        except Exception as error:  # zip, zlib, XML and openpyxl each fail in many ways
            cause = printable(error)[:200] or "it ends early"
            raise ScannerError(
                f"{self.path}: this is no .xlsx workbook, or it is damaged ({cause}). Open it in a "
                "spreadsheet, and save it again as an Excel workbook or as CSV."
            ) from None


class _Parser(WorkSheetParser):
    # Programs that cannot calculate store nothing for a formula, or store 0 and ask for a recalculation.
    is_stale = False

    def parse_cell(self, element: Any) -> tuple[int, str]:
        cell = super().parse_cell(element)
        value, formula = cell["value"], element.find(FORMULA_TAG)
        if formula is not None:
            is_empty = value is None and element.get("t") != "str"  # a result may be the empty text
            if is_empty or (self.is_stale and not value):
                return cell["column"], Uncalculated(f"={formula.text or '...'}")
        return cell["column"], _text(value)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Exact(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return Date(value)


def _rectangle(place: Place, rows: dict[int, dict[int, str]], merged: list[tuple[int, ...]]) -> list[Row]:
    """A merged cell's value stands in each of its rows, and a number in each of its columns too."""
    numbers, columns = sorted(rows), sorted(set().union(*rows.values()))
    room = SHEET_CELLS - len(numbers) * len(columns)
    for left, top, right, bottom in merged:
        if text := rows.get(top, {}).get(left):
            across = _between(columns, left, right) if isinstance(text, Exact) else [left]
            down = _between(numbers, top, bottom)
            if (room := room - len(across) * len(down)) < 0:
                break
            for number in down:
                rows[number].update(dict.fromkeys(across, text))
    if room < 0:
        raise _too_large(place, f"{SHEET_CELLS:,} cells")
    if sum(len(text) for row in rows.values() for text in row.values()) > SHEET_CHARACTERS:
        raise _too_large(place, f"{SHEET_CHARACTERS:,} characters")
    return [(number, _dense(rows.pop(number), columns)) for number in numbers]


def _dense(row: dict[int, str], columns: list[int]) -> list[str]:
    return [row.get(column, "") for column in columns]


def _between(ordered: list[int], first: int, last: int) -> list[int]:
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def _too_large(place: Place, limit: str) -> ScannerError:
    return place.error(None, f"it is larger than the limit of {limit}. Save the table alone, as CSV.")
