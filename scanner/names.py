"""When two spellings are one name: look-alike letters, subscripts, and Greek letters written out."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeVar

from scanner.errors import ScannerError

Value = TypeVar("Value")
_REMEMBERED = 2**15  # more than the names of the largest model

_GREEK_WORDS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_SMALL_GREEK = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_WORDS.split(), strict=True))
# Letters that no font tells apart, which Unicode's own folding leaves alone. Greek α and ν are not a and v.
_TWINS = str.maketrans(
    "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο" + "АВЕКМНОРСТХІЅЈаеорсухіѕј" + "ɑɛɣɸɩßꞵ∆ГПФ",
    "ABEZHIKMNOPTYXo" + "ABEKMHOPCTXISJaeopcyxisj" + "αεγφιββΔΓΠΦ",
)
GREEK = {
    letter: word
    for small, name in _SMALL_GREEK.items()
    for letter, word in ((small, name), (small.upper(), name.capitalize()))
    if ord(letter) not in _TWINS
}
_WRITTEN_OUT = str.maketrans(GREEK)

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱᴳᴴᴵᴶᴷᴸᴹᴺᴼᴾᴿᵀᵁⱽᵂᵅᵝᵞᵟᵋᶿᵠᵡ"
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓᵦᵧᵨᵩᵪ"
_SUBSCRIPT = re.compile(rf"(?<=[^\W\d])(?:_?([{SUBSCRIPTS}]+)|_\{{([\w, ]+)\}})")  # of a letter, not of 10
_NOT_RAISED = re.compile(f"[^{SUPERSCRIPTS}]+")


def plain_name(name: str) -> str:
    """The name in ordinary letters, on one line: α₁ is α1, and Kₘ and K_{m} are K_m. S² is left as it is."""
    if name.isascii() and "{" not in name:
        return name
    return _NOT_RAISED.sub(lambda part: unicodedata.normalize("NFKC", part[0]), lowered(name))


def lowered(text: str) -> str:
    """The text with its subscripts on the line."""

    def on_the_line(found: re.Match[str]) -> str:
        index = unicodedata.normalize("NFKC", found[1] or re.sub("[, ]", "", found[2]))
        return index if index[:1].isdigit() and found[0][0] != "_" else f"_{index}"

    return _SUBSCRIPT.sub(on_the_line, text)


@lru_cache(maxsize=_REMEMBERED)
def look(name: str) -> str:
    """The same for names that look the same, such as the micro sign and the letter mu."""
    return plain_name(name).translate(_TWINS)


@lru_cache(maxsize=_REMEMBERED)
def sound(name: str) -> str:
    """The same for names that are read out the same, such as β₁, beta1 and beta_1."""
    return look(name).translate(_WRITTEN_OUT).replace("_", "")


def find_name(written: Any, known: Iterable[str]) -> str | None:
    """The known name that is meant: the same, or else the only one that looks or is read the same."""
    if not isinstance(written, str):
        return None
    names = [name for name in known if isinstance(name, str)]
    if written in names:
        return str(written)
    for key in (look, sound):
        wanted = key(written)
        if found := {name for name in names if key(name) == wanted}:
            return found.pop() if len(found) == 1 else None
    return None


def respelled(given: Mapping[Any, Value], known: Collection[str]) -> dict[Any, Value]:
    """The table with each name in its known spelling. An unknown name stays, for the caller to refuse."""
    written: dict[Any, Any] = {}
    for name, _ in given.items():
        own = name if name in known else find_name(name, known) or name
        if written.setdefault(own, name) != name:
            raise ScannerError(f"{written[own]!r} and {name!r} are both {own!r}. Leave one out.")
    return {own: given[name] for own, name in written.items()}
