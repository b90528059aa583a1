"""Which states are prey, infected and predator, and the regime that a set of survivors makes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner.codes import Regime
from scanner.errors import ScannerError, nearest_match
from scanner.model.faults import Mistakes, quoted
from scanner.names import find_name

GROUPS = ("prey", "infected", "predator")
Roles = Mapping[str, str | Iterable[str]]


def checked_roles(
    roles: Roles, states: Sequence[str], signed: Collection[str], mistakes: Mistakes
) -> dict[str, tuple[str, ...]]:
    checked = {}
    for group, members in roles.items():
        if group not in GROUPS:
            mistakes.add(
                f"The role {quoted(group)} is unknown. {nearest_match(group, GROUPS)}", "roles", group
            )
        elif not isinstance(members, Iterable) or isinstance(members, Mapping):
            mistakes.add_in("roles", group, f"it must be a list of states, not {quoted(members)}.")
        else:
            names = set()
            for name in [members] if isinstance(members, str) else members:
                with mistakes.caught("roles", group):
                    names.add(_member(name, states, signed))
            if names:
                checked[group] = tuple(state for state in states if state in names)
    return checked


def _member(name: Any, states: Sequence[str], signed: Collection[str]) -> str:
    state = find_name(name, states)
    if state is None:
        raise ScannerError(f"{quoted(name)} is not a state. {nearest_match(str(name), states)}")
    if state in signed:
        raise ScannerError(
            f"{state!r} is signed, so it is never lost and can have no role. Take it out of the "
            "role, or write the model in the density itself."
        )
    return state


def spelled_as(roles: Roles, states: Sequence[str]) -> Roles:
    """The roles with each state in its own spelling, for a format that ignores case."""
    if not isinstance(roles, Mapping):
        return roles
    respelled: dict[str, Any] = dict(roles)
    for group, members in roles.items():
        names = [members] if isinstance(members, str) else members
        if isinstance(names, list | tuple | set):
            respelled[group] = names_spelled_as(names, states)
    return respelled


def names_spelled_as(names: Iterable[Any], states: Sequence[str]) -> list[Any]:
    spelling = {state.lower(): state for state in states}
    return [spelling.get(str(name).lower(), name) for name in names]


def bits_of(names: Collection[str], states: Sequence[str]) -> int:
    return sum(1 << j for j, state in enumerate(states) if state in names)


def regime_of(
    survivors: ArrayLike, states: Sequence[str], roles: Mapping[str, Sequence[str]], ignored: Collection[str]
) -> NDArray[np.int8]:
    everyone = bits_of(set(states) - set(ignored), states)
    bits = np.asarray(np.asarray(survivors, dtype=np.int64) & everyone)
    regime = np.full(bits.shape, Regime.OTHER, dtype=np.int8)
    if roles:
        present = {group: bits & bits_of(roles.get(group, ()), states) != 0 for group in GROUPS}
        prey, infected, predator = present.values()
        # With no predator in the model, losing the disease is what there is to say.
        alone = Regime.PREY_ONLY if "predator" in roles else Regime.DISEASE_FREE
        regime[prey & ~infected & ~predator] = alone
        regime[prey & ~infected & predator] = Regime.DISEASE_FREE
        regime[prey & infected & ~predator] = Regime.PREDATOR_FREE
        regime[np.logical_and.reduce([present[group] for group in roles])] = Regime.COEXISTENCE
    else:
        regime[bits == everyone] = Regime.COEXISTENCE
    regime[bits == 0] = Regime.EXTINCTION
    return regime
