"""A quarter of the brute-force points of two models with a delay and one with a pulsed harvest."""

from pathlib import Path

import numpy as np
import pytest

import scanner
from benchmarks.models import marks, model_names, read_rows

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("name", model_names(FOLDER))
def test_every_fate_is_right_and_the_same_among_any_neighbours(name):
    model = scanner.load_model(FOLDER / f"{name}.toml")
    rows, varied = read_rows(FOLDER / f"{name}.csv", model)
    fates = scanner.scan(model, points=rows[varied])
    assert marks(model, rows, fates)[["right", "kind", "peaks"]].all(axis=None)
    chosen = np.random.default_rng(0).permutation(len(rows))[:45]
    apart = scanner.scan(model, points=rows[varied].iloc[chosen].reset_index(drop=True))
    for variable in apart.data_vars:
        assert apart[variable].values.tobytes() == fates[variable].values[chosen].tobytes(), variable
