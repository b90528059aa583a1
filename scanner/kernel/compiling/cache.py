"""Keep compiled code on disk, under a hash of everything that it depends on."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scanner.kernel.compiling.native import processor
from scanner.kernel.compiling.watch import compiling

Compiled = tuple[bytes, dict[str, Any]]  # an object file, and facts about it
_PACKAGE = Path(__file__).parents[2]
_CHECKSUM_BYTES = 32
_COMPILED_IN = ("kernel/**/*.py", "facts/*.py", "model/*.py", "codes.py", "settings.py")


@cache
def _environment() -> bytes:
    digest = hashlib.sha256(
        repr((processor(), [version(p) for p in ("numba", "llvmlite", "sympy")])).encode()
    )
    for path in sorted(path for pattern in _COMPILED_IN for path in _PACKAGE.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.digest()


def _folders() -> Iterator[Path]:
    """The usable cache folders, best first."""
    chosen = os.environ.get("SCANNER_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    fallback = Path(tempfile.gettempdir(), f"eco-scanner-{user}")
    for folder in (Path(chosen or Path(home, "eco-scanner")), fallback):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The files are machine code, so a folder that another user planted must not be read.
            if folder != fallback or user is None or folder.lstat().st_uid == user:
                yield folder


def _read(path: Path) -> Compiled | None:
    with suppress(OSError):
        data = path.read_bytes()
        checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() == checksum:
            facts, code = content.split(b"\n", 1)
            return code, json.loads(facts)
    return None


def _write(path: Path, compiled: Compiled) -> bool:
    content = json.dumps(compiled[1]).encode() + b"\n" + compiled[0]
    partial = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        partial.write_bytes(hashlib.sha256(content).digest() + content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True


def cached(description: str, build: Callable[[], Compiled]) -> Compiled:
    """What `build` returns, from disk if it is there. With no folder to write to, it is just not kept."""
    name = hashlib.sha256(_environment() + description.encode()).hexdigest()[:40] + ".kernel"
    for folder in _folders():
        if found := _read(folder / name):
            return found
    with compiling():
        compiled = build()
    for folder in _folders():
        if _write(folder / name, compiled):
            break
    return compiled
