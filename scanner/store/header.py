"""A store's root `zarr.json`: the one file that says what the store is."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scanner._version import __version__
from scanner.errors import ScannerError
from scanner.store.location import Location
from scanner.store.schema import FORMAT_VERSION, SCAN_ID

METADATA = "zarr.json"


@dataclass(frozen=True)
class Header:
    content: bytes
    attrs: dict[str, Any]
    arrays: dict[str, Any]  # name -> its zarr metadata

    @property
    def stamp(self) -> bytes | None:
        """What this scan's chunks carry. None in a store of 0.1.0."""
        return stamp_in(self.attrs)

    @property
    def fence(self) -> bytes:
        """The header while its scan is being removed. A blank line changes its bytes, and nothing else."""
        return self.content + b"\n"


def stamp_in(attrs: Mapping[str, Any]) -> bytes | None:
    return bytes.fromhex(attrs[SCAN_ID]) if SCAN_ID in attrs else None


def to_json(metadata: dict[str, Any]) -> bytes:
    return json.dumps(metadata, allow_nan=False, separators=(",", ":")).encode()


def make_header(attrs: dict[str, Any], arrays: dict[str, Any]) -> Header:
    # With the arrays' metadata repeated here, xarray opens the store in one read and without a warning.
    consolidated = {"kind": "inline", "must_understand": False, "metadata": arrays}
    root = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attrs,
        "consolidated_metadata": consolidated,
    }
    return Header(to_json(root), attrs, arrays)


def read_header(location: Location) -> Header | None:
    """None unless a store of ours is there. One of a newer format is refused."""
    return parse_header(location, location.read(METADATA) or b"")


def parse_header(location: Location, content: bytes) -> Header | None:
    try:
        root = json.loads(content)
        attrs = dict(root["attributes"])
        version, writer = attrs["format_version"], attrs["scanner_version"]
        arrays = dict((root.get("consolidated_metadata") or {}).get("metadata", {}))
        stamp_in(attrs)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    if version != FORMAT_VERSION:
        raise ScannerError(
            f"The store {location} has format version {version!r}, written by eco-scanner {writer!r}. This "
            f"is eco-scanner {__version__}, which reads format version {FORMAT_VERSION}. Install a newer "
            "release."
        )
    return Header(content, attrs, arrays) if "model" in attrs else None
