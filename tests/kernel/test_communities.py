"""Textbook communities, whose fates follow from algebra or from the literature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model
from tests.kernel.systems import HASTINGS_POWELL, LOTKA_VOLTERRA, ROSENZWEIG_MACARTHUR, cells, label

# Two competitors when z starts at zero; May and Leonard's three when r = 1.
COMPETITION = Model(
    {"x": "x*(1 - x - a*y - b*z)", "y": "r*y*(1 - y - a*z - b*x)", "z": "z*(1 - z - a*x - b*y)"},
    {"a": 0.8, "b": 1.3, "r": 1},
    {"x": 0.6, "y": 0.3, "z": 0.1},
)


def test_the_paradox_of_enrichment():
    random = np.random.default_rng(3)
    capacity, death = 10 ** random.uniform(-1, 1.5, 2000), random.uniform(0.05, 1.2, 2000)
    break_even = death / (1.25 - death)
    fates = cells(ROSENZWEIG_MACARTHUR, K=capacity, d=death)
    assert np.array_equal(fates.survivors, np.where(capacity > break_even, 0b11, 0b01))
    assert label(fates.attractor) == np.where(capacity > 1 + 2 * break_even, "cycle", "equilibrium").tolist()


@pytest.mark.parametrize("margin", [1e-2, 1e-3, 1e-4])
def test_both_sides_of_a_hopf_point(margin):
    fates = cells(ROSENZWEIG_MACARTHUR, K=33 / 17 * np.array([1 - margin, 1 + margin]))
    assert label(fates.attractor) == ["equilibrium", "cycle"]


def test_every_neutral_cycle_keeps_its_first_integral():
    random = np.random.default_rng(4)
    prey, predator = 10 ** random.uniform(-1, 2, (2, 200))
    fates = cells(LOTKA_VOLTERRA, R=prey, C=predator)
    assert set(label(fates.regime)) == {"coexistence"}
    assert set(label(fates.attractor)) == {"cycle"}
    integral = 0.2 * prey - 0.6 * np.log(prey) + 0.5 * predator - 2 * np.log(predator)
    peak = fates.density_max.values[:, 0]  # reached where C = 4
    assert_allclose(0.2 * peak - 0.6 * np.log(peak) + 2 - 2 * np.log(4), integral, rtol=5e-3, atol=1e-3)


def test_two_competitors_follow_gauses_rules():
    random = np.random.default_rng(5)
    a, b = random.uniform(0.3, 1, 900), random.uniform(0.3, 1.7, 900)
    fates = cells(COMPETITION, a=a, b=b, r=10 ** random.uniform(-2, 1, 900), z=0)
    assert np.array_equal(fates.survivors, np.where(b < 1, 0b11, 0b01))
    assert_allclose(fates.density_mean[:, 0], np.where(b < 1, (1 - a) / (1 - a * b), 1), rtol=1e-4)


def test_founder_control_splits_at_the_separatrix():
    # With equal growth rates the separatrix is the line (a - 1)*y = (b - 1)*x.
    lead = np.array([-0.5, -1e-2, -1e-4, 1e-4, 1e-2, 0.5])
    for size in (1e-6, 0.3, 5):
        fates = cells(COMPETITION, a=1.5, b=2, x=size * (1 + lead), y=2 * size, z=0)
        assert np.array_equal(fates.survivors, np.where(lead > 0, 0b01, 0b10))


def test_three_competitors_in_a_ring():
    # May and Leonard (1975): a focus for a + b < 2, neutral cycles at 2, and ever slower takeovers beyond.
    fates = cells(COMPETITION, b=[1.1, 1.19, 1.2, 1.3, 2])
    assert label(fates.attractor)[:3] == ["equilibrium", "equilibrium", "cycle"]
    assert_allclose(fates.density_mean[:3, 0], 1 / (1.8 + fates.b[:3]), rtol=1e-3)
    assert set(label(fates.regime)[3:]) <= {"coexistence", "undecided"}  # each of them always returns


def test_the_food_chains_road_to_chaos():
    # Hastings and Powell (1991): rest at b1 = 2, a cycle soon after, and the teacup at 3.
    fates = cells(HASTINGS_POWELL, b1=[2, 2.2, 3])
    assert label(fates.regime) == ["coexistence"] * 3
    assert label(fates.attractor) == ["equilibrium", "cycle", "irregular"]
    assert np.sign(fates.stability).values.tolist() == [-1, -1, 1]


def test_predator_and_prey_vanish_together_under_ratio_dependence():
    model = Model(
        {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(e*x/(x + y) - d)"},
        {"a": 1, "e": 1, "d": 0.5},
        {"x": 0.5, "y": 0.1},
    )
    # The prey's equilibrium is 1 - a*(1 - d/e), and the predator needs e > d.
    fates = cells(model, a=[0.5, 1.2, 2.1, 5, 5], d=[0.5, 0.5, 0.5, 0.5, 1.1])
    assert fates.survivors.values.tolist() == [0b11, 0b11, 0, 0, 0b01]
    assert_allclose(fates.density_mean[:, 0], [0.75, 0.4, 0, 0, 1], rtol=1e-5)


def test_of_many_consumers_the_most_frugal_wins():
    deaths = {f"d{k}": 0.2 + 0.01 * k for k in range(29)}
    uptake = " + ".join(f"x{k}" for k in range(29))
    model = Model(
        {"R": f"1 - R - R*({uptake})"} | {f"x{k}": f"x{k}*(R - d{k})" for k in range(29)},
        deaths,
        {"R": 1} | {f"x{k}": 0.01 for k in range(29)},
    )
    fates = cells(model, d0=[0.2, 0.3, 0.3], d28=[0.5, 0.5, 0.209])
    assert fates.survivors.values.tolist() == [1 | 2 << winner for winner in (0, 1, 28)]
    assert_allclose(fates.density_mean[:, 0], [0.2, 0.21, 0.209], rtol=1e-6)


def test_a_slow_predator_never_cycles_without_its_prey():
    random = np.random.default_rng(7)
    growth, attack = 10 ** random.uniform(-1.5, 0, 1000), 10 ** random.uniform(0.3, 1, 1000)
    capacity, death = 10 ** random.uniform(0.1, 1.3, 1000), 10 ** random.uniform(-2.3, -1.5, 1000)
    fates = cells(ROSENZWEIG_MACARTHUR, r=growth, a=attack, K=capacity, d=death)
    assert set(label(fates.regime)) == {"coexistence"}
    assert np.mean(np.array(label(fates.attractor)) == "cycle") >= 0.99  # a plane has no room for chaos
