"""A table in a text file: what separates its cells, and its rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice

from scanner.model.faults import at_line
from scanner.model.text_file import TextFile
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
from scanner.tables.numbers import is_number
from scanner.tables.place import Place

# The comma comes after the others, so that a single column keeps its decimal commas.
DELIMITERS = (";", "\t", ",", "|", " ")
_LONGEST_HEADER = 100_000
_OPEN_CELL = re.compile(r'(?:^|[,;\t|])"[^"]*+$')
_LINES_IN_A_CELL = 12  # of all the wrapped headings in one row
_FENCE = "```"  # around a table that was copied from a web page
_BLOCK = 1 << 20


def text_table(file: TextFile, names: Names, delimiter: str | None) -> Table:
    place = Place(str(file.path))
    head = _head(file.text)
    header = choose_header(place, (_readings(head[at:], names, delimiter) for at in range(len(head))))
    if header is None:
        rows = [
            (number, max((_cells(line, mark) for mark in DELIMITERS[:-1]), key=len)) for number, line in head
        ]
        raise no_header(place, rows, names)
    return Table(place, header, _rows(file, header))


def _head(text: str) -> list[tuple[int, str]]:
    """The first lines that hold something. Those of a wrapped heading are joined, under the last's number."""
    numbered = enumerate(lines_of(text), 1)
    lines = list(islice(((number, line) for number, line in numbered if line.strip(' \t,;|"')), HEADER_LINES))
    head: list[tuple[int, str]] = []
    while lines:
        count = 1
        if _OPEN_CELL.search(lines[0][1][:_LONGEST_HEADER]):
            quotes = accumulate(line.count('"') for _, line in lines[:_LINES_IN_A_CELL])
            count = next((taken for taken, total in enumerate(quotes, 1) if total % 2 == 0), 1)
        head.append((lines[count - 1][0], " ".join(line for _, line in lines[:count])))
        del lines[:count]
    return head


def lines_of(text: str) -> Iterator[str]:
    """The lines, without a second copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _prepared(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    if delimiter == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines)
    return (line + "\n" for line in lines)


def _cells(line: str, delimiter: str) -> list[str]:
    lines = _prepared([line[:_LONGEST_HEADER]], delimiter)
    return [cell.strip() for cell in next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))]


def _readings(lines: list[tuple[int, str]], names: Names, delimiter: str | None) -> list[Header]:
    """The first of the lines as a header, with each delimiter that it may have."""
    number, line = lines[0]
    below = list(islice((pair for pair in lines[1:] if not pair[1].startswith("# ")), ROWS_SEEN))
    readings = []
    for mark in [delimiter] if delimiter else DELIMITERS:
        if mark != " " or delimiter or not any(other in line for other in ",;|"):
            headings = _headings(line, below[0][1] if below else "", mark)
            rows = ((at, _cells(text, mark)) for at, text in below)
            readings.append(as_header((number, headings), rows, names, mark))
    return readings


def _headings(line: str, below: str, delimiter: str) -> list[str]:
    headings, row = _cells(line.removeprefix("# "), delimiter), _cells(below, delimiter)
    if delimiter == " " and len(headings) > len(row):
        headings = _with_their_units(headings)
    # R's write.table gives its column of row names no heading.
    if len(row) == len(headings) + 1 and row[-1] and headings:
        only_first_is_quoted = below.startswith('"') and not below.rstrip().endswith('"')
        if only_first_is_quoted or (row[0] and not is_number(row[0])):
            headings = ["", *headings]
    return headings


def _with_their_units(words: list[str]) -> list[str]:
    """The space in "h1 (per day)" parts no columns."""
    headings, depth = words[:1], 0
    for word in words[1:]:
        if depth > 0 or word.startswith(("(", "[")):
            headings[-1] += f" {word}"
            depth += sum(map(word.count, "([")) - sum(map(word.count, ")]"))
        else:
            headings.append(word)
    return headings


def _rows(file: TextFile, header: Header) -> Iterator[Row]:
    width = len(header.headings)
    lines = _prepared(islice(lines_of(file.text), header.last_line, None), header.delimiter)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    unclosed = "a quotation mark opens here and is not closed in its cell. Close or remove it."
    end = header.last_line
    try:
        for row in reader:
            line, end = end + 1, header.last_line + reader.line_num
            if end > line and _swallows_rows(row, header):
                raise at_line(file.path, line, unclosed)
            if not (row and row[0].strip()) and not "".join(row).strip():
                continue
            if len(row) != width or width == 1:
                if (
                    row[0].startswith(("#", _FENCE))
                    and not any(map(is_number, row))
                    and not row[0].endswith(("!", "N/A"))
                ):
                    continue
                if "".join(row[width:]).strip():
                    raise at_line(file.path, line, _too_wide(len(row), header))
                row = (row + [""] * width)[:width]
            yield line, row
    except csv.Error:
        raise at_line(file.path, end + 1, f"a cell is too long, or {unclosed}") from None


def _swallows_rows(row: list[str], header: Header) -> bool:
    """Whether a quoted cell of several lines holds what looks like further rows."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            cells = line.split(header.delimiter)
            if len(cells) >= len(header.headings) and any(map(is_number, cells)):
                return True
    return False


def _too_wide(count: int, header: Header) -> str:
    cure = "Give every column a heading."
    if header.delimiter == ",":
        cure += " If commas are also the decimal mark, save the table with semicolons between its cells."
    return (
        f"this row has {count} cells, but the header on line {header.line} has {len(header.headings)}. {cure}"
    )
