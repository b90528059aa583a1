"""Lay out one call's inputs and outputs where compiled code finds them."""

from __future__ import annotations

import math
import struct
import threading
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.codes import MAX_STATES
from scanner.kernel.compiling.native import Library
from scanner.kernel.layout import (
    BLOCK,
    BLOCKS,
    JOB,
    KINK_SLOTS,
    NOTE_ROWS,
    OUTPUT_ROOM,
    SCRATCH_ROWS,
    SEGMENT_ROWS,
    WIDTH,
)
from scanner.settings import Settings

_ROW_BYTES = 8 * WIDTH
_STATES_IN_CACHE = 48  # of all blocks together: more would crowd the processor's cache
_per_thread = threading.local()


class Stopped(Exception):
    """The caller raised the stop flag before all cells were done."""


def _workspace(size: int) -> int:
    """The address of this thread's workspace. It is kept, as fresh pages cost more than a small call."""
    if len(getattr(_per_thread, "memory", ())) < size + _ROW_BYTES:
        _per_thread.memory = np.zeros(size + _ROW_BYTES, np.uint8)
    return -(-_per_thread.memory.ctypes.data // _ROW_BYTES) * _ROW_BYTES


def _lasting_rows(facts: Mapping[str, Any]) -> list[int]:
    """The rows of a block that a cell of this system takes from one step to the next."""
    used = {
        (): 1,
        (MAX_STATES,): max(
            facts.get(name, 0) for name in ("states", "switches", "peaks", "delays", "events")
        ),
    }
    used[OUTPUT_ROOM,] = facts["outputs"]
    spans = [
        (f.offset, used.get(f.shape, 0)) for f in BLOCK.values() if f.offset < BLOCK["time_slope"].offset
    ]
    for name in ("recalled", "latest"):
        spans += [
            (BLOCK[name].offset + row * MAX_STATES, facts.get("delays", 0)) for row in range(SEGMENT_ROWS)
        ]
    spans.append((BLOCK["constant"].offset, facts["rows"]))
    return [row for first, count in spans for row in range(first, first + count)]


def _pack(job: NDArray[np.int64], contents: Mapping[str, NDArray | float]) -> None:
    for name, value in contents.items():
        number = value.ctypes.data if isinstance(value, np.ndarray) else value
        struct.pack_into("d" if JOB[name].kind == "float" else "q", job.data, 8 * JOB[name].offset, number)


@lru_cache(maxsize=64)
def _blank_job(code: Library) -> tuple[NDArray[np.int64], dict[str, NDArray | float]]:
    """A job with all that a system's code settles, and the arrays that it points to."""
    facts = {name: fact for name, fact in code.facts.items() if name in JOB}
    lasting = _lasting_rows(facts)
    contents: dict[str, NDArray | float] = {
        **{name: np.array(f, np.int64) if isinstance(f, list) else f for name, f in facts.items()},
        **{name: code.address(name) for name in JOB if name.startswith(("derive_", "evaluate_"))},
        "block_count": min(max(_STATES_IN_CACHE // max(facts["states"], 1), 1), BLOCKS),
        "lasting_rows": np.array(lasting, np.int64),
        "lasting_count": len(lasting),
    }
    job = np.zeros(len(JOB), np.int64)
    _pack(job, contents)
    return job, contents


def history_fields(delays: int, slots: int) -> dict[str, Any]:
    """Room for each lane's last `slots` steps, a power of two. Only what is used takes up memory."""
    size = 2 * KINK_SLOTS + slots * SEGMENT_ROWS * delays if delays else 0
    return {"history_slots": slots, "ring_size": size, "history": np.empty(BLOCKS * WIDTH * size)}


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
        "spectrum": np.zeros(states * (states + 2)),
        "seated": np.zeros(WIDTH, np.int64),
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
