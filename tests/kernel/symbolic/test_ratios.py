"""Functions of a ratio of vanishing densities, however they are written, and their tangents."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner.kernel.layout import DEAD
from scanner.kernel.symbolic.equations import Equations
from tests.kernel.symbolic.harness import Bench
from tests.kernel.symbolic.reference import deep_levels, exact_slopes

# What one predator eats.
RESPONSES = [
    "(N/P)^2/(1 + (N/P)^2)",
    "(N/P)^k/(b + (N/P)^k)",
    "1 - 1/(1 + (a*N/P)^k)",
    "1 - exp(-a*N/P)",
    "tanh(N/P)",
    "log(1 + N/P)",
    "log((N + P)/P)",
    "-log(P/(N + P))",
    "min(a*N, b*P)/P",
    "min(a*N/P, b)",
    "1 - 1/(1 + N/P)",
    "1 - (1 + a*N/k)^(-k)",
    "1 - (1 + a*N/(k*P))^(-k)",
    "1 - P/(N + P)",
    "N/P/(1 + N/P)",
    "1/(1/N + 1/P)/P",
    "1/(1 + P/N)",
    "1 - (P/N)/(1 + P/N)",
    "1 - (P/N)^k/(b + (P/N)^k)",
    "(1 + N/(N + P))^c - 1",
    "N/sqrt(N^2 + P^2)",
    "1 - 2^(-N/P)",
    "(exp(N/P) - 1)/(exp(N/P) + 1)",
    "2/(1 + exp(-N/P)) - 1",
    "sinh(N/P)/(1 + sinh(N/P))",
    "1 - 1/cosh(N/P)",
    "tanh(N/P - b) + tanh(b)",
    "atan(N/P)*erf(N/P)",
    "exp(-a*N) - exp(-b*N)",
    "(N + P - sqrt((N + P)^2 - N*P))/P",
    "(N^k + N*P)/(b^k + N^k + N*P)",
    "1 - cos(N/(N + P))",
]


def predation(response):
    return {"N": f"N*(1 - N) - P*({response})", "P": f"c*P*({response}) - a*P"}


def assert_right(bench, seed):
    levels, direction = deep_levels(seed), [0.6, -1.1]
    tangent = np.tensordot(bench.place(levels).jacobian(), [*direction, 0], (1, 0))
    exact = exact_slopes(bench.system, levels)
    followed = abs(exact) < 1e100
    assert_allclose(bench.get("base_slope")[followed], exact[followed], rtol=1e-9, atol=1e-11)
    errors = tangent - exact_slopes(bench.system, levels, seed=direction)
    assert np.all(abs(errors[followed]) <= 1e-9 * (1 + abs(exact[followed])))


@pytest.fixture
def unchecked(monkeypatch):
    """The quick form must be right by itself."""
    monkeypatch.setattr(Equations, "slopes", lambda self: list(map(self.quick_slope, range(len(self.rates)))))


@pytest.mark.parametrize("response", RESPONSES)
def test_a_response_is_right_at_any_depth(response, unchecked):
    bench = Bench(predation(response))
    assert bench.facts["additive"] == 0
    assert_right(bench, 0)


@pytest.mark.parametrize("half", [1.3, -1.3])
def test_a_root_that_cancels_only_for_a_positive_parameter(half):
    bench = Bench(predation("N + b - sqrt((N + b)^2 - N*b)"), {"a": 1, "b": half, "c": 1})
    assert_allclose(bench.slopes([-900, -900 if half < 0 else 0])[0], 1 + 2.6 if half < 0 else 0.5)


@pytest.mark.parametrize(
    "response",
    [
        "sqrt(N*P)/P",
        "atan2(N, P)",
        "sqrt(1 + N/P) - 1",
        "exp(-N/P)",
        "max(N, b*P)/(N + P)",
        "(N/P)^(N/(N + P))",
    ],
)
def test_a_response_that_outlasts_the_prey(response, unchecked):
    assert_right(Bench(predation(response)), 1)


def random_response(draw, depth):
    """A function that rises from zero with N, in one of its many spellings."""
    if not depth:
        return draw(["N/P", "a*N/P", "N/(N + P)", "N/(b*P + N*P)", "N", "N/P^c", "N/sqrt(P)", "1/(P/N + a)"])
    u, v = (f"({random_response(draw, d)})" for d in (depth - 1, draw(range(depth))))
    return draw(
        [
            *(f"{u}/(b + {u})", f"1 - b/(b + {u})", f"1/(1 + b/{u})", f"1 - (1/{u})/(1 + 1/{u})"),
            *(f"1 - exp(-{u})", f"1 - (1 + {u})^(-k)", f"log(1 + {u})", f"log(b + {u}) - log(b)"),
            *(f"tanh({u})", f"{u}^k/(a^k + {u}^k)", f"sqrt(b + {u}) - sqrt(b)", f"{u}^2", f"min({u}, b*{v})"),
            *(f"{u}*{v}", f"{u} + {v}", f"{u}*{v}/({u} + {v})", f"{u}/(1 + {v})", f"1 - exp(-{u})/(1 + {v})"),
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_random_response(seed, unchecked):
    assert_right(Bench(predation(random_response(random.Random(seed).choice, 2))), seed)


@pytest.mark.parametrize("response", RESPONSES)
def test_an_absent_state_gives_the_limit(response):
    bench = Bench(predation(response))
    for absent, deep in (([DEAD, -1], [-1e4, -1]), ([-1, DEAD], [-1, -1e4])):
        limit = bench.slopes(deep)
        bounded = abs(limit) < 100
        assert_allclose(bench.slopes(absent)[bounded], limit[bounded], rtol=1e-9, atol=1e-12)
        assert np.isfinite(bench.jacobian()[:, 0][bounded]).all()
    assert np.isfinite(bench.slopes([DEAD, DEAD])).all()


def test_a_condition_on_a_ratio_that_is_no_switch():
    bench = Bench({"N": "N*if(N == P, a, b)", "P": "-P*N"})
    assert_allclose([bench.slopes(at)[0, 0] for at in ([-900, -900], [-900, -901])], [0.7, 1.3])


def test_absent_states_do_not_swallow_the_level_of_another():
    bench = Bench({"S": "1 - S*(1 + R)", "I": "I*(S - 1)", "R": "R*(I*S/(I + R) - 1)"})
    assert_allclose(bench.slopes([2, -1e6, DEAD])[2], np.exp(2) - 1)
    assert np.isfinite(bench.slopes([2, DEAD, DEAD])).all()


def test_an_empty_host_leaves_its_parasites_rates_finite():
    bench = Bench({"H": "a*H - P", "P": "P*H - P^2/H"})
    slopes = bench.slopes([-100, 0], [0, 1])
    assert np.isfinite(slopes).all() and np.all(slopes[1] < -1e100)


def test_a_term_with_no_weight_does_not_hide_the_others():
    bench = Bench({"N": "N*P/(a*N + P)", "P": "-P*N"}, {"a": 0.0})
    assert_allclose(bench.slopes([0, -900])[0], 1)


@pytest.mark.parametrize("hill", ["N^k/(b^k + N^k)", "(N/b)^k/(1 + (N/b)^k)", "1 - b^k/(b^k + N^k)"])
@pytest.mark.parametrize("half", [1e-12, 1e12])
def test_a_steep_hill_function_in_any_units(hill, half):
    bench = Bench({"N": "-N*P", "P": f"P*({hill})"}, {"b": half, "k": 40.0})
    assert_allclose(bench.slopes([np.log(1.01 * half), 0])[1], 1 / (1 + 1.01**-40), rtol=1e-9)


@pytest.mark.parametrize("z", ["k*(t - b)", "k*(N - b)"])
@pytest.mark.parametrize("ramp", ["exp(z)/(1 + exp(z))", "exp(2*z)/(1 + exp(z))^2", "exp(z)/(2*cosh(z))"])
def test_a_quotient_of_exponentials_gives_its_limit(z, ramp):
    bench = Bench({"N": "-N*P", "P": f"P*{ramp.replace('z', z)}"}, {"b": 1e3, "k": 2.0})
    found = [bench.slopes([np.log(x), 0], time=x)[1, 0] for x in (1, 2e3, 1e25)]
    assert_allclose(found, [0, 1, 1], atol=1e-12)


@pytest.mark.parametrize("inflow", ["a*exp(-t)", "a*exp(b - t)", "a/(1 + exp(t))", "a*exp(-t)/(1 + N)"])
def test_a_fading_inflow_ends(inflow):
    bench = Bench({"N": f"{inflow} - N"})
    assert np.all(bench.slopes([-300], time=200) > 1)
    assert np.all(bench.slopes([-300], time=210) == -1)


def test_a_sum_whose_constant_is_switched_off_is_a_sum_of_densities(unchecked):
    bench = Bench({"N": "N*P/(a*heav(t - 5) + N + P)", "P": "-P*N"})
    assert_allclose([bench.slopes([-900, -900], time=time)[0, 0] for time in (1, 9)], [0.5, 0])


def test_an_inflow_is_exact_to_rounding():
    bench = Bench({"N": "1e8*(P - N)", "P": "N - P"}, compiled=True)
    levels = np.linspace(-3, 3, 8)
    assert_allclose(bench.slopes([levels, 0.3])[1] + 1, np.exp(levels - 0.3), rtol=1e-14)


@pytest.mark.parametrize(
    ("output", "densities", "expected"),
    [
        ("N/(N + P)", [0, 0], 0),
        ("N/P/(1 + N/P)", [2, 0], 1),
        ("N/P/(1 + N/P)", [0, 0], 0),
        ("P*(N/P)^k/(1 + (N/P)^k)", [2, 0], 0),
        ("P*(1 - exp(-N/P))", [2, 0], 0),
        ("P*(1 - exp(-N/P))", [0, 0], 0),
        ("tanh(N/P)", [2, 0], 1),
        ("N*log(N) + P", [0, 3], 3),
        ("N/P", [2, 0], np.inf),
        ("N/P", [3e-80, 1e80], 3e-160),
        ("N/(a + P)", [2, 1], 0),
        ("N/(a*N + P)", [2, 1], 0),
        ("a*N", [0, 1], 0),
        ("b + N", [2, 1], np.nan),
    ],
)
def test_outputs_read_densities_leniently(output, densities, expected):
    bench = Bench({"N": "-N*P", "P": "N*P"}, {"a": np.inf, "b": np.nan, "k": 2.5}, outputs={"out": output})
    bench.set("stage_level", [np.nan, np.nan])
    bench.set("stage_density", densities)
    assert_allclose(bench.run("evaluate_output_limits")["output_limit", 0], expected)
