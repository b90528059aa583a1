import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from scanner import Model, ScannerError, boundaries, equilibria, plot_bifurcation, thresholds
from scanner.analysis.timed.characteristic import Characteristic

LOGISTIC = Model({"N": "r*N*(1 - N(t - tau))"}, {"r": 1, "tau": 1}, {"N": 0.5})


def scalar_roots(now, past, lag, count=400):
    """Of x' = now*x + past*x(t - lag), by falling real part."""
    found = now + lambertw(past * lag * np.exp(-now * lag), np.arange(-count, count + 1)) / lag
    return np.sort_complex(found)[::-1]


@pytest.mark.parametrize("seed", range(30))
def test_every_unstable_root_of_mixed_equations_with_lags_of_any_length(seed):
    random = np.random.default_rng(seed)
    size = 1 + seed % 3
    now, past, lags = (
        random.uniform(-2, 1, size),
        random.uniform(-3, 3, size),
        10 ** random.uniform(-3, 2, size),
    )
    mix = random.normal(size=(size, size)) + 2 * np.eye(size)
    back = np.linalg.inv(mix)
    effects = np.hstack([past[k] * np.outer(mix[:, k], back[k]) for k in range(size)])
    equation = Characteristic(mix * now @ back, effects, np.tile(np.arange(size), size), lags.repeat(size))
    with np.errstate(all="ignore"):
        found = equation.roots()
    expected = np.sort(np.concatenate(list(map(scalar_roots, now, past, lags))).real)[::-1]
    count = max(1, np.count_nonzero(expected > 0))
    assert np.count_nonzero(found.real > 0) == np.count_nonzero(expected > 0)
    assert_allclose(found.real[:count], expected[:count], rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("lag", [0, 1e-9, 0.2, 1.5, 1.6, 300])
def test_the_delayed_logistic_has_the_roots_of_lambert(lag):
    found = equilibria(LOGISTIC, parameters={"tau": lag})
    root = lambertw(-lag) / lag if lag else -1
    assert_allclose(found.eigenvalues[:, 0], [1, root], rtol=1e-9)
    assert found.stable.values.tolist() == [False, lag < np.pi / 2]


def test_the_delayed_logistic_starts_to_cycle_with_a_period_of_four_delays():
    found = thresholds(LOGISTIC, "tau", (0, 8), parameters={"r": 2})
    assert_allclose(2 * found.value, np.pi / 2 + 2 * np.pi * np.arange(3), rtol=1e-9)
    assert found.stable.values.tolist() == [True, False, False]
    assert found.rising[0] == "cycles begin" and found.period[0] == pytest.approx(np.pi)
    # Wright's equation has the amplitude sqrt(40 e/(3 pi - 2)) at r tau = pi/2 + e, and its root moves by:
    speed = (np.pi / 2) / (1 + np.pi**2 / 4)
    coefficient = -4 * speed / (40 / (3 * np.pi - 2)) / (np.pi / 2)
    assert found.lyapunov_coefficient[0] == pytest.approx(coefficient, rel=1e-6)


def test_stability_switches_back_and_forth():
    # x'' + a x' + x + b x(t - tau) = 0 has roots i w where (1 - w^2)^2 + a^2 w^2 = b^2.
    a, b, end = 0.1, 0.3, 12
    rates = {"x": "y", "y": f"-{a}*y - x - {b}*x(t - tau) - x^3"}
    found = thresholds(Model(rates, {"tau": 1}, {"x": 0.1, "y": 0}, signed=["x", "y"]), "tau", (0, end))
    crossings = []
    for square, change in zip(np.sort(np.roots([1, a**2 - 2, 1 - b**2])), (-1, 1), strict=True):
        phase = -np.angle(square - 1 - 1j * a * square**0.5) % (2 * np.pi)
        crossings += [(lag, change) for lag in (phase + 2 * np.pi * np.arange(9)) / square**0.5 if lag < end]
    lags, changes = np.transpose(sorted(crossings))
    assert_allclose(found.value, lags, rtol=1e-8)
    unstable = np.cumsum(changes)
    assert found.stable.values.tolist() == (np.minimum(unstable, unstable - changes) == 0).tolist()
    assert found.stable.sum() >= 3


def test_two_delays():
    # The roots i w of z = -(exp(-z a) + exp(-z b))/2 have w (a + b) = pi and w = cos(w (a - b)/2).
    model = Model({"N": "N*(1 - N(t - a)/2 - N(t - a/2)/2)"}, {"a": 1}, {"N": 0.5})
    assert_allclose(thresholds(model, "a", (0, 4)).value, [np.pi / 1.5 / np.cos(np.pi / 6)], rtol=1e-9)


def test_a_delayed_invasion_rate_and_the_delay_that_ends_it():
    rates = {"N": "N*(1 - N - P)", "P": "2*exp(-tau/2)*N(t - tau)*P(t - tau) - P"}
    model = Model(rates, {"tau": 1}, {"N": 0.5, "P": 0.5})
    alone = equilibria(model).swap_dims(equilibrium="present").sel(present="N")
    assert alone.invasion_rate[1] == pytest.approx(scalar_roots(-1, 2 * np.exp(-0.5), 1)[0].real)
    found = thresholds(model, "tau", (0, 3))
    assert_allclose(found.value, [2 * np.log(2)])
    assert found.rising.item() == "P is lost" and found.stable.item()


def test_a_conserved_total_keeps_its_zero_root():
    flow = "2*S*I(t - 1)"
    found = equilibria(Model({"S": f"I - {flow}", "I": f"{flow} - I"}, {}, {"S": 0.9, "I": 0.1}))
    assert_allclose(found.density, [[1, 0], [0.5, 0.5]])
    assert found.stable.values.tolist() == [False, True]
    assert_allclose(found.eigenvalues[1], [0, scalar_roots(-2, 1, 1)[0]], atol=1e-10)


def test_hopf_curves_in_the_plane_of_a_rate_and_a_delay():
    curves = boundaries(LOGISTIC, {"r": (0.5, 2), "tau": (0, 5)})
    assert curves.stable.values.tolist() == [True, False]
    for products, expected in zip((curves.r * curves.tau).values, (np.pi / 2, 5 * np.pi / 2), strict=True):
        assert_allclose(products[np.isfinite(products)], expected, rtol=1e-7)
    assert_allclose([curves.r[0].min(), curves.r[0].max()], [0.5, 2], atol=1e-6)


def test_the_bifurcation_diagram_turns_dashed_at_the_hopf_point():
    ax = plot_bifurcation(LOGISTIC, "tau", (0, 3), cycles=False)
    (solid,) = (line for line in ax.lines if line.get_linewidth() == 2)
    assert solid.get_xdata().max() == pytest.approx(np.pi / 2, abs=1e-4)


def test_delayed_ratios_of_vanishing_species_are_left_open():
    rates = {"N": "N*(1 - N) - 2*N*P/(N + P)", "P": "P*(delay(N/(N + P), 1) - 0.5)"}
    origin = equilibria(Model(rates, {}, {"N": 1, "P": 1})).isel(equilibrium=0)
    assert origin.stability == "unknown" and "delay" in origin.note.item()


def test_a_span_with_negative_delays_is_refused():
    with pytest.raises(ScannerError, match="delay tau is negative"):
        thresholds(LOGISTIC, "tau", (-1, 1))
