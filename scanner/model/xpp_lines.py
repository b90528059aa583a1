"""The lines of an XPPAUT .ode file, sorted into declarations. Formulas stay text here."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from scanner.errors import ScannerError
from scanner.model.faults import Mistakes, quoted
from scanner.model.syntax import NAME, NUMBER

_FORMS = (
    ("equations", re.compile(rf"({NAME})\s*['\u2019\u2032]\s*=(.*)")),
    ("equations", re.compile(rf"d\s*({NAME})\s*/\s*dt\s*=(.*)", re.IGNORECASE)),
    ("past", re.compile(rf"({NAME})\s*\(\s*0\s*\)\s*=(.*)")),
    ("definitions", re.compile(rf"(?:!\s*)?({NAME})\s*=(.*)")),
)
_FUNCTION = re.compile(rf"({NAME})\s*\(\s*({NAME}(?:\s*,\s*{NAME})*+)\s*\)\s*=(.*)")
_VALUE = re.compile(rf"({NAME})(?:\s*\(0\))?(?:\s*=\s*([^\s,]*))?(?:[\s,]+|$)")
# `d` and `done` are also names, as in d = 0.4, so a line with an equals sign needs a closer look.
_DONE = re.compile(r"(?:d|do|don|done)(?:\s[^=]*)?|done\b(?!\s*+(?:'|\([^)]*\))?\s*=).*", re.IGNORECASE)
_GLOBAL = re.compile(r"g(?!r)[a-z]*+\s++[-+\w{]", re.IGNORECASE)
_FLAG = re.compile(r"\w++\s++([-+]?[01])(?:\s*+\{([^{}]*+)\}\s*+|\s([^{}]++))\{([^{}]*+)\}")
_OPTION = re.compile(r"\b(\w+)\s*=\s*([^\s,]+)")
_UNSUPPORTED_FORMS = (
    (re.compile(r"\bint\s*[{\[]", re.IGNORECASE), "Volterra integrals (int)"),
    (re.compile(r"\["), "arrays ([..])"),
    (re.compile(rf"^{NAME}\s*\(\s*t\s*\+\s*1\s*\)\s*=", re.IGNORECASE), "maps (difference equations)"),
    (re.compile(r"^0\s*="), "algebraic equations (0=)"),
    (re.compile(r"^\d+$"), "files in the old format, which begin with the number of equations,"),
)
# XPPAUT knows a command by its first letter or two. The first match here is used.
_IGNORED_COMMANDS = ("se", "b", "o")  # set, bdry, only, options: none changes the equations
_UNSUPPORTED_COMMANDS = {
    "w": "noise terms (wiener)",
    "ma": "noise terms (markov)",
    "ta": "tables (table)",
    "gr": "groups (group)",
    "v": "Volterra integrals (volterra)",
    "so": "algebraic equations (solve)",
    "sp": "arrays (special)",
    "ex": "calls of external code (export)",
}
_VALUE_COMMANDS = {"p": "parameters", "n": "parameters", "i": "initial"}


@dataclass(frozen=True)
class Declaration:
    """`section` is a section of a Model, or `functions`. `text` is a formula or a number.

    A line x(0)=... is in `past`, and gives the start too.
    """

    section: str
    name: str
    text: str
    line: int
    arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Flag:
    """A `global` line. Its assignments are made when the condition passes zero in the way of `sign`."""

    sign: int
    condition: str
    assignments: tuple[tuple[str, str], ...]
    line: int


@dataclass
class OdeFile:
    flags: list[Flag] = field(default_factory=list)
    declarations: list[Declaration] = field(default_factory=list)
    start_time: str = "0"


def unsupported(feature: str) -> ScannerError:
    return ScannerError(
        f"{feature} are not supported. Remove this, or write it out as differential equations."
    )


def read_lines(text: str, mistakes: Mistakes) -> OdeFile:
    file = OdeFile()
    for number, line in _joined_lines(text):
        with mistakes.caught(line=number):
            if re.match(r"#include\s+\S+$", line):
                raise unsupported("included files (#include)")
            line = line.partition("#")[0].strip()
            if _DONE.fullmatch(line):
                break
            if line.startswith("@"):
                _read_options(line, file)
            elif _GLOBAL.match(line):
                file.flags.append(_flag(line, number))
            elif line and not re.match(r'"|%(?!\s*\[)', line):
                file.declarations += _declarations(line, number)
    return file


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its continuations, and the number on which it starts."""
    pieces: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        code = line.partition("#")[0].rstrip()
        continued = code if code.endswith("\\") else line.rstrip()
        if continued.endswith("\\") and (continued == code or not code):
            pieces.append(continued.rstrip("\\"))
        else:
            yield number - len(pieces), "".join([*pieces, line]).strip()
            pieces = []


def _read_options(line: str, file: OdeFile) -> None:
    """Most options steer XPPAUT's solver and windows. These three change what the equations mean."""
    for name, value in _OPTION.findall(line.lower()):
        if name.startswith("meth") and value.startswith("d"):
            raise unsupported("maps (@ meth=discrete)")
        if name == "fold":
            raise unsupported("angles that wrap round (@ fold)")
        if name == "t0":
            file.start_time = plain_number(name, value)


def _flag(line: str, number: int) -> Flag:
    if "[" in line:
        raise unsupported("arrays ([..])")
    found = _FLAG.fullmatch(line)
    pairs = [piece.partition("=") for piece in found[4].split(";") if piece.strip()] if found else []
    if not found or not all(equals for _, equals, _ in pairs):
        raise ScannerError(
            f"{quoted(line)} is not understood. Expected global SIGN CONDITION {{x=...;y=...}}, with a "
            "sign of 1, -1 or 0."
        )
    if not pairs:
        raise ScannerError("the event sets no state. Say what it changes, as in {x=x/2}.")
    assignments = tuple((name.strip(), formula) for name, _, formula in pairs)
    return Flag(int(found[1]), found[3] if found[2] is None else found[2], assignments, number)


def _declarations(line: str, number: int) -> Iterable[Declaration]:
    for pattern, feature in _UNSUPPORTED_FORMS:
        if pattern.search(line):
            raise unsupported(feature)
    for section, pattern in _FORMS:
        if found := pattern.fullmatch(line):
            return [Declaration(section, found[1], found[2], number)]
    if found := _FUNCTION.fullmatch(line):
        arguments = tuple(name.strip().lower() for name in found[2].split(","))
        if len(set(arguments)) < len(arguments):
            raise ScannerError(f"{quoted(found[1])} repeats an argument (names ignore case). Rename one.")
        return [Declaration("functions", found[1], found[3], number, arguments)]
    if found := re.fullmatch(r"([A-Za-z]+)\s+([^\W\d].*|[-+\d{].*)", line):
        command, rest = found[1].lower(), found[2]
        if command[0] in _VALUE_COMMANDS:
            return (Declaration(_VALUE_COMMANDS[command[0]], *pair, number) for pair in _values(rest))
        if (command == "a" or command.startswith("au")) and "=" in rest:
            name, _, formula = rest.partition("=")
            return [Declaration("outputs", re.sub(r"\W+", "_", name.strip()), formula, number)]
        if command.startswith(_IGNORED_COMMANDS):
            return []
        for start, feature in _UNSUPPORTED_COMMANDS.items():
            if command.startswith(start):
                raise unsupported(feature)
    raise ScannerError(
        f"{quoted(line)} is not understood. Expected x'=..., dx/dt=..., name=..., f(x)=..., x(0)=..., "
        "par, number, init, aux, global, @ or done. A comment starts with #."
    )


def _values(text: str) -> Iterator[tuple[str, str]]:
    """The pairs of `a=1, b=2 c=3`. A name without a value is zero, as in XPPAUT."""
    position = 0
    while position < len(text):
        found = _VALUE.match(text, position)
        if not found:
            raise ScannerError(
                f"expected name=number at {quoted(text[position:], 20)}. "
                "Separate values with commas or spaces, and write decimals with a point."
            )
        yield found[1], "0" if found[2] is None else found[2]
        position = found.end()


def _bare(text: str) -> str:
    return text.strip().replace("\u2212", "-").rstrip(",;")


def is_plain_number(text: str) -> bool:
    return bool(re.fullmatch(rf"[-+]?{NUMBER}", _bare(text)))


def leading_number(text: str) -> float:
    found = re.match(rf"[-+]?{NUMBER}", _bare(text))
    return float(found[0]) if found else 0.0


def plain_number(name: str, text: str) -> str:
    text = _bare(text)
    if not is_plain_number(text):
        raise ScannerError(
            f"the value of {quoted(name)} must be a plain number, not {quoted(text)}. Write the number, or "
            "use !name=formula for a derived parameter."
        )
    return text
