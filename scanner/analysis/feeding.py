"""Which states feed which, in a linear system."""

import numpy as np


def feeding(matrices: np.ndarray) -> np.ndarray:
    """Whether, in any of the matrices, each column's state feeds each row's, directly or through others."""
    reach = (matrices != 0).any(axis=0) | np.eye(matrices.shape[1], dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return reach
