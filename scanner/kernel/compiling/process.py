"""Call a function in a Python process of its own, which never outlives the wish for its result."""

import hashlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from scanner.errors import ScannerError
from scanner.kernel.compiling.installation import VERSIONED_NAME, folder_of, import_path, interpreters
from scanner.kernel.compiling.sources import PACKAGE
from scanner.kernel.compiling.worker import KIND_OF_PYTHON, RESULT, STARTED

LIBRARIES = ("numba", "llvmlite", "numpy")
# The modules under whose hash the result will be kept, if it will be.
keyed_modules: ContextVar[dict[str, bytes] | None] = ContextVar("keyed_modules", default=None)

_WORKER = "scanner.kernel.compiling.worker"
_BOOT = "import pickle, sys; exec(pickle.load(sys.stdin.buffer)); serve()  # eco-scanner's compiler"
_WHERE_PYTHON_IS = ("PYTHONHOME", "PYTHONPLATLIBDIR", "PYTHONPYCACHEPREFIX", "PYTHONDONTWRITEBYTECODE")
# A fixed order of sets gives the same code every time. LLVM optimises later, and nothing here needs threads.
_SETTINGS = {"PYTHONHASHSEED": "0", "NUMBA_OPT": "0", "OPENBLAS_NUM_THREADS": "1"}
_WINDOWS_CTRL_C = 0xC000013A
_STOPS = {_WINDOWS_CTRL_C: "Ctrl-C"} | {
    -number: number.name
    for number in signal.Signals
    if number.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL")
}
_MOST_OUTPUT_SHOWN = 4000


class CompilerError(ScannerError, RuntimeError):
    """The compiler could not be started, was stopped, or failed."""


class CompilerFailed(CompilerError):
    """It ran, and raised or crashed."""


class _Errand:
    """The processes of one thread, which another thread can call off."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_off = False
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, python: str) -> subprocess.Popen[bytes]:
        ours = {
            n: v
            for n, v in os.environ.items()
            if n in _WHERE_PYTHON_IS or not n.startswith(("PYTHON", "NUMBA_"))
        }
        with self._lock:
            if self._is_off:
                raise CompilerError("The compile was called off.")
            self._process = subprocess.Popen(
                [python, "-S", "-P", "-c", _BOOT],  # no sitecustomize or .pth files, and no working folder
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=ours | _SETTINGS,
                cwd=os.path.dirname(python),  # numba reads settings from a file in the working folder
            )
            return self._process

    def call_off(self) -> None:
        with self._lock:
            self._is_off = True
            if self._process:
                self._process.kill()
                self._process.wait()


_errand: ContextVar[_Errand] = ContextVar("errand")


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Do `work` on another thread and wait for it, unless the block raises: then its compiler is ended.

    Its errors are dropped. It is to fill a cache, so whoever needs the result will meet them again.
    """
    errand = _Errand()

    def run() -> None:
        _errand.set(errand)
        with suppress(Exception):
            work()

    thread = threading.Thread(target=run, daemon=True)
    try:
        thread.start()
        yield
        thread.join()
    finally:
        errand.call_off()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_keyed(texts: dict[str, bytes]) -> None:
    keyed = keyed_modules.get()
    if keyed is not None and (missed := sorted(texts.keys() - keyed.keys())):
        raise CompilerError(f"The cache's key does not cover {', '.join(missed)}.")


def call(module: str, function: str, arguments: Sequence[Any], source: str = "") -> bytes:
    """The bytes that a function returns. Of our package it has only what `module` and `source` import."""
    texts = PACKAGE.imported_by(f"import {module}\nimport {_WORKER}\n{source}")
    if _WORKER not in texts:
        raise CompilerError("eco-scanner compiles its own .py files, and this installation lacks them.")
    check_keyed(texts)
    order = {
        "python": KIND_OF_PYTHON,
        "path": import_path(),
        "libraries": {name: folder for name in LIBRARIES if (folder := folder_of(name))},
        "modules": {name: (PACKAGE.path_of(name), text) for name, text in texts.items()},
        "module": module,
        "function": function,
        "arguments": arguments,
    }
    message, refusals = pickle.dumps(texts[_WORKER]) + pickle.dumps(order), []
    for python in interpreters():
        try:
            status, output = _exchange(python, message)
        except OSError as error:
            status, output = 1, str(error).encode()
        if STARTED in output or status in _STOPS:
            return _result(status, output.replace(STARTED, b"", 1))
        refusals.append(f"\n  {python}: {_readable(output) or 'It gave no answer.'}")
    raise CompilerError(
        f"Compiling needs an interpreter of the running Python, and none could be started. sys.executable "
        f"is {sys.executable!r}. Set it to such an interpreter, or put {VERSIONED_NAME} on the PATH."
        + "".join(refusals)
    )


def _exchange(python: str, message: bytes) -> tuple[int, bytes]:
    process = _errand.get(_Errand()).start(python)
    assert process.stdin and process.stdout
    try:
        with suppress(OSError):  # it has ended already, and its output says why
            process.stdin.write(message)
            process.stdin.flush()
        output = process.stdout.read()
        return process.wait(), output
    finally:
        process.kill()
        process.wait()
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()


def _result(status: int, output: bytes) -> bytes:
    """Anything may print before the result or after it, so it comes with its checksum and length."""
    printed, _, rest = output.partition(RESULT)
    checksum, size, rest = rest[:32], int.from_bytes(rest[32:40]), rest[40:]
    if hashlib.sha256(rest[:size]).digest() == checksum:
        return rest[:size]
    if status in _STOPS:
        hint = " The system does that when memory runs out." if _STOPS[status] == "SIGKILL" else ""
        raise CompilerError(f"The compiler was stopped by {_STOPS[status]}.{hint}")
    raise CompilerFailed(f"The compiler ended with status {status} and no result.\n{_readable(printed)}")


def _readable(output: bytes) -> str:
    return output.decode(errors="replace").strip()[-_MOST_OUTPUT_SHOWN:]
