"""Whether a column that names nothing of the model is a label or a mistake."""

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from itertools import islice

from scanner.errors import ScannerError, nearest_match
from scanner.model.faults import quoted
from scanner.tables.headings import squeezed
from scanner.tables.numbers import MISSING, is_number

# Headings under which whole numbers name a row. They count as the whole heading or as its last word.
_ROW_WORD = re.compile(
    "id|idx|index|key|no|nr|num|number|#|row|rownames|line|point|cell|run|case|trial|rep|replicate|sample|"
    "scenario|experiment|set|group|site|plot|station|location|code|name|year|date"
)
_PLACE_WORDS = frozenset(("lat", "latitude", "lon", "long", "longitude"))
# How pandas and R write a column that had no heading.
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
_SAMPLE = 1000


def is_unnamed(heading: str) -> bool:
    return bool(_UNNAMED.fullmatch(heading))


def check_label(heading: str, cells: Sequence[str], unused: Collection[str]) -> str | None:
    """Refuse a column that may be a misspelt parameter. Returns a warning if there is some doubt.

    `unused` holds the parameters and states that have no column.
    """
    words = re.findall(r"#|[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold()) or [""]
    if "label" in words:
        return None
    filled = (cell for cell in cells if cell.casefold() not in MISSING)
    sample = list(islice(filled, _SAMPLE))
    numbers = sum(is_number(cell.removesuffix("%")) for cell in sample)
    near = _near(heading, unused)
    if not near and 2 * numbers < max(len(sample), 1):
        return None
    if sample and numbers == 0:
        return None

    whole = all(
        re.fullmatch(r"-?\d+([.,]0+)?", cell) or not is_number(cell.removesuffix("%")) for cell in sample
    )
    mistakable = any(len(name) > 2 for name in near)
    if is_unnamed(heading):
        if whole:
            return None
        raise ScannerError("a column of numbers has no heading. Name it, or delete it.")
    if not mistakable and ((whole and _ROW_WORD.fullmatch(words[-1])) or words[-1] in _PLACE_WORDS):
        return None
    if _counts_rows(cells):
        if heading == "X":  # R's name for the row numbers that it wrote itself
            return None
        if not near:
            return f"the column {quoted(heading)} only counts the rows, so it is carried along as a label."
    hint = f"Did you mean {near[0]!r}?" if near else nearest_match(heading[:100], unused)
    raise ScannerError(
        f"the column {quoted(heading)} is not a parameter or a state of the model. {hint} If it is a label, "
        "say so with labels= or --label, or put the word 'label' in its heading."
    )


def _near(heading: str, names: Collection[str]) -> list[str]:
    """The names that the heading may be a slip for, the likeliest first."""
    typed = squeezed(re.sub(r"[(\[].*", "", heading[:100]))
    spelled = {squeezed(name): name for name in names}
    if not typed:
        return []
    close = get_close_matches(typed, spelled, cutoff=0.7)
    close += [name for name in spelled if sorted(name) == sorted(typed)]
    if len(typed) <= 3:
        close += get_close_matches(typed, spelled, cutoff=0.5)
        close += [name for name in spelled if len(name) == len(typed) == 1]
    return [spelled[name] for name in close]


def _counts_rows(cells: Sequence[str]) -> bool:
    first = 0 if cells[0] == "0" else 1
    return len(cells) > 1 and all(cell == str(number) for number, cell in enumerate(cells, first))
