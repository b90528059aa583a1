"""Delays and events in plain text, in XPPAUT's files and in the values of a scan."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import scanner
from scanner import Model, ScannerError, load_model
from scanner.model.timed.checking import check_spans
from scanner.model.timed.lines import line_of_event
from scanner.model.xpp_reader import read_ode

pytestmark = pytest.mark.filterwarnings("ignore:.*no formula uses", "ignore:.*gives no start")
seeded = settings(derandomize=True, max_examples=60, deadline=None, database=None)
x, y, t = sympy.symbols("x y t", real=True)
PLAIN = "x' = x(1 − x(t − τ))\ny' = -y\nτ = 2, T = 3, E = 0.25; x(0) = y(0) = 1; f(u) = Eu\n"


def ode(text):
    return read_ode(text, Path("m.ode"))


@pytest.mark.parametrize(
    ("line", "table"),
    [
        ("every T: x = (1 − E)x", {"every": "T", "set": {"x": "(1 - E)*x"}}),
        (
            "Every 2T, from t = T/2: x → y; y⁺ = max(x, 1), count catch = f(x).",
            {"every": "2*T", "first": "T/2", "set": {"x": "y", "y": "max(x, 1)"}, "count": {"catch": "E*x"}},
        ),
        ("at t = 5: y(t⁺) = y +\n  E  # a release", {"at": "5", "set": {"y": "y + E"}}),
        ("when xy ≥ 2 & t > T: x := x/2", {"when": "(x*y >= 2) & (t > T)", "set": {"x": "x/2"}}),
    ],
)
def test_an_event_in_plain_text(line, table):
    model = load_model(PLAIN + line)
    assert model.events == load_model(PLAIN, events=[table]).events
    assert r"x\left(t - τ\right)" in model._repr_latex_()
    assert r"\to" in model._repr_latex_()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("every 0: x = 1", "period 0 is zero"),
        ("every Q: x = 1", "'Q' is unknown"),
        ("every T: E = 1", "not a state"),
        ("every T:", "sets no state"),
        ("every T: x = 1, x = 2", "twice"),
        ("every T: x = 0,5", "not understood in an event"),
        ("every T x = 1", "has a colon"),
        ("when x: x = 1", "not a condition"),
        ("z' = x(t + 1); z(0) = 1", "negative"),
        ("z' = x(t − y); z(0) = 1", "depends on the state y"),
    ],
)
def test_a_mistake_in_plain_text_is_reported_once_with_its_line(line, cause):
    with pytest.raises(ScannerError, match=f"^model, line 4: .*{cause}"):
        load_model(PLAIN + line)


def test_the_words_of_events_are_still_names():
    assert load_model("x' = -at*x*when\nat := 2\nwhen = 3\nx(0) = 1").parameters == {"at": 2, "when": 3}


_SPANS = st.sampled_from(["T", "T/2", "2*T + E", "max(T, 1)", "0.5"])
_VALUES = st.sampled_from(["x", "(1 - E)*y", "min(x, y) + t", "if(x > 1, 0, y)", "-x + 2"])
_EVENTS = st.builds(
    lambda moment, effects: moment | effects,
    st.fixed_dictionaries({"every": _SPANS}, optional={"first": _SPANS})
    | st.fixed_dictionaries({"at": _SPANS})
    | st.fixed_dictionaries({"when": st.sampled_from(["x > E", "x <= y", "x > 1 | not(y > T)"])}),
    st.fixed_dictionaries(
        {"set": st.dictionaries(st.sampled_from("xy"), _VALUES, min_size=1)},
        optional={"count": st.dictionaries(st.sampled_from(["catch", "count"]), _VALUES, min_size=1)},
    ),
)


@seeded
@given(st.lists(_EVENTS, min_size=1, max_size=3))
def test_events_mean_the_same_in_every_form(tables):
    model = load_model(PLAIN, events=tables)
    lines = [line_of_event(table) for table in model.written_events]
    assert load_model(model.to_toml()) == model == load_model(PLAIN, events=lines)
    assert load_model(PLAIN + "\n".join(lines)).events == model.events


_PIECES = [*"xyTtτ01(){}:;,=->+ ", "every ", "at ", "when ", " from ", "count ", "delay(", "x(t-", "(0)="]


@settings(seeded, max_examples=150)
@given(
    st.sampled_from(["every ", "when x", "at 1: x=", "global 1 ", "global -1 x {", "x(0)="]),
    st.lists(st.sampled_from(_PIECES)),
)
@pytest.mark.filterwarnings("ignore")
def test_any_line_loads_or_is_refused(start, pieces):
    for text in (PLAIN, "par T=1\nx'=-delay(x,T)\ny'=0\n"):
        try:
            model = load_model(text + start + "".join(pieces))
        except ScannerError as error:
            assert "line " in str(error)
        else:
            assert load_model(model.to_toml()) == model


# The starts, pasts and new values below are those that XPPAUT 6.11 computes.
@pytest.mark.parametrize(
    ("lines", "start", "past", "warning"),
    [
        ("init x=3", 3, 0, "before time 0 it is 0"),
        ("x(0)=3", 3, None, None),
        ("init x=7\nx(0)=4", 4, None, None),
        ("x(0)=4\ninit x=7", 7, 4, None),
        ("x(0)=3-t", 3, 3 - t, "so it is 3"),
        ("x(0)=2*exp(t)+1", 2, 2 * sympy.exp(t) + 1, "so it is 2"),
        ("x(0)=exp(t)", 0, sympy.exp(t), "so it is 0"),
        ("x(0)=exp(t)\ninit x=7", 7, sympy.exp(t), None),
        ("x(0)=t\n@ t0=10", 0, t + 10, "so it is 0"),
    ],
)
def test_the_past_of_an_xppaut_file(lines, start, past, warning, recwarn):
    model = ode(f"x'=0\ny'=DELAY(X,2)\ninit y=1\n{lines}")
    assert [(each.state, each.lag) for each in model.delays] == [("x", 2)]
    assert (model.initial["x"], model.past.get("x")) == (start, past)
    assert [warning in str(each.message) for each in recwarn] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("assignments", "after"), [("x=y;y=x;x=x+1", (3, 2)), ("X=5; y=z", (5, 10)), ("y=0;out_put=1", (1, 0))]
)
def test_xppaut_assigns_in_order(assignments, after):
    (event,) = ode(f"x'=0\ny'=0\nz=10*x\ninit x=1,y=2\nglobal 1 t-0.205 {{{assignments}}}").events
    assert tuple(event.changes.get(each.name, each).subs({x: 1, y: 2}) for each in (x, y)) == after


def test_the_signs_of_a_global():
    lines = ["1 x-2 {x=1}", "-1 {x - 3} {x=1}", "0 t {x=1}", "1 sin(t) {x=1}", "-1 y {y=1}"]
    model = ode("x'=0\ny'=-1\ninit x=1,y=1\n" + "\n".join(f"global {line}" for line in lines))
    up, down, once, wave, _ = model.events
    assert (up.when, down.when, once.first, once.every) == (x - 2, 3 - x, 0, None)
    assert [bool(wave.when.subs(t, moment) > 0) for moment in (0, 1e-9, 1, 4, 7)] == [
        True,
        True,
        True,
        False,
        True,
    ]
    assert model.signed == ("y",)


def test_values_that_make_a_span_impossible_are_refused(tmp_path):
    model = Model(
        {"x": "-x(t - a + b)"}, {"a": 2, "b": 1, "T": 1}, [1], events=[{"every": "sqrt(T)", "set": {"x": 1}}]
    )
    a, b = np.array([1.0, 3.0]), np.array([0.0, 2.0])
    check_spans(model, model.parameters, {"a": a, "b": b}, is_grid=False)
    for call, cause in [
        (
            lambda: scanner.scan(model, {"a": a, "b": b}, store=tmp_path / "s"),
            "a - b is negative at a = 1, b = 2",
        ),
        (lambda: scanner.scan(model, points={"T": [1, 0]}), "the period sqrt(T) is zero at T = 0"),
        (lambda: scanner.integrate(model, times=[1], parameters={"T": -1}), "not a finite number at T = -1"),
        (lambda: scanner.integrate(model, times=[1], parameters={"b": math.pi}), "negative"),
    ]:
        with pytest.raises(ScannerError, match=re.escape(cause)):
            call()
    assert not (tmp_path / "s").exists()
