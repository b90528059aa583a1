"""A user's table of points, as people save it."""

import os
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scanner.errors import ScannerError, nearest_match
from scanner.model import Model, load_model
from scanner.model.entries import SIGNED_ADVICE
from scanner.model.faults import quoted
from scanner.model.text_file import read_text
from scanner.tables.columns import check_label, is_unnamed
from scanner.tables.delimited import DELIMITERS, text_table
from scanner.tables.header import Header, Table
from scanner.tables.headings import Names
from scanner.tables.numbers import NumberReader
from scanner.tables.units import is_transform

TABLE_BYTES = 1_000_000_000
_ZIP = b"PK\x03\x04"
_ROWS_AT_ONCE = 250  # more would keep waking the garbage collector, and double the time
_ROUNDED_TOTAL = 1e-3  # relative: a spreadsheet saves its sums as it shows them
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|somme|suma|gesamt):?", re.IGNORECASE)


def read_points(
    path: str | os.PathLike[str],
    model: Model | str | os.PathLike[str],
    *,
    labels: str | Iterable[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a text table or an .xlsx workbook with one point a row, to pass as `points`.

    Columns named as the model's parameters or states become float64 under the model's own spelling, and
    ``attrs["headings"]`` has the heading of each. Text and index columns are kept as text, and listed in
    ``attrs["labels"]``. Any other column is refused. The options are only needed where the file is ambiguous.

    Parameters
    ----------
    labels
        Headings of further columns to carry along as labels.
    encoding
        The file's code page, where that is neither Unicode nor Windows-1252.
    decimal
        ``"."`` or ``","``. The other one is then a thousands separator.
    delimiter
        ``","``, ``";"``, ``"|"``, a tab, or a space for any run of spaces and tabs.
    sheet
        The name of the workbook's sheet.
    """
    if not isinstance(path, str | os.PathLike):
        raise ScannerError(f"read_points takes the path of a table, not a {type(path).__name__}.")
    for option, value, choices in (("decimal", decimal, (".", ",")), ("delimiter", delimiter, DELIMITERS)):
        if value is not None and value not in choices:
            raise ScannerError(
                f"{option} must be one of {', '.join(map(repr, choices))}, not {quoted(value)}."
            )
    model = load_model(model)
    names, path, file = Names(model), Path(os.path.expanduser(path)), None
    if _is_workbook(path):
        from scanner.tables.sheets import sheet_table  # openpyxl is slow to import

        table = sheet_table(path, names, sheet)
    else:
        file = read_text(path, TABLE_BYTES, encoding)
        if sheet is not None:
            raise ScannerError(f"{path} is a text file, and has no sheets. Leave out sheet= or --sheet.")
        table = text_table(file, names, delimiter)

    numbers = NumberReader(table.place, decimal, table.header.delimiter)
    labels = [labels] if isinstance(labels, str) else labels or ()
    frame, doubts = _frame(table, names, labels, set(model.states) - set(model.signed), numbers)
    if file and file.guessed:
        carried = frame.attrs["labels"]
        file.check_guess(" ".join([*carried, *(" ".join(frame[name].tolist()) for name in carried)]))
    if _ends_in_totals(frame):
        doubts.append("the last row holds the columns' totals, so it is left out.")
        frame = frame.iloc[:-1]
    for doubt in doubts:
        warnings.warn(f"{table.place.name}: {doubt}", stacklevel=2)
    return frame


def _is_workbook(path: Path) -> bool:
    """By its first bytes, since endings are often wrong. A pipe can be read only once, so it is text."""
    with suppress(OSError, ValueError):  # reading it as text names the cause
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_ZIP)) == _ZIP
    return False


def _frame(
    table: Table, names: Names, labels: Iterable[str], densities: Collection[str], numbers: NumberReader
) -> tuple[pd.DataFrame, list[str]]:
    """The points, and any warnings on them."""
    header = table.header
    with _in_header(table):
        declared = _declared(header.headings, labels, names)
        varied = _varied(header, declared)
    doubts = list(names.doubts({header.in_full(at): header.matches[at] for at in varied}))
    columns = _read_columns(table, varied, densities, numbers)
    unused = [name for name in names.exact if name not in varied.values()]
    read: dict[str, Any] = {}
    for position, (heading, column) in enumerate(zip(header.headings, columns, strict=True)):
        if position in varied:
            read[varied[position]] = np.concatenate(column)
        elif not is_unnamed(heading) or any(column):
            with _in_header(table):
                if position not in declared and (doubt := check_label(heading, column, unused)):
                    doubts.append(doubt)
            read[_free_name(str(heading), {*read, *names.exact})] = column
    frame = pd.DataFrame(read)
    frame.attrs["labels"] = [name for name in read if name not in varied.values()]
    frame.attrs["headings"] = {name: header.in_full(at) for at, name in varied.items()}
    return frame, doubts


@contextmanager
def _in_header(table: Table) -> Iterator[None]:
    try:
        yield
    except ScannerError as error:
        raise table.place.error(table.header.line, error) from None


def _ends_in_totals(frame: pd.DataFrame) -> bool:
    labels = frame.attrs["labels"]
    if len(frame) < 2 or not any(_TOTAL.fullmatch(frame[name].iloc[-1]) for name in labels):
        return False
    values = frame.drop(columns=labels).to_numpy()
    return np.allclose(values[-1], values[:-1].sum(axis=0), rtol=_ROUNDED_TOTAL, atol=0)


def _declared(headings: list[str], labels: Iterable[str], names: Names) -> set[int]:
    """The positions of the columns that the user calls labels."""
    positions = set()
    for label in map(str, labels):
        if label in names.exact:
            raise ScannerError(f"{label!r} is in the model, so it cannot be a label. Rename the column.")
        found = [at for at, heading in enumerate(headings) if heading == label] or [
            at
            for at, heading in enumerate(headings)
            if heading.casefold() == label.strip().casefold() and heading not in names.exact
        ]
        if not found:
            raise ScannerError(f"there is no column {quoted(label)}. {nearest_match(label, headings)}")
        positions.update(found)
    return positions


def _varied(header: Header, declared: Collection[int]) -> dict[int, str]:
    """Position -> the parameter or state that the column varies."""
    positions: dict[str, int] = {}
    for position, match in header.matches.items():
        if position in declared:
            continue
        name, heading = match.names[0], quoted(header.in_full(position))
        if len(match.names) > 1:
            choices = " or ".join(map(repr, match.names))
            raise ScannerError(f"the column {heading} could be {choices}. Spell it as in the model.")
        if positions.setdefault(name, position) != position:
            raise ScannerError(
                f"the columns {quoted(header.in_full(positions[name]))} and {heading} both stand for "
                f"{name!r}. Remove or rename one."
            )
        if is_transform(match.unit):
            raise ScannerError(
                f"the column {heading} is on a scale of its own, and nothing is converted. Give {name!r} "
                "as the equations take it, such as 0.2 for 20%, and leave out this unit."
            )
    if not positions:
        raise ScannerError("every column is a label. Name at least one as a parameter or a state.")
    return {position: name for name, position in positions.items()}


def _read_columns(
    table: Table, varied: dict[int, str], densities: Collection[str], numbers: NumberReader
) -> list[list[Any]]:
    """For a varied column, arrays to join; for any other, its cells."""
    columns: list[list[Any]] = [[] for _ in table.header.headings]
    while batch := list(islice(table.rows, _ROWS_AT_ONCE)):
        lines, rows = zip(*batch, strict=True)
        for position, cells in enumerate(zip(*rows, strict=True)):
            if position not in varied:
                columns[position] += map(str.strip, cells)
                continue
            values = numbers.column(varied[position], cells, lines)
            if varied[position] in densities and values.min() < 0:
                raise table.place.error(
                    lines[int(np.argmax(values < 0))],
                    f"the start of {varied[position]!r} is negative, and it is a density. {SIGNED_ADVICE}",
                )
            columns[position].append(values)
    if not columns[0]:
        raise table.place.error(
            table.header.line, "there are no rows below this header. Add at least one point."
        )
    numbers.finish()
    return columns


def _free_name(heading: str, taken: Collection[str]) -> str:
    name = "index" if is_unnamed(heading) else heading
    while name in taken:
        name += "_"
    return name
