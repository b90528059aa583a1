import math

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from scanner import Model, ScannerError
from scanner.model import limits
from scanner.model.syntax import parse, unparse

VALUES = {"x": 0.7, "a": 2.0, "b": 3.0, "t": 0.25}
seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)


def model_of(text):
    return Model({"x": text}, {"a": 2, "b": 3}, {"x": 1})


def value_of(text):
    (rate,) = model_of(text).rates
    return float(rate.xreplace({symbol: sympy.Float(VALUES[symbol.name]) for symbol in rate.free_symbols}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b*x", 4.1),
        ("a - b - 1", -2),
        ("a/b/2*3", 1),
        ("a^b^a", 512),
        ("a**b**a", 512),
        ("-a^2", -4),
        ("a^-1*b", 1.5),
        ("a*-b", -6),
        ("a \u2212 b\u00d7a", -4),
        ("1e-1 + .5 + 2. + 1E1", 12.6),
        ("a*(\n  1 + b)", 8),
        ("log(a) - ln(a) + log10(50*a) + log2(4*a)", 5),
        ("exp(2*log(b) + x)", 9 * math.exp(0.7)),
        ("sin(2*pi*t)", 1),
        ("min(a, b, x) + max(a, b)", 3.7),
        ("heav(a - 2) + heav(-x) + sign(-x)", 0),
        ("mod(-1, b) + floor(x) + ceil(x)", 3),
        ("if(a + 1 > b)then(1)else(2)", 2),
        ("if(x < 1 & not(a > b) | a == b, 5, 6)", 5),
        ("heav(x*heav(x - a) + heav(b - x) - 1)", 1),
        ("heav(heav(x - a) - 0.5)", 0),
        ("(x/9.087)^2.123456789", (0.7 / 9.087) ** 2.123456789),
        ("sqrt(-2*(x - 1))", math.sqrt(0.6)),
        ("erfc(x) + erf(x) + abs(-a)", 3),
        (3, 3),
        (-0.5, -0.5),
    ],
)
def test_value(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("2x", "operator is missing"),
        ("a(1 - x)", r"write a\*\("),
        ("(a + x", "is missing at the end"),
        ("a + x)", "no '\\(' to close"),
        ("0,5*x", "decimals with a point"),
        ("a + * x", "number or a name is missing"),
        ("A*x", "Did you mean 'a'"),
        ("e*x", "'e' is unknown"),
        ("Exp(x)", "Did you mean 'exp'"),
        ("exp*x", "is a function"),
        ("exp(x, a)", "takes 1"),
        ("max(x)", "at least 2"),
        ("0 < x < 1", "cannot be chained"),
        ("if(x > 1)then(2)", "else"),
        ("__import__('os').getcwd()", "not allowed"),
        ("then(x)", "unknown"),
        ("x.real", "not allowed"),
        ("x[0]", "not allowed"),
        ("x/(a - a)", "divides by zero"),
        ("log(-1)", "not a finite real"),
        ("(-8)^(1/3)", "not a finite real"),
        ("sqrt(-x^2)", "not a real"),
        ("heav(1/heav(x) - 2)", "not a real"),
        ("9**9**9**9", "too large"),
        ("1e999999999999", "too large"),
        ("1e-999", "too small"),
        ("x^1e9", "exponent"),
        ("((2*x)^1000)^1000", "exponent"),
        ("exp(1e9*log(2*x))", "exponent"),
        pytest.param("*".join(["1e300"] * 3000), "too large", id="long product"),
        pytest.param("1" * 200, "digits", id="long number"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nested", id="parentheses"),
        pytest.param("-" * 5000 + "x", "nested", id="signs"),
        pytest.param("x+" * limits.EXPRESSION_LENGTH + "x", "characters long", id="long sum"),
        pytest.param("heav(a + x*" * 18 + "x" + ")" * 18, "limit", id="steps in steps"),
    ],
)
def test_refusal_names_the_equation_and_the_cause(text, cause):
    with pytest.raises(ScannerError, match=f"equation of 'x'.*{cause}"):
        model_of(text)


def test_decimals_are_exact():
    assert model_of("0.1 + 0.2 - 0.3").rates == (0,)


def test_a_long_sum_is_not_deep():
    assert value_of("+".join(["x"] * 2000)) == pytest.approx(1400)


def test_definitions_that_double_are_refused_before_they_are_built():
    doubling = {"d0": "x"} | {f"d{n + 1}": f"d{n}*(1 + d{n})" for n in range(50)}
    with pytest.raises(ScannerError, match="expands past the limit"):
        Model({"x": "d50"}, {}, {"x": 1}, definitions=doubling)


def combined(children):
    """Each case is (text, value), with the value worked out by Python's own arithmetic."""
    pairs = st.tuples(children, children)
    return st.one_of(
        pairs.map(lambda p: (f"{p[0][0]} + {p[1][0]}", p[0][1] + p[1][1])),
        pairs.map(lambda p: (f"{p[0][0]} - ({p[1][0]})", p[0][1] - p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]})*({p[1][0]})", p[0][1] * p[1][1])),
        pairs.map(lambda p: (f"({p[0][0]})/(1 + ({p[1][0]})^2)", p[0][1] / (1 + p[1][1] ** 2))),
        pairs.map(lambda p: (f"max({p[0][0]}, {p[1][0]})", max(p[0][1], p[1][1]))),
        children.map(lambda c: (f"-({c[0]})", -c[1])),
        children.map(lambda c: (f"exp(-abs({c[0]}))", math.exp(-abs(c[1])))),
        children.map(lambda c: (f"(2 + sin({c[0]}))**1.5", (2 + math.sin(c[1])) ** 1.5)),
    )


@seeded
@given(st.recursive(st.sampled_from([*VALUES.items(), ("2", 2), ("0.25", 0.25)]), combined, max_leaves=10))
def test_random_expressions_have_their_arithmetic_value(case):
    text, expected = case
    assert value_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)
    assert value_of(unparse(parse(text))) == pytest.approx(expected, rel=1e-9, abs=1e-9)


ALLOWED = (
    *(sympy.Symbol, sympy.Rational, sympy.Float, sympy.NumberSymbol, sympy.Add, sympy.Mul, sympy.Pow),
    *(sympy.exp, sympy.log, sympy.Abs, sympy.floor, sympy.Max, sympy.Piecewise, sympy.Tuple),
    *(sympy.Rel, sympy.And, sympy.Or, sympy.Not, type(sympy.true)),
)
FORMS = ["{}+{}", "{}-{}", "{}*{}", "{}/{}", "{}^{}", "({})>({})", "({})&({})", "max({},{})", "mod({},{})"]
FORMS += ["sqrt({})", "log({})", "exp({})", "abs({})", "heav({})", "not({})", "(-{})", "if({0},{1},0)"]


def any_form(children):
    return st.builds(str.format, st.sampled_from(FORMS), children, children)


@seeded
@given(
    st.recursive(st.sampled_from(["x", "a", "0", "1", "0.5", "1e300", "pi"]), any_form, max_leaves=12)
    | st.text("xa01.e+-*/^(),<=& '[", max_size=12)
)
def test_any_text_is_refused_or_holds_only_what_the_kernel_knows(text):
    try:
        model = model_of(text)
    except ScannerError as error:
        assert "equation of 'x'" in str(error)
    else:
        assert all(isinstance(part, ALLOWED) for part in sympy.preorder_traversal(model.rates[0]))
        assert model._repr_latex_().count("{") == model._repr_latex_().count("}")
