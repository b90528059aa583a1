"""The sets of survivors to search. A face is one such set, as a row of booleans over the states."""

from itertools import combinations
from math import comb

import numpy as np

from scanner.analysis.field import NO_FLOW, Field

ALL_FACES_UP_TO = 10  # states
FACE_BUDGET = 300  # for larger models


def is_exhaustive(field: Field) -> bool:
    return field.size <= ALL_FACES_UP_TO


def depth(size: int) -> int:
    """How many survivors, or how many absentees, the faces of a large model may have."""
    reach = 1
    while 2 * sum(comb(size, k) for k in range(reach + 2)) <= FACE_BUDGET:
        reach += 1
    return reach


def search_limit(field: Field) -> str:
    """What a result has to say about the sets of survivors left out, if any were."""
    if is_exhaustive(field):
        return ""
    return (
        f"With more than {ALL_FACES_UP_TO} states not every set of survivors is searched: only those with "
        f"at most {depth(field.size)} present or absent, with the states that they feed, and those that "
        "scans lead to. Unstable equilibria are the likeliest to be missing."
    )


def candidate_faces(field: Field, values: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The faces that can hold an equilibrium: nothing flows into or out of an absent state."""
    n = field.size
    if is_exhaustive(field):
        faces = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)
    else:
        few = [
            np.isin(np.arange(n), chosen) for k in range(depth(n) + 1) for chosen in combinations(range(n), k)
        ]
        faces = np.concatenate([few, np.logical_not(few)])
    return np.unique(closure(field, faces | field.never_absent, values, scale), axis=0)


def closure(field: Field, faces: np.ndarray, values: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Each face with the states added that its survivors, an inflow or a quota keep from resting at zero."""
    probes = scale * np.exp(
        np.random.default_rng(0).uniform([[-6], [-1], [4]], [[-4], [1], [6]], (3, field.size))
    )
    while True:
        flows = [np.abs(field.at(faces * probe, values).rates) > NO_FLOW for probe in probes]
        grown = faces | np.all(flows, axis=0)
        if (grown == faces).all():
            return faces
        faces = grown
