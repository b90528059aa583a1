"""The five models against brute force.

Each file in reference/ is a seeded sample of random points, of a standard map or with all parameters varied.
Their fates come from adaptive Dormand-Prince on log densities at tolerance 1e-11, with the horizon doubled
until two windows agreed.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scanner
from tests.kernel.systems import label

FOLDER = Path(__file__).parent / "reference"
SETS = [(name, kind) for name in scanner.builtin_models() for kind in ("map", "wide")]
LEAST_RIGHT = {"map": 0.998, "wide": 0.99}
MOST_WRONG = {"map": 0.0005, "wide": 0.002}


@cache
def scanned(name, kind):
    model, rows = scanner.load_model(name), pd.read_csv(FOLDER / f"{name}-{kind}.csv")
    fates = scanner.scan(model, points=rows[[column for column in rows if column in model.parameters]])
    return rows, fates, np.array(label(fates.regime)) == rows.regime.to_numpy()


@pytest.mark.parametrize(("name", "kind"), SETS)
def test_regimes(name, kind):
    _, fates, right = scanned(name, kind)
    wrong = ~right & ~np.isin(label(fates.regime), ["undecided", "failed"])
    assert wrong.mean() <= MOST_WRONG[kind], np.flatnonzero(wrong)
    assert right.mean() >= LEAST_RIGHT[kind], np.flatnonzero(~right)


@pytest.mark.parametrize(("name", "kind"), SETS)
def test_attractors_and_peaks(name, kind):
    rows, fates, right = scanned(name, kind)
    same_kind = (np.array(label(fates.attractor)) == "equilibrium") == (rows.attractor == "equilibrium")
    peaks = rows[[f"{state}_max" for state in fates.species.values]]
    same_peaks = np.isclose(fates.density_max, peaks, rtol=0.01, atol=0).all(axis=1)
    assert (same_kind & same_peaks)[right].mean() >= 0.99


@pytest.mark.parametrize(("name", "kind"), SETS)
def test_the_variables_of_a_cell_agree_with_each_other(name, kind):
    _, fates, right = scanned(name, kind)
    fates = fates.isel(point=right)
    low, mean, high = (fates[f"density_{part}"].values for part in ("min", "mean", "max"))
    persists = fates.survivors.values[:, None] >> np.arange(3) & 1 == 1
    assert np.array_equal(mean > 0, persists)
    assert (high[~persists] == 0).all()
    assert ((low <= mean * (1 + 1e-6)) & (mean <= high * (1 + 1e-6))).all()
    assert (fates.growth.values[~persists] <= 0).all()
    assert np.abs(fates.growth.values[persists]).max() < 1e-2
    attractor = np.array(label(fates.attractor))
    assert np.array_equal(fates.period > 0, attractor == "cycle")
    assert (fates.stability[attractor != "irregular"] <= 0).all()
    assert np.isfinite(fates["yield"]).all()
    for diagnostic in ("time_simulated", "step_size", "step_count"):
        assert (fates[diagnostic] > 0).all()
    assert set(label(fates.failure)) == {"none"}


@pytest.mark.parametrize("name", scanner.builtin_models())
def test_a_cell_is_bit_identical_whatever_its_neighbours(name):
    rows, together, _ = scanned(name, "wide")
    table = rows[[column for column in rows if column in scanner.load_model(name).parameters]]
    shuffled = np.random.default_rng(1).permutation(len(table))
    for chosen, workers in ((shuffled, 1), (shuffled[:37], 2), (shuffled[:1], 1), (shuffled[[1] * 70], 1)):
        apart = scanner.scan(name, points=table.iloc[chosen].reset_index(drop=True), workers=workers)
        for variable in apart.data_vars:
            assert apart[variable].values.tobytes() == together[variable].values[chosen].tobytes(), variable
