"""What the kernel returns. The first axis of every array runs over the cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Fates:
    """The long-run fate of each cell. What is unknown or does not apply is NaN."""

    regime: NDArray[np.int8]
    attractor: NDArray[np.int8]
    survivors: NDArray[np.int64]  # bit j: state j persists; 0 where undecided or failed
    density_mean: NDArray[np.float64]  # (cell, state), like the next three
    density_min: NDArray[np.float64]
    density_max: NDArray[np.float64]
    growth: NDArray[np.float64]
    period: NDArray[np.float64]
    stability: NDArray[np.float64]
    outputs: NDArray[np.float64]  # (cell, output)
    time_simulated: NDArray[np.float64]
    step_size: NDArray[np.float64]
    step_count: NDArray[np.int32]
    error_estimate: NDArray[np.float64]
    failure: NDArray[np.int8]
    undecided_reason: NDArray[np.int8]
    unsettled_states: NDArray[np.int64]  # bit j: state j is why the cell is undecided, or failed
    hit_zero: NDArray[np.int64]  # bit j: the equations drove state j through zero, where it was stopped


@dataclass(frozen=True)
class Trajectories:
    """Each cell's densities at the times asked for: NaN from the moment that it fails."""

    density: NDArray[np.float64]  # (cell, time, state)
    failure: NDArray[np.int8]
    hit_zero: NDArray[np.int64]
