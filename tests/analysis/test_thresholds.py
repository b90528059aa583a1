from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model, ScannerError, equilibria, load_model, thresholds


def along(equations, span, initial=None, roles=None):
    model = Model(equations, {"p": sum(span) / 2}, initial or dict.fromkeys(equations, 0.5), roles=roles)
    return thresholds(model, "p", span)


def assert_found(found, **expected):
    assert found.sizes["threshold"] == sum(map(len, expected.values()))
    for kind, values in expected.items():
        assert_allclose(found.value[found.kind == kind], values, rtol=1e-9, atol=1e-10)


def test_a_constant_quota_folds():
    found = along({"x": "x*(1 - x) - p"}, (0, 1))
    assert_found(found, fold=[0.25])
    assert_allclose(found.density, [[0.5]])
    assert found.stable.item() and np.isnan(found.period.item())


def test_the_budworm_has_two_folds():
    # At a fold k = 2x^3/(x^2 - 1) and r = 2x^3/(1 + x^2)^2.
    x = np.sort(np.roots([2, -10, 0, 10]))[:0:-1]
    assert_found(along({"x": "p*x*(1 - x/10) - x^2/(1 + x^2)"}, (0, 1)), fold=2 * x**3 / (1 + x**2) ** 2)


def test_two_folds_much_closer_than_a_step():
    found = along({"x": "p - 1 - (x - 2)^3 + 0.0003*(x - 2)"}, (0, 2))
    assert_found(found, fold=[1 - 2e-6, 1 + 2e-6])


def test_a_closed_branch_that_touches_no_other():
    assert_found(along({"x": "x*(0.01 - (x - 2)^2 - (p - 1)^2)"}, (0, 3)), fold=[0.9, 1.1])


@pytest.mark.parametrize("span", [(0, 10), (0, 1e4), (1e-3, 1e6)])
def test_the_paradox_of_enrichment_on_any_span(span):
    found = along({"N": "N*(1 - N/p) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.5)"}, span)
    assert_found(found, transcritical=[1], hopf=[3])
    assert found.label.values.tolist() == ["P invades", "cycles begin"]
    assert found.criticality.values.tolist() == ["", "supercritical"]
    assert found.period[1] == pytest.approx(2 * np.pi * np.sqrt(6))


def test_ivlev_predation():
    # The Hopf point is where the prey's nullcline N(1 - N/K)/(1 - exp(-N)) peaks, at N = log 2.
    n = np.log(2)
    found = along({"N": "N*(1 - N/p) - (1 - exp(-N))*P", "P": "P*(0.5 - exp(-N))"}, (0, 10))
    assert_found(found, transcritical=[n], hopf=[n * (2 - n) / (1 - n)])


def test_a_square_root_response():
    found = along({"N": "N*(1 - N) - sqrt(N)*P", "P": "P*(sqrt(N) - p)"}, (0, 1.5))
    assert_found(found, hopf=[3**-0.5], transcritical=[1])


def test_a_root_inside_the_per_capita_rate_leaves_the_jacobian_whole():
    assert_found(along({"x": "x*(1 - (x/100)^0.2) - p*x"}, (0, 2)), transcritical=[1])


def test_the_lorenz_hopf_point_is_subcritical():
    found = along({"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"}, (0, 30))
    assert_found(found, transcritical=[1], hopf=[470 / 19])
    assert found.criticality[1] == "subcritical"
    assert found.period[1] == pytest.approx(2 * np.pi / np.sqrt(8 / 3 * (10 + 470 / 19)))


@pytest.mark.parametrize(
    ("in_x", "in_y", "coefficient", "criticality"),
    [
        ("X*(X^2 + Y^2)", "Y*(X^2 + Y^2)", 1, "subcritical"),
        ("-X*(X^2 + Y^2)", "-Y*(X^2 + Y^2)", -1, "supercritical"),
        ("X^2 + X*Y", "0", 1 / 16, "subcritical"),
        ("X^2", "0", 0, "degenerate"),
    ],
)
def test_the_first_lyapunov_coefficient_of_normal_forms(in_x, in_y, coefficient, criticality):
    equations = {"x": f"p*X - 2*Y + {in_x}", "y": f"2*X + p*Y + {in_y}"}
    model = Model(equations, {"p": 0}, {"x": 3, "y": 7}, definitions={"X": "x - 3", "Y": "y - 7"})
    found = thresholds(model, "p", (-0.3, 0.4))
    (hopf,) = np.flatnonzero(found.kind == "hopf")
    assert_allclose([found.value[hopf], found.period[hopf]], [0, np.pi], atol=1e-10)
    assert found.lyapunov_coefficient[hopf] == pytest.approx(coefficient, abs=1e-7)
    assert found.criticality[hopf] == criticality


def test_two_hopf_points_within_one_step():
    growth = "(1e-6 - (p - 0.37)^2)"
    found = along({"x": f"{growth}*(x - 1) - (y - 1)", "y": f"x - 1 + {growth}*(y - 1)"}, (0, 1))
    assert_found(found, hopf=[0.369, 0.371])


def test_a_neutral_saddle_is_not_a_hopf_point():
    assert_found(along({"x": "p*(x - 1) + (y - 1)", "y": "x - 1"}, (-1, 1)))


def test_neutral_cycles_have_no_hopf_points():
    assert_found(along({"R": "p*R - R*C/2", "C": "R*C/5 - 0.6*C"}, (0.5, 3)))


def test_seir_has_one_threshold_where_the_reproduction_number_is_one():
    rates = {"S": "20 - p*S*I - S/50", "E": "p*S*I - 0.22*E", "I": "E/5 - 0.12*I", "R": "I/10 - R/50"}
    found = along(rates, (0, 0.01), roles={"infected": ["E", "I"]})
    assert_found(found, transcritical=[0.22 * 0.12 / 0.2 / 1000])
    assert found.label.item() == "the disease invades"
    assert_allclose(found.density, [[1000, 0, 0, 0]])


def test_a_backward_bifurcation():
    # The endemic branch is p = (1 + 4/(1 + 9I))/(1 - I), whose least value has (1 + 9I)^2 + 8(1 + 9I) = 40.
    ill = (np.sqrt(56) - 5) / 9
    found = along({"I": "p*I*(1 - I) - I - 4*I/(1 + 9*I)"}, (0, 8))
    assert_found(found, fold=[(1 + 4 / (1 + 9 * ill)) / (1 - ill)], transcritical=[5])


def test_a_conserved_total():
    rates = {"S": "R/50 - p*S*I", "I": "p*S*I - I/10", "R": "I/10 - R/50"}
    assert_found(along(rates, (0, 0.01), {"S": 990, "I": 10, "R": 0}), transcritical=[1e-4])


def test_a_ratio_dependent_collapse_is_singular():
    found = along({"N": "N*(1 - N) - p*N*P/(N + P)", "P": "P*(N/(N + P) - 0.5)"}, (0, 3))
    assert_found(found, hopf=[5 / 3], singular=[2])
    assert found.label[1] == "N and P vanish together"


@pytest.mark.parametrize(
    ("equations", "span", "rising", "falling"),
    [
        (
            {"N": "N*(1 - N/p) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.5)"},
            (0.1, 10),
            ["P invades", "cycles begin"],
            ["cycles end", "P is lost"],
        ),
        (  # the disease persists between the fold and p = 5, where it cannot invade
            {"I": "p*I*(1 - I) - I - 4*I/(1 + 9*I)"},
            (0, 8),
            ["two equilibria appear", "I invades"],
            ["I can no longer invade", "two equilibria meet and vanish"],
        ),
        (
            {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"},
            (2, 30),
            ["small oscillations start to grow"],
            ["small oscillations start to fade"],
        ),
        (
            {"N": "N*(1 - N) - p*N*P/(N + P)", "P": "P*(N/(N + P) - 0.5)"},
            (1.8, 3),
            ["N and P are lost"],
            ["N and P appear"],
        ),
        ({"x": "1 - p - x"}, (0, 2), ["x runs out"], ["x appears"]),
        (  # y invades x = 0.4, which is on the lower, unstable arm of the fold: x rises with p there
            {"x": "x*(1 - x) - p", "y": "y*(x - 0.4 - y)"},
            (0.1, 0.245),
            ["y invades"],
            ["y is lost"],
        ),
    ],
)
def test_what_happens_as_the_parameter_rises(equations, span, rising, falling):
    found = along(equations, span)
    mirrored = {state: rate.replace("p", "(-p)") for state, rate in equations.items()}
    found_mirrored = along(mirrored, (-span[1], -span[0]))
    assert found.rising.values.tolist() == rising
    assert found_mirrored.rising.values.tolist() == falling
    assert found.label.values.tolist() == found_mirrored.label.values.tolist()[::-1]


def test_a_pitchfork_is_reported_once():
    found = along({"u": "p/(1 + v^2) - u", "v": "p/(1 + u^2) - v"}, (0, 5))
    assert found.label.values.tolist() == ["two equilibria cross"]
    assert found.value.item() == pytest.approx(2, abs=1e-7)


def test_a_fold_at_a_kink():
    found = along({"x": "x*(1 - x) - min(p, 4*x^2)"}, (0, 0.5))
    assert found.kind.values.tolist() == ["fold", "fold"]
    assert_allclose(found.value, [0.16, 0.25], atol=1e-7)


def test_a_branch_that_runs_off_to_infinity_is_no_threshold():
    assert_found(along({"N": "N - N*P/(1 + N)", "P": "P*(N/(1 + N) - p)"}, (0.1, 2)))


def test_an_inflow_that_turns_into_a_quota():
    found = along({"x": "1 - p - x"}, (0, 2))
    assert_found(found, singular=[1])
    assert found.label.item() == "x runs out"


@pytest.mark.parametrize(
    ("name", "varied"), [("hassan2021", "g"), ("ashwin2023", "omega"), ("divya2021", "c")]
)
def test_equilibria_change_at_thresholds_and_nowhere_else(name, varied):
    model, random = load_model(name), np.random.default_rng(5)
    parameters = {key: value * 1.5 ** random.uniform(-1, 1) for key, value in model.parameters.items()}

    def census(value):
        found = equilibria(model, parameters=parameters | {varied: value})
        return sorted(zip(found.present.values, (found.eigenvalues.real > 0).sum("mode").values, strict=True))

    high = 4 * parameters[varied]
    edges = [0, *thresholds(model, varied, (0, high), parameters=parameters).value.values, high]
    assert len(edges) > 3
    previous = None
    for low, high in pairwise(edges):
        first, last = (census(low + share * (high - low)) for share in (0.001, 0.999))
        assert first == last != previous
        previous = last


@pytest.mark.parametrize(
    ("name", "span", "message"),
    [
        ("alpah", (0, 1), "Did you mean 'alpha'"),
        ("s", (0, 1), "is a state"),
        ("alpha", (1, 1), "low < high"),
        ("alpha", (0, np.inf), "finite"),
        ("alpha", (0, np.nan), "finite"),
        ("alpha", (0, 1, 50), "two numbers"),
        ("alpha", "01", "two numbers"),
        ("alpha", 3, "two numbers"),
    ],
)
def test_mistakes_are_refused(name, span, message):
    with pytest.raises(ScannerError, match=message):
        thresholds("melese2020", name, span)
