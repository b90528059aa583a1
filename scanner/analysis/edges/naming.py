"""Curves for the edges of a map that no known bifurcation explains."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scanner.analysis.contours import runs
from scanner.analysis.cycles.curves import CycleCurves
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.edges.lattice import BESIDE, CELL, Line, distances, lines_between_fates, sharpened
from scanner.analysis.edges.trials import Finding, findings
from scanner.analysis.plane import Boundary

ON_CURVE = 0.3 * CELL  # a curve that crosses between two nodes is nearer than this to their middle
TRIED_EVERY = 6  # vertices along a line; those between take the finding of the nearest
MOST_SEARCHES = 6  # for a threshold of cycles that the slices missed

NAMES = {Finding.BASIN: ("basin", "the start changes basin"), Finding.CHAOS: ("chaos", "chaos begins")}


class Edges(NamedTuple):
    named: list[Boundary]
    on_frame: list[Boundary]  # thresholds of equilibria
    unexplained: np.ndarray  # the places of the vertices that are left, two for each cell


def name_edges(
    cycles: CycleCurves,
    of_equilibria: Sequence[Boundary],
    search_frame: Callable[[np.ndarray], Iterable[Boundary]],
) -> Edges:
    """Thresholds of cycles that come to light on the way are added to `cycles`.

    `search_frame` gives the thresholds on the frame beside some places. They come before the trials:
    beside a threshold motion is so slow that any state seems to last, which would pass for a basin's edge.
    """
    flow = cycles.flow
    lines = lines_between_fates(flow, [*of_equilibria, *cycles.boundaries])
    if not lines:
        return Edges([], [], np.empty((0, 2)))
    ends = np.concatenate([line.ends for line in lines])
    cuts = np.cumsum([len(line.ends) for line in lines])[:-1]
    places, vertices = ends.mean(axis=1), np.split(np.arange(len(ends)), cuts)
    on_frame: list[Boundary] = []

    def gaps() -> np.ndarray:
        return distances(places, [*of_equilibria, *on_frame, *cycles.boundaries])

    on_frame += search_frame(places[gaps() > CELL])
    found = _findings(flow, ends, vertices, gaps() > ON_CURVE)
    waiting = found == Finding.CYCLE
    for _ in range(MOST_SEARCHES):
        # A long edge comes before the specks of narrow windows, which have thresholds without end.
        loneliness = np.where(waiting & ((apart := gaps()) >= BESIDE), apart, 0.0)
        if not loneliness.any():
            break
        line = max(vertices, key=lambda line: loneliness[line].sum())
        loneliest = line[loneliness[line].argmax()]
        cycles.search_between(ends[loneliest])
        waiting[line[np.abs(line - loneliest) < TRIED_EVERY]] = False
    apart = gaps()
    # One vertex stood for several. Where that gave no curve, each speaks for itself.
    if (again := ~np.isin(found, list(NAMES)) & (apart >= BESIDE)).any():
        found[again] = findings(flow, ends[again])
    found[apart <= ON_CURVE] = Finding.UNEXPLAINED
    is_named = np.isin(found, list(NAMES))
    named = _curves(flow, lines, ends, found, vertices)
    left = places[~is_named & (apart > CELL)]
    return Edges(named, on_frame, left[distances(left, named) > CELL])


def _findings(flow: Flow, ends: np.ndarray, lines: list[np.ndarray], is_open: np.ndarray) -> np.ndarray:
    found, standing_for = np.full(len(ends), Finding.UNEXPLAINED), np.zeros(len(ends), int)
    for line in lines:
        open_ones = line[is_open[line]]
        for stretch in (
            np.split(open_ones, np.flatnonzero(np.diff(open_ones) > 1) + 1) if len(open_ones) else ()
        ):
            for part in np.array_split(stretch, -(-len(stretch) // TRIED_EVERY)):
                standing_for[part] = part[len(part) // 2]
    if is_open.any():
        tried, whose = np.unique(standing_for[is_open], return_inverse=True)
        found[is_open] = findings(flow, ends[tried])[whose]
    return found


def _curves(
    flow: Flow, lines: list[Line], ends: np.ndarray, found: np.ndarray, vertices: list[np.ndarray]
) -> list[Boundary]:
    places = ends.mean(axis=1)
    pieces = [
        (finding, line.is_rough, indices[run])
        for line, indices in zip(lines, vertices, strict=True)
        for finding in NAMES
        for run in runs(found[indices] == finding)
    ]
    if not pieces:
        return []
    if smooth := [indices for _, is_rough, indices in pieces if not is_rough]:
        chosen = np.concatenate(smooth)
        places[chosen] = sharpened(flow, ends[chosen])
    firsts = ends[[indices[0] for *_, indices in pieces]]
    present = flow.faces(flow.fates(firsts[:, 0])) | flow.faces(flow.fates(firsts[:, 1]))
    return [
        Boundary(places[indices], *NAMES[finding], face, True)
        for (finding, _, indices), face in zip(pieces, present, strict=True)
    ]
