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
from scanner.model.faults import EntryError, in_entry, quoted
from scanner.model.syntax import NAME

STANDARD_COUNT = 512
SIGNED_ADVICE = (
    "If it may be negative, as a logarithm or a trait may, list it in the model's signed (--signed)."
)


@dataclass(frozen=True)
class StandardMap:
    """The scan to do when no axis is given. An axis is (low, high, count), with both ends included."""

    parameters: Mapping[str, float]
    axes: Mapping[str, tuple[float, float, int]]


def table(section: str, entries: Any, limit: int | None = None) -> dict[str, Any]:
    """A copy of a name -> value table, whose names are usable in expressions."""
    if entries is None:
        return {}
    if not hasattr(entries, "items"):
        raise EntryError(f"{section} must be a table of names and values, not {quoted(entries)}.", section)
    if limit is not None and len(entries) > limit:
        what = "states" if section == "equations" else section
        raise EntryError(
            f"The model has {len(entries):,} {what}, and the limit is {limit:,}. Merge or drop some.",
            section,
            str(list(entries.keys())[limit]),
        )
    for name, _ in entries.items():
        valid = isinstance(name, str) and re.fullmatch(NAME, name) and name.isidentifier()
        if not valid or len(name) > limits.NAME_LENGTH:
            raise EntryError(
                f"{quoted(name)} in {section} is not a valid name. Use up to {limits.NAME_LENGTH} letters, "
                "digits and underscores, and do not start with a digit.",
                section,
                str(name),
            )
    return {str(name): value for name, value in entries.items()}


def finite(value: Any) -> float:
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        cure = " Write it without quotes; a formula is a definition." if isinstance(value, str) else ""
        raise ScannerError(f"the value must be a single number, not {quoted(value)}.{cure}")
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


def numbers(section: str, entries: Mapping[str, Any], signed: Collection[str] = ()) -> dict[str, float]:
    checked = {}
    for name, value in entries.items():
        with in_entry(section, name):
            checked[name] = density(value) if section == "initial" and name not in signed else finite(value)
    return checked


def expressions(section: str, entries: Mapping[str, Any]) -> dict[str, str]:
    checked = {}
    for name, value in entries.items():
        with in_entry(section, name):
            if not isinstance(value, str | Real) or isinstance(value, bool):
                raise ScannerError(f'it must be text, such as "r*x*(1 - x)", not {quoted(value)}.')
            checked[name] = str(value).strip() if isinstance(value, str) else repr(finite(value))
    return checked


def text(section: str, value: Any) -> str:
    if value is not None and not isinstance(value, str):
        raise EntryError(f"{section} must be text, not {quoted(value)}.", section)
    return str(value or "")


def require_known(section: str, names: Collection[Any], known: Collection[str], what: str) -> None:
    for name in names:
        if not isinstance(name, str) or name not in known:
            hint = nearest_match(str(name)[: limits.NAME_LENGTH], known)
            place = f" in {section}" if section else ""
            raise EntryError(f"{quoted(name)}{place} is not {what}. {hint}", section, str(name))


def require_distinct(tables: Mapping[str, Collection[str]]) -> None:
    homes: dict[str, str] = {}
    for section, names in tables.items():
        for name in names:
            if homes.setdefault(name, section) != section:
                raise EntryError(
                    f"{name!r} is in both {homes[name]} and {section}. Rename one.", section, name
                )


def signed_names(given: Any) -> list[Any]:
    """One name or several, as a list."""
    if given is None or isinstance(given, str):
        return [] if given is None else [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping):
        raise EntryError(f'signed must be a list of states, such as ["y"], not {quoted(given)}.', "signed")
    return list(given)


def starts(initial: Any, states: Collection[str]) -> dict[str, Any]:
    """Starts by name, from a table or from a list in the order of the states."""
    if isinstance(initial, list | tuple) or (isinstance(initial, np.ndarray) and initial.ndim == 1):
        if len(initial) != len(states):
            raise EntryError(
                f"initial has {len(initial)} values for {len(states)} states. Give one a state.", "initial"
            )
        return dict(zip(states, initial, strict=True))
    given = table("initial", initial)
    require_known("initial", given, states, "a state")
    return given


def standard_map(
    given: Any, parameters: Collection[str], states: Collection[str], signed: Collection[str]
) -> StandardMap | None:
    if given is None:
        return None
    parts = table("standard_map", vars(given) if isinstance(given, StandardMap) else given)
    require_known("standard_map", parts, ("parameters", "axes"), "one of its parts")
    fixed = table("standard_map.parameters", parts.get("parameters"))
    axes = table("standard_map.axes", parts.get("axes"))
    require_known("standard_map.parameters", fixed, parameters, "a parameter")
    require_known("standard_map.axes", axes, [*parameters, *states], "a parameter or a state")
    require_distinct({"standard_map.parameters": fixed, "standard_map.axes": axes})
    if not axes:
        raise EntryError("standard_map has no axes. Add one, as name = [low, high, count].", "standard_map")
    for name, value in fixed.items():
        with in_entry("standard_map.parameters", name):
            fixed[name] = finite(value)
    for name, axis in axes.items():
        with in_entry("standard_map.axes", name):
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
