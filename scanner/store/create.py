"""Making a store, or taking up one that exists.

The root `zarr.json` is written first, in one step, and only if absent. Everything else follows from it and
is written by whoever finds it missing, so a kill at any moment and any number of racing parts are harmless.
"""

from contextlib import suppress

from scanner.errors import ScannerError
from scanner.store.axes import with_stored_axes
from scanner.store.chunks import ChunkedArray
from scanner.store.compare import differences
from scanner.store.header import METADATA, Header, read_header, to_json
from scanner.store.layout import coordinate_array, is_laid_out_for, new_header, stored_tile, variable_arrays
from scanner.store.location import PARTIAL, Location
from scanner.store.schema import Coordinate, Schema
from scanner.store.tiles import TileStore

_MOST_DIFFERENCES = 12
_CURE = "Choose another store, or replace this one with overwrite=True (--overwrite)."
_FOLDER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def inspect_store(location: Location, schema: Schema, *, overwrite: bool) -> Header | None:
    """Without writing, refuse a place that this scan may not use. Returns the header to resume, if any."""
    # List before reading: whatever a racing part has written by now came after its header.
    entries = [name for name in location.entries() if not _is_litter(name)]
    header = read_header(location)
    if header is None:
        if entries:
            raise ScannerError(
                f"{location} exists and is not a store written by eco-scanner, so it is left as it is, even "
                "with overwrite. Choose another path, or remove it yourself."
            )
        return None
    if overwrite:
        return None
    _require_same_scan(location, header, with_stored_axes(location, header, schema))
    return header


def open_for_writing(
    location: Location, schema: Schema, tile: tuple[int, ...], *, overwrite: bool
) -> tuple[TileStore, Schema]:
    """After `inspect_store`. A store that exists keeps its own shape of tile, and its own axes."""
    new = new_header(schema, tile, schema.attrs_with_id)
    if overwrite and (old := read_header(location)):
        _replace(location, old, new)
    elif location.read(METADATA) is None:
        location.write_if_absent(METADATA, new.content)
    header = read_header(location)
    if header is None:
        raise ScannerError(f"Another program is writing to {location}. Choose another path.")
    schema = with_stored_axes(location, header, schema)
    _require_same_scan(location, header, schema)
    store = stored_tiles(location, header, schema)

    for name in location.entries():
        if _is_draft(name) and name.startswith(METADATA):
            location.discard(name)
    for coordinate in schema.coordinates:
        _write_coordinate(store, coordinate_array(coordinate, store.tile_shape, header.stamp), coordinate)
    for name in new.arrays:
        key, content = f"{name}/{METADATA}", to_json(header.arrays[name])
        if location.read(key) != content:
            location.write(key, content, store.require_header)
    return store, schema


def stored_tiles(location: Location, header: Header, schema: Schema) -> TileStore:
    """The tiles of a store that `inspect_store` has accepted, as they are."""
    tile = stored_tile(header, schema)
    return TileStore(location, header.content, tile, variable_arrays(schema, tile, header.stamp))


def _is_draft(name: str) -> bool:
    return name.startswith((METADATA, "probe.")) and name.endswith(PARTIAL)


def _is_litter(name: str) -> bool:
    name = name.removeprefix("._")  # macOS keeps such a twin of each file on a disk that is not its own kind
    return _is_draft(name) or name in _FOLDER_LITTER


def _replace(location: Location, old: Header, new: Header) -> None:
    location.write(METADATA, old.fence)  # the old scan's writers stop once the header's bytes change
    try:
        for name in sorted(location.entries(), key=lambda name: name not in ("regime", "fraction")):
            if name in old.arrays or name in new.arrays:
                location.remove(name)
    except ScannerError:
        with suppress(ScannerError):
            if location.read(METADATA) == old.fence:
                location.write(METADATA, old.content)
        raise
    # The new header comes last: a kill leaves an unfinished old scan, never old tiles under the new header.
    location.write(METADATA, new.content)


def _require_same_scan(location: Location, header: Header, schema: Schema) -> None:
    if found := differences(header.attrs, schema.attrs):
        if len(found) > _MOST_DIFFERENCES:
            found[_MOST_DIFFERENCES:] = [f"and {len(found) - _MOST_DIFFERENCES} more"]
        listed = "".join(f"\n  {phrase}" for phrase in found)
        raise ScannerError(f"The store {location} holds a different scan:{listed}\n{_CURE}")
    if not is_laid_out_for(header, schema):
        raise ScannerError(
            f"The arrays of {location} were rewritten by another program, so it cannot go on. {_CURE}"
        )


def _write_coordinate(store: TileStore, array: ChunkedArray, coordinate: Coordinate) -> None:
    (side,) = array.chunk_shape
    for position, start in enumerate(range(0, len(coordinate.values), side)):
        if not array.owns(store.location.read(array.key([position]))):
            store.write_chunks([array], [position], [coordinate.values[start : start + side]])
