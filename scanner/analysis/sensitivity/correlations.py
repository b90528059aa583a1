"""`rank_correlations`: partial rank correlation coefficients over a Latin hypercube."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from scanner.analysis.sensitivity.quantities import Quantities
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.model.entries import SIGNED_ADVICE
from scanner.motion.groups import Numbers
from scanner.names import respelled
from scanner.settings import is_whole_number
from scanner.sweep.cells import finite_values, names_of
from scanner.sweep.request import as_mapping

MOST_SAMPLES = 100_000
USUAL_SPREAD = 0.25  # of a parameter's value, either way, when no range is given
_SPARE_SAMPLES = 4  # beyond one a parameter, for an interval to exist
_CONFIDENCE = 0.95
_TIE = 1e-6  # values closer than this share, or than their noise, differ by the solver's error
_EXPLAINED = 1e-9  # of the ranks' spread: so small a residual is rounding

Range = tuple[float, float, str]


def rank_correlations(
    model: Model | str | PathLike[str],
    ranges: Mapping[str, Sequence[Any]] | None = None,
    *,
    samples: int = 1000,
    seed: int = 0,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """The partial rank correlation (PRCC) of each long-run quantity with each sampled parameter.

    Args:
        ranges: parameters or starts -> `(low, high)`, or `(low, high, "log")` to sample the logarithm
            evenly. By default every parameter but those that are zero, within 25% of its value.
        samples: the size of the Latin hypercube, which `seed` chooses.

    The quantities are those of `elasticities`.

    Returns:
        `correlation`, the `low` and `high` ends of its 95% interval and its `p_value`, over (`quantity`,
        `parameter`); `samples_used` for each quantity; and each sample's `parameter_value` and `value`.
    """
    model = load_model(model)
    fixed = model.resolve(parameters, initial)
    spans = _usual_ranges(model, fixed) if ranges is None else _checked_ranges(model, ranges)
    if not spans:
        raise ScannerError("There is nothing to sample. Give a range, as in {'r': (0.5, 2)} (r=0.5:2).")
    named = {
        model.lookup(name)
        for name in (*(parameters or ()), *(initial if isinstance(initial, Mapping) else ()))
    }
    if ranges is not None and (both := sorted(named & spans.keys())):
        raise ScannerError(f"{both[0]} is both sampled and given a fixed value. Leave one of the two out.")
    fewest = len(spans) + _SPARE_SAMPLES
    if not is_whole_number(samples) or not fewest <= samples <= MOST_SAMPLES:
        raise ScannerError(
            f"samples must be a whole number from {fewest} to {MOST_SAMPLES:,}, not {samples!r}."
        )
    if not is_whole_number(seed) or seed < 0:
        raise ScannerError(f"seed must be a whole number, zero or above, not {seed!r}.")

    drawn = _hypercube(list(spans.values()), int(samples), int(seed))
    fixed = {name: value for name, value in fixed.items() if name not in spans}
    quantities = Quantities(model, fixed)
    measured = quantities.at(dict(zip(spans, drawn.T, strict=True)))
    values = measured.denoised
    is_known = np.isfinite(values)
    used = is_known.sum(axis=0)
    found = np.array(
        [
            partial_correlations(drawn[rows], column[rows], noise[rows])
            for column, noise, rows in zip(values.T, measured.noise.T, is_known.T, strict=True)
        ]
    )
    low, high, p_value = _uncertainty(found, used[:, None] - len(spans) - 1)
    table = ("quantity", "parameter")
    variables = {
        "correlation": (table, found, {"long_name": "partial rank correlation"}),
        "low": (table, low, {"long_name": "lower end of the 95% interval"}),
        "high": (table, high, {"long_name": "upper end of the 95% interval"}),
        "p_value": (table, p_value, {"long_name": "two-sided p-value of no correlation"}),
        "samples_used": ("quantity", used, {"long_name": "samples in which the quantity has a value"}),
        "parameter_value": (("sample", "parameter"), drawn, {"long_name": "sampled value"}),
        "value": (("sample", "quantity"), values, {"long_name": "long-run value"}),
    }
    attrs = quantities.attributes("rank_correlations", _notes(quantities.names, found, used, samples, fewest))
    attrs["sampling"] = json.dumps({"ranges": spans, "samples": int(samples), "seed": int(seed)})
    return xr.Dataset(variables, {"quantity": quantities.names, "parameter": list(spans)}, attrs)


def partial_correlations(drawn: Numbers, values: Numbers, noise: Numbers) -> Numbers:
    """Of the ranks of `values` with those of each column, once the other columns' are regressed out."""
    count, columns = drawn.shape
    if count < columns + _SPARE_SAMPLES or not np.ptp(result := _ranks_with_ties(values, noise)):
        return np.full(columns, np.nan)
    ranks = np.column_stack([stats.rankdata(drawn, axis=0), result])
    ranks -= ranks.mean(axis=0)
    found = np.zeros(columns)
    for k in range(columns):
        others, pair = np.delete(ranks, [k, columns], axis=1), ranks[:, [k, columns]]
        left = pair - others @ np.linalg.lstsq(others, pair)[0] if columns > 1 else pair
        sizes = np.linalg.norm(left, axis=0)
        if (sizes > _EXPLAINED * np.linalg.norm(pair, axis=0)).all():  # else the others explain it all
            found[k] = left[:, 0] @ left[:, 1] / sizes.prod()
    return np.clip(found, -1, 1)


def _ranks_with_ties(values: Numbers, noise: Numbers) -> Numbers:
    order = np.argsort(values)
    rising, tied = values[order], np.empty(len(values))
    first = 0
    for k, value in enumerate(rising):
        first = first if value - rising[first] <= max(_TIE * abs(value), noise[order[k]]) else k
        tied[order[k]] = first
    return stats.rankdata(tied)


def _uncertainty(found: Numbers, freedom: np.ndarray) -> tuple[Numbers, Numbers, Numbers]:
    """Fisher's interval, and Student's test."""
    with np.errstate(all="ignore"):
        centre, half = np.arctanh(found), stats.norm.ppf((1 + _CONFIDENCE) / 2) / np.sqrt(freedom - 1)
        p_value = 2 * stats.t.sf(abs(found) * np.sqrt(freedom / (1 - found**2)), freedom)
    return np.tanh(centre - half), np.tanh(centre + half), p_value


def _hypercube(spans: list[Range], samples: int, seed: int) -> Numbers:
    unit = stats.qmc.LatinHypercube(len(spans), seed=seed).random(samples)
    columns = [
        low * (high / low) ** share if scale == "log" else low + (high - low) * share
        for (low, high, scale), share in zip(spans, unit.T, strict=True)
    ]
    return np.stack(columns, axis=1)


def _usual_ranges(model: Model, fixed: Mapping[str, float]) -> dict[str, Range]:
    spreads = {name: USUAL_SPREAD * abs(fixed[name]) for name in model.parameters if fixed[name]}
    return {name: (fixed[name] - each, fixed[name] + each, "linear") for name, each in spreads.items()}


def _checked_ranges(model: Model, ranges: Any) -> dict[str, Range]:
    """In the model's order, so that the order of the dict does not change the sample."""
    spans = {}
    for given, span in respelled(as_mapping("ranges", ranges), names_of(model)).items():
        name = model.lookup(given)
        is_log = (
            isinstance(span, tuple | list)
            and len(span) == 3
            and isinstance(span[2], str)
            and span[2] == "log"
        )
        ends = finite_values(f"The ends of the range of {name}", span[:2] if is_log else span)
        if len(ends) != 2 or not 0 < ends[1] - ends[0] < np.inf:
            raise ScannerError(f"The range of {name} must be (low, high) with low < high, not {span!r}.")
        if is_log and ends[0] <= 0:
            raise ScannerError(f"Both ends of the log range of {name} must be above zero, not {span!r}.")
        if ends[0] < 0 and name in model.states and name not in model.signed:
            raise ScannerError(f"{name} is a density, so its range needs 0 <= low. {SIGNED_ADVICE}")
        spans[name] = (float(ends[0]), float(ends[1]), "log" if is_log else "linear")
    return {name: spans[name] for name in (*model.parameters, *model.states) if name in spans}


def _notes(names: list[str], found: Numbers, used: np.ndarray, samples: int, fewest: int) -> list[str]:
    notes = []
    for count in sorted(set(used.tolist()) - {samples}):
        listed = ", ".join(np.array(names)[used == count])
        notes.append(
            f"{samples - count:,} of {samples:,} samples give no value of {listed}, and are left out there."
        )
    if (constant := np.isnan(found[:, 0]) & (used >= fewest)).any():
        notes.append(
            f"What is the same in every sample has no correlation: {', '.join(np.array(names)[constant])}."
        )
    return notes
