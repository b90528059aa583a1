"""Let a caller see that this process is compiling, and for how long."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

_lock = threading.Lock()
_watches: list["CompileWatch"] = []
_running = 0
_clock = 0.0  # seconds spent compiling, less the moment at which the present spell began


def _seconds() -> float:
    return _clock + (time.perf_counter() if _running else 0.0)


class CompileWatch:
    """Sees each compile within its `with` block, on any thread. Loading from the cache is no compile.

    `on_begin` is called once, as the first one begins, on the thread that compiles.
    """

    def __init__(self, on_begin: Callable[[], object] = lambda: None) -> None:
        self._on_begin = on_begin
        self._is_told = False
        self._first = 0.0
        self._last: float | None = 0.0

    def __enter__(self) -> Self:
        with _lock:
            self._first, self._last = _seconds(), None
            _watches.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _lock:
            self._last = _seconds()
            _watches.remove(self)

    @property
    def seconds(self) -> float:
        """The time so far in which anything was compiling. Compiles that overlap count once."""
        with _lock:
            return (_seconds() if self._last is None else self._last) - self._first


@contextmanager
def compiling() -> Iterator[None]:
    """Marks the work that the watches see."""
    global _running, _clock
    with _lock:
        _clock -= 0.0 if _running else time.perf_counter()
        _running += 1
        untold = [watch for watch in _watches if not watch._is_told]
        for watch in untold:
            watch._is_told = True
    try:
        for watch in untold:
            watch._on_begin()
        yield
    finally:
        with _lock:
            _running -= 1
            _clock += 0.0 if _running else time.perf_counter()
