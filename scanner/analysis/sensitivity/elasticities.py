"""`elasticities`: the percentage by which each quantity changes for one percent of each parameter.

They are differences between whole fates, so they hold for whatever a scan can follow: a cycle, a season, or
the final size of an outbreak. Steps of several lengths are extrapolated to zero, which also gives the error.
"""

from collections.abc import Mapping
from os import PathLike

import numpy as np
import xarray as xr

from scanner.analysis.sensitivity.quantities import Measured, Quantities
from scanner.codes import Attractor
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.motion.groups import Numbers

_SHORTER = 4.0
_STEPS = 0.02 / _SHORTER ** np.arange(8)  # of the parameter; the short ones serve beside a threshold
# An elasticity is given if its error is under this share of it, or under the second as it stands.
_GOOD_SHARE, _GOOD_ERROR = 0.01, 1e-3
_ROUNDING = 1e-9  # a lesser elasticity is the fates' own error
_CLEAR = 3.0  # times its error, for an elasticity to differ from zero


def elasticities(
    model: Model | str | PathLike[str],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """The elasticity (p/q) dq/dp of each long-run quantity q to each parameter p.

    The quantities are the mean densities and outputs on the attractor that the start reaches, and R0 at the
    equilibrium that it reaches without its infected.

    Returns:
        `elasticity`, its `error` and the `derivative`, over (`quantity`, `parameter`), with each quantity's
        `value` and each `parameter_value`. What does not exist is NaN, and `attrs["notes"]` says why.
    """
    model = load_model(model)
    fixed, names = model.resolve(parameters, initial), list(model.parameters)
    if not names:
        raise ScannerError("The model has no parameters. Give a name to each number that is to be varied.")
    quantities = Quantities(model, fixed)
    centre = np.array([fixed[name] for name in names])
    base = quantities.at(dict(zip(names, centre[:, None], strict=True)))
    value = np.where(base.attractor == Attractor.IRREGULAR, np.nan, base.denoised)[0]
    scale = np.where(centre == 0, 1.0, centre)
    if np.isnan(value).all():
        slope = doubt = np.full((len(names), len(value)), np.nan)
    else:
        shifts = np.einsum("s,k,pq->skpq", [1, -1], _STEPS, np.diag(scale))
        nearby = quantities.at(dict(zip(names, (centre + shifts).reshape(-1, len(names)).T, strict=True)))
        slope, doubt = _slopes(value, base, nearby)

    with np.errstate(all="ignore"):
        size = np.where(value == 0, np.nan, value)
        noise = np.where(value == 0, base.noise[0], 0.0)  # a zero has no size to measure its slope by
        is_good = doubt <= np.fmax(_GOOD_SHARE * abs(slope), _GOOD_ERROR * abs(value) + noise / _STEPS[0])
        is_zero = abs(slope) <= np.fmax(_CLEAR * doubt, _ROUNDING * abs(value) + noise)
        slope = np.where(is_good, np.where(is_zero, 0.0, slope), np.nan)
        elasticity = np.where(centre[:, None] == 0, 0.0, slope) / size + 0.0
        error = np.where(centre[:, None] == 0, 0.0, np.where(is_good, doubt, np.nan)) / abs(size)
    both = ("quantity", "parameter")
    variables = {
        "elasticity": (both, elasticity.T, {"long_name": "elasticity"}),
        "error": (both, error.T, {"long_name": "estimated error of the elasticity"}),
        "derivative": (both, (slope / scale[:, None]).T + 0.0, {"long_name": "derivative"}),
        "value": ("quantity", value, {"long_name": "long-run value"}),
        "parameter_value": ("parameter", centre, {"long_name": "value of the parameter"}),
    }
    notes = _notes(quantities, base, value, np.isnan(elasticity))
    coordinates = {"quantity": quantities.names, "parameter": names}
    return xr.Dataset(variables, coordinates, quantities.attributes("elasticities", notes))


def _slopes(value: Numbers, base: Measured, nearby: Measured) -> tuple[Numbers, Numbers]:
    """Over (parameter, quantity): the slope in the parameter's own scale, and its error."""
    is_same = (nearby.survivors == base.survivors) & (nearby.attractor == base.attractor)
    above, below = np.where(is_same, nearby.values, np.nan).reshape(2, len(_STEPS), -1, len(value))
    steps = _STEPS[:, None, None]
    central, bend = (above - below) / (2 * steps), (above + below - 2 * value) / (2 * steps)
    slopes = (_SHORTER**2 * central[1:] - central[:-1]) / (_SHORTER**2 - 1)
    kinks = (_SHORTER * bend[1:] - bend[:-1]) / (_SHORTER - 1)  # the two sides' slopes differ by twice this
    doubts = np.maximum(abs(np.diff(slopes, axis=0)), abs(kinks[1:]))
    best = np.where(np.isnan(doubts), np.inf, doubts).argmin(axis=0)[None]
    return np.take_along_axis(slopes[1:], best, axis=0)[0], np.take_along_axis(doubts, best, axis=0)[0]


def _notes(quantities: Quantities, base: Measured, value: Numbers, is_missing: np.ndarray) -> list[str]:
    notes, names = [], np.array(quantities.names)
    if base.attractor[0, 0] == Attractor.IRREGULAR:
        notes.append("The motion is irregular, and its means have no derivatives. Use rank_correlations.")
    elif base.attractor[0, 0] == Attractor.UNKNOWN:
        notes.append("The start reaches no known fate. A scan of this one cell says why.")
    if quantities.has_r0 and np.isnan(value[-1]):
        notes.append(
            "R0 is missing: without the disease the start reaches no equilibrium where it is finite."
        )
    if (value == 0).any():
        notes.append(f"What is zero has no elasticity: {', '.join(names[value == 0])}.")
    if (rough := is_missing[:, np.isfinite(value) & (value != 0)].any(axis=1)).any():
        listed = ", ".join(np.array(list(quantities.model.parameters))[rough])
        notes.append(f"Some values do not change smoothly with {listed}, as on or very near a threshold.")
    return notes
