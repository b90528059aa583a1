"""Every variable of the dataset, against algebra or SciPy."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import scanner
from scanner import Model
from tests.kernel.systems import (
    HASTINGS_POWELL,
    LOGISTIC,
    ROSENZWEIG_MACARTHUR,
    cell,
    cells,
    label,
    numeric,
    solve,
)

MELESE = scanner.load_model("melese2020")
# The normal form of a Hopf point in log densities: the circle of radius sqrt(mu), turned at speed omega.
# The third state rides on it and has the long-run growth g.
CIRCLE = Model(
    {"x": "x*(pull*u - omega*v)", "y": "y*(pull*v + omega*u)", "z": "z*(g + u - z)"},
    {"mu": 0.25, "omega": 2, "g": -0.1, "b": -1, "c": 0},
    {"x": 1.5, "y": 1, "z": 0.1},
    definitions={"u": "log(x)", "v": "log(y)", "pull": "mu + b*(u^2 + v^2) - c*(u^2 + v^2)^2"},
    outputs={"square": "u^2"},
)


def jacobian(model):
    return sp.Matrix(model.rates).jacobian(model.state_symbols)


@pytest.mark.parametrize(
    ("name", "values", "density"),
    [
        ("kang2022", {}, [8.333333, 13.205128, 0]),
        ("kang2022", {"eta": 0.36}, [41.465938, 0.461819, 3.305071]),
        ("hassan2021", {}, [5.300493, 5.938842, 0.036774]),
        ("hassan2021", {"m": 0.02, "mu": 1, "g": 0.6, "h": 0.5, "E3": 0.8}, [30.476190, 0, 0]),
        ("hassan2021", {"m": 0.2, "mu": 1, "g": 0.6, "h": 0.5, "E3": 0.8}, [4.5, 5.400990, 0]),
        ("hassan2021", {"m": 0.2, "mu": 1, "g": 0.6, "h": 0.5, "E3": 0.8, "E1": 2.2}, [0, 0, 0]),
        ("ashwin2023", {}, [0.25, 0.175233, 0]),
        ("melese2020", {"alpha": 0.3}, [0.4, 0, 0.2]),
        ("melese2020", {"alpha": 0.28}, [0.476731, 0.001731, 0.142688]),
        ("melese2020", {"h1": 0.01}, [0.8, 0, 0.36]),
        ("melese2020", {"h1": 0.08}, [0.671924, 0.004676, 0.268635]),
        ("divya2021", {}, [0.282795, 0.133122, 0.048590]),
    ],
)
def test_checked_equilibria(name, values, density):
    model = scanner.load_model(name)
    fate = cell(model, **values)
    assert label(fate.attractor) == "equilibrium"
    assert fate.survivors == sum(1 << j for j in range(3) if density[j])
    assert np.isnan(fate.period)
    for part in ("min", "mean", "max"):
        assert_allclose(fate[f"density_{part}"], density, rtol=1e-6, atol=1e-6)
    matrix = np.array(numeric(model, jacobian(model), values)(0, density), float)
    assert_allclose(fate.stability, np.linalg.eigvals(matrix).real.max(), rtol=2e-3)
    assert_allclose(fate.growth, np.where(density, 0, matrix.diagonal()), atol=1e-5)
    if any(density):
        outputs = numeric(model, list(model.output_expressions.values()), values)(0, density)
        assert_allclose([fate[key] for key in model.outputs], outputs, rtol=1e-3)


def test_one_start_of_a_bistable_model_ends_on_a_deep_cycle():
    fate = cell(scanner.load_model("hassan2021"), S=1.1, I=1, Z=1.7)
    assert (label(fate.regime), label(fate.attractor)) == ("disease_free", "cycle")
    assert 2e-16 < fate.density_min.sel(species="S") < 4e-16


def test_a_barely_born_cycle_has_its_peak_right():
    fate = cell(CIRCLE, mu=1e-4)
    assert label(fate.attractor) == "cycle"
    assert_allclose(fate.density_max[:2], np.exp(0.01), rtol=1e-3)


# The radius feels the error of the steps in proportion to 1/mu.
@pytest.mark.parametrize(("mu", "rtol"), [(1e-4, 1e-8), (1e-3, 1e-5), (1e-2, 1e-5), (0.25, 1e-5), (1, 1e-5)])
def test_a_cycle_known_in_closed_form(mu, rtol):
    fate, radius = cell(CIRCLE, {"rtol": rtol}, mu=mu), np.sqrt(mu)
    assert (label(fate.attractor), fate.survivors) == ("cycle", 0b011)
    assert_allclose(fate.period, np.pi, rtol=1e-3)
    assert_allclose(np.log(fate.density_max[:2]), radius, rtol=0.02)
    assert_allclose(np.log(fate.density_min[:2]), -radius, rtol=0.02)
    assert_allclose(fate.density_mean, [np.i0(radius), np.i0(radius), 0], rtol=1e-3)
    assert_allclose(fate.square, mu / 2, rtol=0.04)
    assert_allclose(fate.growth, [0, 0, -0.1], atol=2e-4)


@pytest.mark.parametrize("damping", [0.002, 0.01, 0.1])
def test_an_unstable_cycle_divides_a_focus_from_a_stable_cycle(damping):
    # The pull is zero at the radii 0.25, which repels, and 0.6.
    radii = np.array([0.03, 0.06, 0.08, 0.09, 0.1, 0.15, 0.24, 0.26, 0.4, 1])
    c = damping / (0.25 * 0.6) ** 2
    fates = cells(CIRCLE, mu=-damping, b=c * (0.25**2 + 0.6**2), c=c, omega=1, x=np.exp(radii), z=0)
    assert label(fates.attractor) == np.where(radii < 0.25, "equilibrium", "cycle").tolist()
    assert_allclose(np.log(fates.density_max[:, 0]), np.where(radii < 0.25, 0, 0.6), atol=5e-3)


def test_invasion_of_a_cycle_is_judged_by_the_whole_lap():
    growth = np.array([-1e-2, -1e-4, 1e-4, 1e-2])
    fates = cells(CIRCLE, g=growth)
    assert fates.survivors.values.tolist() == [0b011, 0b011, 0b111, 0b111]
    assert_allclose(fates.density_mean[:, 2], np.maximum(growth, 0), rtol=0.02)


def test_a_cycles_stability_is_its_floquet_exponent():
    mu = np.array([0.01, 0.05, 0.2])
    assert_allclose(cells(CIRCLE, mu=mu, g=-1).stability, -2 * mu, rtol=0.05)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (ROSENZWEIG_MACARTHUR, {"K": 2.2}),
        (ROSENZWEIG_MACARTHUR, {"K": 6}),
        (MELESE, {"alpha": 0.5, "h1": 0.1, "m": 0.9}),
        (scanner.load_model("kang2022"), {"eta": 0.36, "E3": 0.22}),
    ],
)
def test_averages_over_a_cycle(model, values):
    run = solve(model, 1500, values, rtol=1e-8, dense_output=True)
    late = np.linspace(1200, 1500, 300_001)
    prey = run.sol(late)[0]
    rising = late[1:][np.diff(np.sign(prey - prey.mean())) > 0]
    lap = run.sol(np.linspace(rising[-2], rising[-1], 20_000, endpoint=False))
    per_capita = [rate / state for rate, state in zip(model.rates, model.state_symbols, strict=True)]
    fate = cell(model, **values)
    assert_allclose(fate.period, rising[-1] - rising[-2], rtol=1e-3)
    assert_allclose(fate.density_mean, lap.mean(axis=1), rtol=2e-3, atol=1e-12)
    assert_allclose(fate.density_max, lap.max(axis=1), rtol=2e-3, atol=1e-12)
    assert_allclose(fate.density_min, lap.min(axis=1), rtol=1e-2, atol=1e-12)
    assert_allclose(fate.growth, np.mean(numeric(model, per_capita, values)(0, lap), axis=1), atol=2e-4)
    outputs = numeric(model, list(model.output_expressions.values()), values)(0, lap)
    assert_allclose([fate[key] for key in model.outputs], np.mean(outputs, axis=1), rtol=2e-3, atol=1e-12)


def test_chaos_has_the_lyapunov_exponent_of_the_tangent_equations():
    rates = numeric(HASTINGS_POWELL, HASTINGS_POWELL.rates, {})
    matrix = numeric(HASTINGS_POWELL, jacobian(HASTINGS_POWELL), {})

    def with_tangent(time, state):
        density, tangent = state[:3], state[3:6]
        change = np.dot(matrix(time, density), tangent)
        stretch = tangent @ change / (tangent @ tangent)
        return [*rates(time, density), *(change - stretch * tangent), stretch]

    times = np.arange(1000, 12_000, 0.5)
    start = [0.8, 0.2, 8, 1, 0, 0, 0]
    run = solve_ivp(with_tangent, (0, 12_000), start, "LSODA", times, rtol=1e-7, atol=1e-10).y
    fate = cell(HASTINGS_POWELL)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "irregular")
    assert np.isnan(fate.period)
    assert_allclose(fate.stability, (run[6, -1] - run[6, 0]) / 11_000, rtol=0.35)
    assert_allclose(fate.density_mean, run[:3].mean(axis=1), rtol=0.05)
    assert_allclose(fate.density_max, run[:3].max(axis=1), rtol=0.02)


def test_diagnostics_of_a_pinned_step():
    fate = cell(LOGISTIC, {"dt": 0.25}, x=1e-3)
    assert fate.step_size == 0.25
    assert 0 < fate.error_estimate <= 1e-5
    assert fate.time_simulated >= np.log(1e3)  # when the density passes a half
    assert_allclose(fate.step_count * 0.25, fate.time_simulated, rtol=0.1)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
def test_the_largest_error_estimate_respects_rtol(rtol):
    fates = cells(ROSENZWEIG_MACARTHUR, {"rtol": rtol}, K=[1, 3, 15])
    assert label(fates.attractor) == ["equilibrium", "cycle", "cycle"]
    assert ((fates.error_estimate > rtol / 100) & (fates.error_estimate <= rtol * 1.001)).all()


def test_an_equilibrium_is_as_exact_as_rtol_asks():
    inflows = np.geomspace(0.1, 10, 50)
    fates = cells(Model({"x": "a - x^3"}, {"a": 1}, {"x": 1}), {"rtol": 1e-11}, a=inflows)
    assert_allclose(fates.density_mean[:, 0], np.cbrt(inflows), rtol=1e-11)
