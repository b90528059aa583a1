"""Whole plain text models: their statements, their files and their limits."""

import re
from argparse import Namespace

import pytest

from scanner import Model, ScannerError, load_model
from scanner.cli import main, models
from scanner.model import limits

PAPER = """\
# Hosts, a parasite and a predator
dH/dt = bH(1 − (H + Y)/K) − βHY − γ₁HZ/(c + H)
dY/dt = βHY − γ₂YZ/[c + Y²] − µY
dZ/dt = ε(γ₁HZ/(c + H) + γ₂YZ/[c + Y²]) − δZ

b = 2, K = 30, β = 1/20; γ₁ = 0.6; γ₂ = 3/4
μ = 0.25, c = 4, ε = 0.3, δ = 1.5 × 10⁻¹
H(0) = 12, Y(0) = 2, Z(0) = 1
"""
TYPED = Model(
    {
        "H": "b*H*(1 - (H + Y)/K) - β*H*Y - γ1*H*Z/(c + H)",
        "Y": "β*H*Y - γ2*Y*Z/(c + Y^2) - μ*Y",
        "Z": "ε*(γ1*H*Z/(c + H) + γ2*Y*Z/(c + Y^2)) - δ*Z",
    },
    {"b": 2, "K": 30, "β": 0.05, "γ1": 0.6, "γ2": 0.75, "μ": 0.25, "c": 4, "ε": 0.3, "δ": 0.15},
    [12, 2, 1],
)
GROWTH = Model({"N": "r*N - N^2"}, {"r": 0.5}, [3])


def saved(tmp_path, text, name="model.txt", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding=encoding)
    return tmp_path / name


@pytest.mark.filterwarnings("error")
def test_a_printed_model_is_the_typed_one(tmp_path):
    assert load_model(PAPER) == TYPED
    assert load_model(saved(tmp_path, PAPER.replace("\n", "\r\n"), encoding="utf-16")) == TYPED
    assert load_model(TYPED.to_toml()) == TYPED
    assert load_model(saved(tmp_path, f"```toml\n{TYPED.to_toml()}```\n", "copied.toml")) == TYPED


def test_the_command_shows_how_it_was_read(tmp_path, capsys):
    assert main(["models", str(saved(tmp_path, PAPER))]) == 0
    assert "Y' = β*H*Y - γ2*Y*Z/(c + Y^2) - μ*Y\n" in capsys.readouterr().out


def test_flags_find_typeset_names():
    text = "N₁' = βN₁ − N₁²; β = 1; N₁(0) = 1"
    flags = Namespace(model=text, encoding=None, role=["prey=N_1"], set=["beta=0.625", "N₁=2"], start=None)
    model = models.load(flags)
    assert model.roles == {"prey": ("N1",)}
    assert model.resolve(**models.fixed_values(flags, model.states)) == {"β": 0.625, "N1": 2}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "N(0) = 3; r = .5; N′ = rN − N²",
        "Ṅ = rN − N², where r = ½ and N₀ = 3.".replace(", where", ",\nwhere"),
        "dN(t)/dt = rN(t) − N(t)²    (1)\n(r, N(0)) = (0.5, 3)",
        "Equations:\n(1) d/dt N = rN\n   − N²\nParameters: r = 0.5\nInitial conditions: N(t = 0) = 3",
        "dN/dτ = rN −\n\n N²\nr = 0.5\tN(0) = 3",
        "```text\n{ dN/dt = rN − N² ≡ F₁(N, t),\n{ r = 0.5, N(0) = 3\n```\n",
        "N' = rN − N² := f(N)\nr = 0.5, N(0) = 3",
        "N' = g(N), r = 0.5, N(0) = 3\nf(u) = ru − u²; g(u) = f(u)",
        "% MATLAB\ndNdt = r.*N ...\n - N.^2; % growth\nr = 5e-1;\nN(0) = 3;",
        "ⅆ𝑁/ⅆ𝑡=𝑟𝑁−𝑁^2\x0b𝑟\u00a0=\u00a00.5\u200b\u2028𝑁(0)=3",
    ],
)
def test_ways_to_lay_a_model_out(text):
    assert load_model(text) == GROWTH


def test_a_call_after_an_equation_is_no_name_for_its_right_side():
    model = load_model("N' = rN − u, u = f(N)\nf(x) = x²; r = 0.5; N(0) = 3")
    assert model.definitions == {"u": "N^2"}


def test_definitions_and_labels():
    model = load_model(
        """title: Stock #1
        S' = β(t)S − Y; y' = −y
        β(t) = b(1 + cos(2πt)); Y = qS; total = S + y
        b = q = 1/4; S(0) = 1; y(0) = −1
        prey: S
        signed: y
        outputs: Y, total"""
    )
    assert (model.title, model.roles, model.signed) == ("Stock #1", {"prey": ("S",)}, ("y",))
    assert model.parameters == {"b": 0.25, "q": 0.25}
    assert model.definitions == {"β": "b*(1 + cos(2*pi*t))", "Y": "q*S"}
    assert model.outputs == {"Y": "q*S", "total": "S + y"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("K = 0.1–0.5", "may be a range"),
        ("K = 10−3", "may be a range, a power"),
        ("K = 1,000", "thousands"),
        ("K = 1 000", "missing before the number"),
        ("K = 30%", "as 0.3"),
        ("K = 0.(3)", "missing before the number"),
        ("K = 0.5 d⁻¹; d = 1", "unit"),
        ("K = 0.5 (1/d); d = 1", "unit"),
        ("K = 0.5 [d^-1]; d = 1", "unit"),
        ("K\t0.5", "Write K = "),
        ("K: 0.5", "Write K = "),
        ("K <- r", "Write K = "),
        ("K = 0.5 > 0", "comparison"),
        ("K = 1/0", "divides by zero"),
        ("K =\nd = 1", "empty"),
        ("K = d q = 1; d = 1", "comma is missing"),
        ("r = 2", "already given, on line 2"),
        ("\u00b5 = 1, \u03bc = 2", "already given"),
        ("N = 2", r"as N\(0\)"),
        ("N(0) = 2", "already given"),
        ("n(0) = 2", "no equation"),
        ("t = 0", "stands for time"),
        ("R² = 1", "not a valid name"),
        ("dP/dt = 1; dQ/dT = 1; P(0) = Q(0) = 1", "Use one"),
        ("P' = 1", r"Add P\(0\)"),
        ("P' = 1; P(0) = N", "not of N"),
        ("P' = 1; P(0) = −1", "signed"),
        ("εdP/dt = 1", "not understood"),
        ("P'' = 1", "second order"),
        ("u = 2v; v = u", "in terms of itself"),
        ("prey: M", "not a state"),
        ("and so on", "not understood"),
    ],
)
def test_a_mistake_names_its_line_and_is_the_only_one(line, cause):
    with pytest.raises(ScannerError, match=f"^model, line 3: .*{cause}"):
        load_model(f"N' = rN\nr = 1, N(0) = 1\n{line}")


@pytest.mark.parametrize("formula", ["rN(1 −\nN\nK)", "rN −\n− N²", "rN\n-----\nK"])
def test_what_a_pdf_breaks_over_lines_is_not_joined_up_wrongly(formula):
    with pytest.raises(ScannerError, match=r"stacked fraction|both sides of the line break"):
        load_model(f"N' = {formula}\nr = 1, K = 2, N(0) = 1")


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("N(0) = 2r", "N starts at 1, even if you set or vary r"),
        ("N(0) = 1, K = 2", "no formula uses K"),
        ("N(0) = 1, d = 2, m = 0.1/d\noutputs: m", "read as a formula"),
        ("N(0) = 1, prey = N", "For a role, write 'prey: "),
    ],
)
def test_notes(lines, note):
    with pytest.warns(UserWarning, match=f"line 2: .*{note}"):
        assert load_model(f"N' = rN; r = 0.5\n{lines}").initial == {"N": 1}


def test_an_xppaut_file_with_another_ending_keeps_its_meaning(tmp_path):
    commands = load_model(saved(tmp_path, "par r=2\nK=3\nx'=R*x^2^k\ninit x=1"))
    assert (commands.equations, commands.definitions) == ({"x": "r*(x^2)^K"}, {"K": "3"})
    for formula, meant in [("K*X", "K*x"), ("K*x>1", "K*(x > 1)")]:
        with pytest.warns(UserWarning) as notes:
            assert load_model(saved(tmp_path, f"x'={formula}\nK=3\nx(0)=1")).equations == {"x": meant}
        assert "read as an XPPAUT file" in str(notes[-1].message)
    assert load_model(saved(tmp_path, "x'=K*x\nK=3\nx(0)=1")).parameters == {"K": 3}


def test_a_path_with_an_equals_sign_is_a_path(tmp_path):
    assert load_model(str(saved(tmp_path, PAPER, "r=2"))).states == TYPED.states
    with pytest.raises(ScannerError, match="no such model file"):
        load_model("runs/r=2/model.toml")


def doubling(form, count):
    return "\n".join(form.format(n + 1, n) for n in range(count))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = " + "(" * 5000 + "x" + ")" * 5000, "nested"),
        ("x' = " + "2[" * 3000 + "x" + "]" * 3000, "nested"),
        ("x' = " + "x + " * limits.EXPRESSION_LENGTH + "x", "characters long"),
        ("x' = " + "x" * 5000, f"limit of {limits.WORD_LENGTH} letters"),
        ("x' = x" + "⁹" * 9, "exponent"),
        ("x' = 9^(9^(9^9))", "too large"),
        ("x' = u50; u0 = x\n" + doubling("u{0} = u{1}(1 + u{1})", 50), "expands past"),
        ("x' = f40(x); f0(u) = uu\n" + doubling("f{0}(u) = f{1}(f{1}(u))", 40), "expands past"),
        (doubling("x{0}' = 1", limits.STATES + 1), f"limit is {limits.STATES}"),
        ("x' = 1\n" + "nonsense\n" * 1000, f"at least {limits.MISTAKES} mistakes"),
        ("x' = 1; " + "a = " * limits.STATEMENTS + "1", "more statements"),
        ("x' = 1" + " " * limits.FILE_BYTES, "longer than the limit"),
        # More readings than there are atoms, and then none at all for want of the last letter.
        ("x' = " + "a" * 190 + "x; a = aa = aaa = 1", "two readings"),
        ("x' = " + "a" * 190 + "z; a = aa = aaa = 1", "is unknown"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", value[:20]),
)
def test_limits(text, cause):
    with pytest.raises(ScannerError, match=cause):
        load_model(f"{text}\nx(0) = 1")
