"""The lines of a plain text model, sorted into statements. Formulas stay text here."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.faults import Mistakes, TooLargeError, quoted
from scanner.model.roles import GROUPS
from scanner.model.spellings import SIGNS, plain_letters
from scanner.model.syntax import NAME, NUMBER
from scanner.model.timed.events import formulas_of
from scanner.model.timed.lines import EVENT_LINE, event_of_line

LISTS = (*GROUPS, "signed", "outputs")
_LABEL = re.compile(rf"({'|'.join(LISTS)}|title|citation)\s*:(?!=)(.*)", re.IGNORECASE)
_HEADING = re.compile(
    r"(?:(?:where|with|and)\b[ :]*+)?"
    r"(?:(?:the )?(?:model|equations?|parameters?(?: values)?|values|initial(?: conditions?| values)?|starts)"
    r"\s*(?::(?!=)|$))?",
    re.IGNORECASE,
)
# The % of a percentage (30%) or a remainder (t % 12) begins no comment, and is refused later.
_COMMENT = re.compile(r"#|^\s*%|(?<![0-9])(?<!\bt)(?<!\bt )%(?!\s*$)")
_EQUATION_NUMBER = r"\([0-9]+(?:\.[0-9]+)*[a-z]?\)"
_NUMBERED = re.compile(
    rf"^{_EQUATION_NUMBER}(?:\s+(?=[^=]*=)|$)"
    rf"|(?:(?<=[,;])\s*+|(?<=\.)\s++|(?<=[^-+*/^=(\[\s])(?:\t|\s{{3}}|\s\s(?=[(.0-9]+\)))\s*+){_EQUATION_NUMBER}$"
)

_BRACE = re.compile(r"^(?:[⎧⎨⎩⎪]+|\{(?=[^}]*=))\s*")  # of a system of equations
# The name that a paper gives to a right side, for its Jacobian: dx/dt = ... ≡ f(x, y).
_SIDE_NAME = re.compile(rf"(?::=|=:?|≡|≜)\s*{NAME}\s*\(\s*{NAME}(?:\s*,\s*{NAME})*+\s*\)[\s,;.]*$")

_TIME = r"(?P<time>t|T|τ|tau)"
_OF_TIME = r"(?:\s*\(\s*(?:t|T|τ|tau)\s*\))?"
_HEADS = (
    ("equations", rf"[d∂]\s*(?P<name>{NAME}){_OF_TIME}\s*[/⁄∕]\s*[d∂]\s*{_TIME}"),
    ("equations", rf"d\s*[/⁄∕]\s*d{_TIME}\s*(?P<name>{NAME}){_OF_TIME}"),
    ("equations", rf"d\s*[/⁄∕]\s*d{_TIME}\s*\(\s*(?P<name>{NAME})\s*\)"),
    ("equations", rf"\(d(?P<name>{NAME})\)/\(?d{_TIME}\)?"),
    ("equations", r"d(?P<name>[^\W\d_]\w*?)_?d(?P<time>t)"),
    ("equations", rf"(?P<name>{NAME})\s*\^?['’′ʹʼ]{_OF_TIME}"),
    ("initial", rf"(?P<name>{NAME})\s*\(\s*0\s*\)"),
    ("functions", rf"(?P<name>{NAME})\s*\(\s*(?P<arguments>{NAME}(?:\s*,\s*{NAME})*+)\s*\)"),
    ("definitions", rf"(?P<name>{NAME})"),
)
_HEAD_PATTERNS = [(section, re.compile(rf"(?<![^\s,;]){head}\s*:?$")) for section, head in _HEADS]
_LONGEST_HEAD = 4 * limits.NAME_LENGTH
_EQUALS = re.compile(r"(?<![<>=!])=(?!=)|≡")
_DOTTED = re.compile("(?<!\\w)([^\\W\\d])\u0307([\\d_]\\w*+)?(?!\\w)")
_ITEM = r"(?:[^(),=]|\(0\))++"
_TUPLES = re.compile(rf"\(({_ITEM}(?:,{_ITEM})++)\)\s*=\s*\(([^()=]*+)\)")
_WITHOUT_EQUALS = re.compile(r"([\w/'()]{1,64}?)(?:\s*(?:<-|←)|(?:\s*:\s*|\s+)[-−.]?[0-9])")
_GOES_ON = tuple("+-*/^([{=")
_CARRIES_ON = tuple("+-*/^)]}=")


@dataclass(frozen=True)
class Statement:
    """`section` is equations, initial, functions, definitions (values too), an event's, or a label."""

    section: str
    name: str
    text: str
    line: int
    arguments: tuple[str, ...] = ()
    time: str = ""  # the variable of a derivative that names it


def read_statements(text: str, mistakes: Mistakes) -> list[Statement]:
    statements: list[Statement] = []
    events = 0
    for number, line in _joined_lines(text, mistakes):
        if len(statements) + line.count("=") > limits.STATEMENTS:
            raise TooLargeError(
                f"there are more statements than the limit of {limits.STATEMENTS:,}. Drop some."
            )
        if label := _LABEL.fullmatch(line):
            statements.append(Statement(label[1].lower(), "", label[2].strip(), number))
        elif EVENT_LINE.fullmatch(line):
            with mistakes.caught(line=number):
                sections = formulas_of([event_of_line(line)], events + 1)
                statements += [
                    Statement(part, *entry, number) for part, texts in sections for entry in texts.items()
                ]
                events += 1
        else:
            with mistakes.caught(line=number):
                statements += _assignments(line, number, mistakes)
    return statements


def _physical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that says something, without its comment and its equation number."""
    for number, whole in enumerate(text.split("\n"), 1):
        for line in whole.splitlines():  # Word has line breaks of its own
            if not re.match(r"\s*(title|citation)\s*:", line, re.IGNORECASE):
                line = plain_letters(_COMMENT.split(line, maxsplit=1)[0]).strip()
                line = _NUMBERED.sub("", _BRACE.sub("", line))
            if line := line.strip():
                yield number, line


def _joined_lines(text: str, mistakes: Mistakes) -> Iterator[tuple[int, str]]:
    """Each line with its continuations, and the number on which it starts.

    Only an operator or a mark joins two lines. Otherwise the two halves of a stacked fraction would multiply.
    """
    start, pieces, is_marked = 0, [""], False
    for number, line in _physical_lines(text):
        last, first = pieces[-1][-1:].translate(SIGNS), line[0].translate(SIGNS)
        is_open = is_marked or (last in _GOES_ON and not _EQUALS.search(line)) or first in _CARRIES_ON
        is_rule = re.fullmatch(r"[-=*]{2,}", line.translate(SIGNS))
        if not start or not is_open or is_rule or _LABEL.match(line) or _LABEL.match(pieces[0]):
            if start:
                yield start, " ".join(pieces)
            start, pieces = number, []
        elif last == first == "-":
            mistakes.add("the minus sign stands on both sides of the line break. Keep one.", line=number)
        is_marked = line.endswith(("...", "\\")) and not line.endswith("\\\\")
        pieces.append(line.rstrip(".\\ ") if is_marked else line)
    if start:
        yield start, " ".join(pieces)


def _assignments(line: str, number: int, mistakes: Mistakes) -> list[Statement]:
    """`a = 1, b = 2`, and the chain `a = b = 1`."""
    if re.match(r"(every|at|when)\s++\w", line, re.IGNORECASE):
        raise ScannerError("an event has a colon after its time or condition, as in 'every T: N = N/2'.")
    if not re.match(r"\w+\s*(:?=|\(|')", line):
        line = _HEADING.sub("", line, count=1).strip()
    if not line:
        return []
    line = unicodedata.normalize("NFC", _DOTTED.sub(r"\1\2'", unicodedata.normalize("NFD", line)))
    line = _TUPLES.sub(_one_by_one, re.sub(r"\(\s*t\s*=\s*0\s*\)", "(0)", line))
    *pieces, formula = _EQUALS.split(_without_side_name(line))
    if not pieces:
        raise _not_understood(line)
    found: list[Statement] = []
    for position in reversed(range(len(pieces))):
        before, statement = _head(pieces[position].rstrip(), number)
        if statement is None or (position == 0 and before):
            mistakes.add(
                _not_understood(line if position == 0 else f"{pieces[position].strip()} ="), line=number
            )
        elif position and before and not _is_complete(before):
            mistakes.add(
                f"a comma is missing before {quoted(statement.name)}, or an = is one too many.", line=number
            )
        if statement is not None:
            if not formula.strip() and found and "equations" not in (statement.section, found[-1].section):
                formula = found[-1].text
            found.append(replace(statement, text=_without_punctuation(formula)))
        formula = before
    return found[::-1]


def _without_side_name(line: str) -> str:
    found = _SIDE_NAME.search(line, max(len(line) - _LONGEST_HEAD, 0))
    sides = _EQUALS.split(line[: found.start()]) if found else []
    if len(sides) != 2:
        return line
    first = _head(sides[0].rstrip(), 0)[1]
    before, second = _head(sides[1].rstrip(), 0)
    begins_another = second is not None and _is_complete(before)
    return "=".join(sides) if first and first.section == "equations" and not begins_another else line


def _head(piece: str, number: int) -> tuple[str, Statement | None]:
    """What stands before the left side of an assignment, and the statement that this left side begins."""
    start = max(len(piece) - _LONGEST_HEAD, 0)
    matches = [
        (found, section) for section, pattern in _HEAD_PATTERNS if (found := pattern.search(piece, start))
    ]
    if not matches:
        return piece, None
    found, section = min(matches, key=lambda pair: pair[0].start())
    parts = found.groupdict()
    arguments = tuple(name.strip() for name in parts["arguments"].split(",")) if "arguments" in parts else ()
    statement = Statement(section, parts["name"], "", number, arguments, parts.get("time", ""))
    return piece[: found.start()].strip(), statement


def _is_complete(before: str) -> bool:
    """Whether a formula clearly ends here: at a separator, or because it is a number."""
    ending = before[-limits.NUMBER_LENGTH :]
    return bool(
        re.search(r"[,;]$|\band$", ending) or re.fullmatch(rf"(?:{NUMBER}|[^\w(]|[⁰¹²³⁴-⁹])*+", ending)
    )


def _without_punctuation(formula: str) -> str:
    return re.sub(r"(?<=[\s,;])and$", "", formula.strip()).rstrip(",;. \t")


def _one_by_one(found: re.Match[str]) -> str:
    names, values = found[1].split(","), found[2].split(",")
    if len(names) != len(values):
        raise ScannerError(f"there are {len(names)} names for {len(values)} values. Give one value each.")
    return ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))


def _not_understood(text: str) -> ScannerError:
    if "\\" in text:
        advice = "LaTeX is not read: write dS/dt = βSI/(1 + S), with the letters themselves or their names."
    elif re.match(r"\w+\s*(''|′′)|d\^?[2²]", text):
        advice = "Write an equation of second order as two of first order."
    elif "=" not in text and (found := _WITHOUT_EQUALS.match(text)):
        advice = f"Write {found[1]} = ..."
    elif "=" not in text:
        advice = "Begin a comment with #. Write a stacked fraction on one line, as (a)/(b)."
    else:
        advice = "Expected dS/dt = ..., S' = ..., S(0) = ..., name = ... or f(x) = ..."
    return ScannerError(f"{quoted(text)} is not understood. {advice}")
