"""Errors that know which entry of a model they concern, so that a file reader can add the line."""

from collections.abc import Iterator
from contextlib import contextmanager

from scanner.errors import ScannerError

_ENTRY = {
    "equations": "the equation of",
    "definitions": "the definition of",
    "outputs": "the output",
    "parameters": "the parameter",
    "initial": "the start of",
    "roles": "the role",
    "meanings": "the meaning of",
    "functions": "the function",
    "standard_map.parameters": "the standard map's value of",
    "standard_map.axes": "the standard map's axis",
}


class EntryError(ScannerError):
    """A mistake in one section of a model: in its entry `name`, or in the whole if that is None."""

    def __init__(self, message: str, section: str = "", name: str | None = None) -> None:
        super().__init__(message)
        self.section = section
        self.name = name


@contextmanager
def in_entry(section: str, name: str) -> Iterator[None]:
    """Say in which entry a mistake was made, unless it already names one."""
    try:
        yield
    except EntryError:
        raise
    except ScannerError as error:
        raise EntryError(f"In {_ENTRY[section]} {quoted(name)}: {error}", section, name) from None


def quoted(value: object, width: int = 60) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a huge integer"
    if isinstance(value, str):
        return repr(value if len(value) <= width else value[:width] + "...")
    text = repr(value)
    return text if len(text) <= width else text[:width] + "..."


def at_line(file: object, line: int | None, message: object) -> ScannerError:
    """The error for a mistake in a file."""
    return ScannerError(f"{file}, line {line}: {message}" if line else f"{file}: {message}")
