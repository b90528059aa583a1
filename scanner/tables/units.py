"""Units, in a heading or in a row of their own. They are recognised, and never converted."""

import re
from collections.abc import Sequence

from scanner.tables.numbers import MISSING, is_meant_as_value, is_number

_LONGEST = 100
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]", re.DOTALL)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])", re.DOTALL)
_MANGLED_BY_R = re.compile(r"([^.]+)\.\.?([^.].*)\.")  # read.csv makes h1..1.day. of h1 (1/day)
_NO_UNIT = frozenset(("", "1", "-", "--", "\u2013", "\u2014", "\u2212"))
_COMPOUND = re.compile(r"[^\W\d]\s*(?:/|\^|[-\u2212]\d|[\u207b\u00b2\u00b3])|/\s*[^\W\d]|\bper\b|[%\u2030°]")
_UNIT_WORD = re.compile(
    r"\b(?:(?:sec|second|min|minute|hr|hour|day|week|month|yr|year|time|gram|ton|tonne|metre|meter|litre|liter|"
    r"ind|indiv|individual|cell|host|animal|number|count|unit|fraction|proportion|share|ratio|rate)s?|"
    r"[sdhyt]|[kmµμ]?[gl]|[kcm]?m[23]?|ha|fish|prey|biomass|density|effort|probability|percent|"
    r"dimensionless|unitless|nondimensional)\b"
)
_TRANSFORM = re.compile(r"[%\u2030]|per ?cent|\bpct\b|\b(?:log\d*|ln|logit|sqrt)\b")
_FACTOR = re.compile(
    r"(?:in |per |[x\u00d7*'/] ?)?"
    r"(?:thousand|million|billion|10[-0^*\u207b\u2070-\u2079\u00b2\u00b3\u00b9]|000|1,000|1e[-+\d])"
)
# What else people put in brackets after a name. Such a column is about the name, and does not set it.
_REMARK = re.compile(
    r"\b(?:sd|se|sem|std|stdev|err|error|var|variance|cv|ci|lower|upper|max|final|end|eq|label|id|index|code|"
    r"name|date|notes?)\b|±|\+/?-|^\d[\d.,]*$|^t\s*=|^[*\u221e]$"
)


def split_unit(heading: str) -> tuple[str, str] | None:
    """The name and the unit of a heading such as "h1 (1/day)"."""
    if len(heading) > _LONGEST:
        return None
    heading = heading.translate(_FULL_WIDTH)
    if found := _WITH_UNIT.fullmatch(heading) or _MANGLED_BY_R.fullmatch(heading):
        unit = found[found.lastindex or 0].strip()
        if heading.endswith((" (1)", " [1]")) or not _REMARK.search(unit.casefold()):
            return found[1], unit
    return None


def bare_unit(cell: str) -> str:
    """A cell of a row of units, without its brackets."""
    found = _BRACKETED.fullmatch(cell.translate(_FULL_WIDTH))
    return found[1].strip() if found else cell


def is_unit(cell: str) -> bool:
    """Whether a cell is clearly a unit, and no attempt at a value."""
    text = bare_unit(cell).casefold()
    if len(cell) > _LONGEST or _is_value(cell) or cell.casefold() in MISSING:
        return False
    return text != cell.casefold() or bool(_COMPOUND.search(text) or _UNIT_WORD.search(text))


def is_row_of_units(row: Sequence[str], varied: Sequence[int]) -> bool:
    """Whether the `varied` cells hold no value, and the row shows in some way that it holds units."""
    cells = [row[at] for at in varied if at < len(row)]
    if not cells or any(map(_is_value, cells)):
        return False
    if any(map(is_unit, cells)) or any(re.fullmatch(r"\W*units?\W*", cell.casefold()) for cell in row):
        return True
    return any(cells) and "1" not in row and all(cell in _NO_UNIT or is_unit(cell) for cell in row)


def is_transform(unit: str) -> bool:
    """Whether the numbers under this unit are not the values themselves, as with % or log10."""
    return bool(_TRANSFORM.search(unit.casefold()))


def has_factor(unit: str) -> bool:
    """As in "1000 t", which may be the model's own unit, or only the table's."""
    return bool(_FACTOR.match(unit.casefold()))


def _is_value(cell: str) -> bool:
    text = bare_unit(cell)
    if text in _NO_UNIT or (has_factor(text) and not is_number(text) and not text.endswith("%")):
        return False
    return is_meant_as_value(text) and not re.match(r"1\s*/\s*\(?[^\W\d]", text)
