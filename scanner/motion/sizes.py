"""The size of a state, against which a difference in it is small or large."""

import numpy as np
from numpy.typing import NDArray

from scanner.model import Model

_OF_START = 0.1  # the least size of a signed state, which may rest at zero and show only the steps' error


def least_sizes(model: Model, starts: NDArray[np.float64]) -> NDArray[np.float64]:
    """Over (cell, state), like `starts`. A density has none, since it is right at any depth."""
    return np.isin(model.states, model.signed) * _OF_START * np.where(starts == 0, 1.0, abs(starts))
