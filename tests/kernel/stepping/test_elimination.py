from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner.kernel.layout import WIDTH
from scanner.kernel.stepping.elimination import factorise_lanes, solve_lanes


@pytest.mark.parametrize("seed", range(12))
def test_sparse_systems_whose_lanes_pivot_differently(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 10))
    present = (random.random((n, n)) < 0.25) | np.eye(n, dtype=bool) | np.roll(np.eye(n, dtype=bool), 1, 0)
    matrices = random.normal(size=(n, n, WIDTH)) * present[..., None]
    matrices[range(n), range(n)] *= random.choice([1, 1e-14], (n, WIDTH))
    right = random.normal(size=(n, WIDTH))
    block = SimpleNamespace(
        job=SimpleNamespace(states=n),
        factors=matrices.copy(),
        swapped=np.zeros_like(matrices),
        pattern=[sum(1 << int(j) for j in np.flatnonzero(row)) for row in present],
        eliminated=[0] * n,
        exchanged=[0] * n,
    )
    factorise_lanes(block, np.ones(WIDTH, bool))
    solution = [row.copy() for row in right]
    solve_lanes(block, solution)
    terms = matrices * solution
    assert_allclose(terms.sum(axis=1), right, atol=1e-9 * abs(terms).max())
