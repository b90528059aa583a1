"""The compiled solver, set up for one model."""

import ctypes
import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from scanner.auditing.solver.records import CELL, TABLES, WORK
from scanner.auditing.tape import opcodes
from scanner.auditing.tape.program import Program
from scanner.kernel.compiling.cache import Compiled, cached
from scanner.kernel.compiling.native import Library, processor
from scanner.kernel.compiling.stages import to_bitcode, to_machine_code

_ENTRIES = ["begin", "advance"]
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)


@cache
def _library() -> Library:
    def build() -> Compiled:
        source = f"from scanner.auditing.solver.driver import {', '.join(_ENTRIES)}"
        return to_machine_code(to_bitcode(source, _ENTRIES), {}, processor()), {}

    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(opcodes.__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources) + str(CELL).encode())
    return Library(*cached(f"audit {digest.hexdigest()}", build))


class Solver:
    """One workspace, so one thread at a time."""

    def __init__(self, program: Program, parameters: int) -> None:
        self._program = program  # keeps the tables alive
        self._slots = np.column_stack([program.numbers, np.zeros_like(program.numbers)])
        self._work = work = np.zeros((), WORK)
        for name in TABLES:
            work[name] = program.tables[name].ctypes.data, len(program.tables[name])
        count = len(program.signed)
        work["slots"], work["states"], work["parameters"] = self._slots.ctypes.data, count, parameters
        work["has_triggers"] = any(when != opcodes.NO_SLOT for _, _, when in program.tables["events"])
        work["signed"][:count], work["tally"][:count] = program.signed, program.tallies

    def run(self, entry: str, cells: np.ndarray, which: np.ndarray) -> None:
        """One call a cell, so that Ctrl-C is heard between them."""
        function, work = _ENTRY(_library().address(entry)), self._work.ctypes.data
        for address in (cells.ctypes.data + cells.itemsize * which).tolist():
            function(work, address)
