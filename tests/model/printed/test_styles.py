"""Seeded random models, printed in each style, read back the same. The values are Python's own."""

import itertools
import math
import random
from dataclasses import dataclass

import pytest

from scanner import Model, ScannerError, load_model
from scanner.model.splitting import Splitter

pytestmark = pytest.mark.filterwarnings("ignore:.*no formula uses")
STATES = ["S", "I", "P", "N1", "N2"]
PARAMETERS = ["r", "K", "a", "e", "E", "m", "β", "μ", "δ", "α1", "α2", "q1", "e1", "k12"]
RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
ITALIC = str.maketrans("SIPNrKaemβμ", "𝑆𝐼𝑃𝑁𝑟𝐾𝑎𝑒𝑚𝛽𝜇")
SPELLED = str.maketrans({"β": "beta", "μ": "mu", "δ": "delta", "α": "alpha"})


@dataclass(frozen=True)
class Style:
    head: str = "d{}/dt"
    times: str = ""
    over: str = "/"
    minus: str = "−"
    brackets: tuple = ("()", "[]")
    power: object = lambda n: str(n).translate(RAISED)
    name: object = lambda name: name.translate(LOWERED)
    pi: str = "π"
    end: str = ""
    between: str = ", "


STYLES = {
    "journal": Style(),
    "spaced": Style(head="{}′", times=" ", minus="–", name=lambda name: name.replace("μ", "\u00b5"), end=","),
    "dots": Style(head="d{}(t)/dt", times="·", brackets=("[]", "{}"), between="\n"),
    "word": Style(times="\u2062", power=lambda n: f"^({n})", name=lambda name: name.translate(ITALIC)),
    "tex": Style(
        power=lambda n: f"^{{{n}}}", name=lambda name: name[0] + f"_{{{name[1:]}}}" * (len(name) > 1)
    ),
    "ascii": Style(
        "{}'", " ", "/", "-", ("()",), lambda n: f"^{n}", lambda name: name.translate(SPELLED), "pi"
    ),
    "matlab": Style("d{}dt", ".*", "./", "-", ("()",), lambda n: f".^{n}", str, "pi", ";", ";\n"),
}


class Printer:
    """Draws a formula, as (text, value)."""

    def __init__(self, draw, style, values):
        self.draw, self.style, self.values = draw, style, values

    def enclosed(self, text):
        return text.join(self.draw.choice(self.style.brackets))

    def sum(self, depth, signed=True):
        text, total = "", 0
        for position in range(self.draw.randint(2, 3)):
            term, value = self.term(depth)
            sign = self.draw.choice([1, -1]) if signed else 1
            text += f" {self.style.minus} " if sign < 0 else " + " * bool(position)
            text, total = text + term, total + sign * value
        return text.strip(), total

    def term(self, depth):
        factors = [self.factor(depth) for _ in range(self.draw.randint(1, 4))]
        if self.draw.random() < 0.3:
            factors.insert(0, self.draw.choice([("2", 2), ("0.5", 0.5), (self.style.pi, math.pi)]))
        text, value = (
            self.style.times.join(each for each, _ in factors),
            math.prod(each for _, each in factors),
        )
        if depth and self.draw.random() < 0.3:
            below, divisor = self.sum(0, signed=False)
            return text + self.style.over + self.enclosed(below), value / divisor
        return text, value

    def factor(self, depth):
        kind = self.draw.random()
        if depth and kind < 0.15:
            inner, value = self.sum(depth - 1)
            return self.enclosed(inner), value
        if depth and kind < 0.2:
            inner, value = self.sum(depth - 1)
            return f"cos({inner})", math.cos(value)
        name = self.draw.choice(list(self.values))
        if kind > 0.8 and name != "e":
            exponent = self.draw.choice([2, 3, -1])
            return self.style.name(name) + self.style.power(exponent), self.values[name] ** exponent
        return self.style.name(name), self.values[name]


def drawn(seed, style):
    """The values, and each state's formula with its rate at those values."""
    draw = random.Random(seed)
    states = draw.sample(STATES, draw.randint(1, 3))
    fractions = {
        name: (draw.randint(1, 9), draw.choice([4, 5, 7])) for name in states + draw.sample(PARAMETERS, 6)
    }
    printer = Printer(draw, style, {name: above / below for name, (above, below) in fractions.items()})
    written = {name: draw.choice([f"{p}/{q}", repr(p / q)]) for name, (p, q) in fractions.items()}
    return printer.values, written, {state: printer.sum(1) for state in states}


def printed(seed, style):
    values, written, formulas = drawn(seed, style)
    lines = [
        f"{style.head.format(style.name(state))} = {text}{style.end}" for state, (text, _) in formulas.items()
    ]
    given = [f"{style.name(name)}{'(0)' * (name in formulas)} = {text}" for name, text in written.items()]
    lines += [style.between.join(given[:4]), style.between.join(given[4:])]
    random.Random(seed).shuffle(lines)
    return "\n".join(lines), values, formulas


def assert_same(model, values, formulas):
    assert model.resolve() == {model.lookup(name): value for name, value in values.items()}
    point = {symbol: model.resolve()[symbol.name] for symbol in model.state_symbols + model.parameter_symbols}
    rates = {
        state: float(rate.xreplace(point)) for state, rate in zip(model.states, model.rates, strict=True)
    }
    assert rates == pytest.approx(
        {model.lookup(state): rate for state, (_, rate) in formulas.items()}, abs=1e-9
    )


@pytest.mark.parametrize("style", STYLES)
def test_a_printed_model_reads_back_the_same(style):
    for seed in range(12):
        text, values, formulas = printed(seed, STYLES[style])
        assert_same(load_model(text), values, formulas)


@pytest.mark.parametrize("style", ["dots", "matlab"])
def test_a_python_model_takes_the_same_spellings(style):
    for seed in range(8):
        values, written, formulas = drawn(seed, STYLES[style])
        spelled = STYLES[style].name
        model = Model(
            {spelled(state): text + STYLES[style].end for state, (text, _) in formulas.items()},
            {spelled(name): text for name, text in written.items() if name not in formulas},
            {spelled(name): written[name] for name in formulas},
        )
        assert_same(model, values, formulas)


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_model_loads_or_is_refused_by_line():
    draw = random.Random(0)
    text = "S' = rS(1 − S/K) − f(S)P²\ndP/dt = e₁f(S)P(t) − P\n"
    text += "f(u) = u/[1 + u]\nr = ½, K = 2; e₁ = 1e-1\nS(0) = P(0) = 1"
    for _ in range(100):
        start = draw.randrange(len(text))
        inserted = "".join(draw.choices("()[]'=,;.\n#%-^/*1eSt ²₁√", k=draw.randint(0, 3)))
        try:
            model = load_model(text[:start] + inserted + text[start + draw.randint(0, 4) :])
        except ScannerError as error:
            assert str(error).startswith("model")
        else:
            assert Model.from_dict(model.to_dict()) == model


def test_splitting_finds_what_trying_every_cut_finds():
    draw = random.Random(0)
    for _ in range(300):
        names = {"".join(draw.choices("abx", k=draw.randint(1, 3))) for _ in range(4)}
        word = "".join(draw.choices(sorted(names | {"b"}), k=3))
        every = set()
        for cuts in itertools.product(["", " "], repeat=len(word) - 1):
            pieces = "".join(map("".join, zip(word, [*cuts, ""], strict=True))).split()
            every |= {tuple(pieces)} if set(pieces) <= names else set()
        found = Splitter({name: name for name in names}).readings(word)
        assert set(found) <= every and len(set(found)) == min(len(every), 2)
