import random
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import sympy

import scanner
from scanner import ScannerError
from scanner.analysis.formulas.factors import compact, factored
from scanner.cli import main
from tests.analysis.formulas.in_process import formulas_here

pytestmark = pytest.mark.filterwarnings("ignore:.*no role")


def derive(equations, parameters, **more):
    model = scanner.Model(equations, dict.fromkeys(parameters.split(), 0.5), [1] * len(equations), **more)
    return formulas_here(model)


def is_same(formula, text):
    names = {symbol.name: symbol for symbol in formula.free_symbols}
    difference = formula - sympy.parse_expr(text.replace("^", "**"), names)
    at = {symbol: 0.3 + random.Random(symbol.name).random() for symbol in difference.free_symbols}
    return abs(difference.xreplace(at)) < 1e-9


def test_a_latent_stage_in_a_closed_population():
    found = derive(
        {"S": "m*(E + I + R) - b*S*I", "E": "b*S*I - (s + m)*E", "I": "s*E - (g + m)*I", "R": "g*I - m*R"},
        "b s g m",
        roles={"infected": ["I"]},
    )
    free, endemic = found.equilibria
    assert found.not_found == ()
    assert is_same(*found.totals.values(), "S + E + I + R")
    assert is_same(free.reproduction_number, "b*total*s/((s + m)*(g + m))")
    assert is_same(free.invasion_conditions["E, I"].lhs, "b*total*s - (s + m)*(g + m)")
    assert is_same(free.invasion_rates["E, I"], "(sqrt((s - g)^2 + 4*b*total*s) - s - g)/2 - m")
    assert is_same(endemic.density["S"], "(s + m)*(g + m)/(b*s)")
    assert len(endemic.coefficients) == 3  # without the total's zero eigenvalue
    assert is_same(free.explicit(free.coefficients[2]), "m*((s + m)*(g + m) - b*total*s)")
    assert "R0 = b*s*total/((g + m)*(m + s))" in str(found)
    assert r"{R_{0}} = \frac{b s \mathrm{total}}" in found.latex()


def test_a_vector_gives_a_square_root_and_an_outbreak_a_continuum():
    equations = {"x": "a*y*(1 - x) - r*x", "y": "c*x*(1 - y) - m*y"}
    free, endemic = derive(equations, "a r c m", roles={"infected": ["x", "y"]}).equilibria
    assert is_same(free.reproduction_number, "sqrt(a*c/(r*m))")
    assert is_same(endemic.density["x"], "(a*c - r*m)/(c*(a + r))")
    found = derive({"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"}, "b g", roles={"infected": ["I"]})
    line = found.equilibria[-1]
    assert (line.present, line.free) == (("S", "R"), ("S",))
    assert is_same(line.reproduction_number, "b*S/g")
    assert is_same(*line.hurwitz, "g - b*S")


@pytest.mark.parametrize(
    ("rate", "densities"),
    [
        ("r*x*(1 - (x/K)^n) - h*x", ["K*(1 - h/r)^(1/n)"]),
        ("r*x*log(K/x) - h*x", ["K*exp(-h/r)"]),
        ("r*x*exp(-x/K) - h*x", ["K*log(r/h)"]),
        ("r*x*(1 - x/K)*(x - h)", ["K", "h"]),
        ("r*x*(1 - x/K) - h", ["K/2*(1 + sqrt(1 - 4*h/(r*K)))", "K/2*(1 - sqrt(1 - 4*h/(r*K)))"]),
        ("-x*(r + h*x)", []),
        ("r*x*(1 - x/(1e30*K))", ["10^30*K"]),
        ("x*(exp(-200*h) - x)", ["exp(-200*h)"]),
    ],
)
def test_the_positive_equilibria_of_one_state(rate, densities):
    found = [point.density["x"] for point in derive({"x": rate}, "r K n h").equilibria if point.present]
    assert len(found) == len(densities)
    assert all(any(is_same(formula, text) for formula in found) for text in densities)


def test_a_power_vanishes_with_its_base():
    found = derive({"x": "x*(r - x^n) - y*x^n", "y": "y*(K - y)"}, "r n K")
    points = {point.present: point for point in found.equilibria}
    assert points[()].invasion_rates["x"].name == "r"
    assert points["y",].density["y"].name == "K"
    assert points["y",].invasion_rates is None  # it is r, r - K or minus infinity, as n passes 1


def test_a_herd_has_no_jacobian_at_the_origin():
    origin, _, both = derive({"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - s)"}, "s").equilibria
    assert origin.jacobian is None
    assert is_same(both.density["y"], "s*(1 - s^2)") and not both.density["y"].has(sympy.Abs)


def test_a_divisor_that_vanishes_is_a_case_of_its_own():
    found = derive({"x": "(x - a)*(y - b)", "y": "(x - a)*y + (y - c)*(y + 1)"}, "a b c", signed=["x", "y"])
    ends = {str(point.density["y"]) for point in found.equilibria}
    assert ends == {"b", "c", "-1"}


@pytest.mark.parametrize(
    ("rate", "missing"),
    [
        ("r*x*(1 - x/K) - x^2/(1 + x^2)", "a closed form of the equilibrium with x: only an equation for x"),
        ("r*x - K*x^2 - x*exp(x)", "a closed form of the equilibrium with x: only an equation for x"),
        ("min(r, K*x) - x", "equilibria with x: the equations switch, as with min or if"),
        ("x*(r + sin(t) - K*x)", "the equilibria: the equations depend on the time t"),
    ],
)
def test_it_says_what_it_did_not_find(rate, missing):
    found = derive({"x": rate}, "r K")
    assert missing in found.not_found
    assert found.jacobian.shape == (1, 1)
    assert missing in str(found) and "Not found" in found.latex()


def test_hurwitz_conditions_of_a_quartic():
    chain = {"w": "a - w - k*z", "x": "w - x", "y": "x - y", "z": "y - z"}
    (point,) = derive(chain, "a k", signed=list(chain)).equilibria
    (gain,) = point.hurwitz[-1].free_symbols
    # (z + 1)^4 + k has roots on the imaginary axis at k = 4, and at zero at k = -1.
    is_stable = [all(each.subs(gain, k) > 0 for each in point.hurwitz) for k in (-1.1, -0.9, 3.9, 4.1)]
    assert is_stable == [False, True, True, False]


def test_factors_multiply_back_and_are_as_many_as_sympy_finds():
    chance, symbols = random.Random(1), sympy.symbols("a:d")

    def bracket():
        return sum(chance.randint(-3, 3) * sympy.Mul(*chance.choices(symbols, k=k)) for k in (0, 1, 2, 2))

    for _ in range(6):
        product = sympy.expand(bracket() * bracket() ** chance.randint(1, 2) * chance.choice(symbols))
        number, factors = factored(product)
        assert sympy.expand(number * sympy.Mul(*(f**power for f, power in factors))) == product
        assert sorted(p for _, p in factors) == sorted(p for _, p in sympy.factor_list(product)[1])
        assert sympy.expand(compact(product)) == product


def test_the_time_limit_ends_an_endless_search_from_any_thread():
    web = {
        f"x{i}": f"x{i}*(r{i} - "
        + " - ".join(f"a{i}{j}*x{j}/(h{j} + x{j}^3)" for j in range(7))
        + f" - x{i})"
        for i in range(7)
    }
    names = [f"{letter}{i}" for i in range(7) for letter in ("r", "h", *(f"a{j}" for j in range(7)))]
    model, before = scanner.Model(web, dict.fromkeys(names, 1), [1] * 7), psutil.Process().children()
    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(scanner.formulas, model, time_limit=1).result()
    assert any(line.endswith("the time limit of 1 s was reached") for line in found.not_found)
    assert [child for child in psutil.Process().children() if child not in before] == []


def test_the_command(tmp_path, capsys):
    (tmp_path / "m.txt").write_text("N_1' = r*N_1*(1 - N_1/kappa)\nr = 1\nkappa = 2\nN_1(0) = 1\n")
    assert main(["formulas", str(tmp_path / "m.txt"), "--latex", "--time-limit", "600"]) == 0
    printed = capsys.readouterr().out
    assert r"{{N_{1}}^*} = {\kappa}" in printed and r"with N\_1}" in printed


def test_mistakes():
    for limit in (0, float("inf"), "1", True):
        with pytest.raises(ScannerError, match="time_limit"):
            scanner.formulas("kang2022", time_limit=limit)
    with pytest.raises(ScannerError, match="has delays"):
        scanner.formulas(scanner.Model({"x": "x*(1 - x(t - T))"}, {"T": 1}, [1]))
    with pytest.raises(ScannerError, match="has events"):
        scanner.formulas(
            scanner.Model({"x": "x*(1 - x)"}, {}, [1], events=[{"every": 1, "set": {"x": "x/2"}}])
        )
