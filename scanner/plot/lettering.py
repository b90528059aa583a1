"""The text of a figure: users' words as they are, symbols typeset on request, and lines cut to fit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import xarray as xr
from matplotlib.cbook import is_math_text
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.textpath import text_to_path

from scanner.maps.view import users_name
from scanner.names import GREEK, plain_name
from scanner.text import printable

LINE = 1.2  # the distance between lines, in font sizes
_HINTING = 1.04  # text that is fitted to pixels can be this much wider than its outline
_LONGEST = 400  # characters; no figure has room for more
_BY_SPECIES = ("density_mean", "density_min", "density_max", "growth", "peak_count")

_GREEK = {word: letter for letter, word in GREEK.items()}
_SPELT = "|".join(sorted(_GREEK, key=len, reverse=True))
_SYMBOL = re.compile(rf"({_SPELT}|[A-Za-z\u0391-\u03c9])(?:_?(\d[^\W_]*)|_([^\W_]+(?:_[^\W_]+)*))?")
_NUMBER = re.compile(r"(= )?[-+.\de]{1,24},?")  # cut in two, it would read as others
_FORMULA = re.compile(r"(\$[^$]+\$)")
# A line is broken at a space, but not in a formula, nor after an equals sign or before it.
_WORD = re.compile(r"(?: = |\S)+")
_TYPESET_WORD = re.compile(r"(?:\\\$|\$[^$]*\$| = |\S)+")


@dataclass(frozen=True)
class Lettering:
    """Makes strings for Text that has the properties `style`."""

    typeset: bool = False

    @property
    def style(self) -> dict[str, Any]:
        # Unless typesetting was asked for, a dollar sign or a backslash is not an instruction.
        return {"parse_math": self.typeset, "usetex": False}

    def words(self, text: object) -> str:
        """A user's text. When typesetting, a valid formula between dollar signs is one."""
        shown = printable(text)[:_LONGEST]
        if not self.typeset:
            return shown
        return "".join(
            part if i % 2 and _is_formula(part) else part.replace("$", r"\$")
            for i, part in enumerate(_FORMULA.split(shown))
        )

    def symbol(self, name: str) -> str:
        """A letter, Greek or spelt out, is typeset with its subscript. A word stays a word."""
        match = _SYMBOL.fullmatch(plain_name(name)) if self.typeset else None
        if match is None:
            return self.words(name)
        parts = [_GREEK.get(part, part) for part in (match[2] or match[3] or "").split("_") if part]
        low = ",".join(part if len(part) == 1 else rf"\mathrm{{{part}}}" for part in parts)
        formula = f"${_GREEK.get(match[1], match[1])}{f'_{{{low}}}' if low else ''}$"
        return formula if _is_formula(formula) else self.words(name)

    def sentence(self, text: str, symbols: Collection[str]) -> str:
        """Our own text, in which some words are the user's symbols."""
        return "".join(
            self.symbol(word) if word in symbols else self.words(word) for word in re.split("([ ,()])", text)
        )

    def described(self, name: str, meaning: object = None) -> str:
        """The meaning, then the name."""
        if not meaning or meaning == name:
            return self.symbol(name)
        if not name or (len(name) > 3 and name in str(meaning).split()):
            return self.words(meaning)
        return f"{self.words(meaning)} ({self.symbol(name)})"

    def axis_label(self, values: xr.DataArray) -> str:
        name = "" if values.name is None else users_name(values)
        meaning = values.attrs.get("long_name", name)
        if name in _BY_SPECIES:
            is_one = "species" in values.coords and values["species"].size == 1
            name = str(values["species"].item()) if is_one else ""
        return self.described(name, meaning)

    def setting(self, name: str, value: object, is_start: bool = False) -> str:
        shown = self.words(f"{value:.6g}" if isinstance(value, float) else value)
        return f"{self.symbol(name)}{'(0)' * is_start} = {shown}"

    def width(self, text: str, size: float) -> float:
        """Of the longest line, in points."""
        font = FontProperties(size=size)
        return _HINTING * max(
            _width(line, font, self.typeset and is_math_text(line)) for line in text.split("\n")
        )

    def wrapped(self, text: str, width: float, size: float, most_lines: int = 3) -> str:
        """Lines of at most `width` points. What is too long loses its middle, for the symbol comes last."""
        lines = self.lines(text, width, size)
        if 1 < len(lines) <= most_lines:  # of more equal lengths, if that takes no more of them
            narrower = max(self.longest_word(text, size), 1.2 * self.width(text, size) / len(lines))
            lines = min(self.lines(text, min(width, narrower), size), lines, key=len)
        if len(lines) > most_lines:
            last = self.lines(f"\N{HORIZONTAL ELLIPSIS} {self._tokens(text)[-1]}", width, size)[-1]
            lines = [*lines[: most_lines - 1], last]
        return "\n".join(lines)

    def lines(self, text: str, width: float, size: float) -> list[str]:
        if self.width(text, size) <= width:
            return [text]
        lines: list[str] = []
        for word in self._tokens(text):
            if lines and self.width(f"{lines[-1]} {word}", size) <= width:
                lines[-1] += f" {word}"
            else:
                lines += self._cut(word, width, size)
        return lines

    def longest_word(self, text: str, size: float) -> float:
        return max((self.width(word, size) for word in self._tokens(text)), default=0)

    def _tokens(self, text: str) -> list[str]:
        return (_TYPESET_WORD if self.typeset else _WORD).findall(text)

    def _cut(self, word: str, width: float, size: float) -> list[str]:
        if len(word) < 2 or (whole := self.width(word, size)) <= width:
            return [word]
        if " = " in word and "$" not in word.partition(" = ")[2]:
            name, _, value = word.partition(" = ")
            return [*self._cut(name, width, size), *self._cut(f"= {value}", width, size)]
        if (self.typeset and "$" in word) or _NUMBER.fullmatch(word):
            return [word]
        count = max(1, int(len(word) * width / whole))
        while count > 1 and self.width(word[:count], size) > width:
            count -= 1
        count = word.rfind("_", 1, count) + 1 or count
        return [word[:count], *self._cut(word[count:], width, size)]


def distinct_numbers(values: Sequence[float], digits: int = 4) -> list[str]:
    """With more digits if different values would read alike. Thousands are written out."""
    texts = [f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in values]
    is_enough = len(set(texts)) == len(set(values)) or digits > 16
    return texts if is_enough else distinct_numbers(values, digits + 1)


@lru_cache(maxsize=4096)
def _width(line: str, font: FontProperties, is_math: bool) -> float:
    return text_to_path.get_text_width_height_descent(line, font, is_math)[0] if line else 0.0


def _is_formula(text: str) -> bool:
    try:
        return is_math_text(text) and bool(MathTextParser("path").parse(text))
    except (ValueError, RecursionError):
        return False
