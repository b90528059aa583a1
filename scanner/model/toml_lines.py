"""The lines of a TOML file: its data, a cure for each line that is not TOML, and where each entry stands."""

import re
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from scanner.errors import ScannerError
from scanner.model import entries, limits
from scanner.model.constants import constant
from scanner.model.faults import Mistakes, MistakesError, quoted
from scanner.model.syntax import NUMBER
from scanner.model.timed.tables import STAND_INS
from scanner.names import plain_name

_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_KEY = rf"{_KEY_PART}(?:[ \t]*\.[ \t]*{_KEY_PART})*+"
_HEADER = re.compile(rf"\s*\[+\s*({_KEY})\s*\]")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
# tomllib takes quadratic time and memory over a long dotted key, and recurses into brackets.
_TOO_DEEP = re.compile(rf"(?:\.[ \t]*{_KEY_PART}[ \t]*){{{limits.NESTING}}}|(?:\[\s*+){{{limits.NESTING}}}")
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*""")
_UNQUOTED = r"""=\s*[^\s"'\[{][^"']*$"""
# What a line that is not TOML looks like -> its cure. The first match is used.
_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", 'Use straight quotes ("), not curly ones.'),
    (r"=\s*[-+]?\d+,\d+\s*(#.*)?$", "Write decimals with a point, as 0.5, and thousands with no mark."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on each side of its point, as 0.5 or 5.0."),
    (_UNQUOTED, "Put an expression or text in quotes, and one entry on a line."),
    (r"", 'An entry is name = number, name = "text" or name = ["a", "b"], under a [section].'),
)
_NUMBER_HINT = (
    "Give one number on a line, such as 0.5 or 1/3. A unit goes after #, and a formula in [definitions]."
)
# The left side as a paper has it: dx/dt or x', and x(0).
_PRINTED_KEY = re.compile(r"\s*(?:d(\w+)/dt|(\w+)'|(?P<start>\w+)\(0\))\s*=\s*(?P<quoted>\".*)?")
_NUMBER_TABLES = (["parameters"], ["initial"], ["standard_map", "parameters"])


@dataclass(frozen=True)
class Entry:
    """A line that opens a table or gives a value. `key` is the whole path, and `start` that of the value."""

    number: int
    table: list[str]
    key: list[str]
    start: int = 0


def parse_toml(text: str, mistakes: Mistakes) -> dict[str, Any]:
    """tomllib stops at the first mistake, so each bad entry is replaced and the text is read again."""
    too_deep = f"it is nested more deeply than the limit of {limits.NESTING} levels. Flatten it."
    structure = _STRING_OR_COMMENT.sub('""', text)
    if found := _TOO_DEEP.search(structure):
        raise _last(mistakes, too_deep, structure.count("\n", 0, found.start()) + 1)
    written = text.rstrip().split("\n")
    lines, is_respelled = list(written), False
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            if is_respelled:
                _replace_bad_line(str(error), written, lines, mistakes)
                if len(mistakes.errors) * len(text) > limits.FILE_BYTES:  # bounds the rereading
                    raise MistakesError(mistakes.errors, stopped=True) from None
            else:
                lines, is_respelled = _respelled(lines), True
        except RecursionError:
            raise _last(mistakes, too_deep, None) from None
        except ValueError:  # Python's own bound on the digits of an integer
            found = re.search(rf"[\d_]{{{sys.get_int_max_str_digits()}}}", text)
            line = text.count("\n", 0, found.start()) + 1 if found else None
            raise _last(mistakes, "a number is too large: the limit is about 1.8e308.", line) from None


def _last(mistakes: Mistakes, message: str, line: int | None) -> MistakesError:
    """The error for a mistake after which nothing more can be read."""
    mistakes.add(message, line=line)
    return MistakesError(mistakes.errors, stopped=True)


def _respelled(lines: list[str]) -> list[str]:
    """The lines with quotes where TOML asks for them and the meaning is plain: around β, and around 1/3."""
    mended = list(lines)
    for entry in entries_of(lines):
        if entry.start:
            line = lines[entry.number - 1]
            key, value = line[: entry.start], line[entry.start :]
            key = re.sub(
                _KEY_PART,
                lambda part: part[0] if part[0].isascii() or part[0][0] in "\"'" else f'"{part[0]}"',
                key,
            )
            if entry.table in _NUMBER_TABLES and _is_arithmetic(bare := value.partition("#")[0].strip()):
                value = f" '{bare}'"
            mended[entry.number - 1] = key + value
    return mended


def _is_arithmetic(text: str) -> bool:
    if re.fullmatch(rf"[-+]?{NUMBER}", text):
        return False
    try:
        constant(text)
    except ScannerError:
        return False
    return True


def _replace_bad_line(message: str, written: list[str], lines: list[str], mistakes: Mistakes) -> None:
    cause, _, place = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = written[number - 1].strip()
    entry = next((each for each in entries_of(lines) if each.number == number and each.start), None)
    if printed := _PRINTED_KEY.match(lines[number - 1]):
        state = _state_of(printed)
        example, value = ("1", "1") if printed["start"] else ('"..."', f'"{entries.UNREADABLE}"')
        hint = f"Write the state's name alone, as {state[: limits.NAME_LENGTH]} = {example}."
        mistakes.add(f"{quoted(line)} is not valid TOML. {hint}", line=number)
        lines[number - 1] = f'"{state}" = {printed["quoted"] or value}'
        return
    if "overwrite" in cause or "twice" in cause:
        problem, stand_in = f"{quoted(line)} repeats a name that is already given. Keep one of them.", ""
    else:
        pattern, hint = next(pair for pair in _HINTS if re.search(pair[0], line[:200]))
        is_number = entry is not None and entry.table in _NUMBER_TABLES
        hint = _NUMBER_HINT if is_number and pattern == _UNQUOTED else hint
        problem = f"{quoted(line)} is not valid TOML ({cause[:80]}). {hint}"
        stand_in = lines[number - 1][: entry.start] + _stand_in(entry) if entry else ""
    if entry is None or lines[number - 1] == stand_in or any(each.line == number for each in mistakes.errors):
        raise _last(mistakes, problem, number)
    mistakes.add(problem, line=number)
    lines[number - 1] = stand_in


def _state_of(printed: re.Match[str]) -> str:
    return printed[1] or printed[2] or printed["start"]


def _stand_in(entry: Entry) -> str:
    """A value that causes no further mistake."""
    if entry.table in _NUMBER_TABLES:
        return "1"
    if entry.key[0] in ("roles", "signed", "chosen"):
        return "[]"
    if entry.key[0] == "events" and len(entry.key) == 3:
        return f'"{STAND_INS[entry.key[2]]}"' if entry.key[2] in STAND_INS else "{}"
    return "[0, 1]" if entry.key[0] == "standard_map" else f'"{entries.UNREADABLE}"'


def entries_of(lines: list[str]) -> Iterator[Entry]:
    """tomllib keeps no positions."""
    table: list[str] = []
    in_long_string, events = False, 0
    for number, line in enumerate(lines, 1):
        if not in_long_string:
            if header := _HEADER.match(line):
                table = _parts(header[1])
                events += table == ["events"]
                if table[0] == "events":
                    table.insert(1, str(events))
                yield Entry(number, table, table)
            elif assignment := _ASSIGNMENT.match(line):
                yield Entry(number, table, table + _parts(assignment[1]), assignment.end())
            elif printed := _PRINTED_KEY.match(line):
                yield Entry(number, table, [*table, plain_name(_state_of(printed))])
        if in_long_string or not line.lstrip().startswith("#"):
            in_long_string ^= bool((line.count('"""') + line.count("'''")) % 2)


def line_of(listed: list[Entry], section: str, name: str | None) -> int | None:
    """The line of an entry, or else of the nearest table that holds it."""
    wanted = [*(section.split(".") if section else []), *([] if name is None else [plain_name(name)])]
    best, best_line = 0, None
    for entry in listed:
        shared = min(len(entry.key), len(wanted))
        if shared > best and entry.key[:shared] == wanted[:shared]:
            best, best_line = shared, entry.number
    return best_line


def _parts(key: str) -> list[str]:
    return [plain_name(part[1:-1] if part[0] in "\"'" else part) for part in re.findall(_KEY_PART, key)]
