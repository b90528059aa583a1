"""The stand-in for eigenvalues at a 0/0 point, where the fate of rare species depends on their ratios.

The ratios are integrated while the total is held vanishingly small. The steps are implicit and lengthen
as the ratios settle, so that a state that gains very slowly is seen to catch up.
"""

import numpy as np

from scanner.analysis.field import FAR_RARER, Field, vanishing

MOST_STEPS = 150
LEANING = 7.0  # log ratio by which a starting mix favours or lacks one state
WIDE = 16.0  # a log ratio at which the rarer state no longer matters to the commoner
STRIDE = 0.4


def growth_of_mixes(field: Field, density: np.ndarray, values: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """The long-run growth of the absent `rough` states when all arrive, over (point, starting mix).

    It is NaN if one of them is delayed: their ratios then have a past, which is not followed here.
    """
    arriving = rough.any(axis=0) & (density[0] == 0)
    if not arriving.any():
        return np.zeros((len(density), 1))
    if arriving[field.sources].any():
        return np.full((len(density), 1), np.nan)
    found = [_settled_growth(field, density, values, arriving)]
    for state in np.flatnonzero(arriving).tolist() if arriving.sum() > 1 else ():
        others = arriving & (np.arange(field.size) != state)
        if (swamped := _is_swamped(field, density, values, state, others)).any():
            without = _settled_growth(field, density, values, others)
            found.append(np.where(swamped[:, None], without, found[0][:, :1]))
    return np.hstack(found)


def _is_swamped(
    field: Field, density: np.ndarray, values: np.ndarray, state: int, others: np.ndarray
) -> np.ndarray:
    """Whether a state falls ever faster as it gets rarer than the others, as a herd eaten at its rim does."""
    growth = []
    for rarity in (FAR_RARER, FAR_RARER**2):
        points = density + vanishing(density) * (others + rarity * (np.arange(field.size) == state))
        growth.append(field.exactly_at(points, values).rates[:, state] / points[:, state])
    return growth[1] < -2 * np.abs(growth[0])


def _settled_growth(field: Field, density: np.ndarray, values: np.ndarray, absent: np.ndarray) -> np.ndarray:
    count = int(absent.sum())
    leaning = LEANING * np.eye(count)[:4]
    mixes = np.vstack([np.zeros(count), leaning, -leaning][: min(count, 3)])
    logs = np.tile(mixes - mixes.max(axis=1, keepdims=True), (len(density), 1))
    values = np.repeat(np.broadcast_to(values, (len(density), values.shape[-1])), len(mixes), axis=0)
    points = np.repeat(density, len(mixes), axis=0)
    result, elapsed, active = np.zeros(len(logs)), np.zeros(len(logs)), np.arange(len(logs))
    for step in range(MOST_STEPS):
        order = np.argsort(-logs, axis=1)
        gaps = -np.diff(np.take_along_axis(logs, order, axis=1), axis=1)
        growth, slopes = _per_capita(field, points[active], values[active], absent, _narrowed(gaps, order))
        ranked = np.take_along_axis(growth, order, axis=1)
        speed = (np.abs(growth) + np.abs(slopes).sum(axis=2)).max(axis=1)
        urgency = _urgency(gaps, -np.diff(ranked, axis=1))
        going = urgency > 1e-9 * speed
        result[active[~going]] = ranked[~going, 0]
        active, logs, growth, slopes, leader, speed, urgency = (
            rows[going] for rows in (active, logs, growth, slopes, ranked[:, :1], speed, urgency)
        )
        if not len(active):
            break
        repulsion = np.linalg.eigvals(slopes).real.max(axis=1).clip(0)
        duration = 1 / (urgency + 2 * repulsion + 1e-6 * speed)
        implicit = np.eye(count) / duration[:, None, None] - slopes
        logs = logs + np.linalg.solve(implicit, (growth - leader)[:, :, None])[:, :, 0]
        if step >= MOST_STEPS // 2:  # ratios that never settle get their mean growth
            elapsed[active] += duration
            result[active] += (leader[:, 0] - result[active]) * duration / elapsed[active]
    return result.reshape(len(density), len(mixes))


def _per_capita(
    field: Field, density: np.ndarray, values: np.ndarray, absent: np.ndarray, logs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The growth of the absent at these log ratios, and its slopes in them."""
    points = density.copy()
    points[:, absent] = arrived = vanishing(density) * np.exp(logs)
    rates, _, jacobian = field.exactly_at(points, values)
    growth = rates[:, absent] / arrived
    slopes = jacobian[:, absent][:, :, absent] * arrived[:, None, :] / arrived[:, :, None]
    np.einsum("ijj->ij", slopes)[...] -= growth
    return np.nan_to_num(growth).clip(-1e100, 1e100), np.nan_to_num(slopes).clip(-1e100, 1e100)


def _narrowed(gaps: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Log ratios with the wide gaps between ranks narrowed, so that the rarest keep their own ratios."""
    logs = np.zeros(order.shape)
    np.put_along_axis(logs, order[:, 1:], -np.cumsum(np.minimum(gaps, 1.5 * WIDE), axis=1), axis=1)
    return np.maximum(logs, -100)


def _urgency(gaps: np.ndarray, widening: np.ndarray) -> np.ndarray:
    """One over the longest step: a narrow gap may change by STRIDE, and a wide one by more."""
    room = STRIDE + np.maximum(gaps - WIDE, 0) + np.where(widening > 0, gaps / 4, gaps.clip(0, WIDE) / 8)
    return np.where((gaps > WIDE) & (widening > 0), 0.0, np.abs(widening) / room).max(axis=1, initial=0.0)
