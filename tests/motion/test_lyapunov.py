import numpy as np
import pytest
import xarray as xr

import scanner
from scanner import ScannerError

LORENZ_EXPONENT = 0.9056  # the usual published value, at r = 28
LORENZ = scanner.Model(
    {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"}, {"r": 28}, [1, 1, 20], signed=["x", "y"]
)


def test_the_lorenz_exponent_is_good_to_three_percent_and_other_cells_are_left_alone():
    plain, close = (scanner.scan(LORENZ, {"r": [10, 28]}, lyapunov=wanted) for wanted in (False, True))
    assert close.stability[1] == pytest.approx(LORENZ_EXPONENT, rel=0.03)
    assert 0 < close.stability_error[1] < 0.01 * LORENZ_EXPONENT
    assert close.stability[0] == plain.stability[0]
    assert np.isnan(close.stability_error[0])
    xr.testing.assert_equal(close.drop_vars(["stability", "stability_error"]), plain.drop_vars("stability"))
    assert "measured" not in plain.attrs


def test_neither_coordinates_nor_the_unit_of_time_nor_a_tally_or_a_lost_state_matter():
    model = scanner.Model(
        {"X": "k*X*(y - x)", "Y": "k*Y*(x*(28 - z) - y)/10", "z": "k*(x*y - 8*z/3)", "sum": "z", "w": "-k*w"},
        {"k": 1e-3},
        [1.1, 1.1, 20, 0, 1],
        definitions={"x": "10*log(X)", "y": "10*log(Y)"},
    )
    found = scanner.scan(model, {"k": [1e-3]}, lyapunov=True)
    assert found.stability.item() == pytest.approx(1e-3 * LORENZ_EXPONENT, rel=0.03)


def test_under_two_seasons_the_logistic_exponent_is_minus_the_mean_growth_rate():
    model = scanner.Model({"x": "x*(r + 2*cos(t) + cos(sqrt(2)*t) - x)"}, {"r": 1}, [1])
    found = scanner.scan(model, {"r": [0.3, 1]}, lyapunov=True)
    assert (found.attractor == 2).all()
    np.testing.assert_allclose(found.stability, [-0.3, -1], rtol=0.03)


def test_a_cell_does_not_depend_on_its_company_and_a_store_remembers_the_option(tmp_path):
    options = {"lyapunov": True, "peaks": True, "keep": "attractor"}
    alone = scanner.scan(LORENZ, {"r": [28]}, workers=1, **options)
    stored = scanner.scan(LORENZ, {"r": [27, 28, 350]}, store=tmp_path, workers=1, **options).load()
    xr.testing.assert_equal(stored.sel(r=[28]), alone)
    assert list(stored) == ["regime", "attractor", "stability", "stability_error", "peak_count"]
    assert scanner.rescan(tmp_path, store=tmp_path).encoding["cells_computed"] == 0
    assert "stability_error" not in scanner.rescan(stored.isel(r=[2]), lyapunov=False)
    with pytest.raises(ScannerError, match="lyapunov: True in the store, False now"):
        scanner.scan(LORENZ, {"r": [27, 28, 350]}, store=tmp_path, peaks=True, keep="attractor")


@pytest.mark.parametrize(
    ("rate", "events", "word"),
    [("x*(1 - x(t - T))", None, "delays"), ("x*(1 - x)", [{"every": "T", "set": {"x": "x/2"}}], "events")],
)
def test_what_cannot_be_restarted_is_refused(rate, events, word):
    with pytest.raises(ScannerError, match=f"has {word}.*lyapunov cannot"):
        scanner.scan(scanner.Model({"x": rate}, {"T": 2}, [1], events=events), {"T": [2]}, lyapunov=True)
