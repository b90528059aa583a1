import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.special import lambertw

import scanner
from scanner import ScannerError
from scanner.cli import main

STOCK = scanner.Model(
    {"N": "r*N*(1 - N/K) - E*N"}, {"r": 1, "K": 10, "E": 0.2, "idle": 0}, [1], outputs={"catch": "E*N"}
)


def assert_elasticities(found, expected, tolerance=1e-6):
    at = {sympy.Symbol(name): value for name, value in found.parameter_value.to_series().items()}
    for name, formula in expected.items():
        exact = [float((formula.diff(p) * p / formula).subs(at)) for p in at]
        np.testing.assert_allclose(found.elasticity.sel(quantity=name), exact, atol=tolerance, err_msg=name)


def test_kang2022_against_its_equilibrium_solved_by_hand():
    r, k, beta, c, m, b, d, eta, q1, q2, q3, E1, E2, E3 = sympy.symbols("r k beta c m b d eta q1:4 E1:4")
    infected = sympy.sqrt(b * (d + q3 * E3) / (eta - d - q3 * E3)) / (1 - m)
    prey = k * (1 - q1 * E1 / r) - (1 + k * beta / r) * infected
    predator = eta * infected * (beta * prey - c - q2 * E2) / (d + q3 * E3)
    found = scanner.elasticities("kang2022", parameters={"eta": 0.36})
    harvest = q1 * E1 * prey + q2 * E2 * infected + q3 * E3 * predator
    number = beta * k * (1 - q1 * E1 / r) / (c + q2 * E2)
    assert_elasticities(found, {"S": prey, "I": infected, "Y": predator, "yield": harvest, "R0": number})
    assert found.derivative.sel(quantity="S", parameter="E1") == pytest.approx(-48 / 0.9)
    assert found.elasticity.sel(quantity="I", parameter="E1") == 0


def test_r0_where_the_healthy_oscillate_is_that_of_their_equilibrium():
    r, kappa, m, mu, b, g, alpha, lam, theta, E1, E2, E3 = sympy.symbols(
        "r kappa m mu b g alpha lam theta E1:4"
    )
    prey = (theta + E3) / (g - b * (theta + E3))
    found = scanner.elasticities("hassan2021")
    assert_elasticities(found, {"R0": m * prey / (lam + E2 + alpha * (r - E1 - r * prey / kappa) / mu)})
    assert "oscillate" in found.notes


@pytest.mark.filterwarnings("ignore:.*no role")
def test_r0_with_stages_that_have_no_role():
    k, s, a, p, c = sympy.symbols("k s a p c")
    model = scanner.Model(
        {"T": "1 - T - k*T*V", "E": "k*T*V - (s + 1)*E", "I": "s*E - a*I", "V": "p*I - c*V"},
        {"k": 3, "s": 2, "a": 1, "p": 4, "c": 2},
        [1, 0, 0, 1],
        roles={"infected": ["I"]},
    )
    assert_elasticities(scanner.elasticities(model), {"R0": k * s * p / ((s + 1) * a * c)})


def test_a_mean_of_zero_has_no_elasticity_and_no_correlation():
    model = scanner.Model(
        {"x": "y", "y": "m*(1 - x^2)*y - k*x", "z": "-k*z", "N": "N*(m - k*N)", "w": "m - 1 - w"},
        {"m": 1, "k": 2},
        [1, 1, 1, 1, 1],
        signed=["x", "y", "z", "w"],
        outputs={"net": "N*(m - k*N)", "cube": "x^3", "slight": "exp(-100*N)"},
    )
    zeros, local = ["x", "y", "z", "net", "cube"], scanner.elasticities(model)
    assert local.elasticity.sel(quantity=[*zeros, "w"]).isnull().all()
    assert (local.derivative.sel(quantity=zeros) == 0).all()
    np.testing.assert_allclose(local.derivative.sel(quantity="w"), [1, 0], atol=1e-6)
    np.testing.assert_allclose(local.elasticity.sel(quantity="slight"), [-50, 50], rtol=1e-3)
    assert scanner.rank_correlations(model, samples=20).correlation.sel(quantity=zeros).isnull().all()


def test_the_mean_over_a_season():
    model = scanner.Model({"N": "N*(r*(1 + a*sin(w*t)) - c*N)"}, {"r": 1, "a": 0.8, "w": 2, "c": 0.5}, [1])
    assert_elasticities(scanner.elasticities(model), {"N": sympy.Symbol("r") / sympy.Symbol("c")}, 1e-4)


@pytest.mark.filterwarnings("ignore:.*no role")
def test_the_end_of_an_outbreak_and_r0_of_the_whole_population():
    model = scanner.Model(
        {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"},
        {"b": 2, "g": 1},
        [0.9, 0.1, 0],
        roles={"infected": ["I"]},
    )
    found, left = scanner.elasticities(model), -lambertw(-1.8 * np.exp(-2)).real / 2
    slope = -2 * (1 - left) / (1 - 2 * left)
    np.testing.assert_allclose(found.value.sel(quantity=["S", "R0"]), [left, 2], rtol=1e-6)
    np.testing.assert_allclose(
        found.elasticity.sel(quantity=["S", "R0"]), [[slope, -slope], [1, -1]], rtol=1e-4
    )
    assert found.elasticity.sel(quantity="I").isnull().all()
    assert "no elasticity: I" in found.notes


def test_under_a_pulsed_harvest_and_a_delay():
    r, E, T, d = sympy.symbols("r E T d")
    harvest = [{"every": "T", "set": {"N": "(1 - E)*N"}}]
    pulsed = scanner.Model({"N": "N*(r - N)"}, {"r": 1, "E": 0.4, "T": 2}, [1], events=harvest)
    assert_elasticities(scanner.elasticities(pulsed), {"N": r + sympy.log(1 - E) / T}, 1e-4)
    late = scanner.Model({"N": "r*exp(-d*T)*N(t - T) - N^2"}, {"r": 1, "d": 0.3, "T": 2}, [1])
    assert_elasticities(scanner.elasticities(late), {"N": r * sympy.exp(-d * T)}, 1e-4)


def test_beside_a_threshold_at_zero_and_on_a_kink():
    near = scanner.elasticities(STOCK, parameters={"E": 0.999}).sel(quantity="N")
    np.testing.assert_allclose(near.elasticity, [999, 1, -999, 0], rtol=1e-5)
    off = scanner.elasticities(STOCK, parameters={"E": 0}).sel(quantity="N", parameter="E")
    assert (off.elasticity, off.derivative) == (0, pytest.approx(-10))
    kink = scanner.elasticities(scanner.Model({"x": "c*min(a, b) - x"}, {"a": 1, "b": 1, "c": 2}, [1]))
    np.testing.assert_allclose(kink.elasticity[0], [np.nan, np.nan, 1])
    assert "smoothly with a, b" in kink.notes


def test_irregular_motion_has_no_elasticities():
    found = scanner.elasticities(scanner.Model({"x": "x*(r + cos(t) + cos(sqrt(2)*t) - x)"}, {"r": 1}, [1]))
    assert found.elasticity.isnull().all() and "irregular" in found.notes


def test_rank_correlations_are_those_of_the_inverse_correlation_matrix():
    ranges = {"K": (1, 100, "log"), "r": (0.5, 1), "E": (0.1, 0.7), "N": (1, 2)}
    found = scanner.rank_correlations(STOCK, ranges, samples=200)
    r, K, E, start = found.parameter_value.values.T
    assert sorted(np.floor(100 * np.log10(K))) == list(range(200))  # one sample in each slice
    stock = np.maximum(K * (1 - E / r), 0)
    np.testing.assert_allclose(found.value, np.c_[stock, E * stock], rtol=1e-5)
    inverse = np.linalg.inv(stats.spearmanr(np.c_[r, K, E, start, stock]).statistic)
    expected = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1])
    one = found.sel(quantity="N")
    np.testing.assert_allclose(one.correlation, expected, atol=1e-9)
    np.testing.assert_allclose(
        one.high, np.tanh(np.arctanh(expected) + 1.959964 / np.sqrt(200 - 6)), atol=1e-6
    )
    t = expected * np.sqrt(195 / (1 - expected**2))
    np.testing.assert_allclose(one.p_value, 2 * stats.t.sf(abs(t), 195), rtol=1e-5)
    assert found.identical(scanner.rank_correlations(STOCK, dict(reversed(ranges.items())), samples=200))


def test_rounding_is_not_ranked_and_failed_samples_are_left_out():
    model = scanner.Model(
        {"x": "a*(1 - x)", "y": "a*(b - y)", "z": "z*(sqrt(c) - z)"}, {"a": 1, "b": 1, "c": 1}, [2, 2, 2]
    )
    found = scanner.rank_correlations(model, {"a": (1, 2), "b": (1, 2), "c": (-1, 3)}, samples=40)
    np.testing.assert_allclose(found.correlation, [[np.nan] * 3, [0, 1, 0], [0, 0, 1]])
    assert (found.samples_used == 30).all()
    assert "10 of 40 samples" in found.notes and "no correlation: x" in found.notes


def test_the_bars_and_the_commands(tmp_path, monkeypatch, capsys):
    plt.switch_backend("agg")
    ax = scanner.plot_sensitivity(scanner.elasticities(STOCK, parameters={"E": 0.2}), quantities="catch")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["K", "E", "r", "idle"]
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], [1, 0.75, 0.25, 0], atol=1e-6)
    plt.close("all")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(STOCK.to_toml())
    assert main(["elasticities", "m.toml", "--set", "E=0.5", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["elasticity"]["N"]["E"] == pytest.approx(-1)
    line = "rank-correlations m.toml K=1:9:log idle=0:1 --samples 20 --quantities N --plot p.png --dpi 40"
    assert main(line.split()) == 0
    assert "+1.000*" in capsys.readouterr().out and (tmp_path / "p.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {}}, "nothing to sample"),
        ({"ranges": {"k": (1, 2)}}, "Did you mean 'K'"),
        ({"ranges": {"K": (2, 1)}}, "low < high"),
        ({"ranges": {"K": (0, 1, "log")}}, "above zero"),
        ({"ranges": {"N": (-1, 1)}}, "density"),
        ({"ranges": {"K": (1, 2)}, "parameters": {"K": 3}}, "both sampled"),
        ({"samples": 6}, "from 7"),
        ({"seed": -1}, "seed"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(ScannerError, match=message):
        scanner.rank_correlations(STOCK, **arguments)
