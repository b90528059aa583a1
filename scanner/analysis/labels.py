"""Words for sets of survivors and for what happens at a threshold."""

from typing import Any, Protocol

import numpy as np

from scanner.codes import Regime
from scanner.model import Model

_GROUPS = {"prey": "the prey", "infected": "the disease", "predator": "the predator"}


class Named(Protocol):
    """Some of a model's states, in the order of a face."""

    model: Model
    names: list[str]


def survivor_names(field: Named, face: np.ndarray) -> str:
    return ", ".join(name for name, present in zip(field.names, face, strict=False) if present) or "none"


def regime_name(field: Named, face: np.ndarray) -> str:
    bits = sum(
        1 << field.model.states.index(name) for name, here in zip(field.names, face, strict=False) if here
    )
    return Regime(int(field.model.regime_of(np.array([bits], dtype=np.int64))[0])).name.lower()


def branch_columns(members: str) -> dict[str, tuple[type, None, str]]:
    """Those of a table of branches, whose `members` are equilibria or cycles."""
    return {
        "stable": (bool, None, f"whether the {members} attract the starts around them"),
        "present": (str, None, "the species present"),
        "regime": (str, None, "the regime that these survivors make"),
    }


def branch_row(field: Named, face: np.ndarray, stable: bool) -> dict[str, Any]:
    return {"stable": stable, "present": survivor_names(field, face), "regime": regime_name(field, face)}


def arrival(field: Named, residents: np.ndarray, invaders: np.ndarray, verb: str = "invade") -> str:
    """Such as "the predator invades". `verb` is for several subjects."""
    return sentence(subjects(field, residents, invaders), "invades", verb)


def subjects(field: Named, residents: np.ndarray, invaders: np.ndarray) -> list[str]:
    """The invaders: by role where a whole group is new, otherwise by the states' names."""
    present = {name for name, here in zip(field.names, residents, strict=True) if here}
    new = [name for name, arrives in zip(field.names, invaders, strict=True) if arrives]
    groups = {words: set(field.model.roles.get(role, ())) for role, words in _GROUPS.items()}
    groups["the prey"] -= groups["the disease"]
    groups = {words: group for words, group in groups.items() if group & set(new) and not group & present}
    return [*groups, *(name for name in new if not any(name in group for group in groups.values()))]


def sentence(who: list[str], singular: str, plural: str) -> str:
    if len(who) == 1:
        return f"{who[0]} {singular}"
    return f"{', '.join(who[:-1])} and {who[-1]} {plural}"
