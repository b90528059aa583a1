"""Ctrl-C and SIGTERM: stop promptly, and say how to go on."""

import os
import signal
import socket
import sys
import threading
import time
from argparse import Namespace
from typing import Any

from scanner.cli.terminal import complain

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 1.5


class Interrupts:
    """Turns both signals into one KeyboardInterrupt.

    Python hears a signal only between bytecodes, and the compiler can hold the main thread for seconds. So a
    command that owns its process also ends it outright after a grace period, which a store survives.
    """

    def __init__(self, arguments: Namespace, owns_process: bool) -> None:
        self.received = 0
        self._arguments, self._owns_process = arguments, owns_process
        self._first_header = _header_of(_store_of(arguments))
        self._handlers: dict[signal.Signals, Any] = {}
        self._first_report = threading.Lock()

    def __enter__(self) -> "Interrupts":
        if threading.current_thread() is threading.main_thread():
            if self._owns_process:
                listener, self._alarm = socket.socketpair()
                self._alarm.setblocking(False)
                self._wakeup = signal.set_wakeup_fd(self._alarm.fileno())
                threading.Thread(target=self._watch, args=(listener,), daemon=True).start()
            self._handlers = {number: signal.signal(number, self._interrupt) for number in _SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        if self._owns_process and self.received:
            return  # a second Ctrl-C must not break into the interpreter's exit
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if self._owns_process and self._handlers:
            signal.set_wakeup_fd(self._wakeup)
            self._alarm.close()

    def _interrupt(self, number: int, _frame: object) -> None:
        if not self.received:
            self.received = number
            if self._owns_process:
                sys.unraisablehook = lambda _: None  # the interrupt may land in a finaliser
            raise KeyboardInterrupt

    def _watch(self, listener: socket.socket) -> None:
        with listener:
            while heard := listener.recv(1):
                if heard[0] in _SIGNALS:
                    time.sleep(_GRACE_SECONDS)
                    self.received = self.received or heard[0]
                    os._exit(self.report())

    def report(self) -> int:
        """Says once how to go on, and returns the exit status."""
        if self._first_report.acquire(blocking=False):
            sys.stderr.write("\n" if sys.stderr.isatty() else "")
            complain(f"stopped. {_how_to_go_on(self._arguments, self._first_header)}".strip())
            sys.stderr.flush()
        return 128 + (self.received or signal.SIGINT)


def _store_of(arguments: Namespace) -> str | None:
    return getattr(arguments, "out", None) or getattr(arguments, "store", None)


def _header_of(store: str | None) -> tuple[int, int] | None:
    """What tells a local store from the one that it replaces. None if there is none."""
    try:
        status = os.stat(os.path.join(os.path.expanduser(store), "zarr.json")) if store else None
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_mtime_ns) if status else None


def _how_to_go_on(arguments: Namespace, first_header: tuple[int, int] | None) -> str:
    if arguments.command not in ("run", "rescan", "basins"):
        return "Run the same command again to start over."
    store = _store_of(arguments)
    if store is None:
        return "Nothing was saved. With --out STORE, a scan that is stopped can resume."
    without = ", without --overwrite," if arguments.overwrite else ""
    if "://" in store:  # asking a server could outlast the grace period
        return f"Any finished tiles are kept in {store}. Run the same command again{without} to resume."
    header = _header_of(store)
    if header is None or (arguments.overwrite and header == first_header):
        return "Nothing was saved yet. Run the same command again to start over."
    return f"The finished tiles are kept in {store}. Run the same command again{without} to resume."
