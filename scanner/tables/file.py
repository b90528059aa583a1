"""A user's table of points, as people save it."""

import os
import re
import warnings
from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scanner.errors import ScannerError, nearest_match
from scanner.model import Model, load_model
from scanner.model.entries import SIGNED_ADVICE
from scanner.model.faults import at_line, quoted
from scanner.model.text_file import TextFile, read_text
from scanner.tables.columns import Names, check_label, is_unnamed
from scanner.tables.layout import DELIMITERS, Layout, find_layout, rows_of
from scanner.tables.numbers import NumberReader

TABLE_BYTES = 1_000_000_000
_ROWS_AT_ONCE = 250  # more would keep waking the garbage collector, and double the time
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|somme|suma|gesamt):?", re.IGNORECASE)


def read_points(
    path: str | os.PathLike[str],
    model: Model | str | os.PathLike[str],
    *,
    labels: str | Iterable[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """Read a text table with one point a row, to pass as `points`.

    Columns named as the model's parameters or states become float64 under the model's own spelling. Text
    and index columns are kept as text, and listed in ``attrs["labels"]``. Any other column is refused.
    The options are only needed where the file is ambiguous.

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
    """
    if not isinstance(path, str | os.PathLike):
        raise ScannerError(f"read_points takes the path of a table, not a {type(path).__name__}.")
    for option, value, choices in (("decimal", decimal, (".", ",")), ("delimiter", delimiter, DELIMITERS)):
        if value is not None and value not in choices:
            raise ScannerError(
                f"{option} must be one of {', '.join(map(repr, choices))}, not {quoted(value)}."
            )
    model = load_model(model)
    names = Names([*model.parameters, *model.states])
    file = read_text(Path(os.path.expanduser(path)), TABLE_BYTES, encoding)
    layout = find_layout(file, names, delimiter)
    try:
        declared = _declared(layout.headings, [labels] if isinstance(labels, str) else labels or (), names)
        varied = _varied(layout.headings, names, declared)
    except ScannerError as error:
        raise at_line(file.path, layout.line, error) from None

    numbers = NumberReader(file.path, decimal, layout.delimiter)
    columns = _read_columns(file, layout, varied, set(model.states) - set(model.signed), numbers)
    unused = [name for name in names.exact if name not in varied.values()]
    table: dict[str, Any] = {}
    for position, (heading, column) in enumerate(zip(layout.headings, columns, strict=True)):
        if position in varied:
            table[varied[position]] = np.concatenate(column)
        elif not is_unnamed(heading) or any(column):
            if position not in declared:
                _check_label(file, layout, heading, column, unused)
            table[_free_name(heading, {*table, *names.exact})] = column

    frame = pd.DataFrame(table)
    frame.attrs["labels"] = carried = [name for name in table if name not in varied.values()]
    if file.guessed:
        file.check_guess(" ".join([*carried, *(" ".join(table[name]) for name in carried)]))
    if _ends_in_totals(frame):
        warnings.warn(
            f"{file.path}: the last row holds the columns' totals, so it is left out.", stacklevel=2
        )
        return frame.iloc[:-1]
    return frame


def _ends_in_totals(frame: pd.DataFrame) -> bool:
    labels = frame.attrs["labels"]
    if len(frame) < 2 or not any(_TOTAL.fullmatch(frame[name].iloc[-1]) for name in labels):
        return False
    values = frame.drop(columns=labels).to_numpy()
    return np.allclose(values[-1], values[:-1].sum(axis=0), rtol=1e-3, atol=0)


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


def _varied(headings: list[str], names: Names, declared: Collection[int]) -> dict[int, str]:
    """Position -> the parameter or state that the column varies."""
    positions: dict[str, int] = {}
    for position, heading in enumerate(headings):
        matches = [] if position in declared else names.matches(heading)
        if len(matches) > 1:
            raise ScannerError(
                f"the column {quoted(heading)} could be {' or '.join(map(repr, matches))}. "
                "Spell it as in the model."
            )
        if matches and positions.setdefault(matches[0], position) != position:
            raise ScannerError(
                f"the columns {quoted(headings[positions[matches[0]]])} and {quoted(heading)} both stand for "
                f"{matches[0]!r}. Remove or rename one."
            )
    if not positions:
        raise ScannerError("every column is a label. Name at least one as a parameter or a state.")
    return {position: name for name, position in positions.items()}


def _read_columns(
    file: TextFile, layout: Layout, varied: dict[int, str], densities: Collection[str], numbers: NumberReader
) -> list[list[Any]]:
    """For a varied column, arrays to join; for any other, its cells."""
    columns: list[list[Any]] = [[] for _ in layout.headings]
    remaining = rows_of(file, layout)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        lines, rows = zip(*batch, strict=True)
        for position, cells in enumerate(zip(*rows, strict=True)):
            if position not in varied:
                columns[position] += map(str.strip, cells)
                continue
            values = numbers.column(varied[position], cells, lines)
            if varied[position] in densities and values.min() < 0:
                raise at_line(
                    file.path,
                    lines[int(np.argmax(values < 0))],
                    f"the start of {varied[position]!r} is negative, and it is a density. {SIGNED_ADVICE}",
                )
            columns[position].append(values)
    if not columns[0]:
        raise at_line(file.path, layout.line, "there are no rows below this header. Add at least one point.")
    numbers.finish()
    return columns


def _check_label(file: TextFile, layout: Layout, heading: str, cells: list[str], unused: list[str]) -> None:
    try:
        doubt = check_label(heading, cells, unused)
    except ScannerError as error:
        raise at_line(file.path, layout.line, error) from None
    if doubt:
        warnings.warn(f"{file.path}: {doubt}", stacklevel=3)


def _free_name(heading: str, taken: Collection[str]) -> str:
    name = "index" if is_unnamed(heading) else heading
    while name in taken:
        name += "_"
    return name
