import numpy as np
import pytest
import xarray as xr

import scanner
from scanner.codes import Failure

PREY_ALONE = {"parameters": {"h1": 0}, "initial": {"i": 0, "p": 0}}


def test_densities_follow_the_logistic_curve():
    vary = {"r": np.linspace(0.2, 1, 40), "s": np.linspace(0.1, 0.9, 30)}
    ds = scanner.integrate("melese2020", vary, times=[0, 1, 7.5], workers=1, **PREY_ALONE)
    exact = 1 / (1 + (1 / ds.s - 1) * np.exp(-ds.r * ds.time))
    assert ds.density.dims == ("r", "s", "time", "species")
    assert abs(ds.density.sel(species="s") - exact).max() < 1e-6
    assert ds.failed.dtype == bool
    assert not ds.failed.any()
    xr.testing.assert_identical(
        ds, scanner.integrate("melese2020", vary, times=[0, 1, 7.5], workers=3, **PREY_ALONE)
    )


def test_without_axes_there_is_one_cell():
    ds = scanner.integrate("melese2020", times=[0])
    assert ds.density.values.tolist() == [[0.5, 0.3, 0.2]]


def test_a_failed_cell_is_marked_and_its_neighbour_is_right():
    # x = 1/(1/x0 - t), which passes through infinity at t = 1/x0.
    model = scanner.Model({"x": "time*x^2"}, {"time": 1}, {"x": 1})
    ds = scanner.integrate(model, points={"x": [1, 0.1], "time": [1, 1]}, times=[2])
    assert ds.failed.values.tolist() == [True, False]
    assert ds.failure[0] != Failure.NONE
    np.testing.assert_allclose(ds.density.values.ravel(), [np.nan, 1 / 8], rtol=1e-6)
    assert ds.time_.attrs["scanner_name"] == "time"


@pytest.mark.parametrize(
    ("times", "message"),
    [([], "empty"), ([-1, 1], "negative"), ([2, 1], "increase"), ([1, 1], "increase"), ([np.inf], "finite")],
)
def test_bad_times_are_refused(times, message):
    with pytest.raises(scanner.ScannerError, match=message):
        scanner.integrate("melese2020", times=times)


def test_more_than_fits_in_memory_is_refused():
    axis = np.linspace(0, 1, 10**5)
    with pytest.raises(scanner.ScannerError, match="fewer times"):
        scanner.integrate("melese2020", {"h1": axis, "m": axis}, times=axis)
