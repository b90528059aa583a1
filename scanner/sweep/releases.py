"""Taking up a store that another release wrote."""

import warnings
from collections.abc import Sequence

from scanner._version import __version__
from scanner.errors import ScannerError
from scanner.store.create import stored_tiles
from scanner.store.earlier import FIRST_RELEASE
from scanner.store.header import Header
from scanner.store.location import Location
from scanner.store.schema import Schema
from scanner.sweep.tiling import Tiling


def refuse_to_mix_versions(location: Location, header: Header, schema: Schema) -> None:
    writer = header.attrs["scanner_version"]
    if writer == __version__:
        return
    store = stored_tiles(location, header, schema)
    if any(store.check_tile(tile.position) is None for tile in Tiling(schema.shape, store.tile_shape)):
        raise ScannerError(
            f"The unfinished store {location} was begun by eco-scanner {writer!r}, and this is version "
            f"{__version__}, whose numbers may differ. Go on with that version, or start again with "
            "overwrite=True (--overwrite)."
        )


def warn_of_states_now_signed(location: Location, header: Header, inferred: Sequence[str]) -> None:
    if inferred and header.attrs["scanner_version"] == FIRST_RELEASE:
        warnings.warn(
            f"The store {location} is done, but eco-scanner {FIRST_RELEASE} computed it with "
            f"{', '.join(inferred)} stopped at zero. To compute it with signed states, use "
            "overwrite=True (--overwrite).",
            stacklevel=5,  # the caller of `scan`
        )
