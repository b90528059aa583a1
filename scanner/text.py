"""Users' text, made safe to show."""

import unicodedata

# Controls (terminal escapes among them), direction overrides, surrogates and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # part of the spelling in Persian and Indic scripts


def printable(text: object) -> str:
    """`text` on one line, with each character that would act rather than show written as its escape."""
    return "".join(map(_shown, str(text)))


def _shown(character: str) -> str:
    if character in "\t\n\r":
        return " "
    if unicodedata.category(character) in _UNPRINTABLE and character not in _JOINERS:
        return character.encode("unicode_escape").decode("ascii")
    return character
