"""What one printed formula means, or why it is refused."""

import re

import pytest

from scanner import Model, ScannerError, load_model

VALUES = {"a": 2, "b": 3, "c": 5, "n": 7, "τ": 1.5, "β": 0.1, "e1": 0.4, "K_m": 9}
REST = "y' = -y; g(u, a) = au/(1 + bu); x(0) = y(0) = 1\n" + ", ".join(
    f"{k} = {v}" for k, v in VALUES.items()
)
pytestmark = pytest.mark.filterwarnings("ignore:.*no formula uses")


def rate_of(formula, more=""):
    return load_model(f"x' = {formula}\n{REST}\n{more}").rates[0]


def native(formula, **more):
    return Model({"x": formula, "y": "-y"}, VALUES | more, [1, 1]).rates[0]


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("−βxy + 2ax(1 − x/b)", "-β*x*y + 2*a*x*(1 - x/b)"),
        ("axy/[b + {1 – c}x]", "a*x*y/(b + (1 - c)*x)"),
        ("a/(b + x)·y × c ÷ n", "a/(b + x)*y*c/n"),
        ("ax²y + x⁻¹ + xⁿy + ax^2y + x^2 n + x^ny^c", "2*a*x^2*y + 1/x + x^n*y + x^2*n + x^n*y^c"),
        ("ab^2 + x^2/3 + x^2(1 − y)", "a*b^2 + x^2/3 + x^2*(1 - y)"),
        ("ce^(−ax)y + e^{bt} + e⁻ᵃˣ + e^x", "c*exp(-a*x)*y + exp(b*t) + exp(-a*x) + exp(x)"),
        ("2e₁x + e_1 + e_{1}y + Kₘx + Km", "2*e1*x + e1 + e1*y + K_m*x + K_m"),
        ("betaxy + \U0001d6fd\u2062\U0001d465", "β*x*y + β*x"),
        ("2e-3x + 2×10⁻³y + ½x", "0.502*x + 0.002*y"),
        ("a.*x.^2./b;", "a*x^2/b"),
        ("x(1 + a sin(2πt/b)) + bcos(ct)", "x*(1 + a*sin(2*pi*t/b)) + b*cos(c*t)"),
        ("arcsin(x) + log₁₀(y) + amax(x, y) + a√x", "asin(x) + log10(y) + a*max(x, y) + a*sqrt(x)"),
        ("x(t)y(t)/x²(t) + a(t − τ) + x*(t − τ)", "y/x + a*(t - τ) + x*(t - τ)"),
        ("cg(y, 2x)", "c*2*x*y/(1 + b*y)"),
        ("if(x ≥ a)then(bx)else(0)", "if(x >= a, b*x, 0)"),
        ("ax,   (2.1)", "a*x"),
        ("ax\t(3a)", "a*x"),
    ],
)
def test_meaning(printed, meant):
    assert (rate_of(printed) - native(meant)).expand() == 0


@pytest.mark.parametrize(
    ("printed", "more", "first", "second"),
    [
        ("abx", "ab = 4", "ab*x", "a*b*x"),
        ("a/bc", "", "a/(b*c)", "a/b*c"),
        ("1/2x", "", "1/(2*x)", "1/2*x"),
        ("a/(b + x) y", "", "a/((b + x)*y)", "a/(b + x)*y"),
        ("a/b(1 − x)", "", "a/(b*(1 - x))", "a/b*(1 - x)"),
        ("x^2n", "", "x^(2*n)", "x^2*n"),
        ("e^ax", "", "e^(a*x)", "e^a*x"),
        ("x^1/2", "", "x^(1/2)", "x^(1)/2"),
        ("x.^a.^b", "", "(x^a)^b", "x^(a^b)"),
        ("2e-3x", "e = 0.5", "2*10^(-3)", "2*e - 3"),
        ("2e1x", "", "2*10^(1)", "2*e1"),
        ("0·5x", "", "0.5", "0*5"),
        ("2 × 10−3 x", "", "10^(-3)", "(10-3)"),
        ("2 × 103 x", "", "10^(3)", "(103)"),
    ],
)
def test_two_readings_are_refused_and_each_can_be_typed_back(printed, more, first, second):
    with pytest.raises(ScannerError, match=re.escape(f"two readings: {first} or {second}.")):
        rate_of(printed, more)
    assert rate_of(first, more) != rate_of(second, more)


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("−x(t − τ)y", "-delay(x, τ)*y"),
        ("βy (t-1)x", "β*delay(y, 1)*x"),
        ("x²(t − τ) + x[t − τ]^2 + xⁿ(t − 2τ)", "2*delay(x, τ)^2 + delay(x, 2*τ)^n"),
        ("a/x(−τ + t) + delay(x, τ)", "a/delay(x, τ) + delay(x, τ)"),
        ("e^(−aτ)N(t − τ − b)", "exp(-a*τ)*(delay(x, τ + b) + delay(y, τ + b))"),
        ("a(t − τ)x", "a*(t - τ)*x"),
    ],
)
def test_a_state_before_an_earlier_time_is_a_delay(printed, meant):
    assert rate_of(printed, "N(t) = x + y") == native(meant)


@pytest.mark.parametrize("printed", ["(x + y)(t − τ)", "x(t)(t − τ)", "x^y(t − τ)", "a^x (t − τ)", "x(2t)"])
def test_what_may_be_a_delay_is_never_a_product(printed):
    with pytest.raises(ScannerError, match="may be a delay or a product"):
        rate_of(printed)


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("axJ", "in 'axJ', the name 'J' is unknown"),
        ("abate", "'abate' is unknown"),
        ("x2", r"For a power, write x\^2"),
        ("(1 + x)2", "missing before the number"),
        ("ax (2)", "equation's number"),
        ("ax (3a)", "equation's number"),
        ("a(x)", r"a\*x or a function a"),
        ("β(t)x", "or a function β"),
        ("asin(t)", r"asin\(...\) or a\*sin\(...\).*arcsin"),
        ("f(x)", "'f' is unknown"),
        ("g", "is a function"),
        ("g(x)", "takes 2"),
        ("x(0)", "a start"),
        ("sin bt", "needs its argument in parentheses"),
        ("√xy", "how far the root"),
        ("1½x", "a sum, a product or a power"),
        ("x½", "a sum, a product or a power"),
        ("10₂x", "unknown"),
        ("x*·y", "a star that is no product"),
        ("a|x|b", r"abs\("),
        ("a[1 + (x])", "closed by a"),
        ("dy/dt", "cannot stand on the right"),
        (r"\beta x", "LaTeX"),
        ("t % 12", r"mod\(t, 12\)"),
        ("ex", "'e' is unknown"),
        ("c(1 − be−ax)", r"lost its superscript. Write exp\(-"),
        ("axy/1 + bx", r"a\*x\*y/\(1 \+ ...\) or a\*x\*y \+ "),
    ],
)
def test_refusals(printed, cause):
    with pytest.raises(ScannerError, match=f"line 1: In the equation of 'x'.*{cause}"):
        rate_of(printed)


def test_a_parameter_e_does_not_hide_a_lost_superscript():
    with pytest.raises(ScannerError, match=r"exp\(-...\) or e - "):
        rate_of("c(1 − e−ax)", "e = 0.5")
    for formula in ("c(1 − e − ax)", "c(1-e-ax)"):
        assert rate_of(formula, "e = 0.5") == native("c*(1 - e - a*x)", e=0.5)


def test_a_greek_word_is_not_cut_into_letters():
    letters = "g = 1, m = 2"
    with pytest.raises(ScannerError, match="'gamma' is unknown"):
        load_model(f"x' = gamma x; a = 1; {letters}; x(0) = 1")
    model = load_model("x' = betax + b + e + a; beta = 1, b = 2, e = 3, a = 4, x(0) = 1")
    assert model.equations == {"x": "beta*x + b + e + a"}


def test_a_model_that_writes_every_star_is_not_split():
    model = load_model("x' = mu - m*u*x + 2e-3 + e; mu = 1, m = 2, u = 3, e = 4, x(0) = 1")
    assert model.equations == {"x": "mu - m*u*x + 2e-3 + e"}
    with pytest.raises(ScannerError, match=r"mu or m\*u"):
        load_model("x' = mu - m*ux; mu = 1, m = 2, u = 3, x(0) = 1")


def test_a_function_that_could_be_a_product_is_pointed_out():
    with pytest.warns(UserWarning, match=r"not as e\*x\*p"):
        assert rate_of("exp(−x)", "e = 1, p = 2") == native("exp(-x)")


def test_a_declared_name_may_end_in_a_function():
    assert rate_of("Kmax(1 − x)", "Kmax = 1, K = 2") == native("Kmax*(1 - x)", Kmax=1)


def test_pi_stays_the_number_beside_a_parameter_written_in_greek():
    assert rate_of("π + sin(2pi t)", "π = 0.3") == native("π + sin(2*pi*t)", π=0.3)
