"""The steps themselves, against closed forms and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from tests.kernel.systems import ENDEMIC, LOGISTIC, RUNAWAY, label, solve

MODELS = scanner.builtin_models()


@pytest.mark.parametrize(
    ("model", "values", "steps"),
    [
        (scanner.load_model("melese2020"), {}, [0.25, 0.125, 0.0625]),
        (ENDEMIC, {"mu": 0.2, "beta": 0.01}, [0.1, 0.05, 0.025]),
    ],
)
def test_fifth_order_convergence(model, values, steps):
    exact = solve(model, 10, values, rtol=3e-14).y[:, -1]
    runs = [scanner.integrate(model, times=[10], parameters=values, dt=dt, rtol=1) for dt in steps]
    errors = [np.abs(run.density.values[0] / exact - 1).max() for run in runs]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize("dt", [None, 0.002])
@pytest.mark.parametrize("name", MODELS)
def test_trajectories_match_dop853(name, dt):
    model, times = scanner.load_model(name), np.array([0, 0.123, 1, 7.777, 20, 50])
    axis, (low, high, _) = next(iter(model.standard_map.axes.items()))
    values = low + (high - low) * np.array([0.1, 0.4, 0.95])
    paths = scanner.integrate(model, {axis: values}, times=times, dt=dt, rtol=1e-6 if dt else 1e-10)
    assert not paths.failed.any()
    for value, path in zip(values, paths.density.values, strict=True):
        assert_allclose(path, solve(model, 50, {axis: value}, t_eval=times).y.T, rtol=5e-7)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10, 1e-13])
def test_the_error_follows_rtol(rtol):
    times = np.linspace(0, 30, 7)
    path = scanner.integrate(LOGISTIC, times=times, initial={"x": 1e-6}, rtol=rtol).density[:, 0]
    assert_allclose(path, 1 / (1 + (1e6 - 1) * np.exp(-times)), rtol=10 * rtol)


@pytest.mark.parametrize("dt", [None, 0.05])
def test_tiny_densities_keep_their_digits(dt):
    times = np.array([10, 300, 680])
    paths = scanner.integrate(
        RUNAWAY, points={"r": [-1, 1], "a": [0, 0], "x": [1, 1e-300]}, times=times, dt=dt
    )
    assert_allclose(paths.density[..., 0], [np.exp(-times), 1e-300 * np.exp(times)], rtol=1e-6)


@pytest.mark.parametrize("dt", [None, 0.001])
def test_a_path_is_kept_until_it_blows_up(dt):
    paths = scanner.integrate(RUNAWAY, {"a": [-1, 1]}, times=[0.5, 0.9, 2], dt=dt)
    assert_allclose(paths.density[..., 0], [[1 / 1.5, 1 / 1.9, 1 / 3], [2, 10, np.nan]], rtol=1e-6)
    assert paths.failed.values.tolist() == [False, True]
    assert label(paths.failure)[1] == ("blow_up" if dt is None else "step_error")


@pytest.mark.parametrize("dt", [None, 0.1])
@pytest.mark.parametrize("name", MODELS)
def test_a_path_is_bit_identical_whatever_its_neighbours(name, dt):
    model, random = scanner.load_model(name), np.random.default_rng(2)
    table = {key: value * random.uniform(0.5, 1.5, 150) for key, value in model.parameters.items()}
    first, *_, last = model.states
    table |= {first: 10 ** random.uniform(-3, 3, 150), last: random.choice([0, 1e-250, 1], 150)}
    options = {"times": [0.35, 40], "dt": dt, "rtol": 1e-4}
    together = scanner.integrate(model, points=table, **options).density.values
    assert np.isfinite(together).any()
    for chosen in (random.permutation(150), np.arange(5, 150, 9), [77]):
        apart = scanner.integrate(model, points={key: table[key][chosen] for key in table}, **options)
        np.testing.assert_array_equal(apart.density.values, together[chosen])


@pytest.mark.parametrize("dt", [None, 0.01])
def test_a_density_returns_from_below_the_smallest_float(dt):
    # ln x = -1000*(1 - cos(t/100))
    model = scanner.Model({"x": "-10*x*sin(t/100)"}, {}, {"x": 1})
    times = np.pi * np.array([25, 100, 160, 200])
    density = scanner.integrate(model, times=times, dt=dt).density.values[:, 0]
    assert_allclose(density, np.exp(-1000 * (1 - np.cos(times / 100))), rtol=1e-4)
