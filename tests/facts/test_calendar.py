import math

import pytest

from scanner.facts.calendar import calendar_of
from scanner.facts.watch_kinds import ONE_OFF, STAIR
from tests.facts.random_models import system_of, value


def read(term):
    """The calendar, and a function that evaluates its parts at a time, with a = 3 and b = 5."""
    system = system_of({"N": f"N*({term} - N)"})
    fixed = dict(zip(system.parameters, (3, 5), strict=True))
    return calendar_of(system), lambda part, time=0: value(part, fixed | {system.time: time})


@pytest.mark.parametrize(
    ("term", "periods", "has_trend"),
    [
        ("a", [], False),
        ("sin(a*t)", [2 * math.pi / 3], False),
        ("cos(t + N)", [2 * math.pi], False),
        ("if(mod(t, b) < 1, a, 0)", [5], False),
        ("min(N, sin(t))*mod(t, a)", [3, 2 * math.pi], False),
        ("t*sin(t)", [2 * math.pi], True),
        ("floor(t/a)", [3], True),
        ("sin(t^2)", [], True),
        ("heav(t - a)", [], True),
    ],
)
def test_periods_and_trends(term, periods, has_trend):
    calendar, at = read(term)
    assert sorted(map(at, calendar.periods)) == pytest.approx(periods)
    assert calendar.has_trend == has_trend


@pytest.mark.parametrize(
    ("term", "moment"),
    [
        ("heav(t - a)", 3),
        ("min(t, b)", 5),
        ("exp(-1000*(t - a)^2)", 3),
        ("tanh(t - b)", 5),
        ("abs(t - a)", 3),
    ],
)
def test_a_one_off_watch_changes_sign_at_the_event(term, moment):
    calendar, at = read(term)
    assert set(calendar.watch_kinds) == {ONE_OFF}
    assert any(at(watch, moment - 1e-6) * at(watch, moment + 1e-6) < 0 for watch in calendar.watches)


def test_a_wave_is_watched_only_where_its_crest_may_be_narrow():
    assert read("a*sin(t)")[0].watches == ()
    for term in ("exp(100*sin(t))", "sin(t)^100", "heav(sin(t) - N)"):
        calendar, at = read(term)
        stairs = [
            watch for watch, kind in zip(calendar.watches, calendar.watch_kinds, strict=True) if kind == STAIR
        ]
        assert [at(watch, math.pi / 2) for watch in stairs] == pytest.approx([1])


def test_a_signal_is_zero_once_it_is_switched_off():
    calendar, at = read("if(t < b, N*sin(t), 1)")
    assert [at(signal, 7) for signal in calendar.signals] == [at(signal, 8) for signal in calendar.signals]
    assert [at(signal, 1) for signal in calendar.signals] != [at(signal, 2) for signal in calendar.signals]
