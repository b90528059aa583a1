"""A manager's questions on a map: which cells meet some conditions, and how far they are from others."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from numbers import Real
from operator import or_

import xarray as xr

from scanner.codes import Attractor, Regime
from scanner.errors import ScannerError, nearest_match
from scanner.maps.distance import Along, check_positive, distance_to_other_label
from scanner.maps.refined import require_numbers
from scanner.maps.view import REGIME_CODES, MapView, is_decided
from scanner.names import find_name, respelled
from scanner.store.variables import BIT_VARIABLES

Names = str | Iterable[str] | None

# Where each group is present, for a map that kept `regime` and not `survivors`.
_PRESENT_IN = {
    "prey": [Regime.PREY_ONLY, Regime.DISEASE_FREE, Regime.PREDATOR_FREE, Regime.COEXISTENCE],
    "infected": [Regime.PREDATOR_FREE, Regime.COEXISTENCE],
    "predator": [Regime.DISEASE_FREE, Regime.COEXISTENCE],
}
_ROUNDING = 1e-9  # a cell exactly one margin away has that margin, however the axis was rounded


@dataclass(frozen=True)
class Conditions:
    """See `Regimes.mask`."""

    regime: Names = None
    attractor: Names = None
    keep: Names = None
    lose: Names = None
    floor: float | Mapping[str, float] | None = None
    margin: float | Mapping[str, float] | None = None
    collapse: Names = None


def mask(view: MapView, conditions: Conditions) -> xr.DataArray:
    decided = is_decided(view.regime)
    allowed = decided if conditions.regime is None else _in_regimes(view, conditions.regime)
    for name in _listed(conditions.keep):
        allowed = allowed & _presence(view, name, present=True)
    for name in _listed(conditions.lose):
        allowed = allowed & _presence(view, name, present=False)

    if conditions.margin is not None:
        if conditions.collapse is None:
            safe = allowed & decided & (view.regime != int(Regime.EXTINCTION))
        else:
            safe = decided & ~_in_regimes(view, conditions.collapse)
        allowed = allowed & safe & _has_margin(view, safe, conditions.margin)
    elif conditions.collapse is not None:
        raise ScannerError("`collapse` says what to keep a margin from, so give `margin` too.")
    if conditions.attractor is not None:
        kinds = {kind.name.lower(): int(kind) for kind in Attractor}
        codes = [_code("attractor", name, kinds) for name in _listed(conditions.attractor)]
        allowed = allowed & (view.regime >= 0) & view.codes("attractor").isin(codes)
    if conditions.floor is not None:
        allowed = allowed & decided & _above_floor(view, conditions.floor)
    return xr.DataArray(allowed.transpose(*view.dims).data, view.regime.coords, view.dims, name="mask")


def where(view: MapView, conditions: Conditions, drop: bool) -> xr.Dataset:
    allowed, dataset = mask(view, conditions), view.dataset
    if drop:
        used = {dim: allowed.any([other for other in view.dims if other != dim]).values for dim in view.dims}
        allowed, dataset = allowed.isel(used), dataset.isel(used)
    result = dataset.where(allowed)
    if len(view.states) > 53:  # more bits than a float holds
        for name in set(BIT_VARIABLES) & set(dataset.data_vars):
            result[name] = dataset[name].where(allowed, 0)
    return result


def distance(view: MapView, to: Names, along: Along, limit: float | None) -> xr.DataArray:
    decided = is_decided(view.regime)
    if to is not None:
        clear = decided & ~_in_regimes(view, to)
        result = distance_to_other_label(view, clear, along, limit).where(clear, 0.0)
    elif view.names_survivors:
        result = distance_to_other_label(view, view.named_survivors.where(decided, -1), along, limit)
    else:
        result = distance_to_other_label(view, view.regime, along, limit)
    target = "the nearest other regime" if to is None else " or ".join(_listed(to)).replace("_", " ")
    return result.where(decided).rename("distance").assign_attrs(long_name=f"distance to {target}")


def _listed(names: Names) -> list[str]:
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise ScannerError(f"Give a name or a list of names, not {names!r}.")
    return listed


def _code(kind: str, name: str, codes: Mapping[str, int]) -> int:
    spelling = re.sub(r"[ -]", "_", name.strip().lower())
    if spelling not in codes:
        raise ScannerError(f"There is no {kind} {name!r}. {nearest_match(name, codes)}")
    return codes[spelling]


def _in_regimes(view: MapView, names: Names) -> xr.DataArray:
    found = []
    for name in _listed(names):
        states = [find_name(state.strip(), view.states) for state in name.removesuffix(" only").split("+")]
        if view.names_survivors and name not in REGIME_CODES and set(states) <= set(view.states):
            bits = sum(1 << j for j, state in enumerate(view.counted_states) if state in states)
            found.append(is_decided(view.regime) & (view.named_survivors == bits))
        else:
            found.append(view.regime == _code("regime", name, REGIME_CODES))
    if not found:
        raise ScannerError(f"Name at least one regime: {', '.join(REGIME_CODES)}.")
    return reduce(or_, found)


def _bits(view: MapView, states: Iterable[str]) -> int:
    return sum(1 << view.states.index(state) for state in set(states))


def _states_of(view: MapView, name: str) -> list[str]:
    if name in view.roles and name not in view.states:
        return view.roles[name]
    if state := find_name(name, view.states):
        return [state]
    hint = "The disease is the role 'infected'. " if name == "disease" and "infected" in view.roles else ""
    raise ScannerError(
        f"{name!r} is neither a state nor a role. {hint}{nearest_match(name, [*view.states, *view.roles])}"
    )


def _presence(view: MapView, name: str, present: bool) -> xr.DataArray:
    """Where a state or a role is known to be present, or known to be lost."""
    states = _states_of(view, name)
    role = next((role for role in _PRESENT_IN if set(view.roles.get(role, ())) == set(states)), None)
    if "survivors" not in view.dataset and role:
        known = (view.regime >= 0) & (view.regime < int(Regime.OTHER))
        return known & (view.regime.isin(_PRESENT_IN[role]) == present)
    return is_decided(view.regime) & (((view.codes("survivors") & _bits(view, states)) != 0) == present)


def _has_margin(view: MapView, safe: xr.DataArray, margin: float | Mapping[str, float]) -> xr.DataArray:
    if isinstance(margin, Mapping):
        return distance_to_other_label(view, safe, margin, limit=1.0) >= 1 - _ROUNDING
    if margin == 0:
        return safe
    reach = check_positive("margin", margin)
    return distance_to_other_label(view, safe, None, limit=reach) >= reach * (1 - _ROUNDING)


def _above_floor(view: MapView, floor: float | Mapping[str, float]) -> xr.DataArray:
    if isinstance(floor, Mapping):
        floors = respelled(floor, view.states)
    else:
        floors = {state: floor for state in view.counted_states if state not in view.signed}
    above = xr.DataArray(True)
    for state, level in floors.items():
        if state not in view.states:
            raise ScannerError(f"A floor is for a state, not {state!r}. {nearest_match(state, view.states)}")
        is_number = isinstance(level, Real) and not isinstance(level, bool) and math.isfinite(level)
        if not is_number or (level < 0 and state not in view.signed):
            raise ScannerError(f"A floor must be a finite number, zero or more for a density, not {level!r}.")
        trough = view.of_state("density_min", state).drop_vars("species")
        require_numbers(view, trough)
        high_enough = trough >= level
        if not isinstance(floor, Mapping):  # one floor for all binds only the survivors
            high_enough = high_enough | _presence(view, state, present=False)
        above = above & high_enough
    return above
