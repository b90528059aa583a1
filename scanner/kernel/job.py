"""Lay out one call's inputs and outputs where compiled code finds them."""

from __future__ import annotations

import ctypes
import math
import struct
import threading
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.layout import BLOCK, BLOCKS, JOB, NOTE_ROWS, SCRATCH_ROWS, SMALL_MATRIX, WIDTH
from scanner.settings import Settings

_ROW_BYTES = 8 * WIDTH
_VECTORS_IN_FLIGHT = 12
_per_thread = threading.local()


class Stopped(Exception):
    """The caller raised the stop flag before all cells were done."""


def _workspace(size: int) -> int:
    """The address of this thread's workspace. It is kept, as fresh pages cost more than a small call."""
    if len(getattr(_per_thread, "memory", ())) < size + _ROW_BYTES:
        _per_thread.memory = np.zeros(size + _ROW_BYTES, np.uint8)
    return -(-_per_thread.memory.ctypes.data // _ROW_BYTES) * _ROW_BYTES


@cache
def _lapack_eigenvalues() -> int:
    """The address of LAPACK's dgeev."""
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__["dgeev"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name(capsule))


def _block_count(states: int, is_anchored: bool) -> int:
    """Enough blocks to hide the latency of a stage. More would only crowd the processor's cache."""
    vectors = states * (1 if "+avx512f" in processor()[2] else 2) * (1 + is_anchored)
    return min(max(_VECTORS_IN_FLIGHT // vectors, 1), BLOCKS)


def _pack(job: NDArray[np.int64], contents: Mapping[str, NDArray | float]) -> None:
    for name, value in contents.items():
        number = value.ctypes.data if isinstance(value, np.ndarray) else value
        struct.pack_into("d" if JOB[name].kind == "float" else "q", job.data, 8 * JOB[name].offset, number)


@lru_cache(maxsize=64)
def _blank_job(code: Library) -> tuple[NDArray[np.int64], dict[str, NDArray | float]]:
    """A job with all that a system's code settles, and the arrays that it points to."""
    facts = {name: fact for name, fact in code.facts.items() if name in JOB}
    contents: dict[str, NDArray | float] = {
        **{name: np.array(f, np.int64) if isinstance(f, list) else f for name, f in facts.items()},
        **{name: code.address(name) for name in JOB if name.startswith(("derive_", "evaluate_"))},
        "block_count": _block_count(facts["states"], bool(facts.get("anchored"))),
        "lapack_eigenvalues": _lapack_eigenvalues() if facts["states"] > SMALL_MATRIX else 0,
    }
    job = np.zeros(len(JOB), np.int64)
    _pack(job, contents)
    return job, contents


def run_job(
    functions: Mapping[str, Library],
    entry: str,
    code: Library,
    inputs: Sequence[ArrayLike],
    cells: int,
    settings: Settings,
    stop: NDArray[np.uint8] | None,
    fields: Mapping[str, NDArray | float],
) -> None:
    """Call `entry`, one of some `functions`, on a system's `code`.

    `inputs` are its parameters and then its starts, and `fields` are further fields of the job.
    """
    stop = np.zeros(1, np.uint8) if stop is None else stop
    columns = [np.ascontiguousarray(column, np.float64) for column in inputs]
    if any(column.shape not in ((1,), (cells,)) for column in columns):
        raise ValueError(f"Every column must hold one value or {cells}.")
    block_bytes = (NOTE_ROWS + BLOCK["constant"].offset + code.facts["rows"]) * _ROW_BYTES
    blocks = _workspace((BLOCKS + 1) * block_bytes + SCRATCH_ROWS * _ROW_BYTES) + NOTE_ROWS * _ROW_BYTES
    blank, states = _blank_job(code), code.facts["states"]
    contents = {
        "lapack_space": np.zeros(states * (states + 6) + 5),
        "dt": settings.dt or 0.0,
        "rtol": settings.rtol,
        "t_max": settings.t_max,
        "cutoff_level": math.log(settings.extinct_below) if settings.extinct_below else -math.inf,
        "cells": cells,
        "columns": np.array([column.ctypes.data for column in columns], np.int64),
        "column_strides": np.array([len(column) > 1 for column in columns], np.int64),
        "block_bytes": block_bytes,
        "blocks": blocks,
        "probe": blocks + BLOCKS * block_bytes + SCRATCH_ROWS * _ROW_BYTES,
        "stop": stop,
        **{name: library.address(name) for name, library in functions.items() if name != entry},
        **fields,
    }
    job = blank[0].copy()
    _pack(job, contents)
    functions[entry].call(entry, job.ctypes.data)
    if stop[0]:
        raise Stopped
