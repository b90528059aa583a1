"""A user's points, as columns to vary and labels to carry along."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.model import Model
from scanner.names import find_name
from scanner.sweep.cells import Cells, Values, checked_column
from scanner.tables.headings import Names
from scanner.tables.units import is_transform


def table(model: Model, points: Any) -> Cells:
    if isinstance(points, str | os.PathLike):
        from scanner.tables.file import read_points

        points = read_points(points, model)
    names = Names(model)
    if isinstance(points, pd.DataFrame):
        given, declared = _frame_columns(points), set(points.attrs.get("labels", ()))
        index = _index_columns(points)
        declared |= {name for name in index if not names.match(name)}
        given |= index
    elif isinstance(points, Mapping):
        given, declared = dict(points), set()
    else:
        raise ScannerError(
            f"points is a dict of columns, a DataFrame or the path of a table, not a {type(points).__name__}."
        )

    columns: dict[str, Values] = {}
    labels = {}
    for name, values in given.items():
        if name in declared or (not _resembles_a_name(model, name) and _is_words(values)):
            labels[str(name)] = _label_values(values)
        else:
            own = _own_name(model, names, name)
            if own in columns:
                raise ScannerError(f"points has two columns for {own!r}. Remove or rename one.")
            columns[own] = checked_column(model, own, values)
    if not columns:
        raise ScannerError("points has no column named as a parameter or a state. Give at least one.")
    matches = {name: match for name in given if str(name) not in labels and (match := names.match(str(name)))}
    for doubt in names.doubts(matches):
        warnings.warn(f"points: {doubt}", stacklevel=4)
    lengths = [(name, len(values)) for name, values in (*columns.items(), *labels.items())]
    if len({length for _, length in lengths}) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths)
        raise ScannerError(f"The columns of points must be equally long, but {listed}. For a grid, use vary.")
    return Cells(columns, is_grid=False, labels=labels)


def _own_name(model: Model, names: Names, heading: Any) -> str:
    """A DataFrame often comes from a file, so it may have a file's headings, in the model's letter case."""
    match = names.match(heading) if isinstance(heading, str) else None
    if not match or len(match.names) > 1 or match.changes_case or is_transform(match.unit):
        return model.lookup(heading)
    return match.names[0]


def _frame_columns(frame: pd.DataFrame) -> dict[Any, Any]:
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ScannerError(f"points has two columns named {twice!r}. Remove or rename one.")
    return {name: frame[name] for name in frame.columns}


def _index_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """The index, unless it only counts the rows or repeats a column."""
    index = frame.index
    if index.names == [None] and index.equals(pd.RangeIndex(len(index))):
        return {}
    unnamed = ["index"] if index.nlevels == 1 else [f"level_{level}" for level in range(index.nlevels)]
    names = [
        default if name is None else str(name) for name, default in zip(index.names, unnamed, strict=True)
    ]
    return {
        name: index.get_level_values(level) for level, name in enumerate(names) if name not in frame.columns
    }


def _resembles_a_name(model: Model, name: Any) -> bool:
    known = [*model.parameters, *model.states]
    return str(name).strip().casefold() in map(str.casefold, known) or find_name(name, known) is not None


def _is_words(values: Any) -> bool:
    """Whether a column is text or dates. One that mostly reads as numbers may be a misspelt parameter."""
    if (
        not pd.api.types.is_list_like(values)
        or isinstance(values, set | Mapping)
        or getattr(values, "ndim", 1) != 1
    ):
        return False
    column = pd.Series(values).dropna()
    if column.dtype.kind in "fiuc" or column.empty:
        return False
    text = column.head(1000).astype(str).str.replace(",", ".")
    return bool(pd.to_numeric(text, errors="coerce").notna().mean() < 0.5)


def _label_values(values: Any) -> NDArray[Any]:
    column = pd.Series(values)
    if column.dtype.kind == "i" and not column.hasnans:
        return column.to_numpy(np.int64, copy=True)
    return np.array(column.astype(str).where(column.notna(), "").tolist(), dtype=object)
