"""Which parameter or state a heading stands for."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from scanner.model import Model
from scanner.model.faults import quoted
from scanner.names import find_name, plain_name, sound
from scanner.tables.units import has_factor, split_unit

_LONGEST = 300
_START_WORD = "(?i:init|initial|start)"
# N10 is no start of N1: after a digit, the zero must stand apart.
_START = re.compile(
    rf"(.+?)(?:(?<!\d)0|[ _.]0\.?|\s*[(\[](?:t ?= ?)?0[)\]]|[ _.]{_START_WORD}|\s*\({_START_WORD}\))"
    rf"|{_START_WORD}[ _.](.+)"
)


@dataclass(frozen=True)
class Match:
    """There are several `names` if only letter case tells them apart, and the heading has that of none."""

    names: list[str]
    written: str  # the part of the heading that spells the name
    unit: str = ""
    is_start: bool = False
    is_plain: bool = True  # nothing but the name, so the column can be no label

    @property
    def changes_case(self) -> bool:
        return sound(self.written.replace(" ", "")) != sound(self.names[0])


def squeezed(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).casefold()


class Names:
    """The model's parameters and states, as a heading may spell them."""

    def __init__(self, model: Model) -> None:
        self.exact = dict.fromkeys([*model.parameters, *model.states])
        self.states = set(model.states)
        self._by_letters, self._by_sound = defaultdict(list), defaultdict(list)
        for name in self.exact:
            self._by_letters[squeezed(name)].append(name)
            self._by_sound[squeezed(sound(name))].append(name)

    def match(self, heading: str) -> Match | None:
        if len(heading) > _LONGEST or heading[:1].isdigit():
            return None
        bare = heading.strip().lstrip("#").strip(" '")
        if found := self._without_unit(bare):
            return found
        if (parts := split_unit(bare)) and (found := self._without_unit(parts[0])):
            return replace(found, unit=parts[1], is_plain=False)
        return None

    def _without_unit(self, text: str) -> Match | None:
        name = text.removesuffix("(0)").strip()
        if names := self._spelled(name):
            return Match(names, name, is_start=name != text)
        if start := _START.fullmatch(plain_name(text)):
            name = (start[1] or start[2]).strip()
            if states := [found for found in self._spelled(name) if found in self.states]:
                return Match(states, name, is_start=True, is_plain=False)
        return None

    def _spelled(self, text: str) -> list[str]:
        if text in self.exact:
            return [text]
        alike = self._by_sound.get(squeezed(sound(text)), []) if text else []
        if found := find_name(text, alike):
            return [found]
        return self._by_letters.get(squeezed(text), alike) if text else []

    def doubts(self, matches: Mapping[str, Match]) -> Iterable[str]:
        """Warnings on the headings, which are the keys, that may well mean something else."""
        ignores_case = any(match.changes_case and len(match.written) > 1 for match in matches.values())
        starts = sum(match.is_start for match in matches.values())
        for heading, match in matches.items():
            name = match.names[0]
            if has_factor(match.unit):
                yield f"the column {quoted(heading)} is read as it stands, without the factor in its unit."
            if match.is_start and re.match("R_?0", plain_name(heading)) and starts < len(self.states):
                doubt, cure = (
                    f"the start of {name!r}, and is not taken for a reproduction number",
                    f"{name}(0)",
                )
            elif match.changes_case and not match.is_start and not ignores_case:
                doubt, cure = f"{name!r}, though its letter case differs", name
            else:
                continue
            yield (
                f"the column {quoted(heading)} sets {doubt}. If that is meant, head it {cure!r}. If not, "
                "make it a label with labels= or --label."
            )
