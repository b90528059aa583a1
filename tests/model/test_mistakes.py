"""All mistakes in one run, hints that keep the meaning, and warnings of what is valid but seldom meant."""

import pickle
import re

import pytest

from scanner import Model, ScannerError, load_model

FILES = {
    "m.txt": "N' = rN(1 − N/k) − aNQ\nP' = aNP/bc\nr = 1,5\nK = 2, a = b = c = 1\nN(0) = 1, P(0) = −1",
    "m.toml": '[equations]\nN = "r*N*(1 - N/k) - a*N*Q"\nP = a*N*P\n[parameters]\nr = 1,5\nK = 2\na = "b"\n'
    '[intial]\nN = 1\nP = -1\n[roles]\nprey = ["M"]',
    "m.ode": "N'=r*N*(1-N/q)-a*N*Z\nP'=a*N*(P\npar r=1/2, a=1\nwiener w\ninit N=1, M=2, P=1",
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("m.txt", {1: ["'k'", "'Q'"], 2: ["two readings"], 3: ["point"], 5: ["negative"]}),
        (
            "m.toml",
            {2: ["'k'", "'Q'"], 3: ["quotes"], 5: ["point"], 7: ["number"], 8: ["'initial'"], 12: ["'M'"]}
            | {0: ["negative"]},
        ),
        ("m.ode", {1: ["'q'", "'Z'"], 2: ["missing"], 3: ["plain number"], 4: ["noise"], 5: ["no equation"]}),
    ],
)
def test_all_of_a_files_mistakes_come_at_once_and_no_others(tmp_path, name, expected):
    (tmp_path / name).write_text(FILES[name], encoding="utf-8")
    with pytest.raises(ScannerError) as caught:
        load_model(tmp_path / name)
    heading, *lines = str(caught.value).split("\n")
    wanted = [(line, cause) for line, causes in sorted(expected.items()) for cause in causes]
    assert heading.endswith(f"has {len(wanted)} mistakes:")
    for text, (line, cause) in zip(lines, wanted, strict=True):
        assert f"{name}, line {line}:" in text or not line
        assert cause in text


def test_left_sides_as_printed_do_not_end_the_reading_of_toml():
    text = '[equations]\ndN/dt = "r*N*Q"\nP\' = N*P\n[parameters]\nr = .5\n[initial]\nN(0) = 1\nP = 1'
    causes = "5 mistakes.*alone, as N =.*'Q'.*alone, as P =.*a digit.*alone, as N = 1"
    with pytest.raises(ScannerError, match=f"(?s){causes}"):
        load_model(text)


def test_all_of_a_python_models_mistakes_come_at_once():
    with pytest.raises(ScannerError, match=r"(?s)4 mistakes.*finite.*'k'.*'q'.*no start") as caught:
        Model({"x": "r*x/k - u", "y": "q"}, {"r": float("inf")}, {"x": 1}, definitions={"u": "x/r"})
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_what_depends_on_a_mistake_is_not_another():
    with pytest.raises(ScannerError, match=r"^In the definition of 'u'[^\n]*$"):
        Model({"x": "1/v"}, {}, [1], definitions={"u": "[x)", "v": "2*u"})


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("rS", "For a product, write r*S."),
        ("S/rK", "For a product, write (r*K)."),
        ("S/2r", "a whole denominator or exponent in parentheses"),
        ("rsin(t)", "For a product, write r*sin(...)."),
        ("S2", "For a power, write S^2."),
        ("e^S", "write exp(...)"),
        ("S(t)", "write S alone."),
        ("beta*S", "Did you mean 'β'?"),
        ("grwoth", "Did you mean 'growth'?"),
        ("h3", "The choices are"),
        ("growthX", "The choices are"),
    ],
)
def test_a_hint_keeps_the_meaning(text, hint):
    with pytest.raises(ScannerError, match=re.escape(hint)) as caught:
        Model({"S": text}, dict.fromkeys(["r", "K", "β", "h1", "growth"], 1), [1])
    assert ("Did you mean" in str(caught.value)) == ("Did you mean" in hint)


def test_toml_takes_fractions_and_greek_names_without_quotes():
    text = '[equations]\nS = "β₁*S² - \u00b5*[S - π]"\n[parameters]\nβ₁ = 1/3  # a third\n\u03bc = "2×10⁻³"\n'
    model = load_model(text + "[initial]\nS = 1/8\n[meanings]\nbeta1 = 'rate'")
    assert model.equations == {"S": "β1*S^2 - \u03bc*(S - pi)"}
    assert model.resolve() == {"β1": 1 / 3, "\u03bc": 0.002, "S": 0.125}
    assert model.meanings == {"β1": "rate"}


def test_text_and_names_that_were_valid_stay_letter_for_letter():
    names = {"\u00b5": 1, "\u03bc": 2, "Kₘ": 3, "xⁿ": 4, "π": 5, "𝑟": 6}
    text = "\u00b5 − \u03bc·Kₘ×xⁿ + 2.*π^x^𝑟 + pi"
    with pytest.warns(UserWarning, match="look the same, but are two names"):
        model = Model({"x": text}, names, [1])
    assert (model.equations, model.parameters) == ({"x": text}, names)
    assert {symbol.name for symbol in model.rates[0].free_symbols} == {*names, "x"}


def test_a_power_of_the_parameter_e_is_pointed_out():
    with pytest.warns(UserWarning, match=r"e\^\(-a\*N\) is a power of the parameter e = 0.5"):
        Model({"N": "1 - e^(-a*N)"}, {"a": 1, "e": 0.5}, [1])
    with pytest.warns(UserWarning, match="power of the parameter e"):
        load_model("N' = 1 − e^(−aN); a = 1, e = 0.5, N(0) = 1")
    with pytest.warns(UserWarning, match="power of the model's own e"):
        Model({"N": "e^N"}, {}, [1], definitions={"e": "0.5"})


def test_a_raised_decimal_point_is_pointed_out():
    with pytest.warns(UserWarning, match=r"0\.5 or 0\*5.*read as the second"):
        assert Model({"N": "0·5*N"}, {}, [1]).rates == (0,)


def test_a_state_without_a_role_is_pointed_out():
    equations = {"S": "S*(1 - I - P)", "I": "I*(S - 1)", "P": "P*(S - 2)"}
    with pytest.warns(UserWarning, match="I has no role"):
        Model(equations, {}, [1, 1, 1], roles={"prey": "S", "predator": "P"})
    with pytest.warns(UserWarning, match="I, P have no role"):
        load_model(Model(equations, {}, [1, 1, 1]), roles={"prey": "S"})


@pytest.mark.filterwarnings("error")
def test_no_doubt_where_the_meaning_is_plain():
    assert Model({"N": "e^2*N + N^e"}, {"e": 0.5}, [1]).states
    assert Model({"N": "e^(-N)"}, {"e": 2.718}, [1]).states
    equations = {"N": "N*(y + sin(clock))", "y": "-y", "catch": "N", "clock": "1"}
    assert Model(equations, {}, [1, 1, 0, 0], roles={"prey": "N"}, signed="y").roles
