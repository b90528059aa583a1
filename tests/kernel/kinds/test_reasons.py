"""A cell without a verdict says why, and names the state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model
from tests.kernel.systems import ENDEMIC, RUNAWAY, cell, cells, label


@pytest.mark.parametrize(
    ("equations", "reason", "states"),
    [
        ({"x": "x*(1 - x)", "y": "x/(1 + y)"}, "growing", 0b10),
        ({"x": "x*(1 - x)", "y": "-x*y^3"}, "threshold", 0b10),
        ({"x": "x*(1 + t/1000 - x)"}, "changing", 0),
        ({"x": "x*(2.5 - x - 2*floor(x))", "y": "1e-6*y*(x - y)"}, "chatter", 0b1),
        (
            {"x": "x*(1 - x - 0.8*y - 1.5*z)", "y": "y*(1 - y - 0.8*z - 1.5*x)"}
            | {"z": "z*(1 - z - 0.8*x - 1.5*y)"},
            "deepening",
            0b111,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_reasons(equations, reason, states):
    fate = cell(Model(equations, {}, dict(zip(equations, [0.6, 0.3, 0.1], strict=False))))
    assert (label(fate.regime), label(fate.undecided_reason)) == ("undecided", reason)
    assert fate.unsettled_states == states


def test_a_short_t_max_is_named():
    fate = cell(ENDEMIC, {"t_max": 5000})
    assert (label(fate.undecided_reason), fate.unsettled_states) == ("time_limit", 0b10)


def test_a_failure_names_its_state():
    assert cell(RUNAWAY).unsettled_states == 1


def test_a_predator_exactly_on_its_threshold_is_lost():
    model = Model(
        {name: f"{name}*(2.5*(1 - {name}) - {2.5 * k}*H/D)" for k, name in enumerate("abc", 1)}
        | {"H": "H*((2.5*a + 5*b + 7.5*c)/D - P/(1 + 2*H) - 0.8)", "P": "P*(H/(1 + 2*H) - 0.4)"},
        {},
        dict.fromkeys("abcHP", 0.5),
        definitions={"D": "1 + 5*(a + b + c)"},
    )
    assert_allclose(cell(model).density_mean, [0.8, 0.6, 0.4, 2, 0], rtol=1e-5)


def test_stages_exactly_on_their_threshold_are_not_stiff():
    model = Model(
        {"S": "0.1*(1 - S) - b*S*I", "E": "b*S*I - s*E", "I": "s*E - b*I"},
        {"b": 0.5, "s": 1},
        {"S": 0.9, "E": 0, "I": 0.1},
    )
    fates = cells(model, b=[0.1, 0.25, 0.5, 3], s=[1, 0.2, 100, 7])
    assert np.all((fates.survivors == 1) | (np.array(label(fates.undecided_reason)) == "threshold"))
