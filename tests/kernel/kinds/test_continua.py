"""Continua of end states, and conserved totals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import erf, lambertw

from scanner import Model
from tests.kernel.systems import cell, cells, label, solve


def test_an_outbreak_without_its_removed_class_spares_some():
    model = Model(
        {"S": "-b*S*I", "I": "b*S*I - g*I"},
        {"b": 0.15, "g": 0.1},
        {"S": 0.999, "I": 0.001},
        roles={"prey": ["S"], "infected": ["I"]},
    )
    ratio = np.array([*np.linspace(0.1, 10, 100), 1, 30, 100])
    fates = cells(model, b=0.1 * ratio)
    assert set(label(fates.regime)) == {"disease_free"}
    spared = -lambertw(-0.999 * ratio * np.exp(-ratio)).real / ratio
    assert_allclose(fates.density_mean[:, 0], spared, rtol=3e-3)
    assert_allclose(fates.growth[:, 1], 0.1 * (ratio * spared - 1), rtol=2e-2)


def test_equal_competitors_keep_their_ratio():
    model = Model(
        {"x": "x*(r/(1 + x + y) - 1)", "y": "y*(r/(1 + x + y) - 1)"}, {"r": 3}, {"x": 0.1, "y": 0.3}
    )
    growth = np.linspace(1.1, 9, 50)
    assert_allclose(cells(model, r=growth).density_mean, np.outer(growth - 1, [0.25, 0.75]), rtol=1e-3)


def test_a_batch_culture_ends_with_its_yield():
    model = Model(
        {"R": "-v*R/(k + R)*B/Y", "B": "v*R/(k + R)*B"}, {"v": 1, "k": 0.5, "Y": 0.4}, {"R": 10, "B": 0.01}
    )
    yields = np.geomspace(1e-3, 1e6, 30)
    fates = cells(model, Y=yields)
    assert (fates.survivors == 0b10).all()
    assert_allclose(fates.density_mean[:, 1], 0.01 + 10 * yields, rtol=1e-5)


def test_a_total_with_parameters_as_weights_holds_on_cycles_too():
    model = Model(
        {"N": "-qP*U + qP*m*P + qZ*d*Z + (qP - e*qZ)*G", "P": "U - m*P - G", "Z": "e*G - d*Z"},
        {"qP": 0.15, "qZ": 0.2, "m": 0.1, "d": 0.1, "e": 0.4},
        {"N": 1, "P": 1, "Z": 0.5},
        definitions={"U": "1.2*N/(0.3 + N)*P", "G": "P*Z/(6 + P)"},
    )
    random = np.random.default_rng(1)
    start, death = random.uniform(0.3, 6, 300), random.uniform(0.02, 0.3, 300)
    fates = cells(model, N=start, d=death)
    assert set(label(fates.attractor)) == {"equilibrium", "cycle"}
    assert_allclose(fates.density_mean.values @ [1, 0.15, 0.2], start + 0.25, rtol=2e-4)


def test_totals_that_share_a_state():
    model = Model(
        {"A": "off*C - A*B", "B": "off*C - A*B", "C": "A*B - off*C"}, {"off": 1}, {"A": 3, "B": 1, "C": 0}
    )
    off = np.geomspace(1e-3, 1e3, 20)
    bound = (4 + off - np.sqrt((4 + off) ** 2 - 12)) / 2
    assert_allclose(cells(model, off=off).density_mean, np.c_[3 - bound, 1 - bound, bound], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*through zero")
@pytest.mark.parametrize("population", ["1e6", "(S + I + R + 0*V + 1e-9*V)"])
def test_a_state_stopped_at_zero_breaks_its_total(population):
    doses = "nu*heav(t - 100)*heav(400 - t)"
    new = f"0.2*S*I/{population}"
    model = Model(
        {"S": f"-{new} - {doses}", "I": f"{new} - 0.08*I", "R": "0.08*I", "V": doses},
        {"nu": 1e4},
        {"S": 999000, "I": 1000, "R": 0, "V": 0},
    )

    def rates(time, y):
        infected = 0.2 * y[0] * y[1] / (1e6 if population == "1e6" else y.sum())
        return [-infected - 1e4 * (y[0] > 0) * (100 <= time <= 400), infected - 0.08 * y[1], 0.08 * y[1]]

    removed = solve_ivp(rates, (0, 2000), [999000, 1000, 0], rtol=1e-10, atol=1e-6, max_step=5).y[2, -1]
    assert_allclose(cell(model).density_mean, [0, 0, removed, 3e6], rtol=1e-3)


def test_a_drift_along_a_line_of_near_equilibria_is_followed_to_its_end():
    model = Model({"x": "x*(1 - x - y)", "y": "y*(1 + s - x - y)"}, {"s": 0}, {"x": 0.2, "y": 0.1})
    fates = cells(model, s=[-1e-3, -1e-6, 0, 1e-6, 1e-3])
    assert fates.survivors.values.tolist() == [0b01, 0b01, 0b11, 0b10, 0b10]
    assert_allclose(fates.density_mean[2], solve(model, 50).y[:, -1], rtol=1e-4)


@pytest.mark.parametrize("period", [0.3, 3, 30])
def test_an_outbreak_under_seasons_ends_where_its_path_does(period):
    model = Model(
        {"S": "-B*S*I", "I": "B*S*I - I"},
        {"b": 2, "T": 1},
        {"S": 1, "I": 1e-3},
        definitions={"B": "b*(1 + 0.4*sin(2*pi*t/T))"},
    )
    contacts = [0.5, 1.3, 2, 4, 9]
    spared = [solve(model, 150, {"b": b, "T": period}, rtol=1e-8).y[0, -1] for b in contacts]
    fates = cells(model, b=contacts, T=period)
    assert (fates.survivors == 1).all()
    assert_allclose(fates.density_mean[:, 0], spared, rtol=1e-2)


def test_a_held_total_has_no_part_in_the_stability():
    # With S = 1 - I, the one eigenvalue is gamma - beta.
    model = Model({"S": "g*I - b*S*I", "I": "b*S*I - g*I"}, {"b": 2, "g": 1}, {"S": 0.9, "I": 0.1})
    beta = np.geomspace(1.01, 1e4, 9)
    assert_allclose(cells(model, b=beta).stability, 1 - beta, rtol=1e-3)


def test_a_small_outbreak_under_seasons_leaves_all_its_cases_recovered():
    force = "0.2*(1 + 0.1*sin(t))*S*I/(S + I + R)"
    model = Model({"S": f"-{force}", "I": f"{force} - 0.4*I", "R": "0.4*I"}, {}, {"S": 1, "I": 1e-4, "R": 0})
    seeds = np.geomspace(1e-8, 1e-2, 7)
    expected = [solve(model, 200, {"I": seed}).y[2, -1] for seed in seeds]
    assert_allclose(cells(model, I=seeds).density_mean[:, 2], expected, rtol=5e-3)


@pytest.mark.parametrize("period", [0.3, 2])
def test_a_total_that_only_a_past_cull_changed_is_kept_under_seasons(period):
    force, recovery = "b*(1 + tanh(z)/2)*S*I/(S + I + R)", "0.2*(1 + 0.1*cos(2*pi*t/T))*I"
    model = Model(
        {
            "S": f"0.2*R - {force} - 2*S*exp(-((t - 20)/0.5)^2)",
            "I": f"{force} - {recovery}",
            "R": f"{recovery} - 0.2*R",
            "z": "0.08*(2*(S/(0.4 + S) - 0.5) - z)",
        },
        {"b": 1, "T": period},
        {"S": 1, "I": 5e-3, "R": 0, "z": 0.5},
        signed=["z"],
    )
    contacts = [0.6, 1, 1.5, 2.5]
    totals = [solve(model, 30, {"b": b}, max_step=0.1).y[:3, -1].sum() for b in contacts]
    assert_allclose(cells(model, b=contacts).density_mean[:, :3].sum("species"), totals, rtol=3e-3)


def test_a_fall_that_ends_with_the_others_in_a_ratio_leaves_a_few():
    # As the outbreak ends, a trait raises the recovery above the transmission.
    model = Model(
        {"S": "-b*S*I/(S + I)", "I": "b*S*I/(S + I) - g*I", "g": "0.05*(3 - g)"},
        {"b": 1.5},
        {"S": 1, "I": 0.02, "g": 0.1},
    )
    rates = [1.2, 1.5, 1.8]
    fates = cells(model, b=rates)
    assert (fates.survivors == 0b101).all()
    assert_allclose(fates.density_mean[:, 0], [solve(model, 80, {"b": b}).y[0, -1] for b in rates], rtol=2e-3)


def test_the_tail_of_a_release_is_not_leapt_along_for_ever():
    model = Model(
        {
            "S": "w*R - 0.042*S*W",
            "I": "0.042*S*W - 0.0092*I + 0.38*exp(-((t - 300)/220)^2)/220",
            "R": "0.0092*I - w*R",
            "W": "k*(I - W)",
        },
        {"w": 0.005, "k": 0.087},
        {"S": 1, "I": 0.01, "R": 0, "W": 0},
    )
    fates = cells(model, w=np.geomspace(1e-3, 1e-2, 400), k=np.tile([0.03, 0.05, 0.07, 0.087], 100))
    total = fates.density_mean[:, :3].sum("species")
    assert_allclose(total, 1.01 + 0.19 * np.sqrt(np.pi) * (1 + erf(300 / 220)), rtol=2e-3)
