import math

import numpy as np
import pytest

from scanner.facts.watch_kinds import ONE_OFF, STAIR
from scanner.kernel.verdict.periods import CHANGING, QUASIPERIODIC, STEADY
from scanner.kernel.verdict.seasons import Season, start_seasons, update_season
from tests.kernel.stand_in import make_cell


def season(signal, time=100.0, **facts):
    cell = make_cell(lambda x: [1 - x], [1], signals=[signal], **facts)
    start_seasons(cell)
    cell.time = time
    update_season(cell)
    return Season(cell).period


def wave(t, period):
    return np.sin(2 * math.pi * t / period)


CASES = {
    "a wave": (lambda t: wave(t, 3), [3], 3),
    "its square": (lambda t: wave(t, 3) ** 2, [3], 1.5),
    "two waves": (lambda t: wave(t, 2) + wave(t, 3), [2, 3], 6),
    "one of them silent": (lambda t: wave(t, 2), [2, math.pi], 2),
    "no amplitude": (lambda t: 0 * t, [3], STEADY),
    "never in step": (lambda t: wave(t, 1) + wave(t, math.sqrt(2)), [1, math.sqrt(2)], QUASIPERIODIC),
}


@pytest.mark.parametrize(("signal", "periods", "expected"), CASES.values(), ids=CASES)
def test_the_season_of_waves(signal, periods, expected):
    assert season(signal, periods=periods) == pytest.approx(expected)


def test_a_very_short_yearly_pulse_is_a_season():
    watches = [(lambda t: t, STAIR), (lambda t: t - 1e-4, STAIR)]
    assert season(lambda t: 1.0 * (t % 1 < 1e-4), periods=[1], watches=watches) == 1


@pytest.mark.parametrize(("time", "expected"), [(100.0, CHANGING), (600.0, STEADY)])
def test_nothing_is_steady_before_the_last_event(time, expected):
    watches = [(lambda t: t - 500, ONE_OFF), (lambda t: t - 500.01, ONE_OFF)]
    assert season(lambda t: 1.0 * (t > 500) * (t < 500.01), time, watches=watches, has_trend=1) == expected


def test_a_slow_trend_is_not_mistaken_for_rest_or_for_a_season():
    assert season(lambda t: 1 + 1e-8 * t, has_trend=1) == CHANGING
    assert season(lambda t: wave(t, 1) + 1e-8 * t, periods=[1], has_trend=1) == CHANGING
