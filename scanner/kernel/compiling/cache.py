"""Keep compiled code on disk, under a hash of everything that it depends on."""

import hashlib
import json
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from scanner.kernel.compiling.installation import folder_of
from scanner.kernel.compiling.native import processor
from scanner.kernel.compiling.process import LIBRARIES, check_keyed, keyed_modules
from scanner.kernel.compiling.sources import PACKAGE
from scanner.kernel.compiling.stages import BACKEND, FRONTEND
from scanner.kernel.compiling.watch import compiling

Compiled = tuple[bytes, dict[str, Any]]  # an object file, and facts about it
_CHECKSUM_BYTES = 32
_COMPILER = "".join(f"import {module}\n" for module in (__name__, FRONTEND, BACKEND))
# Where libraries state their versions. Their metadata may be missing, or be that of another copy.
_VERSION_FILES = ("__init__.py", "_version.py", "version.py", "release.py")


@cache
def _environment() -> bytes:
    digest = hashlib.sha256(repr((processor(), sys.implementation.cache_tag)).encode())
    for folder in filter(None, map(folder_of, (*LIBRARIES, "sympy", "mpmath"))):
        for name in _VERSION_FILES:
            with suppress(OSError):
                digest.update(Path(folder, name).read_bytes())
    return digest.digest()


def _file_name(description: str, texts: dict[str, bytes]) -> str:
    hashes = {module: hashlib.sha256(text).hexdigest() for module, text in texts.items()}
    key = _environment() + json.dumps([description, hashes]).encode()
    return hashlib.sha256(key).hexdigest()[:40] + ".kernel"


def _folders() -> Iterator[Path]:
    """The usable cache folders, best first."""
    with suppress(OSError, RuntimeError):  # the second where the user has no home
        default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "eco-scanner")
        folder = Path(os.environ.get("SCANNER_CACHE_DIR") or default).expanduser()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        yield folder
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else None
        folder = Path(tempfile.gettempdir(), f"eco-scanner-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        # The files are machine code, so a folder that another user could fill must not be read.
        found = folder.lstat()
        if user is None or (found.st_uid == user and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
            yield folder


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> Compiled | None:
    with suppress(OSError):
        data = path.read_bytes()
        checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if _checksum(path, content) == checksum:
            facts, code = content.split(b"\n", 1)
            return code, json.loads(facts)
    return None


def _write(path: Path, compiled: Compiled) -> bool:
    content = json.dumps(compiled[1]).encode() + b"\n" + compiled[0]
    partial = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        partial.write_bytes(_checksum(path, content) + content)
        partial.replace(path)
    except OSError:
        return False
    finally:
        with suppress(OSError):
            partial.unlink()
    return True


def cached(description: str, build: Callable[[], Compiled], source: str | None = None) -> Compiled:
    """What `build` returns, from disk if it is there. With no folder to write to, it is just not kept.

    The key covers all that `source` imports, or else `build`'s own module, and no more can be compiled in.
    """
    texts = PACKAGE.imported_by(_COMPILER + (f"import {build.__module__}" if source is None else source))
    check_keyed(texts)  # if this is part of another build
    name = _file_name(description, texts)
    for folder in _folders():
        if found := _read(folder / name):
            return found
    before = keyed_modules.set(texts)
    try:
        with compiling():
            compiled = build()
    finally:
        keyed_modules.reset(before)
    if PACKAGE.are_unchanged(texts):  # or `build` may have run a newer file than the key has
        for folder in _folders():
            if _write(folder / name, compiled):
                break
    return compiled
