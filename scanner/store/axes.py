"""Axes that differ from a store's only by rounding, as `np.geomspace` does between processors."""

import json
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanner.errors import ScannerError
from scanner.store.chunks import ChunkedArray
from scanner.store.compare import differences
from scanner.store.digest import digest
from scanner.store.header import METADATA, Header
from scanner.store.location import Location
from scanner.store.schema import Coordinate, Schema
from scanner.store.seal import is_intact

_ULPS = 8  # two libraries whose `pow` is good to four units in the last place
_EXPONENT_ULPS = 4  # a log axis is a power of ten, which magnifies the rounding of its exponent
_WAIT_SECONDS = 20.0  # for a part that has made the store, and is still writing its axes
_POLL_SECONDS = 0.05


def with_stored_axes(location: Location, header: Header, schema: Schema) -> Schema:
    """The schema with the store's own values, if rounding is all that tells the two scans apart."""
    wanted = json.loads(schema.attrs["cells"])
    try:
        stored = {column["name"]: column for column in json.loads(header.attrs["cells"])["columns"]}
        rounded = {
            index: stored[column["name"]]
            for index, column in enumerate(wanted["columns"])
            if _may_be_rounded(schema.coordinates[index], column, stored[column["name"]])
        }
    except (ValueError, LookupError, TypeError, RecursionError):
        return schema
    columns = [rounded.get(index, column) for index, column in enumerate(wanted["columns"])]
    attrs = {**schema.attrs, "cells": json.dumps(wanted | {"columns": columns})}
    if not rounded or differences(header.attrs, attrs):
        return schema
    coordinates = list(schema.coordinates)
    for index, column in rounded.items():
        values = _stored_values(location, header, coordinates[index], schema.variables[0].name)
        if values is None or digest(values) != column["sha256"]:
            raise ScannerError(
                f"The values of {column['name']} are not exactly those of the store {location}, whose own "
                "are missing or damaged. Run the scan again on the machine that began it, or replace the "
                "store with overwrite=True (--overwrite)."
            )
        if not _agree(coordinates[index], values, slice(None)):
            return schema
        coordinates[index] = replace(coordinates[index], values=values)
    return replace(schema, coordinates=tuple(coordinates), attrs=attrs)


def _may_be_rounded(coordinate: Coordinate, here: dict[str, Any], there: dict[str, Any]) -> bool:
    if "first" not in here or here["sha256"] == there["sha256"] or here["size"] != there["size"]:
        return False
    return _agree(coordinate, np.array([there["first"], there["last"]], np.float64), [0, -1])


def _agree(coordinate: Coordinate, stored: NDArray[np.float64], at: slice | list[int]) -> bool:
    """Each value is held to its own last place: a start of 1e-300 is not a start of zero."""
    values = coordinate.values[at]
    size = np.minimum(abs(values), abs(stored))
    allowed = _ULPS * np.spacing(size)
    if coordinate.attrs.get("scale") == "log":
        exponent = abs(np.log10(coordinate.values[[0, -1]])).max()
        allowed += _EXPONENT_ULPS * np.spacing(exponent) * np.log(10) * size
    return bool((abs(values - stored) <= allowed).all())


def _stored_values(
    location: Location, header: Header, coordinate: Coordinate, commit_mark: str
) -> NDArray[np.float64] | None:
    size = len(coordinate.values)
    try:
        (side,) = header.arrays[coordinate.name]["chunk_grid"]["configuration"]["chunk_shape"]
        count = len(range(0, size, side))
    except (KeyError, TypeError, ValueError):
        return None
    array = ChunkedArray(coordinate.name, "float64", np.nan, (size,), (side,), header.stamp)
    chunks = []
    for position in range(count):
        deadline = time.monotonic() + _WAIT_SECONDS
        while (chunk := location.read(array.key([position]))) is None and time.monotonic() < deadline:
            if location.read(f"{commit_mark}/{METADATA}"):  # written after the axes, so look once more
                deadline = 0
            time.sleep(_POLL_SECONDS)
        if chunk is None or not is_intact(chunk):
            return None
        chunks.append(array.decode(chunk))
    return np.concatenate(chunks)[:size] if chunks else None
