"""The lines between the fates that the model's start reaches, away from the curves known already."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import contourpy
import numpy as np
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree

from scanner.analysis.contours import INSET
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.plane import Boundary
from scanner.analysis.problem import WIDTH
from scanner.codes import Attractor
from scanner.kernel import Fates

COARSE = 64  # nodes each way, with one more between each two near an edge
AXIS = np.linspace(INSET, WIDTH - INSET, 2 * COARSE - 1)
CELL = AXIS[2] - AXIS[0]
BESIDE = 0.6 * CELL  # a curve that crosses between two coarse nodes is nearer than this to their middle
HALVINGS = 6
UNKNOWN = -1


class Line(NamedTuple):
    ends: np.ndarray  # (vertex, 2, span): each vertex lies between two nodes with different fates
    is_rough: bool  # irregular motion lies on one side, and windows of order leave no one place to find


def labels_of(fates: Fates) -> np.ndarray:
    """One number for who survives and on what sort of attractor."""
    labels = fates.survivors * len(Attractor) + fates.attractor
    return np.where(fates.attractor == Attractor.UNKNOWN, UNKNOWN, labels)


def distances(places: np.ndarray, curves: Sequence[Boundary]) -> np.ndarray:
    """From each place to the nearest curve that bounds an attractor."""
    points = [np.full((1, 2), -WIDTH)]
    for line in (curve.places for curve in curves if curve.stable):
        way = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
        along = np.linspace(0, way[-1], 2 + int(20 * way[-1] / CELL))
        points.append(np.column_stack([np.interp(along, way, column) for column in line.T]))
    return KDTree(np.vstack(points)).query(places)[0]


def lines_between_fates(flow: Flow, known: Sequence[Boundary]) -> list[Line]:
    nodes = np.stack(np.meshgrid(AXIS, AXIS), axis=-1)
    labels = np.full(nodes.shape[:2], UNKNOWN)
    coarse = labels[::2, ::2]
    coarse[:] = labels_of(flow.fates(nodes[::2, ::2].reshape(-1, 2))).reshape(coarse.shape)

    marked = _is_irregular(labels)
    for middles, before, after in (
        (np.s_[1::2, ::2], coarse[:-1], coarse[1:]),
        (np.s_[::2, 1::2], coarse[:, :-1], coarse[:, 1:]),
    ):
        differ = (before != after) & (before != UNKNOWN) & (after != UNKNOWN)
        marked[middles][differ] = distances(nodes[middles][differ], known) > BESIDE
    wanted = binary_dilation(marked, np.ones((3, 3), bool), iterations=3)
    wanted[::2, ::2] = False
    if not wanted.any():
        return []
    labels[wanted] = labels_of(flow.fates(nodes[wanted]))

    lines = []
    for one, other in combinations(np.unique(labels[labels != UNKNOWN]), 2):
        sides = np.ma.masked_array(np.where(labels == one, 1.0, -1.0), (labels != one) & (labels != other))
        for line in map(np.asarray, contourpy.contour_generator(z=sides, corner_mask=False).lines(0.0)):
            ends = np.stack([np.floor(line), np.ceil(line)], axis=1).astype(int)
            lines.append(Line(AXIS[ends], bool(_is_irregular(np.array([one, other])).any())))
    return lines


def sharpened(flow: Flow, ends: np.ndarray) -> np.ndarray:
    """Where the fate changes between each two places."""
    low, high = ends[:, 0], ends[:, 1]
    at_low = labels_of(flow.fates(low))
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        same = (labels_of(flow.fates(middle)) == at_low)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return (low + high) / 2


def _is_irregular(labels: np.ndarray) -> np.ndarray:
    return (labels != UNKNOWN) & (labels % len(Attractor) == Attractor.IRREGULAR)
