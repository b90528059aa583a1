"""Where a table's header is, what separates its cells, and its rows."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from scanner.errors import ScannerError, nearest_match
from scanner.model.faults import at_line, quoted
from scanner.model.text_file import TextFile
from scanner.tables.columns import Names
from scanner.tables.numbers import is_number

# The comma comes after the others, so that a single column keeps its decimal commas.
DELIMITERS = (";", "\t", ",", "|", " ")
HEADER_LINES = 200
_LONGEST_HEADER = 100_000
_BLOCK = 1 << 20


@dataclass(frozen=True)
class Layout:
    line: int
    delimiter: str
    headings: list[str]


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


def find_layout(file: TextFile, names: Names, delimiter: str | None) -> Layout:
    """The header is the first line that names something of the model and has a number below that name."""
    numbered = enumerate(lines_of(file.text), 1)
    head = list(islice(((number, line) for number, line in numbered if line.strip(' \t,;|"')), HEADER_LINES))
    if not head:
        raise at_line(file.path, None, "the table is empty. It needs a header and at least one row.")
    without_numbers: list[tuple[int, Layout]] = []
    for position, (number, line) in enumerate(head):
        below = next((text for _, text in head[position + 1 :] if not _is_comment(text)), "")
        found = []
        for mark in [delimiter] if delimiter else DELIMITERS:
            if mark == " " and not delimiter and any(other in line for other in ",;|"):
                continue
            headings, row = _headings_and_row(line, below, mark)
            named = [column for column, heading in enumerate(headings) if names.matches(heading)]
            layout = Layout(number, mark, headings)
            found.append((sum(column < len(row) and is_number(row[column]) for column in named), layout))
            if named and not any(map(is_number, headings)):
                without_numbers.append((len(named), layout))
        score, best = max(found, key=lambda pair: pair[0])
        if score:
            return best
    if without_numbers:  # reading its rows will say what is wrong with them
        return max(without_numbers, key=lambda pair: (pair[0], pair[1].line))[1]
    raise _no_header(file, head, names)


def _is_comment(line: str) -> bool:
    return line.startswith("# ")


def _headings_and_row(line: str, below: str, delimiter: str) -> tuple[list[str], list[str]]:
    headings, row = _cells(line.removeprefix("# "), delimiter), _cells(below, delimiter)
    # R's write.table gives its column of row names no heading.
    if len(row) == len(headings) + 1 and row[-1] and headings:
        only_first_is_quoted = below.startswith('"') and not below.rstrip().endswith('"')
        if only_first_is_quoted or (row[0] and not is_number(row[0])):
            headings = ["", *headings]
    return headings, row


def _no_header(file: TextFile, head: list[tuple[int, str]], names: Names) -> ScannerError:
    rows = [(number, max((_cells(line, mark) for mark in DELIMITERS[:-1]), key=len)) for number, line in head]
    first = next((at for at, (_, cells) in enumerate(rows) if any(map(is_number, cells))), 1)
    number, cells = rows[max(first - 1, 0)]
    cause = "the header is missing" if first == 0 else "no column is named as a parameter or a state"
    return at_line(
        file.path,
        number,
        f"{cause}: this line has {quoted(', '.join(cells))}. Name each column as in the model. "
        + nearest_match(cells[-1][:100], names.exact),
    )


def rows_of(file: TextFile, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Each row below the header that is not empty, with its line, and with one cell for each heading."""
    width = len(layout.headings)
    lines = _prepared(islice(lines_of(file.text), layout.line, None), layout.delimiter)
    reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True)
    unclosed = "a quotation mark opens here and is not closed in its cell. Close or remove it."
    end = layout.line
    try:
        for row in reader:
            line, end = end + 1, layout.line + reader.line_num
            if end > line and _swallows_rows(row, layout):
                raise at_line(file.path, line, unclosed)
            if not (row and row[0].strip()) and not "".join(row).strip():
                continue
            if len(row) != width or width == 1:
                if (
                    row[0].startswith("#")
                    and not any(map(is_number, row))
                    and not row[0].endswith(("!", "N/A"))
                ):
                    continue
                if "".join(row[width:]).strip():
                    raise at_line(file.path, line, _too_wide(len(row), layout))
                row = (row + [""] * width)[:width]
            yield line, row
    except csv.Error:
        raise at_line(file.path, end + 1, f"a cell is too long, or {unclosed}") from None


def _swallows_rows(row: list[str], layout: Layout) -> bool:
    """Whether a quoted cell of several lines holds what looks like further rows."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            cells = line.split(layout.delimiter)
            if len(cells) >= len(layout.headings) and any(map(is_number, cells)):
                return True
    return False


def _too_wide(count: int, layout: Layout) -> str:
    cure = "Give every column a heading."
    if layout.delimiter == ",":
        cure += " If commas are also the decimal mark, save the table with semicolons between its cells."
    return (
        f"this row has {count} cells, but the header on line {layout.line} has {len(layout.headings)}. {cure}"
    )
