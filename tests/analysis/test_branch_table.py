import numpy as np
from numpy.testing import assert_allclose

from scanner import Model, equilibrium_branches


def test_a_quota_has_a_stable_and_an_unstable_branch_that_meet():
    model = Model({"x": "x*(1 - x) - H", "catch": "H"}, {"H": 0.1}, {"x": 1, "catch": 0})
    found = equilibrium_branches(model, "H", (0.05, 0.4))
    assert found.stable.values.tolist() == [True, False] and found.attrs["parameter"] == "H"
    stock = found.density.sel(species="x")
    assert_allclose(stock * (1 - stock), found.value, atol=1e-9)
    assert_allclose([stock[0].min(), stock[1].max()], 0.5, atol=1e-4)
    assert_allclose(found.value[:, 0], 0.05)
    assert np.isinf(found.density.sel(species="catch")[:, 0]).all()


def test_branches_reach_a_tiny_threshold():
    found = equilibrium_branches(Model({"x": "x*(k - 1e-11 - k*x)"}, {"k": 0.5}, {"x": 1}), "k", (0, 1))
    lost = found.isel(branch=(found.stable & (found.present == "none")).values)
    assert_allclose(lost.value.max(), 1e-11, rtol=1e-3)
