"""Checks of a model's names, numbers and tables, before any expression is read."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any

import numpy as np

from scanner.errors import ScannerError, nearest_match
from scanner.model import limits
from scanner.model.constants import constant
from scanner.model.faults import EntryError, Mistakes, quoted, titled
from scanner.model.spellings import Declared
from scanner.model.syntax import NAME
from scanner.names import find_name, plain_name

STANDARD_COUNT = 512
# Stands in for a formula with a mistake. It is no constant, so that dividing by it is not a second mistake.
UNREADABLE = "t"
NAME_RULE = f"Use up to {limits.NAME_LENGTH} letters, digits and underscores, and do not start with a digit."
SIGNED_ADVICE = (
    "If it may be negative, as a logarithm or a trait may, list it in the model's signed (--signed)."
)


@dataclass(frozen=True)
class StandardMap:
    """The scan to do when no axis is given. An axis is (low, high, count), with both ends included."""

    parameters: Mapping[str, float]
    axes: Mapping[str, tuple[float, float, int]]


def table(section: str, entries: Any, mistakes: Mistakes, limit: int | None = None) -> dict[str, Any]:
    """A copy of a name -> value table, whose names are usable in expressions."""
    if entries is None:
        return {}
    if not hasattr(entries, "items"):
        raise EntryError(
            f"{titled(section)} must be a table of names and values, not {quoted(entries)}.", section
        )
    if limit is not None and len(entries) > limit:
        what = "states" if section == "equations" else titled(section)
        raise EntryError(
            f"The model has {len(entries):,} {what}, and the limit is {limit:,}. Merge or drop some.",
            section,
            str(list(entries.keys())[limit]),
        )
    checked = {}
    for written, value in entries.items():
        # A valid name stays as it is, since a store knows its model by these names.
        name = plain_name(written) if isinstance(written, str) and not is_name(written) else written
        if not is_name(name):
            mistakes.add(
                f"{quoted(written)} in {titled(section)} is not a valid name. {NAME_RULE}",
                section,
                str(written),
            )
        elif name in checked:
            mistakes.add(
                f"{name!r} is in {titled(section)} twice, in two spellings. Keep one.", section, written
            )
        else:
            checked[str(name)] = value
    return checked


def is_name(name: Any) -> bool:
    valid = isinstance(name, str) and re.fullmatch(NAME, name) and name.isidentifier()
    return bool(valid) and len(name) <= limits.NAME_LENGTH


def finite(value: Any) -> float:
    """A number, or text that works out to one, such as "1/3"."""
    if isinstance(value, str):
        value = constant(value)
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ScannerError(f"the value must be a single number, not {quoted(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ScannerError(f"the value must be a finite number, not {quoted(value)}.")
    return number + 0.0  # turns -0.0 into 0.0, so that equal models have equal text


def density(value: Any) -> float:
    start = finite(value)
    if start < 0:
        raise ScannerError(f"{start:g} is negative, and the state is a density. {SIGNED_ADVICE}")
    return start


def numbers(
    section: str, entries: Mapping[str, Any], mistakes: Mistakes, signed: Collection[str] = ()
) -> dict[str, float]:
    checked = dict.fromkeys(entries, math.nan)
    for name, value in entries.items():
        with mistakes.caught(section, name):
            checked[name] = density(value) if section == "initial" and name not in signed else finite(value)
    return checked


def expressions(
    section: str, entries: Mapping[str, Any], declared: Declared, mistakes: Mistakes
) -> dict[str, str]:
    checked = dict.fromkeys(entries, UNREADABLE)
    for name, value in entries.items():
        with mistakes.caught(section, name):
            if not isinstance(value, str | Real) or isinstance(value, bool):
                raise ScannerError(f'it must be text, such as "r*x*(1 - x)", not {quoted(value)}.')
            checked[name] = (
                declared.native(str(value).strip()) if isinstance(value, str) else repr(finite(value))
            )
    return checked


def text(section: str, value: Any, mistakes: Mistakes) -> str:
    if value is not None and not isinstance(value, str):
        mistakes.add(f"{section} must be text, not {quoted(value)}.", section)
        return ""
    return str(value or "")


def known_names(
    section: str, names: Iterable[Any], known: Collection[str], what: str, mistakes: Mistakes
) -> list[str]:
    """The names in the model's own spelling. One that is not among the `known` is a mistake."""
    return [own for name in names if (own := _known(section, name, known, what, mistakes))]


def known_table(
    section: str, entries: Any, known: Collection[str], what: str, mistakes: Mistakes
) -> dict[str, Any]:
    checked = {}
    for name, value in table(section, entries, mistakes).items():
        if (own := _known(section, name, known, what, mistakes)) in checked:
            mistakes.add(f"{own!r} is in {titled(section)} twice, in two spellings. Keep one.", section, name)
        elif own:
            checked[own] = value
    return checked


def _known(section: str, name: Any, known: Collection[str], what: str, mistakes: Mistakes) -> str | None:
    found = str(name) if isinstance(name, str) and name in known else find_name(name, known)
    if found is None:
        hint = nearest_match(str(name)[: limits.NAME_LENGTH], known)
        place = f" in {titled(section)}" if section else ""
        mistakes.add(f"{quoted(name)}{place} is not {what}. {hint}", section, str(name))
    return found


def require_distinct(tables: Mapping[str, Collection[str]], mistakes: Mistakes) -> None:
    homes: dict[str, str] = {}
    for section, names in tables.items():
        for name in names:
            if homes.setdefault(name, section) != section:
                mistakes.add(f"{name!r} is in both {homes[name]} and {section}. Rename one.", section, name)


def signed_names(given: Any) -> list[Any]:
    """One name or several, as a list."""
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise EntryError(f'signed must be a list of states, such as ["y"], not {quoted(given)}.', "signed")
    return list(given)


def starts(initial: Any, states: Collection[str], mistakes: Mistakes) -> dict[str, Any]:
    """Starts by name, from a table or from a list in the order of the states."""
    if isinstance(initial, list | tuple) or (isinstance(initial, np.ndarray) and initial.ndim == 1):
        if len(initial) != len(states):
            raise EntryError(
                f"initial has {len(initial)} values for {len(states)} states. Give one a state.", "initial"
            )
        return dict(zip(states, initial, strict=True))
    return known_table("initial", initial, states, "a state", mistakes)


def standard_map(
    given: Any,
    parameters: Collection[str],
    states: Collection[str],
    signed: Collection[str],
    mistakes: Mistakes,
) -> StandardMap | None:
    if given is None:
        return None
    given = vars(given) if isinstance(given, StandardMap) else given
    parts = known_table("standard_map", given, ("parameters", "axes"), "one of its parts", mistakes)
    fixed = known_table(
        "standard_map.parameters", parts.get("parameters"), parameters, "a parameter", mistakes
    )
    valued = dict.fromkeys([*parameters, *states])
    axes = known_table("standard_map.axes", parts.get("axes"), valued, "a parameter or a state", mistakes)
    require_distinct({"standard_map.parameters": fixed, "standard_map.axes": axes}, mistakes)
    if not parts.get("axes"):
        mistakes.add("standard_map has no axes. Add one, as name = [low, high, count].", "standard_map")
    fixed = numbers("standard_map.parameters", fixed, mistakes)
    for name, axis in axes.items():
        with mistakes.caught("standard_map.axes", name):
            axes[name] = _axis(axis, is_density=name in states and name not in signed)
    return StandardMap(MappingProxyType(fixed), MappingProxyType(axes))


def _axis(axis: Any, is_density: bool) -> tuple[float, float, int]:
    if not isinstance(axis, list | tuple) or len(axis) not in (2, 3):
        raise ScannerError(f"it must be [low, high, count], not {quoted(axis)}.")
    low, high = map(density if is_density else finite, axis[:2])
    count = axis[2] if len(axis) == 3 else STANDARD_COUNT
    if not low < high:
        raise ScannerError(f"the range from {low:g} to {high:g} is empty. Put the lower end first.")
    if not isinstance(count, Integral) or not 2 <= int(count) < 2**63:
        raise ScannerError(f"the count must be a whole number from 2 up, not {quoted(count)}.")
    return low, high, int(count)
