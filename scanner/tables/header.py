"""Which of a table's first rows is its header, whatever kind of file holds it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scanner.errors import ScannerError, nearest_match
from scanner.model.faults import quoted
from scanner.tables.headings import Match, Names
from scanner.tables.numbers import MISSING, is_meant_as_value, is_number
from scanner.tables.place import Place
from scanner.tables.units import bare_unit, is_row_of_units, is_unit

HEADER_LINES = 200
ROWS_SEEN = 20  # below a header, to tell a column of words from one of values

Row = tuple[int, list[str]]  # with its number in the file


@dataclass(frozen=True)
class Header:
    """A row, taken for the header."""

    line: int
    headings: list[str]
    matches: dict[int, Match]  # by position
    score: int  # how many of those have a number below them
    delimiter: str = ""
    units_line: int | None = None

    @property
    def last_line(self) -> int:
        return self.units_line or self.line

    def in_full(self, position: int) -> str:
        """The heading of a column that matches, with its unit."""
        heading, unit = " ".join(self.headings[position].split()), self.matches[position].unit
        return (
            f"{heading} ({unit})"
            if unit and self.units_line and not heading.endswith((")", "]"))
            else heading
        )


@dataclass(frozen=True)
class Table:
    """Each of the `rows` holds something, and has one cell for each heading."""

    place: Place
    header: Header
    rows: Iterator[Row]


def as_header(row: Row, below: Iterator[Row], names: Names, delimiter: str = "") -> Header:
    line, headings = row
    matches = {at: match for at, heading in enumerate(headings) if (match := names.match(heading))}
    rows = list(below) if matches else []
    units_line = None
    if len(rows) > 1 and _are_units(rows[0][1], headings, matches):
        units_line, units = rows.pop(0)
        for at in matches.keys() & range(len(units)):
            if units[at] not in ("", headings[at]):  # the heading may be merged over both rows
                matches[at] = replace(matches[at], unit=f"{bare_unit(units[at])} {matches[at].unit}".strip())
    matches = {at: match for at, match in matches.items() if match.is_plain or not _holds_words(rows, at)}
    first = rows[0][1] if rows else []
    score = sum(at < len(first) and is_number(first[at]) for at in matches)
    return Header(line, headings, matches, score, delimiter, units_line)


def _are_units(row: list[str], headings: list[str], matches: dict[int, Match]) -> bool:
    # A title has no heading over most of the row below it.
    headed = all(at < len(headings) and headings[at] for at, cell in enumerate(row) if cell and at)
    return headed and not any(map(is_number, headings)) and is_row_of_units(row, list(matches))


def _holds_words(rows: Sequence[Row], position: int) -> bool:
    cells = [row[position] for _, row in rows if position < len(row)]
    cells = [cell for cell in cells if cell.casefold() not in MISSING]
    return bool(cells) and not any(map(is_meant_as_value, cells))


def choose_header(place: Place, lines: Iterator[list[Header]]) -> Header | None:
    """The first line that names something of the model, and has a number below that name.

    Each of the `lines` comes in all the ways that it can be split. Failing that, the line with the most
    names: reading its rows will say what is wrong with them.
    """
    without_numbers = []
    for readings in lines:
        best = max(readings, key=_score)
        if best.score:
            return _header_or_units(place, best, next(lines, [])) if best.units_line else best
        without_numbers += [one for one in readings if one.matches and not any(map(is_number, one.headings))]
    return max(without_numbers, key=lambda one: (len(one.matches), one.line), default=None)


def _header_or_units(place: Place, upper: Header, readings: list[Header]) -> Header:
    """Units such as d and m may be names of the model too, and a title may begin with a name."""
    lower = max(readings, key=_score, default=None)
    if lower is None or lower.score < upper.score:
        return upper
    if any(is_unit(cell) for at, cell in enumerate(lower.headings) if at not in lower.matches):
        return upper
    if lower.score > upper.score or lower.headings == upper.headings:
        return lower
    raise place.error(
        lower.line,
        f"{quoted(', '.join(lower.headings))} could be the header, or the units of the one above. Put units "
        "in brackets, or delete one of the two.",
    )


def _score(header: Header) -> int:
    return header.score


def no_header(place: Place, head: Sequence[Row], names: Names) -> ScannerError:
    if not head:
        return place.error(None, "the table is empty. It needs a header and at least one row.")
    first = next((at for at, (_, cells) in enumerate(head) if any(map(is_number, cells))), 1)
    number, cells = head[max(first - 1, 0)]
    cause = "the header is missing" if first == 0 else "no column is named as a parameter or a state"
    return place.error(
        number,
        f"{cause}: this {place.row_word} has {quoted(', '.join(cells))}. Name each column as in the model. "
        + nearest_match(cells[-1][:100], names.exact),
    )
