"""A formula's words as declared names: βSI becomes β, S and I, if that is its only reading."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from scanner.errors import ScannerError
from scanner.model import limits
from scanner.model.faults import quoted
from scanner.model.hints import unknown_function, unknown_name
from scanner.model.operations import ARGUMENTS
from scanner.model.splitting import Reading, Splitter
from scanner.model.syntax import Token, two_readings
from scanner.names import GREEK, look

EULER = "<e>"  # the e of e^x, where the model has no e of its own
KEYWORDS = ("then", "else")
_INVERSES = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")}
_FUNCTIONS = {name: name for name in (*ARGUMENTS, *KEYWORDS)} | _INVERSES
_UNMISTAKABLE = {"pi": "π"} | {name: arc for arc, name in _INVERSES.items()}
_LETTERS = {word: letter for letter, word in GREEK.items()}
_STEM = re.compile(rf"({'|'.join(_LETTERS)})(?![a-z])|.")


@dataclass(frozen=True)
class Place:
    """What stands around a word."""

    following: Token
    arguments: int  # in the parentheses that follow it, if any do
    is_starred: bool  # a * touches it, and no other factor does
    local: tuple[str, ...]  # the arguments of the function whose formula it is in


class Vocabulary:
    def __init__(
        self, values: Collection[str], states: Collection[str], functions: Collection[str], time: str
    ):
        """`values` are all the names that stand for a number, the `states` among them."""
        self.values = dict.fromkeys(values)
        self.time = time
        self.own = {look(name): name for name in values}
        self.functions = {look(name): name for name in functions}
        self.states = [look(name) for name in states]
        self.exact = Splitter({"pi": "pi", "π": "pi", time: "t"} | self.own, time, self.states)
        self.all_starred = False  # whether the model writes every product with *
        self.notes: list[str] = []

    @cached_property
    def loose(self) -> Splitter:
        """Also takes beta for β and k_1 for k1, where that can be one name only."""
        others: dict[str, set[str]] = {}
        for spelling, name in self.own.items():
            for other in _other_spellings(spelling):
                others.setdefault(other, set()).add(name)
        single = {other: names.pop() for other, names in others.items() if len(names) == 1}
        return Splitter({**single, **self.exact.spellings}, self.time, self.states)

    def is_whole(self, word: str, local: Collection[str]) -> bool:
        known = (self.exact.spellings, self.functions, _FUNCTIONS, local)
        return any(look(word) in names for names in known)

    def read(self, written: str, place: Place) -> tuple[Reading, bool]:
        """The names in a word, and whether the last is a function."""
        if len(written) > limits.WORD_LENGTH:
            raise ScannerError(
                f"{quoted(written, 20)} is longer than the limit of {limits.WORD_LENGTH} letters. Add spaces."
            )
        word = look(written)
        if place.arguments and (function := self.functions.get(word) or _FUNCTIONS.get(word)):
            if self.all_starred or word in self.own or (place.is_starred and word in self.functions):
                return (function,), True
        elif word in place.local or word in self.own:
            if self.all_starred or place.is_starred:
                return (word if word in place.local else self.own[word],), False
        elif word == "pi" and self.all_starred:
            return (word,), False
        elif word in _FUNCTIONS and (
            place.following.kind in ("name", "number") or place.following.text == "^"
        ):
            raise ScannerError(f"{word} needs its argument in parentheses, as in {word}(2x) or {word}(x)^2.")
        return self._only_reading(written, word, place)

    def _only_reading(self, written: str, word: str, place: Place) -> tuple[Reading, bool]:
        has_own_e = "e" in self.own or "e" in place.local
        for is_loose in (False, True):
            splitter = self.loose if is_loose else self.exact
            products = splitter.readings(word, place.local)
            if place.following.text == "^" and word.endswith("e") and not has_own_e:
                products += [(*start, EULER) for start in splitter.readings(word[:-1], place.local)]
            calls = list(self._calls(word, place, splitter))
            if calls and calls[0][-1] in ARGUMENTS:
                products = self._beside_function(written, products, calls)
            found = [(each, True) for each in calls] + [(each, False) for each in products]
            if len(found) == 1:
                return found[0]
            if found:
                raise self._ambiguous(written, found, place)
        raise ScannerError(self._unknown(written, word, place))

    def _calls(self, word: str, place: Place, splitter: Splitter) -> Iterator[Reading]:
        for start in range(len(word) if place.arguments else 0):
            name = self.functions.get(word[start:]) or _FUNCTIONS.get(word[start:])
            # With the wrong number of arguments, Kmax(1 - x) holds no max.
            wanted = ARGUMENTS.get(name or "", place.arguments) or max(place.arguments, 2)
            if name and (wanted == place.arguments or name == "if" or (start == 0 and word not in self.own)):
                yield from ((*before, name) for before in splitter.readings(word[:start], place.local))

    def _beside_function(self, written: str, products: list[Reading], calls: list[Reading]) -> list[Reading]:
        """exp(x) is the function even beside e, x and p, since there is no other way to write it."""
        function = calls[0][-1]
        spelled = [each for each in products if len(each[-1]) < len(function)]
        if spelled and len(calls) == 1:
            self.notes.append(
                f"{written}(...) is read with the function {function}, not as {'*'.join(spelled[0])}*(...)."
            )
        return [each for each in products if each not in spelled]

    def _ambiguous(self, written: str, found: Sequence[tuple[Reading, bool]], place: Place) -> ScannerError:
        first, second = (
            "*".join(names).replace(EULER, "e")
            + ("(...)" if is_call else "*(...)" if place.arguments else "")
            for names, is_call in found[:2]
        )
        cure = "Write the one that you mean."
        if len(names := found[0][0]) == 1:
            whole = _UNMISTAKABLE.get(names[0], f"1*{written}")
            cure += f" For the first, write {whole}."
        return two_readings(quoted(written), first, second, cure)

    def _unknown(self, written: str, word: str, place: Place) -> str:
        if word in self.functions:
            return f"{written!r} is a function. Write {written}(...), with its arguments."
        part = self.loose.unknown_part(word, place.local)
        is_english = re.fullmatch("[A-Z]?[a-z]{3,}", word) and not any(name in word for name in self.states)
        if place.arguments and (word.lower() in ARGUMENTS or place.arguments > 1):
            return unknown_function(written, ())
        if part == word or is_english:
            return unknown_name(written, self.values, declare="Give it a value")
        return f"in {quoted(written)}, " + unknown_name(part, self.values, declare="Give it a value")


def _other_spellings(name: str) -> set[str]:
    found = _STEM.match(name)
    stem = found[0] if found else name
    index = name[len(stem) :].removeprefix("_")
    stems = {stem, GREEK.get(stem, stem), _LETTERS.get(stem, stem)}
    spellings = {f"{each}{joint}{index}" for each in stems for joint in (("", "_") if index else ("",))}
    return spellings | {re.sub(r"(?<=[^\d_])(?=\d+$)", "_", name), name.replace("_", "")} - {""}
