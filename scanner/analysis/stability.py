"""What happens near equilibria. Every function takes rows of points that share one face."""

from typing import NamedTuple

import numpy as np

from scanner.analysis.feeding import feeding
from scanner.analysis.field import FAR_RARER, SAME_LIMIT, Field, Local, vanishing
from scanner.analysis.mixes import growth_of_mixes
from scanner.analysis.timed.characteristic import Characteristic
from scanner.analysis.timed.delays import characteristics, roots_among

NEUTRAL = 1e-12  # a rate below this share of the model's own rates counts as zero
NO_SLOPE = 1e-14  # above the root of a vanishing density


class Spectrum(NamedTuple):
    within: np.ndarray  # eigenvalues among the survivors, by falling real part
    invasion: np.ndarray  # for each absent state; NaN for the rough ones
    rough: np.ndarray  # for each state, whether it has a part in there being no Jacobian
    noise: np.ndarray

    @property
    def smooth(self) -> np.ndarray:
        return np.logical_not(self.rough.any(axis=1))


def spectrum(
    field: Field, density: np.ndarray, values: np.ndarray, with_lags_within: bool = True
) -> Spectrum:
    """With delays, `within` holds the rightmost roots. Who reads only `invasion` can spare their cost."""
    face = density[0] > 0
    local = field.at(density, values)
    within = np.linalg.eigvals(relative_jacobian(local, density)).astype(complex)
    within = np.take_along_axis(within, np.argsort(-within.real, axis=1, kind="stable"), axis=1)
    rough = rough_states(field, density, values)
    outer = np.where(rough[:, None, ~face], 0.0, np.nan_to_num(local.jacobian[:, ~face][:, :, ~face]))
    turnover = local.gross[:, face] / density[:, face]
    speeds = np.hstack([turnover, np.abs(within), np.abs(np.einsum("ijj->ij", outer))])
    if field.scope.delays:
        equations = characteristics(field, density, values)
        within = roots_among(equations, face) if with_lags_within else within
        invasion = _delayed_invasion_rates(equations, face, rough[:, ~face])
    else:
        invasion = _invasion_rates(outer)
    if rough.any():
        rough[:, ~face] = rough[:, ~face] @ feeding(outer)
        invasion[rough[:, ~face]] = np.nan
    return Spectrum(within, invasion, rough, NEUTRAL * speeds.max(axis=1))


def _delayed_invasion_rates(
    equations: list[Characteristic], face: np.ndarray, rough: np.ndarray
) -> np.ndarray:
    rates = np.empty(rough.shape)
    outer = [one.among(~face) for one in equations]
    for state, group in enumerate(invading_groups(np.array([one.sizes for one in outer]) * ~rough[:, None])):
        if state == group.argmax():
            rates[:, group] = roots_among(outer, group)[:, :1].real
    return rates


def relative_jacobian(local: Local, density: np.ndarray) -> np.ndarray:
    """Among the survivors, in log densities: the same eigenvalues, from a matrix free of their units."""
    face = density[0] > 0
    living = density[:, face]
    inner = local.jacobian[:, face][:, :, face] * living[:, None, :] / living[:, :, None]
    np.einsum("ijj->ij", inner)[...] -= local.rates[:, face] / living
    return np.nan_to_num(inner, posinf=0, neginf=0)


def rough_states(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The absent states on whose rarity, beside that of the others, a slope of the rates depends."""
    rough = np.zeros(density.shape, dtype=bool)
    undefined = ~np.isfinite(field.exactly_at(density, values).jacobian)
    if not undefined.any():
        return rough
    absent = density[0] == 0
    # All the absent equally rare, then each in turn far rarer; and all far rarer, then each in turn less so.
    singled = np.vstack([np.zeros_like(absent), np.eye(field.size, dtype=bool)[absent]])
    mixes = np.stack([np.where(singled, FAR_RARER, 1.0), np.where(singled, 1.0, FAR_RARER)])
    points = np.where(absent, vanishing(density) * mixes[:, :, None], density)
    repeated = np.broadcast_to(values, (*points.shape[:-1], values.shape[-1]))
    rows = points[..., 0].size
    slopes = field.exactly_at(points.reshape(rows, -1), repeated.reshape(rows, -1)).jacobian
    slopes = slopes.reshape(*points.shape, field.size)
    even, uneven = slopes[:, :1], slopes[:, 1:]
    differs = np.abs(uneven - even) > SAME_LIMIT * np.minimum(np.abs(even), np.abs(uneven)) + NO_SLOPE
    rough[:, absent] = (differs & undefined).any(axis=(0, 3, 4)).T
    return rough | (undefined & ~np.isfinite(even[0, 0])).any(axis=1)


def invading_groups(outer: np.ndarray) -> np.ndarray:
    """Which absent states feed one another while rare, and so invade as one (exposed and infectious, say)."""
    reach = feeding(outer)
    return reach & reach.T


def stages_of(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At one point, a row of booleans for each group of absent states that invades as one."""
    absent = density == 0
    smooth = ~rough_states(field, density[None], values)
    outer = np.where(smooth, field.at(density, values).jacobian, 0.0)[absent][:, absent]
    groups = np.zeros((len(outer), field.size), dtype=bool)
    groups[:, absent] = invading_groups(outer[None])
    return np.unique(groups, axis=0)[::-1]


def _invasion_rates(outer: np.ndarray) -> np.ndarray:
    rates = np.einsum("ijj->ij", outer).copy()
    for state, group in enumerate(invading_groups(outer)):
        if group.sum() > 1 and state == group.argmax():
            rates[:, group] = np.linalg.eigvals(outer[:, group][:, :, group]).real.max(axis=1, keepdims=True)
    return rates


def growth_alone(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At one point, the per-capita growth of each absent state when it is the only one to arrive."""
    arrivals = np.eye(field.size, dtype=bool)[density == 0]
    rare = vanishing(density)
    rates, rarer_rates = (
        field.at(density + size * arrivals, values).rates[arrivals] / size for size in (rare, rare / 1e6)
    )
    # Under a root or a logarithm, or divided by another absent state, it has no bound.
    unbounded = (np.abs(rarer_rates) > 1.001 * np.abs(rates) + 1e-9) | (np.abs(rates) > 1e20)
    return np.where(unbounded, np.sign(rates) * np.inf, rates)


def outside_rates(field: Field, density: np.ndarray, values: np.ndarray, found: Spectrum) -> np.ndarray:
    """The invasion rates, with the fastest growth of a mix in the place of each rough state's."""
    rates, rows = found.invasion.copy(), ~found.smooth
    if rows.any() and rates.shape[1]:
        values = np.broadcast_to(values, (len(density), values.shape[-1]))
        mixes = growth_of_mixes(field, density[rows], values[rows], found.rough)
        rates[rows] = np.where(np.isnan(rates[rows]), mixes.max(axis=1, keepdims=True), rates[rows])
    return rates


def growth_of_arrivals(field: Field, density: np.ndarray, values: np.ndarray, found: Spectrum) -> np.ndarray:
    """The growth of all the absent states together, over (point, starting mix)."""
    linear = np.fmax.reduce(found.invasion, axis=1, initial=-np.inf, keepdims=True)
    if found.smooth.all():
        return linear
    return np.maximum(linear, growth_of_mixes(field, density, values, found.rough))


def attracts(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    found = spectrum(field, density, values)
    rates = np.hstack([found.within.real, outside_rates(field, density, values, found)])
    return rates.max(axis=1) < -found.noise
