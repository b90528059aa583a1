"""Words for sets of survivors and for what happens at a threshold."""

import numpy as np

from scanner.codes import Regime
from scanner.model import Model

_GROUPS = {"prey": "the prey", "infected": "the disease", "predator": "the predator"}


def survivor_names(model: Model, face: np.ndarray) -> str:
    return ", ".join(name for name, present in zip(model.states, face, strict=True) if present) or "none"


def regime_name(model: Model, face: np.ndarray) -> str:
    bits = sum(1 << int(state) for state in np.flatnonzero(face))
    return Regime(int(model.regime_of(np.array([bits], dtype=np.int64))[0])).name.lower()


def arrival(model: Model, residents: np.ndarray, invaders: np.ndarray, verb: str = "invade") -> str:
    """Such as "the predator invades": by role where a whole group is new, otherwise by the states' names.

    `verb` is for several subjects.
    """
    present = {name for name, here in zip(model.states, residents, strict=True) if here}
    new = [name for name, arrives in zip(model.states, invaders, strict=True) if arrives]
    groups = {words: set(model.roles.get(role, ())) for role, words in _GROUPS.items()}
    groups["the prey"] -= groups["the disease"]
    groups = {words: group for words, group in groups.items() if group & set(new) and not group & present}
    subjects = [*groups, *(name for name in new if not any(name in group for group in groups.values()))]
    if len(subjects) == 1:
        return f"{subjects[0]} invades"
    return f"{', '.join(subjects[:-1])} and {subjects[-1]} {verb}"
