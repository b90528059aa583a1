"""Which sheet of a workbook holds the table."""

import warnings
from pathlib import Path

from scanner.errors import nearest_match
from scanner.model.faults import quoted
from scanner.tables.header import (
    HEADER_LINES,
    ROWS_SEEN,
    Header,
    Row,
    Table,
    as_header,
    choose_header,
    no_header,
)
from scanner.tables.headings import Names
from scanner.tables.numbers import Uncalculated, is_meant_as_value
from scanner.tables.place import Place
from scanner.tables.workbook import Workbook


def sheet_table(path: Path, names: Names, sheet: str | None) -> Table:
    with path.open("rb") as file:
        book = Workbook(path, file)
        name = _only_table(book, names) if sheet is None else _named(book, str(sheet))
        content = book.sheet(name)
    place = book.place(name)
    rows = [row for row in content.rows if not _is_comment(row)]
    header = _header(place, rows, names)
    _refuse_uncalculated(place, [row for row in rows if header is None or row[0] >= header.line])
    if header is None:
        raise no_header(place, rows[:HEADER_LINES], names)
    rows = [row for row in rows if row[0] > header.last_line]
    if hidden := sum(number in content.hidden_rows for number, _ in rows):
        warnings.warn(
            f"{place.name}: hidden or filtered rows are read too ({hidden:,} of {len(rows):,}). Delete them "
            "to leave them out.",
            stacklevel=3,
        )
    return Table(place, header, iter(rows))


def _refuse_uncalculated(place: Place, rows: list[Row]) -> None:
    for number, row in rows:
        for cell in row:
            if isinstance(cell, Uncalculated):
                raise place.error(
                    number,
                    f"the formula {quoted(str(cell))} has no stored result, as when a program wrote it. Open "
                    "the workbook in a spreadsheet, let it recalculate, and save it.",
                )


def _named(book: Workbook, sheet: str) -> str:
    found = [name for name in book.names if name.strip().casefold() == sheet.strip().casefold()]
    if not found:
        raise Place(str(book.path)).error(
            None, f"there is no sheet {quoted(sheet)}. {nearest_match(sheet, book.names)}"
        )
    return sheet if sheet in found else found[0]


def _only_table(book: Workbook, names: Names) -> str:
    """If no visible sheet holds a table, the likeliest one: reading it will say what is wrong."""
    choices = book.visible or book.names
    if len(choices) == 1:
        return choices[0]
    likeness, tables = {}, []
    for name in choices:
        head = book.sheet(name, HEADER_LINES + ROWS_SEEN).rows
        header = _header(book.place(name), [row for row in head if not _is_comment(row)], names)
        likeness[name] = (len(header.matches) if header else 0, len(head))
        if header and _has_values(header, head):
            tables.append(name)
    if len(tables) > 1:
        raise Place(str(book.path)).error(
            None,
            f"the sheets {', '.join(map(quoted, tables[:10]))} each hold a table for this model. Choose one "
            "with sheet= or --sheet.",
        )
    return tables[0] if tables else max(choices, key=likeness.__getitem__)


def _has_values(header: Header, head: list[Row]) -> bool:
    """A table with a mistake in its first row is still a table, and must not lose to another sheet."""
    cells = (row[at] for number, row in head if number > header.last_line for at in header.matches)
    return any(map(is_meant_as_value, cells))


def _header(place: Place, rows: list[Row], names: Names) -> Header | None:
    lines = (
        [as_header(row, iter(rows[at + 1 : at + 1 + ROWS_SEEN]), names)]
        for at, row in enumerate(rows[:HEADER_LINES])
    )
    return choose_header(place, lines)


def _is_comment(row: Row) -> bool:
    first, *others = row[1]
    return first.startswith("# ") and not any(others)
