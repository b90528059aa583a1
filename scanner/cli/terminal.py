"""All that the command prints goes through here, so that users' text cannot act on the terminal."""

import json
import math
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from scanner.text import printable


def say(*lines: object) -> None:
    for line in lines:
        _write(sys.stdout, printable(line))


def complain(message: str) -> None:
    _write(sys.stderr, "\n".join(map(printable, f"scanner: {message}".split("\n"))))


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")


def warnings_as_lines() -> None:
    """Show each warning once, without the source line that raised it."""
    seen = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            complain(f"warning: {message}")

    warnings.showwarning = show


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column that is empty in every row is left out."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for line in zip(*columns, strict=True):
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def number(value: complex, digits: int = 7) -> str:
    """Empty for NaN."""
    if math.isnan(value.real):
        return ""
    return f"{value.real + 0.0:.{digits}g}" + (f"{value.imag:+.{digits}g}i" if value.imag else "")


def assignments(values: Mapping[str, Any]) -> str:
    return " ".join(
        f"{name}={number(value, 12) if isinstance(value, float) else value}"
        for name, value in values.items()
        if value is not None
    )


def say_json(data: object) -> None:
    """Strict JSON: what is not a finite number is null, and a complex number has `real` and `imag`."""
    sys.stdout.write(json.dumps(_plain(data), indent=2, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain({"real": value.real, "imag": value.imag}) if math.isfinite(abs(value)) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value
