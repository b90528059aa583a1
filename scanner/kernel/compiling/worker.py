"""The program of a compiler's process. It starts with the standard library alone, and is sent the rest."""

import gc
import hashlib
import os
import pickle
import signal
import sys
import threading
import traceback
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# Equal for two interpreters that can load the same libraries.
KIND_OF_PYTHON = (sys.implementation.cache_tag, *EXTENSION_SUFFIXES)
STARTED, RESULT = b"\0started\0", b"\0result\0"


class _Importer:
    """Gives our own modules from the texts that were sent, and libraries from where the caller has them."""

    def __init__(self, modules: dict[str, tuple[str, bytes]], libraries: dict[str, str]) -> None:
        self._modules, self._libraries = modules, libraries

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in self._libraries:
            return PathFinder.find_spec(name, [os.path.dirname(self._libraries[name])])
        if any(f"{module}.".startswith(f"{name}.") for module in self._modules):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in self._modules:
            module.__file__, text = self._modules[module.__name__]
            exec(compile(text, module.__file__, "exec"), vars(module))


def _end_with_caller() -> None:
    """The caller holds our input open, so the input ends when the caller does, however that comes about."""
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a read of the input would block imports

    def wait() -> None:
        os.read(lifeline, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _send(message: bytes) -> None:
    sys.stdout.flush()
    with open(1, "wb", closefd=False) as output:
        output.write(message)


def serve() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # at once, even inside LLVM
    gc.disable()  # a fifth of the time, in a process that is about to end
    order = pickle.load(sys.stdin.buffer)
    if order["python"] != KIND_OF_PYTHON:
        sys.exit(f"It is another kind of Python: {sys.version}")
    _end_with_caller()
    _send(STARTED)
    sys.path += order["path"]  # after the standard library, which nothing may shadow
    sys.meta_path.insert(0, _Importer(order["modules"], order["libraries"]))
    try:
        result = getattr(import_module(order["module"]), order["function"])(*order["arguments"])
    except Exception:
        traceback.print_exc()
        os._exit(1)
    _send(RESULT + hashlib.sha256(result).digest() + len(result).to_bytes(8) + result)
    os._exit(0)  # to free numba's objects one by one takes seconds
