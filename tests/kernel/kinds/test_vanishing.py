"""Densities that vanish, alone, in stages or in a ratio, and that come back from very deep troughs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import scanner
from scanner import Model
from tests.kernel.systems import cell, cells, label, solve


@pytest.mark.parametrize(
    "response", ["(N/P)^2/(1 + (N/P)^2)", "1 - 1/(1 + (N/P)^2)", "tanh(N/P)", "1 - exp(-N/P)", "min(N/P, 1)"]
)
def test_a_predator_that_cannot_live_on_full_rations_leaves_its_prey(response):
    model = Model(
        {"N": "r*N*(1 - N) - g*P", "P": "0.5*g*P - d*P"},
        {"r": 2, "d": 0.6},
        {"N": 1, "P": 0.5},
        definitions={"g": response},
    )
    fates = scanner.scan(model, {"r": np.linspace(1.1, 3, 10), "d": np.linspace(0.51, 1.5, 10)})
    assert (fates.survivors == 0b01).all()
    assert_allclose(fates.density_mean[..., 0], 1, rtol=1e-5)
    assert_allclose(fates.growth[..., 1], np.tile(0.5 - fates.d.values, (10, 1)), rtol=1e-4)


def test_a_ratio_that_grows_without_bound_in_a_trajectory():
    model = Model({"T": "-5*T", "C": "T - 0.1*C + T*(C/T)^3/(1 + (C/T)^3)"}, {}, {"T": 1, "C": 1})
    times = np.array([10, 20, 40, 80, 160, 3000])
    path = scanner.integrate(model, times=times).density.values[:, 1]
    assert_allclose(path, solve(model, 10).y[1, -1] * np.exp(-0.1 * (times - 10)), rtol=1e-6)


@pytest.mark.parametrize("seed", [0, 1e-3])
def test_lost_stages_have_the_invasion_rate_of_their_group(seed):
    model = Model(
        {"S": "0.01*(1 - S) - b*S*I", "E": "b*S*I - 0.21*E", "I": "0.2*E - 0.11*I", "R": "0.1*I - R/2"},
        {"b": 0.1},
        {"S": 0.9, "E": 0, "I": seed, "R": 0},
    )
    contact = np.array([0.01, 0.1, 0.115, *([] if seed else [0.5])])
    fates = cells(model, b=contact)
    rate = -0.16 + np.sqrt(0.05**2 + 0.2 * contact)
    assert (fates.survivors == 1).all()
    assert_allclose(fates.growth[:, 1:], np.c_[rate, rate, rate], rtol=1e-4)


@pytest.mark.parametrize("seed", [0, 1e-3])
def test_lost_stages_have_their_floquet_exponent_on_a_cycle(seed):
    model = Model(
        {
            "S": "S*(1 - S/4) - S*P/(1 + S) - b*S*I",
            "P": "P*(S/(1 + S) - 0.4)",
            "E": "b*S*I - 1.1*E",
            "I": "E - 0.8*I",
        },
        {"b": 0.3},
        {"S": 1, "P": 1, "E": 0, "I": seed},
    )
    contact = [0.1, 0.5, *([] if seed else [2])]
    for b, fate in zip(contact, cells(model, b=contact).growth.values, strict=True):

        def rates(time, y, b=b):  # the last two are ln(E/I) and ln I
            prey, predator, ratio = y[0], y[1], np.exp(y[2])
            residents = [prey * (1 - prey / 4 - predator / (1 + prey)), predator * (prey / (1 + prey) - 0.4)]
            return [*residents, b * prey / ratio - 0.3 - ratio, ratio - 0.8]

        run = solve_ivp(rates, (0, 400), [1, 1, 0, 0], rtol=1e-9, atol=1e-12, events=lambda t, y: y[0] - 1)
        rate = (run.y_events[0][-1, 3] - run.y_events[0][-3, 3]) / (run.t_events[0][-1] - run.t_events[0][-3])
        assert_allclose(fate[2:], rate, rtol=3e-3)


def test_a_disease_under_school_terms_is_lost_just_below_its_threshold():
    model = Model(
        {"S": "m*(1 - p - S) - B*S*I", "E": "B*S*I - (0.125 + m)*E", "I": "0.125*E - (1/14 + m)*I"},
        {"m": 1 / 18250, "p": 0.96, "a": 0.25},
        {"S": 0.06, "E": 4e-4, "I": 7e-4},
        definitions={"B": "17/14*(1 + a*(2*heav(mod(t, 365) - 92) - 1))"},
    )
    fates = scanner.scan(model, {"p": np.linspace(0.955, 0.999, 8), "a": np.linspace(0.02, 0.3, 5)})
    assert (fates.survivors == 1).all() and (fates.attractor == 0).all()
    assert_allclose(fates.density_mean[..., 0].T, np.tile(1 - fates.p.values, (5, 1)), rtol=1e-3)


@pytest.mark.filterwarnings("ignore:.*through zero")
def test_a_host_reaches_zero_under_its_parasite():
    model = Model(
        {
            "H": "(0.75 - h)*H - 0.003*H^2 - 0.0008*P",
            "P": "0.11*W*H - (2.0503 + h + 0.003*H)*P - 0.0006*P^2/H",
            "W": "lam*P - 10*W - 0.11*W*H",
        },
        {"h": 0.2379, "lam": 16.4429},
        {"H": 50, "P": 5000, "W": 1000},
    )
    fate = cell(model)
    assert label(fate.regime) == "extinction"
    assert_allclose(scanner.integrate(model, times=[1000]).density, 0, atol=1e-100)


def test_neutral_cycles_with_deep_troughs_keep_their_period():
    # By DOP853 on log densities, at a tolerance of 1e-12.
    model = Model({"x": "0.1*x - 0.02*x*y", "y": "d*x*y - 3*y"}, {"d": 3}, {"x": 40, "y": 9})
    assert_allclose(cells(model, d=[1.5, 2, 2.5, 3]).period, [202.675, 269.405, 336.127, 402.841], rtol=2e-3)
    gains = np.linspace(0.2, 8, 100)
    fates = cells(model, d=gains)
    peak = fates.density_max.values[:, 0]  # reached where y = 5
    first_integral = 40 * gains - 3 * np.log(40) + 0.18 - 0.1 * np.log(9)
    assert_allclose(gains * peak - 3 * np.log(peak) + 0.1 - 0.1 * np.log(5), first_integral, rtol=3e-3)


def test_a_tumour_returns_from_27000_levels_down():
    model = Model(
        {
            "E": "0.00785579*T - 0.03*E + 0.1245*E*L/(2e7 + L) + 218.372",
            "T": "0.18*T*(1 - 1e-9*T) - E*T/(1e5 + T)",
            "L": "5*E*T/(1000 + T) - 10*L",
        },
        {},
        {"E": 1e4, "T": 1e4, "L": 1e3},
    )
    fate = cell(model)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "cycle")
    # Each outbreak starts from a tiny tumour, with the effectors at rest.
    start = {"E": 218.372 / 0.03, "T": 1e-6, "L": 0}
    outbreak = solve(model, 320, start, method="LSODA", rtol=1e-9, t_eval=np.arange(0, 320, 0.002))
    assert_allclose(fate.density_max[1], outbreak.y[1].max(), rtol=1e-3)


def test_an_inflow_revives_a_state_from_any_depth():
    model = Model({"x": "heav(t - t1) - x", "y": "x - y"}, {"t1": 1}, {"x": 1, "y": 1})
    assert_allclose(cells(model, t1=[10, 200, 1e3, 1e5]).density_mean, 1, rtol=1e-5)


@pytest.mark.parametrize("share", ["B/(A + B)", "(B + A/2)/(A + B)"])
def test_a_group_that_is_not_there_infects_nobody(share):
    model = Model(
        {"S": "0.01*(1 - S) - f*S", "I": "f*S - 0.11*I", "A": "0.01*(n - A) - f*A", "B": "f*A - 0.11*B"},
        {"n": 0},
        {"S": 0.99, "I": 0.01, "A": 0, "B": 0},
        definitions={"f": f"0.05*I + 0.05*{share}"},
    )
    assert_allclose(cell(model).density_mean, [1, 0, 0, 0])


@pytest.mark.filterwarnings("ignore::scanner.HitZeroWarning")
def test_a_stage_that_a_passing_quota_has_emptied_is_refilled_by_the_others():
    model = Model(
        {
            "A": "m*J - 0.2*A - 2*heav(t - 40)*heav(43 - t)",
            "J": "1.2*A*exp(-A) - (0.2 + m)*J",
            "H": "100*(A - H)",
        },
        {"m": 0.4},
        {"A": 0.5, "J": 0, "H": 0},
    )
    maturing = np.linspace(0.1, 1.5, 60)
    fates = cells(model, m=maturing)
    assert (fates.hit_zero & 1).any()
    assert_allclose(fates.density_mean[:, 0], np.log(6 * maturing / (0.2 + maturing)), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::scanner.HitZeroWarning")
def test_an_empty_stage_is_refilled_once_the_one_that_drains_it_has_faded():
    model = Model(
        {"A": "0.1*J - 0.2*A - 5*P", "J": "2*A*exp(-A) - 0.12*J", "P": "-d*P"},
        {"d": 0.13},
        {"A": 0.1, "J": 0.1, "P": 10},
    )
    assert_allclose(cells(model, d=[0.15, 0.2, 0.3]).density_mean[:, 0], np.log(0.2 / 0.024), rtol=1e-4)


def test_a_stage_fed_by_a_product_of_states_that_vanish_in_a_ratio_goes_with_them():
    model = Model(
        {"N": "N*(0.5 - N) - 1.3*N*P/(N + 0.3*P)", "P": "0.65*N*P/(N + 0.3*P) - 0.27*P", "G": "N*P - k*G"},
        {"k": 100},
        {"N": 0.4, "P": 0.4, "G": 0},
    )
    assert solve(model, 100, {"k": 3}).y[:, -1].max() < 1e-10
    fates = cells(model, k=[3, 100, 1e5])
    assert (label(fates.attractor), fates.survivors.values.tolist()) == (["equilibrium"] * 3, [0] * 3)


def test_an_output_loses_the_part_of_a_fading_state_that_moves_no_other():
    model = Model(
        {"x": "x*(1 + 0.5*sin(t) - x)", "y": "-d*y"}, {"d": 0.01}, {"x": 1, "y": 1}, outputs={"both": "x + y"}
    )
    assert_allclose(cells(model, d=[1e-3, 1e-2, 0.1])["both"], 1, rtol=1e-3)


def test_an_output_with_no_limit_as_a_state_fades_holds_up_no_verdict():
    model = Model(
        {"x": "x*(1 + 0.5*sin(t) - x)", "y": "-d*y"},
        {"d": 0.1},
        {"x": 1, "y": 1},
        outputs={"depth": "log(y)"},
    )
    fates = cells(model, {"t_max": 1e4}, d=[0.01, 0.1, 1])
    assert (fates.survivors == 0b01).all() and (fates.depth == -np.inf).all()


def test_a_cycle_with_a_deep_dive_of_bounded_depth_is_no_extinction():
    # DOP853 puts the end of these cycles between m = 0.9690 and 0.9693.
    start = {"u": 0.017518, "v": 0.029921, "w": 0.0008475}
    fates = cells(scanner.load_model("divya2021"), m=np.linspace(0.9688, 0.969, 200), h1=0.2, **start)
    assert (fates.survivors == 0b111).all()
