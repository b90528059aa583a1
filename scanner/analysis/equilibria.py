"""Every equilibrium that the search finds, with its stability."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from scanner.analysis.field import NO_FLOW, Field
from scanner.analysis.labels import regime_name, survivor_names
from scanner.analysis.problem import Problem, table
from scanner.analysis.progress import Progress
from scanner.analysis.reproduction import reproduction_number
from scanner.analysis.scanned import ends_from_starts, stands_for
from scanner.analysis.search import Found, find_equilibria
from scanner.analysis.sliding import slide, sliding_equilibria
from scanner.analysis.stability import growth_alone, growth_of_arrivals, spectrum
from scanner.analysis.timed.delays import characteristics
from scanner.analysis.timed.events import triggers_at
from scanner.model import Model

SEEDS = 6000

_COLUMNS = {
    "density": (float, "species", "density at the equilibrium"),
    "stable": (bool, None, "whether the equilibrium attracts the starts around it"),
    "stability": (
        str,
        None,
        "stable, unstable, neutral, unknown, or sector: it attracts some mixes of the absent",
    ),
    "eigenvalues": (complex, "mode", "eigenvalues, or with delays the rightmost roots, by falling real part"),
    "invasion_rate": (float, "species", "per-capita growth of an absent species while it is rare"),
    "reproduction_number": (float, None, "basic reproduction number, at a disease-free equilibrium"),
    "jacobian_exists": (bool, None, "whether the rates can be differentiated here"),
    "isolated": (bool, None, "false for one point that stands for a continuum of equilibria"),
    "present": (str, None, "the species present"),
    "regime": (str, None, "the regime that these survivors make"),
    "note": (str, None, "what is unusual about the equilibrium"),
}


def equilibria(
    model: Model | str | PathLike[str],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The equilibria of a model, along `equilibrium`, those with the fewest survivors first.

    Each has its `density`, `stable`, `eigenvalues`, the `invasion_rate` of every absent species and, if it
    is free of the model's infected states, the `reproduction_number`. Where `jacobian_exists` is false the
    eigenvalues are NaN, and `stable` says whether small arrivals of all the absent species die out.
    The point at which a scan from the start comes to rest is among them or, under a quota, in the notes.
    Only a signed state can be negative. A tally is infinite, or NaN if it is at rest.
    `initial` centres the search, and sets any total that the equations conserve. `progress` shows a bar;
    by default a large model has one in a terminal or a notebook.
    """
    problem = Problem.checked(model, parameters, initial)
    field, values, start = problem.field, problem.values, problem.start
    with np.errstate(all="ignore"):
        ends, bar = ends_from_starts(field, values, start), Progress.of(field, progress)
        found = [(field, one) for one in find_equilibria(field, values[None], start, SEEDS, bar, ends.means)]
        found += sliding_equilibria(field, values, start, ends.means)
        listed = [(one.density[: field.size], _describe(own, one, values)) for own, one in found]
        end = ends.means[0]
        is_missing = ends.at_rest[0] and not any(stands_for(one, row["isolated"], end) for one, row in listed)
        note = _quota_note(field, end, values) if is_missing else ""
        if is_missing and not note:
            listed.append((end, _unconfirmed(field, end, values)))
    rows = [row for _, row in sorted(listed, key=lambda pair: _rank(pair[0]))]
    result = table("equilibrium", _COLUMNS, rows, problem)
    return result.assign_attrs(notes=f"{result.attrs['notes']} {note}".strip())


def _rank(density: np.ndarray) -> tuple[float, ...]:
    return (int(np.count_nonzero(density)), *(density == 0), *density)


def _describe(field: Field, found: Found, values: np.ndarray) -> dict[str, Any]:
    density, absent = found.density, found.density == 0
    linear = spectrum(field, density[None], values)
    within, invasion, smooth, noise = linear.within[0], linear.invasion[0], linear.smooth[0], linear.noise[0]
    invasion_rate = np.full(field.size, np.nan)
    eigenvalues = np.full(len(field.names), complex(np.nan, np.nan))
    notes = [] if found.isolated else ["One of a continuum of equilibria."]
    if field.held:
        within = np.concatenate(slide(field, density, field.at(density, values).jacobian))
        notes.append("A sliding equilibrium: it lies on a switch, where the rates on the two sides balance.")
    if smooth:
        invasion_rate[absent] = invasion
        eigenvalues = _eigenvalues(field, density, values, within)
        best = worst = np.max([*within.real, *invasion])
    else:
        invasion_rate[absent] = np.where(np.isnan(invasion), growth_alone(field, density, values), invasion)
        mixes = growth_of_arrivals(field, density[None], values, linear)[0]
        best, worst = (np.max([*within.real, rate]) for rate in (mixes.min(), mixes.max()))
        notes.append(
            "The Jacobian does not exist here, so stability is judged from small arrivals of the absent."
        )
    shown = field.shown(density, values)
    known = zip([*field.model.states, *field.model.parameters], [*shown, *values], strict=False)
    is_on_trigger, trigger_notes = triggers_at(field.model, dict(known))
    notes += trigger_notes
    if is_on_trigger:
        stability = "unknown"
    elif field.scope.delays and (field.held or np.isnan(worst)):
        eigenvalues[:] = np.nan
        linear_rates = [] if field.held else [*within.real, *invasion]
        stability = "unstable" if any(rate > noise for rate in linear_rates) else "unknown"
        if not smooth:
            invasion_rate[absent] = invasion
        notes.append(
            "A delay leaves its stability open to this analysis, so scan has to say what happens near it."
        )
    elif field.held and np.isnan(worst):
        stability = "unknown"
        notes.append("The jump does not push across the switch, so scan has to say whether it attracts.")
    elif abs(worst) <= noise or (abs(worst) < 1e5 * noise and _is_double_root(field, density, values)):
        stability = "neutral"
    else:
        stability = "stable" if worst < 0 else "sector" if best < -noise else "unstable"
    return {
        "density": shown,
        "stable": stability == "stable",
        "stability": stability,
        "eigenvalues": eigenvalues,
        "invasion_rate": field.in_model_order(invasion_rate, np.nan),
        "reproduction_number": reproduction_number(field, density, values),
        "jacobian_exists": smooth,
        "isolated": found.isolated,
        "present": survivor_names(field, ~absent),
        "regime": regime_name(field, ~absent),
        "note": " ".join(notes),
    }


def _quota_note(field: Field, end: np.ndarray, values: np.ndarray) -> str:
    """What to say if a scan rests only because a state with a negative rate can fall no further."""
    held = (end == 0) & (field.at(end, values).rates < -NO_FLOW)
    if not held.any():
        return ""
    point = ", ".join(
        f"{name} = {x:.6g}" for name, x in zip(field.names, field.chart.shown(end), strict=True)
    )
    return (
        f"A scan from the start comes to rest at {point}. That is no equilibrium, and is not listed: "
        f"the equations would drive {survivor_names(field, held)} below zero, as a quota does."
    )


def _unconfirmed(field: Field, end: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    """A row for the end of a scan that is none of the equilibria found."""
    return {
        "density": field.shown(end, values),
        "stable": False,
        "stability": "unknown",
        "eigenvalues": np.full(field.size, complex(np.nan, np.nan)),
        "invasion_rate": np.full(len(field.model.states), np.nan),
        "reproduction_number": np.nan,
        "jacobian_exists": False,
        "isolated": True,
        "present": survivor_names(field, end > 0),
        "regime": regime_name(field, end > 0),
        "note": "A scan from the start comes to rest here, but Newton's method does not confirm the point.",
    }


def _is_double_root(field: Field, density: np.ndarray, values: np.ndarray) -> bool:
    """A root on a fold is known to half the digits only, which leaves the sign of its eigenvalue open."""
    if not density.any():
        return False
    nudges = 1e-7 * np.vstack([np.eye(field.size), -np.eye(field.size)])
    nudged, face = density * (1 + nudges), density > 0
    signs = np.linalg.slogdet(field.at(nudged, values).jacobian[:, face][:, :, face])[0]
    return bool(signs.min() < signs.max())


def _eigenvalues(field: Field, density: np.ndarray, values: np.ndarray, within: np.ndarray) -> np.ndarray:
    jacobian, face = field.own_jacobian(density, values), density > 0
    if field.scope.delays and not field.held:
        return _rightmost_roots(field, density, values, jacobian)
    if field.held:
        within = np.concatenate(slide(field, density, jacobian))
    elif field.scope.totals:
        within = np.linalg.eigvals(jacobian[face][:, face])
    both = np.concatenate([within, np.linalg.eigvals(jacobian[~face][:, ~face])]).astype(complex)
    return np.sort_complex(both)[::-1]


def _rightmost_roots(
    field: Field, density: np.ndarray, values: np.ndarray, jacobian: np.ndarray
) -> np.ndarray:
    """One for each state, or NaN where the rest are too stable to be sought. `jacobian` has no pull in it."""
    (held,) = characteristics(field, density[None], values)
    units = np.where(density > 0, density, 1.0)
    pull = (field.at(density, values).jacobian - jacobian) * units / units[:, None]
    roots = replace(held, now=held.now - pull).roots()
    return np.append(roots, np.full(field.size, complex(np.nan, np.nan)))[: field.size]
