"""Values of the five models that were recomputed with SciPy: DOP853 on log densities, Newton and Brent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner.codes import Attractor, Regime

HASSAN_26 = {"m": 0.2, "mu": 1, "g": 0.6, "h": 0.5, "E1": 2.2, "E3": 0.8}
HASSAN_30 = {"r": 0.45, "m": 0.5, "mu": 1, "g": 1.6, "h": 0.9, "E1": 0.43, "E2": 0.3, "E3": 0.5, "alpha": 0.9}
HASSAN_START = {"S": 1.1, "I": 1, "Z": 1.7}

ENDS = [
    ("kang2022", {}, (8.333333, 13.205128, 0)),
    ("kang2022", {"eta": 0.36}, (41.465938, 0.461819, 3.305071)),
    ("hassan2021", {}, (5.300493, 5.938842, 0.036774)),
    ("hassan2021", HASSAN_26, (0, 0, 0)),
    ("hassan2021", HASSAN_26 | {"E1": 0.5, "m": 0.02}, (30.476190, 0, 0)),
    ("hassan2021", HASSAN_26 | {"E1": 0.5}, (4.5, 5.400990, 0)),
    ("hassan2021", HASSAN_30, (1.25, 0, 0.011875)),
    ("ashwin2023", {}, (0.25, 0.175233, 0)),
    ("melese2020", {"alpha": 0.3}, (0.4, 0, 0.2)),
    ("melese2020", {"alpha": 0.28}, (0.476731, 0.001731, 0.142688)),
    ("melese2020", {"h1": 0.01}, (0.8, 0, 0.36)),
    ("melese2020", {"h1": 0.08}, (0.671924, 0.004676, 0.268635)),
    ("divya2021", {}, (0.282795, 0.133122, 0.048590)),
    ("divya2021", {"m": 0.2}, (0.8, 0, 0)),
]

TRANSCRITICAL, HOPF = "transcritical", "hopf"
THRESHOLDS = [
    ("melese2020", "alpha", (0, 0.35), {}, {0.1309090909: TRANSCRITICAL, 0.2833048899: TRANSCRITICAL}),
    ("melese2020", "h1", (0, 0.35), {}, {0.0140625: TRANSCRITICAL, 0.3073770492: TRANSCRITICAL}),
    (
        "melese2020",
        "m",
        (0, 1),
        {"alpha": 0.3, "h1": 0.25},
        {0.25: TRANSCRITICAL, 0.7818181818: TRANSCRITICAL},
    ),
    (
        "kang2022",
        "E3",
        (0, 0.35),
        {"eta": 0.36},
        {0.1539730742: HOPF, 0.3128261519: HOPF, 0.3172906134: TRANSCRITICAL},
    ),
    ("kang2022", "E1", (0, 1), {}, {0.74375: TRANSCRITICAL, 0.9: TRANSCRITICAL}),
    ("kang2022", "m", (0, 0.9), {"eta": 0.36, "E3": 0.22}, {0.8152894777: HOPF}),
    ("divya2021", "m", (0, 1), {}, {0.2198630137: "singular", 0.9370079062: HOPF}),
]


def fate(name, parameters, initial=None):
    """The one cell at these parameters. Every model has a parameter `c`, which serves as the axis."""
    others = {key: value for key, value in parameters.items() if key != "c"}
    vary = {"c": [scanner.load_model(name).parameters["c"]]}
    return scanner.scan(name, vary, parameters=others, initial=initial).isel(c=0)


@pytest.mark.parametrize(("name", "parameters", "density"), ENDS)
def test_the_one_stable_equilibrium(name, parameters, density):
    found = scanner.equilibria(name, parameters=parameters)
    assert_allclose(found.density[found.stable.values], [density], rtol=0, atol=6e-7)


@pytest.mark.parametrize(("name", "parameters", "density"), ENDS)
def test_where_trajectories_end(name, parameters, density):
    cell = fate(name, parameters, HASSAN_START if parameters == HASSAN_30 else None)
    assert cell.attractor == Attractor.EQUILIBRIUM
    assert_allclose(cell.density_mean, density, rtol=0, atol=6e-7)


@pytest.mark.parametrize(("name", "varied", "span", "parameters", "expected"), THRESHOLDS)
def test_thresholds(name, varied, span, parameters, expected):
    found = scanner.thresholds(name, varied, span, parameters=parameters)
    found = found.isel(threshold=found.stable.values)
    assert_allclose(found.value, list(expected), rtol=0, atol=1e-9)
    assert found.kind.values.tolist() == list(expected.values())


def test_the_periods_at_the_hopf_points_of_kang():
    found = scanner.thresholds("kang2022", "E3", (0, 0.35), parameters={"eta": 0.36})
    assert_allclose(found.period[found.kind == HOPF], [14.60551, 19.39744], rtol=0, atol=6e-6)


def test_the_other_printed_limit_of_melese_is_no_threshold():
    found = scanner.thresholds("melese2020", "h1", (0.0141, 0.05))
    assert found.sizes["threshold"] == 0


def test_the_slowest_eigenvalue_of_hassan():
    found = scanner.equilibria("hassan2021")
    assert found.eigenvalues[found.stable.values].real.max() == pytest.approx(-0.000376, abs=6e-7)


def test_hassan_is_bistable_at_its_defaults():
    cell = fate("hassan2021", {}, HASSAN_START)
    assert (cell.regime, cell.attractor) == (Regime.DISEASE_FREE, Attractor.CYCLE)
    assert 2e-16 < cell.density_min.sel(species="S") < 4e-16


@pytest.mark.parametrize("fear", [0, 0.5, 2])
def test_all_three_oscillate_in_ashwin(fear):
    cell = fate("ashwin2023", {"alpha": 0.4, "theta": 0.75, "l": fear})
    assert cell.regime == Regime.COEXISTENCE
    assert cell.attractor in (Attractor.CYCLE, Attractor.IRREGULAR)


def test_strong_fear_loses_the_predator_in_ashwin():
    assert fate("ashwin2023", {"alpha": 0.4, "theta": 0.75, "l": 10}).regime == Regime.PREDATOR_FREE


def test_divya_has_coexistence_above_its_threshold_and_no_jacobian_without_the_disease():
    assert fate("divya2021", {"m": 0.23}).regime == Regime.COEXISTENCE
    found = scanner.equilibria("divya2021")
    assert found.present[~found.jacobian_exists].values.tolist() == ["none", "u"]
    assert np.abs(found.density - [0.2957, 0.2089, 0.1250]).max("species").min() > 0.05
