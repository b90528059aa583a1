"""Compartment models: conserved totals, empty compartments that fill, and continua of equilibria."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from scanner import Model
from tests.kernel.systems import cells, label

# Births balance deaths, so the total stays what it was. Immunity wanes at the rate w.
SEIRS = Model(
    {
        "S": "mu*N - beta*S*I/N - mu*S + w*R",
        "E": "beta*S*I/N - (sigma + mu)*E",
        "I": "sigma*E - (gamma + mu)*I",
        "R": "gamma*I - (mu + w)*R",
    },
    {"mu": 0, "w": 0, "beta": 0.3, "sigma": 0.2, "gamma": 0.1},
    {"S": 990, "E": 0, "I": 10, "R": 0},
    definitions={"N": "S + E + I + R"},
)
SIRS = Model(
    {"S": "w*R - beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I - w*R"},
    {"w": 0, "beta": 0.3, "gamma": 0.1},
    {"S": 0.99, "I": 0.01, "R": 0},
)
RATIOS = np.array([0.3, 0.9, 1.1, 2, 5, 15])


@pytest.mark.parametrize(("model", "total"), [(SIRS, 1), (SEIRS, 1000)])
def test_an_outbreak_has_kermack_and_mckendricks_final_size(model, total):
    fates = cells(model, beta=0.1 * RATIOS)
    spared = -lambertw(-0.99 * RATIOS * np.exp(-RATIOS)).real / RATIOS
    assert label(fates.attractor) == ["equilibrium"] * len(RATIOS)
    assert_allclose(fates.density_mean.sel(species="S"), total * spared, rtol=2e-3)
    assert_allclose(fates.density_mean.sel(species="R"), total * (1 - spared), rtol=2e-3)
    assert (fates.density_max.sel(species="I") == 0).all()


@pytest.mark.parametrize("waning", [1e-4, 1e-2, 1])
def test_waning_immunity_makes_a_disease_endemic(waning):
    fates = cells(SIRS, beta=0.1 * RATIOS, w=waning)
    hosts = np.minimum(1 / RATIOS, 1)
    assert np.array_equal(fates.survivors, np.where(RATIOS > 1, 0b111, 0b001))
    assert_allclose(fates.density_mean[:, 0], hosts, rtol=2e-3)
    assert_allclose(fates.density_mean[:, 1], (1 - hosts) * waning / (waning + 0.1), rtol=1e-2)


@pytest.mark.parametrize("mu", [4e-5, 1e-3, 0.05])
def test_births_make_a_disease_endemic_above_the_threshold(mu):
    fates = cells(SEIRS, beta=RATIOS * (0.2 + mu) * (0.1 + mu) / 0.2, mu=mu)
    assert np.array_equal(fates.survivors, np.where(RATIOS > 1, 0b1111, 0b0001))
    assert_allclose(fates.density_mean[:, 0], 1000 * np.minimum(1 / RATIOS, 1), rtol=5e-3)
    assert_allclose(fates.density_mean.sum("species"), 1000, rtol=5e-3)


def test_an_outbreak_needs_a_seed_however_small():
    fates = cells(SEIRS, w=0.01, E=[0, 1e-30, 0], I=[0, 0, 1e-30])
    assert fates.survivors.values.tolist() == [0b0001, 0b1111, 0b1111]
    assert_allclose(fates.density_mean[:, 0], [990, 330, 330], rtol=2e-3)


@pytest.mark.parametrize("seed", [1e-6, 1e-15, 1e-100])
def test_an_outbreak_from_a_tiny_seed_keeps_the_total(seed):
    spared = -lambertw(-3 * np.exp(-3)).real / 3
    assert_allclose(cells(SIRS, S=1, I=seed).density_mean[0], [spared, 0, 1 - spared], rtol=2e-3)


def test_the_threshold_holds_for_any_rates():
    random = np.random.default_rng(6)
    mu, w = 10 ** random.uniform(-4, -1, (2, 500))
    beta, sigma, gamma = 10 ** random.uniform(-1.5, 0.3, (3, 500))
    fates = cells(SEIRS, mu=mu, w=w, beta=beta, sigma=sigma, gamma=gamma)
    endemic = beta * sigma > (sigma + mu) * (gamma + mu)
    assert np.array_equal(fates.survivors, np.where(endemic, 0b1111, 0b0001))
