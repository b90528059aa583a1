"""Cut an orbit into segments none of which magnifies an error much."""

import numpy as np

from scanner.analysis.cycles.orbit import Orbit
from scanner.analysis.cycles.shooting import Cycle, Linear, correct, linearised

FIRST_SEGMENTS = 8
MOST_SEGMENTS = 128
MOST_UNKNOWNS = 1000  # their equations are solved as one dense matrix
SPLIT_ABOVE = 25.0  # magnification: beyond it, Newton's method reaches too short a way
JOIN_BELOW = 6.0
LONGEST_SHARE = 0.3  # of the orbit's time or way, so that the nodes show its shape
MOST_ROUNDS = 5


def first_cycle(orbit: Orbit, directions: np.ndarray) -> Cycle | None:
    """As `correct`, for a guess whose segments may be too long."""
    for _ in range(MOST_ROUNDS):
        changed = _recut(orbit, linearised(orbit), directions)
        if changed is None:
            break
        orbit, directions = changed
    return correct(orbit, directions)


def recut(cycle: Cycle, directions: np.ndarray) -> Cycle:
    """The same cycle on better segments, if there are any. Its tangents then follow the `directions`."""
    changed = _recut(cycle.orbit, cycle.linear, directions)
    return (changed and correct(*changed)) or cycle


def _magnification(slopes: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """A level that falls a long way is sensitive in proportion, and no less linear for that."""
    return (np.abs(slopes).sum(axis=2) / (1 + np.abs(travel))).max(axis=1, initial=0.0)


def _recut(orbit: Orbit, linear: Linear, directions: np.ndarray) -> tuple[Orbit, np.ndarray] | None:
    lengths, slopes, travel = orbit.lengths, linear.by_start, linear.ends - orbit.nodes
    ways = np.nan_to_num(np.bincount(orbit.course.owners, orbit.course.ways))
    shares = np.maximum(lengths / lengths.sum(), ways / max(ways.sum(), 1.0))
    alone = _magnification(slopes, travel)
    splits = ((alone > SPLIT_ABOVE) | (shares > LONGEST_SHARE)) & (
        orbit.segments < MOST_SEGMENTS and len(orbit.point) < MOST_UNKNOWNS
    )
    together = _magnification(slopes[1:] @ slopes[:-1], travel[1:] + travel[:-1])
    joins = (
        (together < JOIN_BELOW) & (shares[1:] + shares[:-1] < 1 / FIRST_SEGMENTS) & ~splits[1:] & ~splits[:-1]
    )
    if not splits.any() and not joins.any():
        return None
    sources: list[int] = []
    offsets: list[float] = []
    for k in range(orbit.segments):
        if k and joins[k - 1] and sources[-1] == k - 1:
            continue
        sources += [k] * (1 + int(splits[k]))
        offsets += [orbit.offsets[k], orbit.offsets[k] + lengths[k] / 2][: 1 + int(splits[k])]
    is_new = np.diff(sources, prepend=-1) == 0
    nodes = orbit.nodes[sources]
    if is_new.any():
        nodes[is_new] = orbit.at(np.array(offsets)[is_new])
    carried = [
        np.concatenate([(of_nodes[sources] * ~is_new[:, None]).ravel(), of_lengths[sources], of_places])
        for of_nodes, of_lengths, of_places in map(orbit.parts, directions)
    ]
    new_lengths = np.diff(offsets, append=lengths.sum())
    return Orbit.of(orbit.flow, orbit.face, nodes, new_lengths, orbit.places), np.array(carried)
