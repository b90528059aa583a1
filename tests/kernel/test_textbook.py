"""Other published kinds of model against brute force.

Beside each model in textbook/ are random points, starts included. Their fates come from a separate solver:
adaptive Dormand-Prince on log densities at tolerance 1e-10, with the horizon doubled until three windows
agreed. A point was kept if tolerance 1e-8, from a start moved by 0.01%, gave the same answer.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scanner
from tests.kernel.systems import label

FOLDER = Path(__file__).parent / "textbook"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))
OTHER_SETTINGS = [
    ("strong_allee", {"rtol": 1e-10}),
    ("group_defence", {"rtol": 1e-10}),
    ("group_defence", {"dt": 0.02}),
]


@pytest.mark.filterwarnings("ignore:.*through zero")
@pytest.mark.parametrize(("name", "options"), [(name, {}) for name in NAMES] + OTHER_SETTINGS, ids=str)
def test_fates(name, options):
    model, rows = scanner.load_model(FOLDER / f"{name}.toml"), pd.read_csv(FOLDER / f"{name}.csv")
    varied = [column for column in rows if column in model.parameters or column in model.states]
    fates = scanner.scan(model, points=rows[varied], **options)
    decided = ~np.isin(label(fates.regime), ["undecided", "failed"])
    right = decided & (fates.survivors.values == rows.survivors.to_numpy())
    assert (decided & ~right).mean() <= 0.002, np.flatnonzero(decided & ~right)
    assert right.mean() >= 0.99, np.flatnonzero(~right)

    same_kind = (np.array(label(fates.attractor)) == "equilibrium") == (rows.attractor == "equilibrium")
    peaks = rows[[f"{state}_max" for state in model.states]]
    same_peaks = np.isclose(fates.density_max, peaks, rtol=0.01, atol=0).all(axis=1)
    is_regular = np.array(label(fates.attractor)) != "irregular"  # the highest peak of chaos is a rare one
    assert (same_kind & same_peaks)[right & is_regular].mean() >= 0.99
    assert (same_kind & same_peaks)[right].mean() >= 0.97
