"""The outer layers of a chunk, which prove that it is whole and say which scan wrote it.

The stamp is part of the chunk, so it lands in the same write as the cells that it vouches for. zarr has no
field for it, but a Zstandard frame (RFC 8878) can hold bytes that decode to nothing: blocks that repeat one
byte zero times. A skippable frame would be plainer, but TensorStore refuses a second frame.
"""

import struct
from typing import Any

import google_crc32c
from numcodecs import zstd

STAMP_BYTES = 16

_CHECKSUM_BYTES = 4
_MAGIC = struct.pack("<I", 0xFD2FB528)
_FRAME_START = _MAGIC + bytes([0xC0, 0x38])  # the window is one block, and the content's size follows
_FRAME_HEADER = struct.Struct("<6sQ")
_BLOCK_BYTES = 1 << 17
_RAW, _REPEAT = 0, 1  # kinds of block


def seal_codecs(stamp: bytes | None) -> list[dict[str, Any]]:
    """zarr's names for the layers. A store of 0.1.0 has no stamp."""
    carrier = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}
    return [*([carrier] if stamp else []), {"name": "crc32c"}]


def sealed(packed: bytes, stamp: bytes | None) -> bytes:
    if stamp:  # blosc has packed the bytes already, so they go into raw blocks
        parts: list[Any] = [_FRAME_HEADER.pack(_FRAME_START, len(packed)), _stamp_blocks(stamp)]
        for start in range(0, len(packed), _BLOCK_BYTES):
            block = memoryview(packed)[start : start + _BLOCK_BYTES]
            parts += [_block_header(_RAW, len(block), is_last=start + len(block) == len(packed)), block]
        packed = b"".join(parts)
    return packed + _checksum(packed)


def unsealed(chunk: bytes) -> bytes:
    content = chunk[:-_CHECKSUM_BYTES]
    return bytes(zstd.decompress(content)) if is_zstd(chunk) else content


def is_intact(chunk: bytes) -> bool:
    """Whether a chunk ends in the checksum of its content."""
    return len(chunk) > _CHECKSUM_BYTES and _checksum(chunk[:-_CHECKSUM_BYTES]) == chunk[-_CHECKSUM_BYTES:]


def is_zstd(chunk: bytes) -> bool:
    return chunk.startswith(_MAGIC)


def stamp_of(chunk: bytes) -> bytes | None:
    blocks = chunk[_FRAME_HEADER.size : _FRAME_HEADER.size + 4 * STAMP_BYTES]
    stamp = blocks[3::4]
    is_stamped = chunk.startswith(_FRAME_START) and len(stamp) == STAMP_BYTES
    return stamp if is_stamped and blocks == _stamp_blocks(stamp) else None


def _stamp_blocks(stamp: bytes) -> bytes:
    header = _block_header(_REPEAT, 0, is_last=False)
    return b"".join(header + bytes([byte]) for byte in stamp)


def _block_header(kind: int, size: int, *, is_last: bool) -> bytes:
    return (size << 3 | kind << 1 | is_last).to_bytes(3, "little")


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(_CHECKSUM_BYTES, "little")
