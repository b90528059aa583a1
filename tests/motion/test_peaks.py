import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp

import scanner
from scanner import ScannerError
from scanner.cli import main

FIRST_DOUBLING = 2.2908832  # by shooting with DOP853
CHAIN = scanner.Model(
    {"x": "x*(1 - x) - f*y", "y": "f*y - g*z - 0.4*y", "z": "g*z - 0.01*z"},
    {"b1": 3},
    [0.8, 0.2, 9],
    definitions={"f": "5*x/(1 + b1*x)", "g": "0.1*y/(1 + 2*y)"},
)
# x follows g, which has a second peak in each period once a > 1/4.
FOLLOWER = scanner.Model(
    {"x": "g - x - sin(t) - 2*a*sin(2*t)", "rest": "1 - rest", "lost": "-lost", "sum": "x"},
    {"a": 1},
    [1, 2, 1, 0],
    definitions={"g": "3 + cos(t) + a*cos(2*t)"},
)


def heights(diagram, state):
    return np.sort(diagram.peak_density.sel(species=state).dropna("peak").values)


def test_counts_and_heights_follow_from_algebra():
    diagram = scanner.orbit_diagram(FOLLOWER, {"a": [0.24, 0.26, 1]})
    expected = [[1, 0, 0, np.nan], [2, 0, 0, np.nan], [2, 0, 0, np.nan]]
    np.testing.assert_array_equal(diagram.peak_count, expected)
    np.testing.assert_array_equal(
        scanner.scan(FOLLOWER, {"a": [0.24, 0.26, 1]}, peaks=True).peak_count, expected
    )
    np.testing.assert_allclose(heights(diagram.sel(a=0.26), "x"), [2.26, 4.26], rtol=1e-6)
    at_rest = [heights(diagram.sel(a=1), state).tolist() for state in ("rest", "lost", "sum")]
    assert at_rest == [[pytest.approx(1, rel=1e-4)], [0], []]


def test_the_food_chain_doubles_where_shooting_says_and_peaks_where_dop853_does():
    diagram = scanner.orbit_diagram(CHAIN, {"b1": [2, FIRST_DOUBLING - 0.003, FIRST_DOUBLING + 0.003, 2.35]})
    assert diagram.peak_count.sel(species="z").values.tolist() == [0, 1, 2, 2]
    np.testing.assert_allclose(heights(diagram.sel(b1=2), "y"), [0.125], rtol=1e-6)

    def rates(_, state):
        x, y, z = state
        f, g = 5 * x / (1 + 2.35 * x), 0.1 * y / (1 + 2 * y)
        return [x * (1 - x) - f * y, f * y - g * z - 0.4 * y, g * z - 0.01 * z]

    def peak(time, state):
        return rates(time, state)[0]

    peak.direction = -1
    run = solve_ivp(rates, (0, 4000), [0.8, 0.2, 9], "DOP853", events=peak, rtol=1e-8, atol=1e-10)
    np.testing.assert_allclose(
        heights(diagram.sel(b1=2.35), "x"), np.sort(run.y_events[0][-2:, 0]), rtol=1e-3
    )


def test_a_signed_state_that_rests_at_zero_hides_no_peaks():
    model = scanner.Model(
        {"x": "y", "y": "m*(1 - x^2)*y - x", "z": "-z"}, {"m": 1}, [1, 1, 1], signed=["x", "y", "z"]
    )
    counts = scanner.scan(model, {"m": [0.5, 5, 50]}, peaks=True).peak_count
    assert counts.sel(species=["x", "z"]).values.tolist() == [[1, 0]] * 3


def test_a_narrow_spike_has_its_full_height():
    # log x follows exp(k*(cos(t) - 1)), which is a five-hundredth of the period wide.
    model = scanner.Model(
        {"x": "x*(g - log(x) - k*sin(t)*g)"}, {"k": 1}, [2], definitions={"g": "exp(k*(cos(t) - 1))"}
    )
    diagram = scanner.orbit_diagram(model, {"k": [1, 3e4]})
    np.testing.assert_allclose(diagram.peak_density.isel(peak=0, species=0), np.e, rtol=1e-4)
    assert (diagram.peak_count == 1).all()


def test_irregular_peaks_lie_between_their_bounds_whatever_the_company():
    model = scanner.Model(
        {"x": "g - x - sin(t) - a*sqrt(2)*sin(sqrt(2)*t)"},
        {"a": 0.1},
        [1],
        definitions={"g": "3 + cos(t) + a*cos(sqrt(2)*t)"},
    )
    diagram = scanner.orbit_diagram(model, {"a": [0.1, 0.2]}, most=60, workers=2)
    found = heights(diagram.sel(a=0.2), "x")
    assert 30 <= len(found) <= 60
    assert 3.8 - 1e-4 < found[0] < 3.81 and 4.19 < found[-1] < 4.2 + 1e-4
    assert diagram.peak_count.isnull().all()
    xr.testing.assert_equal(diagram.sel(a=[0.2]), scanner.orbit_diagram(model, {"a": [0.2]}, most=60))


def test_a_peak_just_before_a_harvest():
    model = scanner.Model(
        {"N": "N*(1 - N)"}, {"E": 0.5}, [0.5], events=[{"every": 2, "set": {"N": "(1 - E)*N"}}]
    )
    diagram = scanner.orbit_diagram(model, {"E": [0.2, 0.7]})
    kept = 1 - diagram.E
    exact = (kept - np.exp(-2)) / (kept * (1 - np.exp(-2)))
    np.testing.assert_allclose(diagram.peak_density.isel(peak=0, species=0), exact, rtol=1e-3)
    assert (diagram.peak_count == 1).all()


def test_the_peak_of_a_delayed_switch():
    # x rises towards 1 until x(t - T) passes 1/2, and so goes on rising for T after it has passed 1/2.
    model = scanner.Model({"x": "1/(1 + (2*x(t - T))^200) - x"}, {"T": 1}, [0.2])
    diagram = scanner.orbit_diagram(model, {"T": [1, 2]})
    assert (diagram.peak_count == 1).all()
    np.testing.assert_allclose(
        diagram.peak_density.isel(peak=0, species=0), 1 - np.exp(-diagram["T"]) / 2, rtol=0.02
    )


def test_the_figures_show_each_peak_and_each_count():
    plt.switch_backend("agg")
    diagram = scanner.orbit_diagram(FOLLOWER, {"a": [0.2, 1]})
    (dots,) = scanner.plot_orbit_diagram(diagram, species="x", width=85).lines
    np.testing.assert_allclose(sorted(dots.get_xydata().tolist()), [[0.2, 4.2], [1, 3], [1, 5]], rtol=1e-6)
    assert len(scanner.plot_orbit_diagram(diagram)) == 3
    with pytest.raises(ScannerError, match="tally"):
        scanner.plot_orbit_diagram(diagram, species="sum")
    counts = scanner.scan(FOLLOWER, {"a": [0.2, 1], "x": [1, 2]}, peaks=True).sel(species="x")
    bar = counts.regimes.plot("peak_count").figure.axes[-1]
    assert bar.get_ylim() == (-0.5, 2.5)
    plt.close("all")


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(FOLLOWER.to_toml())
    line = "orbit-diagram m.toml --vary a=0.2,1 --species x --most 2 --export peaks.csv --dpi 40"
    assert main(line.split()) == 0
    assert (tmp_path / "m-orbit-diagram.png").exists()
    assert len((tmp_path / "peaks.csv").read_text().splitlines()) == 1 + 2 * 2
    assert main(["run", "m.toml", "--vary", "a=0.2,1", "--peaks", "--lyapunov", "--out", "m.zarr"]) == 0
    assert scanner.open_scan("m.zarr").peak_count.sel(species="x").values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("vary", "most", "message"),
    [({"a": [1], "x": [1]}, 5, "one axis"), (None, 5, "one axis"), ({"a": [1]}, 0, "most")],
)
def test_mistakes(vary, most, message):
    with pytest.raises(ScannerError, match=message):
        scanner.orbit_diagram(FOLLOWER, vary, most=most)
