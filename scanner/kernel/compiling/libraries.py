"""Compiled code, built or loaded once a process, and that of each model."""

from __future__ import annotations

import json
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from scanner.kernel.compiling.cache import Compiled, cached
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.stages import to_bitcode, to_machine_code
from scanner.kernel.compiling.tapes import VECTOR_FUNCTIONS, llvm_text

if TYPE_CHECKING:
    from scanner.facts.system import System

_PINNED = "scanner.kernel.compiling.pinned"  # not written as an import, which every model's key would follow
_PINNED_SOURCE = f"from {_PINNED} import loop\n"
_VECTORS_SOURCE = (
    f"from scanner.kernel.simd.exports import entries\nglobals().update(entries({VECTOR_FUNCTIONS}))"
)
_MODEL_SOURCE = f"import {__name__}\n"
_loaded: dict[str, Library] = {}
_bitcode: dict[str, bytes] = {}
_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)


def library(description: str, build: Callable[[], Compiled], source: str) -> Library:
    with _locks[description]:
        if description not in _loaded:
            _loaded[description] = Library(*cached(description, build, source))
    return _loaded[description]


def shared_bitcode(source: str, entries: Sequence[str]) -> bytes:
    """What numba compiles once for all models."""
    with _locks[source]:
        if source not in _bitcode:
            _bitcode[source] = cached(source, lambda: (to_bitcode(source, entries), {}), source)[0]
    return _bitcode[source]


def tapes_to_machine_code(
    tapes: Mapping[str, Sequence[tuple]], target: Sequence[str], assembly: bool = False, loop: bytes = b""
) -> bytes:
    """A function for each tape and, if its bitcode is given, the pinned `loop` that calls "slopes"."""
    text, parts = llvm_text(tapes), [loop] if loop else []
    if "@vector_" in text:
        parts.append(shared_bitcode(_VECTORS_SOURCE, [f"vector_{name}" for name in VECTOR_FUNCTIONS]))
    return to_machine_code(text, {}, target, assembly, parts)


def model_code(system: System, pinned: bool = False) -> Library:
    """A model's functions for the drivers or, if `pinned`, its own loop for steps of one length."""

    def build() -> Compiled:
        from scanner.kernel.symbolic.program import level_program, pinned_program

        program, loop = pinned_program(system) if pinned else level_program(system), b""
        if pinned:
            shape = program.facts["states"], bool(program.facts["may_shift"])
            loop = shared_bitcode(f"{_PINNED_SOURCE}march = loop{shape}", ["march"])
        return tapes_to_machine_code(program.tapes, processor(), loop=loop), program.facts

    return library(json.dumps([pinned, system.key]), build, _MODEL_SOURCE + _PINNED_SOURCE * pinned)
