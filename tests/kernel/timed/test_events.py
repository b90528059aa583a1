import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label


def logistic(*events, **parameters):
    return Model({"N": "r*N*(1 - N)"}, {"r": 1, **parameters}, {"N": 0.5}, events=list(events))


def grown(start, time):
    return 1 / (1 + (1 / start - 1) * np.exp(-time))


HARVEST = logistic({"every": "T", "set": {"N": "(1 - E)*N"}, "count": {"catch": "E*N"}}, T=1, E=0.3)
CULL = logistic(
    {"when": "N > limit", "set": {"N": "keep*N"}, "count": {"culled": "(1 - keep)*N"}}, limit=0.8, keep=0.5
)


def test_a_pulsed_stock_persists_exactly_when_it_regrows_what_it_loses():
    random = np.random.default_rng(0)
    period, share = 10 ** random.uniform(-2, 1, 200), random.uniform(0, 1, 200) ** 2
    fates, gain = cells(HARVEST, T=period, E=share), (1 - share) * np.exp(period)
    kept = gain > 1
    assert (fates.survivors == kept).all()
    assert_allclose(fates.growth[~kept, 0], (np.log(gain) / period)[~kept], rtol=1e-4)
    peak = np.where(kept, (gain - 1) / ((1 - share) * np.expm1(period)), 0)
    assert_allclose(fates.density_max[:, 0], peak, rtol=2e-3)
    assert_allclose(fates.density_min[:, 0], (1 - share) * peak, rtol=2e-3)
    assert_allclose(fates.catch, share * peak / period, rtol=2e-3)
    assert label(fates.attractor) == np.where(kept, "cycle", "equilibrium").tolist()
    assert_allclose(fates.period[kept], period[kept])


def test_the_best_pulsed_harvest():
    best = scanner.scan(HARVEST, {"E": np.linspace(0, 1, 101)}, parameters={"T": 2}).regimes.best("catch")
    assert float(best["E"]) == pytest.approx(1 - np.exp(-1), abs=0.005)


def test_a_pulse_that_takes_nothing_or_all():
    none, everything = (cell(HARVEST, E=share) for share in (0, 1))
    assert (label(none.attractor), float(none.density_mean[0]), float(none.catch)) == (
        "equilibrium",
        pytest.approx(1),
        0,
    )
    assert (int(everything.survivors), float(everything.growth[0])) == (0, -np.inf)
    assert cell(HARVEST, N=0).growth[0] == pytest.approx(1 + np.log(0.7), rel=1e-3)


def test_pulse_vaccination_eradicates_where_the_mean_susceptibles_are_too_few():
    model = Model(
        {"S": "m - m*S - b*S*I", "I": "b*S*I - (g + m)*I"},
        {"m": 0.02, "b": 1800, "g": 100, "p": 0.5, "T": 2},
        {"S": 0.05, "I": 1e-4},
        events=[{"every": "T", "set": {"S": "(1 - p)*S"}}],
    )
    period = np.linspace(0.5, 4, 36)
    gain = np.expm1(0.02 * period)
    growth = 1800 * (1 - 0.5 * gain / (0.02 * period * (0.5 + gain))) - 100.02
    fates = cells(model, T=period)
    assert 5 < np.count_nonzero(growth < 0) < 30
    assert_allclose(fates.growth[growth < 0, 1], growth[growth < 0], rtol=1e-2)
    assert (fates.survivors[growth < 0] == 0b01).all()
    assert (fates.survivors[growth > 0] != 0b01).all()


def test_births_in_a_pulse_make_two_stages_one_species():
    model = Model(
        {"J": "-J", "A": "J/2 - A/2"},
        {"b": 1},
        {"J": 0, "A": 1},
        events=[{"every": "1", "set": {"J": "J + b*A*exp(-A)"}}],
    )
    births = np.linspace(0.2, 3, 15)
    year = np.array([[np.exp(-1), 0], [np.exp(-0.5) - np.exp(-1), np.exp(-0.5)]])
    growth = np.log([abs(np.linalg.eigvals([[1, b], [0, 1]] @ year)).max() for b in births])
    fates = cells(model, b=births)
    assert (fates.survivors == np.where(growth > 0, 0b11, 0)).all()
    assert_allclose(fates.growth[growth < 0, 1], growth[growth < 0], rtol=5e-3)


def test_a_release_comes_however_late_and_at_time_zero_too():
    model = Model(
        {"N": "N*(1 - N) - N*P", "P": "P*(2*N - 1)"},
        {"t1": 5},
        {"N": 1, "P": 0},
        events=[{"at": "t1", "set": {"P": "P + 0.01"}}],
    )
    assert cells(model, t1=[0, 5, 1e6, 1e15]).survivors.values.tolist() == [3, 3, 3, 1]
    assert scanner.integrate(model, times=[0, 1], parameters={"t1": 0}).density[0, 1] == pytest.approx(0.01)


def test_a_quota_stops_at_zero():
    model = logistic({"every": "1", "set": {"N": "N - Q"}}, Q=0.1)
    with pytest.warns(scanner.HitZeroWarning):
        fates = cells(model, Q=np.tanh(0.25) * np.array([0.99, 1.01]), N=1)  # the most that it can regrow
    assert (fates.survivors.values.tolist(), fates.hit_zero.values.tolist()) == ([1, 0], [0, 1])


def test_events_of_one_moment_act_in_their_order_and_each_reads_the_state_before_it():
    model = Model(
        {"x": "0", "y": "0"},
        {},
        {"x": 1, "y": 5},
        events=[
            {"every": "0.1", "first": "0.1", "set": {"x": "y", "y": "x"}},
            {"at": "0.3", "set": {"x": "2*x"}},
        ],
    )
    assert_allclose(scanner.integrate(model, times=[0.05, 0.1, 0.3]).density, [[1, 5], [5, 1], [10, 1]])


def test_pulses_share_a_season_with_waves_or_else_never_repeat():
    model = Model(
        {"N": "N*(1 + sin(2*pi*t)/2 - N)"}, {"T": 1}, {"N": 1}, events=[{"every": "T", "set": {"N": "0.8*N"}}]
    )
    period = np.array([0.5, 1.5, 2, np.sqrt(2)])
    fates = cells(model, T=period)
    assert_allclose(fates.period, [1, 3, 2, np.nan])
    assert_allclose(fates.density_mean[:, 0], 1 + np.log(0.8) / period, rtol=3e-3)


def test_a_triggered_cull_cycles_between_its_limit_and_what_it_leaves():
    limit, keep = (grid.ravel() for grid in np.meshgrid([0.55, 0.8, 0.999], [0.01, 0.5, 0.99]))
    fates = cells(CULL, limit=limit, keep=keep)
    period = np.log((1 / (keep * limit) - 1) / (1 / limit - 1))
    assert label(fates.attractor) == ["cycle"] * 9
    assert_allclose(fates.period, period, rtol=1e-3)
    assert_allclose([fates.density_max[:, 0], fates.density_min[:, 0]], [limit, keep * limit], rtol=1e-5)
    assert_allclose(fates.culled, (1 - keep) * limit / period, rtol=1e-3)


def test_a_trigger_that_is_never_reached_or_is_true_from_the_start_does_not_fire():
    fates = cells(CULL, limit=[1.001, 0.4])
    assert label(fates.attractor) == ["equilibrium"] * 2
    assert (fates.culled == 0).all()


def test_a_trigger_is_located_to_the_tolerance():
    first, again = np.log(4), np.log(6)
    paths = scanner.integrate(CULL, times=[first - 1e-6, first + 1e-6, first + 5.5 * again], rtol=1e-10)
    assert_allclose(
        paths.density[:, 0], [grown(0.8, -1e-6), grown(0.4, 1e-6), grown(0.4, again / 2)], rtol=1e-8
    )


def test_pinned_steps_converge_at_fifth_order_across_pulses():
    exact = 0.5
    for _ in range(5):
        exact = 0.7 * grown(exact, 3 * 0.9)
    options = {"parameters": {"r": 3, "T": 0.9}, "times": [4.5], "rtol": 1}
    errors = [
        abs(scanner.integrate(HARVEST, dt=dt, **options).density.item() - exact) for dt in (0.09, 0.045)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("bounce", [0.2, 0.5, 0.9, 0.99])
def test_bounces_that_pile_up_fail_the_cell(bounce):
    model = Model(
        {"h": "v", "v": "-1"},
        {"e": 0.5},
        {"h": 1, "v": 0},
        signed=["h", "v"],
        events=[{"when": "h < 0", "set": {"v": "-e*v"}}],
    )
    assert label(cell(model, e=bounce).failure) == "pile_up"
    assert label(scanner.integrate(model, times=[1e3], parameters={"e": bounce}).failure) == "pile_up"


def test_a_cull_that_leaves_the_state_on_its_trigger_fails_the_cell():
    assert label(cells(CULL, keep=[1 - 1e-10, 0.5]).failure) == ["pile_up", "none"]
    assert label(cell(logistic({"when": "N > 0.8", "set": {"N": "0.8"}})).failure) == "pile_up"


def test_a_delay_brings_back_each_pulse():
    # x is a staircase, so y is piecewise linear.
    model = Model(
        {"x": "0", "y": "x(t - tau)"},
        {"tau": 0.35},
        {"x": 1, "y": 1},
        events=[{"every": "1", "set": {"x": "2*x"}}],
    )
    tau = np.array([0, 1e-3, 0.35, 1, 2.5])
    exact = [1 + sum(2.0**k * np.clip(5.7 - lag - k, 0, 1) for k in range(6)) + lag for lag in tau]
    assert_allclose(scanner.integrate(model, {"tau": tau}, times=[5.7]).density[:, 0, 1], exact, rtol=1e-7)


def test_a_pulsed_stock_with_a_delay_keeps_its_mean():
    model = Model(
        {"N": "N*(1 - N(t - tau))"},
        {"tau": 0.5, "E": 0.3},
        {"N": 1},
        events=[{"every": "1", "set": {"N": "(1 - E)*N"}}],
    )
    share, tau = np.array([0.1, 0.3, 0.6, 0.7]), np.array([0.5, 1.3, 4, 1])
    assert_allclose(
        cells(model, E=share, tau=tau).density_mean[:, 0], np.maximum(1 + np.log(1 - share), 0), rtol=5e-3
    )


def test_two_events_on_one_condition_both_fire():
    halve = {"when": "N > 0.8", "set": {"N": "N/2"}}
    assert cell(logistic(halve, halve)).density_min[0] == pytest.approx(0.2, rel=1e-5)


def test_a_trigger_that_leaves_the_same_state_each_time_is_no_cycle_for_that():
    model = Model(
        {"x": "x*(1 - x(t - 2.2))"},
        {},
        {"x": 0.5},
        events=[{"when": "x > 1.5", "set": {"x": "x/2"}, "count": {"culls": "1"}}],
    )
    fate = cell(model)
    path = scanner.integrate(model, times=np.arange(500, 8000, 0.05)).density.values[:, 0]
    assert fate.density_mean[0] == pytest.approx(path.mean(), rel=0.02)
    assert fate.culls == pytest.approx(np.count_nonzero(np.diff(path) < -0.5) / 7500, rel=0.05)


@pytest.mark.parametrize("condition", ["(y < 10) & (N > K/2)", "(y < 10) | (N > 2*K)"])
def test_each_part_of_a_compound_trigger_has_its_own_units(condition):
    model = Model(
        {"N": "N*(1 - N/K)", "y": "-y"},
        {"K": 1},
        {"N": 1, "y": 100},
        events=[{"when": condition, "set": {"y": "y + 500"}}],
    )
    sizes = [1, 1e7, 1e12]
    assert_allclose(cells(model, K=sizes, N=sizes).period, np.log(51), rtol=1e-4)


def test_the_mean_of_a_dose_that_is_gone_long_before_the_next():
    events = [{"every": "T", "set": {"y": "y + 5"}}]
    model = Model({"y": "-y"}, {"T": 1}, {"y": 1}, outputs={"square": "y^2"}, events=events)
    period = np.array([20, 200, 1000])
    fates = cells(model, T=period)
    assert_allclose([fates.density_mean[:, 0], fates.square], [5 / period, 12.5 / period], rtol=1e-2)


def test_a_trigger_on_the_ratio_of_two_falling_states_is_waited_for():
    events = [{"when": "y < 1e-3*N", "set": {"N": "1", "y": "1"}}]
    fate = cell(Model({"N": "-N", "y": "-1.01*y"}, {}, {"N": 1, "y": 1}, events=events))
    assert fate.period == pytest.approx(100 * np.log(1e3), rel=1e-3)


def test_a_trigger_on_the_time_alone_comes_once():
    fate = cell(logistic({"when": "t > 50", "set": {"N": "0"}}))
    assert (label(fate.attractor), fate.survivors) == ("equilibrium", 0)


def test_a_trigger_between_a_rare_state_and_its_equilibrium_is_not_passed_over():
    model = Model(
        {"S": "0.05*R - 3*S*I", "I": "3*S*I - I", "R": "I - 0.05*R"},
        {"L": 0.0227, "p": 0.5},
        {"S": 0.6, "I": 0.001, "R": 0.399},
        events=["when I > L: S = (1 - p)*S, R = R + p*S"],
    )
    fates = scanner.scan(model, points={"p": np.linspace(0.49, 0.52, 12)})
    assert (fates.attractor == 1).all()
    assert (scanner.audit(fates).outcome == "confirmed").all()
