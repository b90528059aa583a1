"""The same model, written another way, has the same fate."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import scanner
from scanner import Model
from scanner.codes import Attractor, Regime

POINTS = 24
TOLERANCE = 0.02  # two scans, each good to 1%

pytestmark = pytest.mark.filterwarnings("ignore::scanner.HitZeroWarning")

# Each model, with the ranges of its varied names.
CASES = {
    "cycle": (
        Model(
            {"x": "x*(1 - x/K) - meal - 0.01", "y": "0.8*meal - d*y"},
            {"K": 2, "d": 0.4},
            {"x": 1, "y": 0.3},
            definitions={"meal": "x*y/(1 + x)"},
        ),
        {"K": (0.5, 6), "d": (0.3, 0.6)},
    ),
    "ratio": (
        Model(
            {"x": "r*x*(1 - x) - meal", "y": "0.5*meal - d*y"},
            {"r": 2, "d": 0.2},
            {"x": 1, "y": 0.5},
            definitions={"meal": "y*x^2/(y^2 + x^2)"},
        ),
        {"r": (0.3, 3), "d": (0.05, 1)},
    ),
    "outbreak": (
        Model({"S": "-b*S*I", "I": "b*S*I - g*I"}, {"b": 0.3, "g": 0.1}, {"S": 0.999, "I": 0.001}),
        {"b": (0.03, 1), "g": (0.05, 0.2)},
    ),
    "seasons": (
        Model(
            {"S": "0.1*(1 - S) - B*S*I", "E": "B*S*I - 0.6*E", "I": "0.5*E - g*I"},
            {"b": 1, "g": 0.4},
            {"S": 0.9, "E": 0, "I": 0.01},
            definitions={"B": "b*(1 + 0.3*sin(2*pi*t/10))"},
        ),
        {"b": (0.2, 3), "g": (0.3, 0.8)},
    ),
    "switch": (
        Model({"x": "x*(1 - x) - h*x*heav(x - L)"}, {"h": 0.8, "L": 0.5}, {"x": 0.9}),
        {"h": (0.1, 2), "L": (0.1, 0.8)},
    ),
}


def changed(model, **sections):
    return Model.from_dict(model.to_dict() | sections)


def rewritten(model, pattern, replacement):
    """The equations and definitions, with each match replaced."""
    return {
        section: {name: re.sub(pattern, replacement, text) for name, text in getattr(model, section).items()}
        for section in ("equations", "definitions")
    }


def scan(name, model, **values):
    rng = np.random.default_rng(0)
    points = pd.DataFrame({key: rng.uniform(*span, POINTS) for key, span in CASES[name][1].items()})
    return scanner.scan(model, points=points, workers=1, **values)


@cache
def plain_scan(name):
    return scan(name, CASES[name][0])


def assert_same_fate(name, other, density_unit=1, time_unit=1):
    plain = plain_scan(name)
    assert (plain.regime < Regime.UNDECIDED).all() and (other.regime < Regime.UNDECIDED).all()
    for j, state in enumerate(plain.species.values):
        place = other.species.values.tolist().index(state)
        np.testing.assert_array_equal(
            other.survivors >> place & 1, plain.survivors >> j & 1, f"{state} survives"
        )
    np.testing.assert_array_equal(other.regime, plain.regime)
    np.testing.assert_array_equal(other.attractor, plain.attractor)
    for variable in ("density_mean", "density_max"):
        values = other[variable].sel(species=plain.species) / density_unit
        np.testing.assert_allclose(values, plain[variable], rtol=TOLERANCE, err_msg=variable)
    cycles = plain.attractor == Attractor.CYCLE
    np.testing.assert_allclose(other.period[cycles] / time_unit, plain.period[cycles], rtol=TOLERANCE)


@pytest.mark.parametrize(("density_unit", "time_unit"), [(1e9, 365), (1e-9, 1e-3)])
@pytest.mark.parametrize("name", CASES)
def test_other_units(name, density_unit, time_unit):
    model = CASES[name][0]
    names = rf"\b({'|'.join(model.states)}|t)\b"
    parts = rewritten(model, names, lambda found: "(t/tau)" if found[0] == "t" else f"({found[0]}/unit)")
    parts["equations"] = {state: f"unit/tau*({text})" for state, text in parts["equations"].items()}
    scaled = changed(model, **parts, parameters={**model.parameters, "unit": density_unit, "tau": time_unit})
    initial = {state: start * density_unit for state, start in model.initial.items()}
    assert_same_fate(name, scan(name, scaled, initial=initial), density_unit, time_unit)


@pytest.mark.parametrize("name", ["cycle", "ratio", "seasons"])
def test_states_in_another_order(name):
    model = CASES[name][0]
    assert_same_fate(name, scan(name, changed(model, equations=dict(reversed(model.equations.items())))))


@pytest.mark.parametrize("name", ["ratio", "outbreak"])
def test_a_factor_of_one(name):
    model = CASES[name][0]
    first, *_ = model.states
    equations = {**model.equations, first: f"one*({model.equations[first]})"}
    assert_same_fate(
        name, scan(name, changed(model, equations=equations, parameters={**model.parameters, "one": 1}))
    )


@pytest.mark.parametrize("name", ["cycle", "ratio", "seasons"])
def test_numbers_as_parameters(name):
    model = CASES[name][0]
    parameters = dict(model.parameters)

    def as_parameter(found):
        parameters[key := f"n{len(parameters)}"] = float(found[0])
        return key

    parts = rewritten(model, r"\b\d+(\.\d+)?\b", as_parameter)
    assert_same_fate(name, scan(name, changed(model, **parts, parameters=parameters)))


@pytest.mark.parametrize(
    ("name", "meal"),
    [("ratio", "y*(x/y)^2/(1 + (x/y)^2)"), ("ratio", "y/(1 + (y/x)^2)"), ("cycle", "y/(1/x + 1)")],
)
def test_a_quotient_rearranged(name, meal):
    assert_same_fate(name, scan(name, changed(CASES[name][0], definitions={"meal": meal})))


@pytest.mark.parametrize(
    ("name", "rate"),
    [("outbreak", "g*I"), ("seasons", "B*S*I"), ("cycle", "meal"), ("switch", "h*x*heav(x - L)")],
)
def test_a_removed_class_or_a_tally_added(name, rate):
    model = CASES[name][0]
    counted = changed(model, equations={**model.equations, "R": rate}, initial={**model.initial, "R": 0})
    assert_same_fate(name, scan(name, counted))
