"""A model's mistakes, gathered in one run. Each knows its entry, so that a reader can add the line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from scanner.errors import ScannerError
from scanner.model import limits

_ENTRY = {
    "equations": "the equation of",
    "definitions": "the definition of",
    "outputs": "the output",
    "parameters": "the parameter",
    "initial": "the start of",
    "roles": "the role",
    "meanings": "the meaning of",
    "functions": "the function",
    "past": "the past of",
    "standard_map.parameters": "the standard map's value of",
    "standard_map.axes": "the standard map's axis",
}


class EntryError(ScannerError):
    """A mistake in one section of a model: in its entry `name`, or in the whole if that is None."""

    def __init__(self, message: str, section: str = "", name: str | None = None) -> None:
        super().__init__(message)
        self.section = section
        self.name = name
        self.line: int | None = None


class TooLargeError(ScannerError):
    """The model as a whole is past a limit, so reading stops."""


class MistakesError(ScannerError):
    """All the mistakes that were found, or the first ones if reading `stopped` early."""

    def __init__(self, errors: list[EntryError], stopped: bool = False) -> None:
        super().__init__(errors, stopped)
        self.errors = errors
        self.stopped = stopped

    def __str__(self) -> str:
        return self.listed("The model", list(map(str, self.errors)))

    def listed(self, subject: object, messages: list[str]) -> str:
        if len(messages) == 1:
            return messages[0]
        return "\n  ".join(
            [f"{subject} has {'at least ' * self.stopped}{len(messages)} mistakes:", *messages]
        )


class Mistakes:
    """Gathers errors, so that reading goes on after each."""

    def __init__(self) -> None:
        self.errors: list[EntryError] = []
        self.repeats = 0

    def add(
        self, message: object, section: str = "", name: str | None = None, line: int | None = None
    ) -> None:
        if any((str(old), old.line) == (str(message), line) for old in self.errors):
            self.repeats += 1
        else:
            self.errors.append(EntryError(str(message), section, name))
            self.errors[-1].line = line
        if len(self.errors) >= limits.MISTAKES or self.repeats >= limits.REPEATED_MISTAKES:
            raise MistakesError(self.errors, stopped=True)

    def add_in(self, section: str, name: str, cause: object, line: int | None = None) -> None:
        self.add(f"In {_entry(section, name)}: {cause}", section, name, line)

    @contextmanager
    def caught(self, section: str = "", name: str | None = None, line: int | None = None) -> Iterator[None]:
        """Record what the block raises. With a `name`, it is a mistake in that entry of the section."""
        try:
            yield
        except MistakesError as found:
            for error in list(found.errors):
                self.add(error, error.section, error.name, error.line)
            if found.stopped:
                raise MistakesError(self.errors, stopped=True) from None
        except EntryError as error:
            self.add(error, error.section, error.name, line)
        except ScannerError as error:
            if name is None:
                self.add(error, section, line=line)
            else:
                self.add_in(section, name, error, line)
            if isinstance(error, TooLargeError):
                raise MistakesError(self.errors, stopped=True) from None


@contextmanager
def gathered() -> Iterator[Mistakes]:
    """Raise all the block's mistakes as one error, at its end."""
    mistakes = Mistakes()
    with mistakes.caught():
        yield mistakes
    if mistakes.errors:
        raise MistakesError(mistakes.errors) from None


@contextmanager
def gathered_in(file: object, line_of: Callable[[str, str | None], int | None]) -> Iterator[Mistakes]:
    """The same for a file, in the order of its lines. `line_of` finds the line of a section's entry."""
    try:
        with gathered() as mistakes:
            yield mistakes
    except MistakesError as found:
        placed = [(error.line or line_of(error.section, error.name), error) for error in found.errors]
        placed.sort(key=lambda pair: pair[0] or 0)
        raise ScannerError(found.listed(file, [str(at_line(file, *pair)) for pair in placed])) from None


def titled(section: str) -> str:
    """What a message calls a section: events.2.set is the set of event 2."""
    head, position, part = [*section.split("."), "", ""][:3]
    if head != "events" or not position:
        return section
    return f"the {part} of event {position}" if part else f"event {position}"


def _entry(section: str, name: str) -> str:
    if section in _ENTRY:
        return f"{_ENTRY[section]} {quoted(name)}"
    return f"{titled(section)}, at {quoted(name)}"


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
