import pickle
import re

import pytest
import sympy

from scanner import Model, ScannerError, load_model
from scanner.model.signs import implied_signed
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.model.timed.support import refuse_timed

N, P, r, tau, T, E, t = sympy.symbols("N P r tau T E t", real=True)
VALUES = {"r": 1, "tau": 2, "T": 3, "E": 0.25}
HARVEST = {"every": "T", "set": {"N": "(1 - E)*N"}, "count": {"catch": "E*N"}}
FILE = """[equations]
N = "r*N*(1 - N(t - tau))"
[parameters]
r = 1
tau = 2
[initial]
N = 0.5
[[events]]
every = 3
set = { N = "N/2" }
[[events]]
at = "tau"
[events.set]
N = "N + 1"
"""


def model_of(rate="r*N", **more):
    return Model({"N": rate, "P": "-P"}, VALUES, {"N": 1, "P": 1}, **more)


def test_both_spellings_of_a_delay_share_a_symbol():
    model = model_of("delay(N, tau) + N(t - tau) + N(-tau + t)*P(t - tau - T) + delay(N, 0)")
    first, second = model.delays
    assert [(each.state, each.lag) for each in model.delays] == [("N", tau), ("P", tau + T)]
    assert model.rates[0] == 2 * first.symbol + first.symbol * second.symbol + N


def test_a_delayed_formula_delays_its_states_and_its_time():
    model = model_of("F(t - tau)", definitions={"F": "r*N*sin(t)*delay(P, T)", "unused": "N(t - 9)"})
    late = {(each.state, each.lag): each.symbol for each in model.delays}
    assert set(late) == {("N", tau), ("P", T + tau)}
    assert model.rates[0] == r * late["N", tau] * sympy.sin(t - tau, evaluate=False) * late["P", T + tau]


def test_the_three_kinds_of_event():
    once = {"at": 5, "set": {"P": "P + 1"}, "count": {"catch": 1}}
    trigger = {"when": "(N > 2) & not(P >= r)", "set": {"N": "P", "P": "N"}}
    model = model_of(events=[HARVEST, {**HARVEST, "first": "T/2"}, once, trigger], outputs={"all": "N + P"})
    assert [(each.every, each.first) for each in model.events] == [
        (T, T),
        (T, T / 2),
        (None, 5),
        (None, None),
    ]
    assert model.events[0].changes == {"N": (1 - E) * N}
    assert model.events[0].counts == {"catch": E * N}
    assert model.events[3].when.doit() == sympy.Min(N - 2, r - P)
    assert model.output_expressions == {"all": N + P, "catch": 0}
    assert list(model.outputs) == ["all", "catch"]


def test_every_copy_is_equal():
    model = model_of(
        "N(t - tau)", events=[HARVEST, {"when": "P < 0.5", "set": {"P": 1}}], past={"N": "exp(t)"}
    )
    for copy in (
        Model.from_dict(model.to_dict()),
        load_model(model.to_toml()),
        pickle.loads(pickle.dumps(model)),
    ):
        assert copy == model
        assert (copy.delays, copy.events, copy.past) == (model.delays, model.events, {"N": sympy.exp(t)})
    assert model_of(events=[HARVEST]) != model_of(events=[{**HARVEST, "first": 0}])
    assert not {"events", "past"} & set(model_of(events=[], past={}).to_dict())


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("t - tau", "t + 1", 2, "the delay -1 is negative"),
        ("tau = 2", "tau = -2", 2, "the delay tau is negative at tau = -2"),
        ("t - tau", "t - N", 2, "the delay depends on the state N"),
        ("t - tau", "t/2", 2, "the delay depends on the time t"),
        ("t - tau", "t - 1/(r - 1)", 2, "not a finite number"),
        ("N(t - tau)", "N(t - tau)*N(1 - N)", 2, "not a function"),
        ("N(t - tau)", "r(t - tau)", 2, "not a function"),
        ("N(t - tau)", "delay(r, tau)", 2, "does not change"),
        ("every = 3", "every = 0", 9, "the period 0 is zero"),
        ("every = 3", "every = T", 9, "not valid TOML"),
        ("every = 3", 'every = "N"', 9, "the period depends on the state N"),
        ("every = 3", "evry = 3", 9, "Did you mean 'every'"),
        ("every = 3", "every = 3\nat = 1", 8, "both every and at"),
        ("every = 3", 'when = "N == 1"', 9, "not a condition"),
        ("every = 3", 'when = "N <= 0"', 9, "never passes below zero"),
        ("every = 3", 'when = "r > 2"', 9, "never turns true"),
        ('{ N = "N/2" }', '{ r = "2" }', 10, "'r' in the set of event 1 is not a state"),
        ('{ N = "N/2" }', "{}", 10, "sets no state"),
        ('{ N = "N/2" }', '{ N = "N/2" }\ncount = { r = 1 }', 11, "both a count and in parameters"),
        ('at = "tau"', 'at = "-tau"', 12, "the time -tau is negative"),
        ('"N + 1"', '"N + Q"', 14, "'Q' is unknown"),
        ('"N + 1"', '"N(t - 1)"', 14, "cannot read the delayed"),
        ('"N + 1"', '"1"\n[past]\nN = "N"', 16, "a past is made of t and parameters"),
    ],
)
def test_a_mistake_has_its_line_and_cause(old, new, line, cause):
    with pytest.raises(ScannerError, match=f"line {line}: .*{re.escape(cause)}"):
        load_model(FILE.replace(old, new))


def test_what_delays_and_events_touch_is_no_tally():
    def parts(rate="N*(1 - N)", **more):
        model = Model({"N": rate, "c": "1", "y": "N"}, {}, [1, 0, 0], **more)
        return set(clock_speeds(model)), set(tallies_of(model, clock_speeds(model)))

    assert parts("N*sin(c)") == ({"c"}, {"c", "y"})
    assert parts("N*sin(c)", events=[{"every": 1, "set": {"c": 0}}]) == (set(), {"y"})
    assert parts("N*sin(c)*c(t - 1)") == (set(), {"y"})
    assert parts("N*(1 - y(t - 1))") == (set(), {"c"})
    assert parts(events=[{"when": "y > c", "set": {"N": 1}}]) == ({"c"}, {"c"})


def test_signs_follow_delays_and_events():
    def signed(rate, new="x"):
        return implied_signed(Model({"x": rate}, {}, [1], events=[{"at": 1, "set": {"x": new}}]))

    assert signed("-tanh(x(t - 2))") == signed("1 - x", "-x/2") == ("x",)
    assert signed("x*(1 - x(t - 2))") == signed("2*x(t - 2)/(1 + x(t - 2)^10) - x") == ()
    assert signed("1 - x", "x - 1") == ()


def test_a_refusal_names_what_it_cannot_take():
    model = model_of("N(t - tau)")
    refuse_timed(model, "this", delays=False)
    with pytest.raises(ScannerError, match=r"delays, such as N\(t - tau\), which this cannot"):
        refuse_timed(model, "this")
    with pytest.raises(ScannerError, match="has events"):
        refuse_timed(model_of(events=[HARVEST]), "this")
