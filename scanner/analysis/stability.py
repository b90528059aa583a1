"""What happens near equilibria. Every function takes rows of points that share one face."""

from typing import NamedTuple

import numpy as np

from scanner.analysis.field import Field, vanishing
from scanner.analysis.mixes import growth_of_mixes

NEUTRAL = 1e-12  # a rate below this share of the model's own rates counts as zero


class Spectrum(NamedTuple):
    within: np.ndarray  # eigenvalues among the survivors, by falling real part
    invasion: np.ndarray  # for each absent state; NaN without a Jacobian
    smooth: np.ndarray  # whether the Jacobian exists
    noise: np.ndarray


def spectrum(field: Field, density: np.ndarray, values: np.ndarray) -> Spectrum:
    face = density[0] > 0
    rates, gross, jacobian = field.at(density, values)
    living = density[:, face]
    # In log densities: the same eigenvalues, from a matrix free of the densities' units.
    inner = jacobian[:, face][:, :, face] * living[:, None, :] / living[:, :, None]
    np.einsum("ijj->ij", inner)[...] -= rates[:, face] / living
    within = np.linalg.eigvals(np.nan_to_num(inner, posinf=0, neginf=0)).astype(complex)
    within = np.take_along_axis(within, np.argsort(-within.real, axis=1, kind="stable"), axis=1)
    smooth = has_jacobian(field, density, values)
    outer = np.where(smooth[:, None, None], jacobian[:, ~face][:, :, ~face], 0.0)
    invasion = _invasion_rates(outer)
    speeds = np.hstack([gross[:, face] / living, np.abs(within), np.abs(np.einsum("ijj->ij", outer))])
    invasion[~smooth] = np.nan
    return Spectrum(within, invasion, smooth, NEUTRAL * speeds.max(axis=1))


def has_jacobian(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    """False where the slopes are infinite, or depend on the direction from which the absent vanish."""
    undefined = ~np.isfinite(field.exactly_at(density, values).jacobian)
    if not undefined.any():
        return np.ones(len(density), dtype=bool)
    order = np.arange(field.size) / field.size
    first, *others = (
        field.exactly_at(np.where(density > 0, density, vanishing(density) * mix), values).jacobian
        for mix in (1.0, 1e-3 * 30**order, 1e-2 / 70**order)
    )
    agree = np.all([np.abs(other - first) <= 1e-7 * np.abs(first) + 1e-14 for other in others], axis=0)
    return (agree | ~undefined).all(axis=(1, 2))


def invading_groups(outer: np.ndarray) -> np.ndarray:
    """Which absent states feed one another while rare, and so invade as one (exposed and infectious, say)."""
    reach = (outer != 0).any(axis=0) | np.eye(outer.shape[1], dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach
    return reach & reach.T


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
    """The invasion rates, with the fastest growth of a mix in their place where there is no Jacobian."""
    rates, rough = found.invasion.copy(), ~found.smooth
    if rough.any() and rates.shape[1]:
        values = np.broadcast_to(values, (len(density), values.shape[-1]))
        rates[rough] = growth_of_mixes(field, density[rough], values[rough]).max(axis=1, keepdims=True)
    return rates


def attracts(field: Field, density: np.ndarray, values: np.ndarray) -> np.ndarray:
    found = spectrum(field, density, values)
    rates = np.hstack([found.within.real, outside_rates(field, density, values, found)])
    return rates.max(axis=1) < -found.noise
