"""The vector functions as C functions, which numba compiles once for the tapes of all models."""

from collections.abc import Callable, Iterable
from typing import Any

from scanner.kernel.simd import functions
from scanner.kernel.simd.lanes import FLOATS


def _entry(function: Callable[..., Any]) -> Callable[..., Any]:
    count = function.__code__.co_argcount
    entry: Any = (lambda x: function(x)) if count == 1 else (lambda x, y: function(x, y))
    entry.signature = FLOATS(*[FLOATS] * count)
    return entry


def entries(names: Iterable[str]) -> dict[str, Callable[..., Any]]:
    """The prefix keeps them apart from the C library's functions."""
    return {f"vector_{name}": _entry(getattr(functions, name)) for name in names}
