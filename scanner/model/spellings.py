"""Typeset mathematics in plain characters: signs, superscripts, subscripts, brackets and MATLAB's dots."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property

from scanner.errors import ScannerError
from scanner.model.faults import quoted
from scanner.model.syntax import NAME, NATIVE, NUMBER, check_length, parse, tokenize, two_readings
from scanner.names import SUBSCRIPTS, SUPERSCRIPTS, look, lowered

# MATLAB groups a^b^c from the left and Python from the right, and print leaves it open.
TYPESET = replace(NATIVE, powers_from_right=None)
SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00b7\u22c5\u00d7\u2217\u2219\u2022\u2a2f\u2715", "*")
    | dict.fromkeys("\u2215\u2044\u00f7", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"≠": "!=", "\u02c6": "^"}
)
# Zero-width spaces, marks of direction, and the invisible operators of Word and MathML.
_INVISIBLE = dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff", "") | {"\u2062": " "}
_CLOSING = {"(": ")", "[": "]", "{": "}", "〖": "〗"}
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_ROOT = re.compile(rf"√\s*(?:(?=\()|({NUMBER}|[^\W\d][0-9]*+)(?!\s*[\w(√]))")


def plain_letters(text: str) -> str:
    """Italic, bold and wide letters as ordinary ones, and subscripts on the line."""
    if not text.isascii():
        text = "".join(map(_plain_character, unicodedata.normalize("NFC", text)))
        # On the line, 2e₁ would become the number 2e1, and a₁2 the name a12.
        text = re.sub(rf"(?<![\w.])([0-9.]++)(?=[eE][{SUBSCRIPTS}])", r"\1 ", text)
        text = re.sub(rf"(?<=[{SUBSCRIPTS}])(?=[0-9])", " ", text)
    return lowered(text)


@cache
def _plain_character(character: str) -> str:
    if unicodedata.decomposition(character).startswith(("<super>", "<sub>", "<fraction>")):
        return character
    return "'" if character == "´" else _INVISIBLE.get(character, unicodedata.normalize("NFKC", character))


def plain_operators(text: str, kept: Iterable[str] = ()) -> str:
    """The formula with the operators and parentheses of the expression language.

    `kept` are names that hold a superscript letter, which is no power there.
    """
    check_length(text)
    if found := re.search(r"\w[*∗][·⋅×]", text):  # or the two signs would make a power
        raise ScannerError(f"{quoted(found[0])} has a star that is no product. A name cannot hold one.")
    text = _parenthesised(re.sub(r"\.(?=[*/^])", "", text.translate(SIGNS).rstrip("; \t\n")))
    if text.isascii():
        return text
    if found := re.search(rf"[\w)]\s*[{_FRACTIONS}]", text):
        raise ScannerError(f"{quoted(found[0])} may be a sum, a product or a power. Add the operator.")
    text = re.sub(f"[{_FRACTIONS}]", lambda found: f"({unicodedata.normalize('NFKC', found[0])})", text)
    names = "".join(rf"\b{name}\b|" for name in kept)
    text = re.sub(rf"{names}(?P<raised>[{SUPERSCRIPTS}]+)", _power, text)
    text = _ROOT.sub(lambda found: f" sqrt({found[1]})" if found[1] else " sqrt", text)
    if "√" in text:
        raise ScannerError("it is not clear how far the root √ reaches. Write √(...).")
    return text.translate(SIGNS).strip()


def _power(found: re.Match[str]) -> str:
    if not found["raised"]:
        return found[0]
    exponent = unicodedata.normalize("NFKC", found[0])
    stands_clear = not re.match(r"\s*[\w.(/√]", found.string[found.end() :][:20])
    return f"^{exponent}" if exponent.isdigit() and stands_clear else f"^({exponent})"


def _parenthesised(text: str) -> str:
    pending = []
    for found in re.finditer(r"[][(){}〖〗]", text):
        if found[0] in _CLOSING:
            pending.append(found[0])
        elif pending and found[0] != _CLOSING[opening := pending.pop()]:
            place = quoted(text[max(found.start() - 15, 0) : found.end()])
            raise ScannerError(f"a {opening!r} is closed by a {found[0]!r} at {place}. Check the brackets.")
    return text.translate(str.maketrans("[{〖]}〗", "((()))"))


def refuse_lost_typesetting(text: str) -> None:
    """Refuse what a copy from a PDF makes of a power of ten, and a raised decimal point."""
    if found := re.search(r"[0-9]\s*[×·⋅]\s*10(\s*[−–-]\s*[0-9]+|[1-9][0-9]?(?![0-9.]))", text):
        tail = "".join(found[1].translate(SIGNS).split())
        raise two_readings(quoted(f"10{found[1]}"), f"10^({tail})", f"(10{tail})")
    if found := re.search(r"(?<![\w.^])([0-9]++)[·⋅∙](?!10\s*[\^⁰¹²³⁴-⁹⁻])([0-9]+)", text):
        raise two_readings(quoted(found[0]), f"{found[1]}.{found[2]}", f"{found[1]}*{found[2]}")


class Declared:
    """The names of a TOML or Python model, which its expressions may spell in any way that looks the same."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = set(names)

    @cached_property
    def by_look(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self.names:
            found[look(name)] = None if look(name) in found else name
        return found

    def native(self, text: str) -> str:
        """The text in the expression language. Text that is in it already stays, letter for letter."""
        tokens = tokenize(text)
        words = {token.text for token in tokens if token.kind == "name" and not token.text.isascii()}
        if words <= self.names and all(token.kind != "bad" for token in tokens):
            return text if self.is_ascii else re.sub(rf"{NUMBER}|({NAME})", self._own, text)
        refuse_lost_typesetting(text)
        raised = [word for word in words & self.names if re.search(f"[{SUPERSCRIPTS}]", word)]
        plain = plain_operators(plain_letters(text), raised)
        if ".^" in text or plain.count("^") > text.count("^"):
            parse(plain, TYPESET)
        return re.sub(rf"{NUMBER}|({NAME})", self._own, plain)

    @cached_property
    def is_ascii(self) -> bool:
        return all(name.isascii() for name in self.names)

    def _own(self, found: re.Match[str]) -> str:
        word = found[1]
        if (
            word is None
            or word in self.names
            or word in ("t", "pi")
            or found.string.startswith("(", found.end())
        ):
            return found[0]
        return self.by_look.get(look(word)) or ("pi" if word == "π" else word)
