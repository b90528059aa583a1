"""Smooth terms that act only in a narrow range of a state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import ROSENZWEIG_MACARTHUR as CYCLING
from tests.kernel.systems import cell, cells, solve

WIDTHS = np.geomspace(1e-4, 0.1, 7)


@pytest.mark.parametrize("peak", ["exp(-((W - 5)/w)^2)/sqrt(pi)", "1/cosh((W - 5)/w)/pi"])
def test_no_step_passes_over_a_narrow_peak(peak):
    # W grows exponentially, so only the peak limits the steps. Passing it takes 1/5 from ln N.
    model = Model({"N": f"-N*W*{peak}/(5*w)", "W": "W"}, {"w": 0.1}, {"N": 1, "W": 1})
    paths = scanner.integrate(model, {"w": WIDTHS}, times=[3])
    assert_allclose(paths.density.values.reshape(-1, 2)[:, 0], np.exp(-0.2), rtol=1e-4)


@pytest.mark.parametrize("season", ["0", "cos(2*pi*t)/2"])
@pytest.mark.parametrize(
    "peak",
    ["exp(-((x - c)/3)^2)", "max(0, 1 - abs(x - c)/3)", "max(0, 1 - ((x - c)/3)^2)", "exp(-abs(x - c)/3)"],
)
def test_no_leap_or_verdict_passes_a_peak_that_stops_the_state(peak, season):
    model = Model({"x": f"1e-3*x*(1 + {season} - x/1000) - 2e-3*x*{peak}"}, {"c": 500}, {"x": 10})
    centres = np.linspace(200, 970, 12)
    assert_allclose(cells(model, c=centres).density_mean[:, 0], centres - 8, atol=8)


def test_narrow_outputs_and_the_exponent_of_a_firm_cycle():
    outputs = {"near": "exp(-((N - 2)/0.2)^2)", "short": "max(0, 0.5 - N)"}
    model = Model(CYCLING.equations, {**CYCLING.parameters, "K": 4}, CYCLING.initial, outputs=outputs)
    fate = cell(model)
    times = 300 + float(fate.period) * np.arange(50_000) / 50_000
    prey, predator = solve(model, times[-1], t_eval=times).y
    assert fate.near == pytest.approx(np.exp(-(((prey - 2) / 0.2) ** 2)).mean(), rel=5e-3)
    assert fate.short == pytest.approx(np.maximum(0, 0.5 - prey).mean(), rel=5e-3)
    trace = 2.5 * prey * predator / (prey + 1) ** 2 - 0.8 * prey / 4
    assert fate.stability == pytest.approx(trace.mean(), rel=0.05)
