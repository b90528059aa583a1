"""The ways in which a word such as βSI is a run of known names. The search is linear in the word's length."""

import re
from collections.abc import Collection, Mapping
from itertools import islice

from scanner.names import GREEK

Reading = tuple[str, ...]
# Nobody means g*a*m*m*a or s*i*n. Short words such as mu and psi are likelier to be products.
_NEVER_CUT = re.compile(
    "|".join([*(word for word in GREEK.values() if len(word) > 3), "sin|cos|tan|log|sqrt"])
)


class Splitter:
    def __init__(self, spellings: Mapping[str, str], time: str = "", states: Collection[str] = ()) -> None:
        """`spellings` maps each way of writing a name to that name. `time` and `states` are keys of it."""
        self.spellings = spellings
        self.time = time
        self.states = tuple(states)
        self.beginnings = {spelling[:end] for spelling in spellings for end in range(1, len(spelling) + 1)}

    def readings(self, word: str, local: Collection[str] = ()) -> list[Reading]:
        """None, the only one, or two of several, with the longest names first. `local` are more names."""
        return self._tails(word, local)[0]

    def unknown_part(self, word: str, local: Collection[str] = ()) -> str:
        """What is left of a word without a reading, once known names are taken from both ends."""
        tails, pieces = self._tails(word, local), self._pieces(word, local)
        reached = {0}
        for start in range(len(word)):
            if start in reached:
                reached.update(end for end, _ in pieces[start] if not re.match(r"[\d_]", word[end:]))
        start = max(reached)
        end = next((end for end in range(start + 1, len(word)) if tails[end]), len(word))
        return word[start:end] or word

    def _tails(self, word: str, local: Collection[str]) -> list[list[Reading]]:
        """For each position, up to two readings of the word from there on."""
        pieces = self._pieces(word, local)
        tails: list[list[Reading]] = [[] for _ in word] + [[()]]
        for start in reversed(range(len(word))):
            found = ((name, *rest) for end, name in reversed(pieces[start]) for rest in tails[end])
            tails[start] = list(islice(found, 2))
        return tails

    def _pieces(self, word: str, local: Collection[str]) -> list[list[tuple[int, str]]]:
        """For each position, the names that start there, each with its end."""
        uncut = {at for found in _NEVER_CUT.finditer(word) for at in range(found.start() + 1, found.end())}
        pieces = []
        for start in range(len(word)):
            ends = {}
            for end in range(start + 1, len(word) + 1):
                if (piece := word[start:end]) not in self.beginnings:
                    break
                if piece in self.spellings and (piece != self.time or self._may_follow_time(word[end:])):
                    ends[end] = self.spellings[piece]
            ends |= {start + len(name): name for name in local if word.startswith(name, start)}
            pieces.append(sorted((end, name) for end, name in ends.items() if end not in uncut))
        return pieces

    def _may_follow_time(self, rest: str) -> bool:
        """Time comes after its coefficients, as in ωt and atN. So an undeclared `rate` is not r*a*t*e."""
        return not re.match("[a-z]", rest) or rest.startswith(self.states)
