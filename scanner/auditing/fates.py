"""A table of fates, stored or found again."""

import numpy as np

from scanner.codes import Attractor, Regime
from scanner.model import Model

DENSITIES = ("density_mean", "density_min", "density_max")
NOT_KEPT = -1


def blank_fates(model: Model, count: int) -> np.ndarray:
    """Undecided cells. What is unknown is NaN or `NOT_KEPT`. `CYCLE` stands for any oscillation found."""
    states, outputs = (len(model.states),), (len(model.outputs),)
    fields = [
        ("regime", "i1", (), Regime.UNDECIDED),
        ("attractor", "i1", (), Attractor.UNKNOWN),
        ("survivors", "i8", (), 0),
        *((name, "f8", states, np.nan) for name in DENSITIES),
        ("outputs", "f8", outputs, np.nan),
        ("time_simulated", "f8", (), np.nan),
        ("swing", "f8", (), np.nan),  # the widest among the survivors, in levels
        ("is_rough", "?", (), False),  # measured over a stretch of irregular motion
        ("closes", "?", (), False),  # on a cycle, where that was looked for
        ("unrest", "f8", (), 0),  # how far the last windows differed
        ("state_size", "f8", states, 0),  # of a signed state, the largest on the way
        ("output_size", "f8", outputs, 0),
    ]
    fates = np.zeros(count, [field[:3] for field in fields])
    for name, _, _, blank in fields:
        fates[name] = blank
    return fates
