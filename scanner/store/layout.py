"""The arrays and the header that a scan has in a store, given the shape of its tiles."""

from typing import Any

from scanner.store.chunks import ChunkedArray
from scanner.store.header import Header, make_header, stamp_in
from scanner.store.schema import Coordinate, Schema

_AXIS_CHUNK = 1 << 20


def is_laid_out_for(header: Header, schema: Schema) -> bool:
    """Whether the store's arrays take the very chunks that this scan would write."""
    try:
        wanted = new_header(schema, stored_tile(header, schema), header.attrs).arrays
        return all(_encoding(header.arrays[name]) == _encoding(array) for name, array in wanted.items())
    except (KeyError, TypeError, ValueError):
        return False


def stored_tile(header: Header, schema: Schema) -> tuple[int, ...]:
    chunk_shape = header.arrays[schema.variables[0].name]["chunk_grid"]["configuration"]["chunk_shape"]
    tile = tuple(int(side) for side in chunk_shape[: len(schema.shape)])
    if not all(1 <= side <= size for side, size in zip(tile, schema.shape, strict=True)):
        raise ValueError(tile)
    return tile


def _encoding(array: dict[str, Any]) -> list[Any]:
    facts = ("shape", "data_type", "chunk_grid", "chunk_key_encoding")
    return [array[fact] for fact in facts] + [codec["name"] for codec in array["codecs"]]


def variable_arrays(schema: Schema, tile: tuple[int, ...], stamp: bytes | None) -> tuple[ChunkedArray, ...]:
    return tuple(
        ChunkedArray(
            v.name, v.dtype, v.fill, schema.shape + schema.cell_shape(v), tile + schema.cell_shape(v), stamp
        )
        for v in schema.variables
    )


def coordinate_array(coordinate: Coordinate, tile: tuple[int, ...], stamp: bytes | None) -> ChunkedArray:
    size = len(coordinate.values)
    side = min(size, _AXIS_CHUNK) if coordinate.dim == coordinate.name else tile[0]
    types: dict[str, tuple[str, float | str]] = {"f": ("float64", float("nan")), "i": ("int64", 0)}
    dtype, fill = types.get(coordinate.values.dtype.kind, ("string", ""))
    return ChunkedArray(coordinate.name, dtype, fill, (size,), (side,), stamp)


def new_header(schema: Schema, tile: tuple[int, ...], root_attrs: dict[str, Any]) -> Header:
    stamp = stamp_in(root_attrs)
    arrays = {c.name: coordinate_array(c, tile, stamp).metadata([c.dim], c.attrs) for c in schema.coordinates}
    columns = " ".join(sorted(c.name for c in schema.coordinates if c.name != c.dim))
    for variable, array in zip(schema.variables, variable_arrays(schema, tile, stamp), strict=True):
        attrs = {"long_name": variable.long_name, **variable.attrs} | (
            {"coordinates": columns} if columns else {}
        )
        arrays[variable.name] = array.metadata(schema.dims + variable.along, attrs)
    return make_header(root_attrs, arrays)
