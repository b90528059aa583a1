"""Weakly damped foci, and cycles that take long to show."""

import numpy as np
from numpy.testing import assert_allclose

from scanner import Model
from tests.kernel.systems import ENDEMIC, cell, cells, label

# The levels circle at a radius r, with r' = r*(mu + b*r^2 - c*r^4).
_OUTWARD = "(mu + b*(log(x)^2 + log(y)^2) - c*(log(x)^4 + 2*log(x)^2*log(y)^2 + log(y)^4))"
BAUTIN = Model(
    {"x": f"x*({_OUTWARD}*log(x) - log(y))", "y": f"y*({_OUTWARD}*log(y) + log(x))"},
    {"mu": -0.01, "b": 0.1, "c": 0.1},
    {"x": 2, "y": 1},
)


def test_a_stable_cycle_between_the_cell_and_a_stable_focus_is_not_passed():
    random = np.random.default_rng(0)
    inner, outer = np.sort(random.uniform(0.05, 0.9, (2, 300)), axis=0)
    outer += 0.05
    mu = -(10 ** random.uniform(-3, -2, 300))
    c = -mu / (inner * outer) ** 2
    start = np.exp(outer * random.uniform(1.1, 2, 300))
    fates = cells(BAUTIN, mu=mu, b=c * (inner**2 + outer**2), c=c, x=start)
    assert set(label(fates.attractor)) == {"cycle"}
    assert_allclose(np.log(fates.density_max[:, 0]), outer, rtol=1e-2)


def test_recurring_outbreaks_end_at_the_endemic_equilibrium():
    beta = np.geomspace(0.002, 0.02, 20)
    fates, removal = cells(ENDEMIC, beta=beta), 0.1 + 1 / 25550
    assert set(label(fates.attractor)) == {"equilibrium"}
    expected = [removal / beta, (100 - removal / beta) / 25550 / removal]
    assert_allclose(fates.density_mean.T, expected, rtol=1e-6)


def test_a_cycle_is_found_after_an_invasion_that_outlasts_a_window():
    # z comes back from a deep trough, and the cycle of x and y has the period 2*pi throughout.
    outward = "(0.25 - log(x)^2 - log(y)^2)"
    model = Model(
        {
            "x": f"x*({outward}*log(x) - log(y))",
            "y": f"y*({outward}*log(y) + log(x))",
            "z": "z*(g + log(x) - z)",
        },
        {"g": 0.03},
        {"x": 1.5, "y": 1, "z": 1e-30},
    )
    fates = cells(model, g=np.geomspace(0.005, 0.1, 40))
    assert set(label(fates.attractor)) == {"cycle"}
    assert_allclose(fates.period, 2 * np.pi, rtol=1e-3)
    assert cell(model).survivors == 0b111
