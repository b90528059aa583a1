"""A TOML model file to a Model, with the line of any mistake."""

import re
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scanner.errors import ScannerError
from scanner.model import entries, limits
from scanner.model.faults import EntryError, at_line, quoted
from scanner.model.model import Model

_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_KEY = rf"{_KEY_PART}(?:[ \t]*\.[ \t]*{_KEY_PART})*+"
_HEADER = re.compile(rf"\s*\[+\s*({_KEY})\s*\]")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")
# tomllib takes quadratic time and memory over a long dotted key, and recurses into brackets.
_TOO_DEEP = re.compile(rf"(?:\.[ \t]*{_KEY_PART}[ \t]*){{{limits.NESTING}}}|(?:\[\s*+){{{limits.NESTING}}}")
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*""")
# What a line that is not TOML looks like -> its cure. The first match is used.
_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", 'Use straight quotes ("), not curly ones.'),
    (r"""^\s*(\w+'|d\w+/dt)\s*=""", 'Write the state\'s name alone, as x = "r*x".'),
    (r"^[^=]*[^\x00-\x7f][^=]*=", "Put a name with letters outside ASCII in quotes."),
    (r"=\s*[-+]?\d+,\d+\s*(#.*)?$", "Write decimals with a point, as 0.5."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on each side of its point, as 0.5 or 5.0."),
    (r"""=\s*[^\s"'\[{][^"']*$""", "Put an expression or text in quotes, and one entry on a line."),
    (r"", 'An entry is name = number, name = "text" or name = ["a", "b"], under a [section].'),
)


def read_toml(text: str, path: Path, signed: Sequence[str] = ()) -> Model:
    """`signed` adds to the file's own."""
    data = _parse(text, path)
    try:
        _refuse_misplaced_signed(data)
        signed = [*entries.signed_names(data.get("signed")), *signed]
        return Model.from_dict({"name": path.stem, **data, "signed": signed})
    except EntryError as error:
        raise at_line(path, _line_of(text, error.section, error.name), error) from None


def _refuse_misplaced_signed(data: dict[str, Any]) -> None:
    for section, table in data.items():
        if isinstance(table, dict) and isinstance(table.get("signed"), list):
            message = f"here signed is an entry of {quoted(section)}. Move it above the first [section]."
            raise EntryError(message, section, "signed")


def _parse(text: str, path: Path) -> dict[str, Any]:
    too_deep = f"it is nested more deeply than the limit of {limits.NESTING} levels. Flatten it."
    structure = _STRING_OR_COMMENT.sub('""', text)
    if found := _TOO_DEEP.search(structure):
        raise at_line(path, structure.count("\n", 0, found.start()) + 1, too_deep)
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text, path) from None
    except RecursionError:
        raise at_line(path, None, too_deep) from None
    except ValueError:  # Python's own bound on the digits of an integer
        found = re.search(rf"[\d_]{{{sys.get_int_max_str_digits()}}}", text)
        line = found and text.count("\n", 0, found.start()) + 1
        raise at_line(path, line, "a number is too large: the limit is about 1.8e308.") from None


def _syntax_error(message: str, text: str, path: Path) -> ScannerError:
    cause, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    if "overwrite" in cause or "twice" in cause:
        return at_line(
            path, number, f"{quoted(line)} repeats a name that is already given. Keep one of them."
        )
    hint = next(hint for pattern, hint in _HINTS if re.search(pattern, line[:200]))
    return at_line(path, number, f"{quoted(line)} is not valid TOML ({cause[:80]}). {hint}")


def _line_of(text: str, section: str, name: str | None) -> int | None:
    """The line of an entry, or else of the nearest table that holds it. tomllib keeps no positions."""
    wanted = [*(section.split(".") if section else []), *([] if name is None else [name])]
    table: list[str] = []
    best, best_line = 0, None
    in_long_string = False
    for number, line in enumerate(text.split("\n"), 1):
        key: list[str] = []
        if not in_long_string:
            if header := _HEADER.match(line):
                key = table = _parts(header[1])
            elif assignment := _ASSIGNMENT.match(line):
                key = table + _parts(assignment[1])
        shared = min(len(key), len(wanted))
        if shared > best and key[:shared] == wanted[:shared]:
            best, best_line = shared, number
        if in_long_string or not line.lstrip().startswith("#"):
            in_long_string ^= bool((line.count('"""') + line.count("'''")) % 2)
    return best_line


def _parts(key: str) -> list[str]:
    return [part[1:-1] if part[0] in "\"'" else part for part in re.findall(_KEY_PART, key)]
