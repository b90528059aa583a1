"""Smooth terms that act only in a narrow range of a state."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model

WIDTHS = np.geomspace(1e-4, 0.1, 7)


@pytest.mark.parametrize("peak", ["exp(-((W - 5)/w)^2)/sqrt(pi)", "1/cosh((W - 5)/w)/pi"])
def test_no_step_passes_over_a_narrow_peak(peak):
    # W grows exponentially, so only the peak limits the steps. Passing it takes 1/5 from ln N.
    model = Model({"N": f"-N*W*{peak}/(5*w)", "W": "W"}, {"w": 0.1}, {"N": 1, "W": 1})
    paths = scanner.integrate(model, {"w": WIDTHS}, times=[3])
    assert_allclose(paths.density.values.reshape(-1, 2)[:, 0], np.exp(-0.2), rtol=1e-4)
