"""Lay out one call's inputs and outputs where compiled code finds them."""

from __future__ import annotations

import ctypes
import math
import struct
import threading
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.kernel.compiling.native import Library
from scanner.kernel.layout import BLOCK, BLOCKS, JOB, WIDTH
from scanner.settings import Settings

if TYPE_CHECKING:
    from scanner.model import Model

Values = Mapping[str, ArrayLike]
_ROW_BYTES = 8 * WIDTH
_per_thread = threading.local()


class Stopped(Exception):
    """The caller raised the stop flag before all cells were done."""


def _workspace(size: int) -> int:
    """The address of this thread's workspace. It is kept, as fresh pages cost more than a small call."""
    if len(getattr(_per_thread, "memory", ())) < size + _ROW_BYTES:
        _per_thread.memory = np.zeros(size + _ROW_BYTES, np.uint8)
    return -(-_per_thread.memory.ctypes.data // _ROW_BYTES) * _ROW_BYTES


def lapack_eigenvalues() -> int:
    """The address of LAPACK's dgeev."""
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__["dgeev"]
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name(capsule))


def run_job(
    library: Library,
    entry: str,
    code: Library,
    model: Model,
    values: Values,
    cells: int,
    settings: Settings,
    stop: NDArray[np.uint8] | None,
    fields: Mapping[str, NDArray | float],
) -> None:
    """Call `entry` of `library` on the model's `code`. `fields` are further fields of the job."""
    stop = np.zeros(1, np.uint8) if stop is None else stop
    columns = [
        np.ascontiguousarray(values.get(name, default), np.float64)
        for name, default in (*model.parameters.items(), *model.initial.items())
    ]
    if any(column.shape not in ((1,), (cells,)) for column in columns):
        raise ValueError(f"Every column must hold one value or {cells}.")
    block_bytes = (BLOCK["constant"].offset + code.facts["constants"]) * _ROW_BYTES
    blocks = _workspace((BLOCKS + 1) * block_bytes)
    contents = {
        **code.facts,
        **{name: code.address(name) for name in ("derive_constants", "evaluate_rates", "evaluate_outputs")},
        "dt": settings.dt or 0.0,
        "rtol": settings.rtol,
        "t_max": settings.t_max,
        "cutoff_level": math.log(settings.extinct_below) if settings.extinct_below else -math.inf,
        "cells": cells,
        "columns": np.array([column.ctypes.data for column in columns], np.int64),
        "column_strides": np.array([len(column) > 1 for column in columns], np.int64),
        "block_bytes": block_bytes,
        "blocks": blocks,
        "probe": blocks + BLOCKS * block_bytes,
        "scratch": blocks + BLOCKS * block_bytes,
        "stop": stop,
        **fields,
    }
    job = np.zeros(len(JOB), np.int64)
    for name, value in contents.items():
        number = value.ctypes.data if isinstance(value, np.ndarray) else value
        struct.pack_into("d" if JOB[name].kind == "float" else "q", job.data, 8 * JOB[name].offset, number)
    library.call(entry, job.ctypes.data)
    if stop[0]:
        raise Stopped
