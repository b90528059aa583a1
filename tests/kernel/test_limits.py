"""Very rare species, very slow change, the user's options, and cells that cannot be run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from scanner import Model
from tests.kernel.systems import (
    ENDEMIC,
    HASTINGS_POWELL,
    LOGISTIC,
    ROSENZWEIG_MACARTHUR,
    RUNAWAY,
    cell,
    cells,
    label,
)

# A predator-prey cycle, a state that follows the prey at the rate `fast`, and a root that may be imaginary.
AWKWARD = Model(
    {"N": "N*(1 - N/4) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.4)", "F": "fast*(N - F) + F*sqrt(top - N)/100"},
    {"fast": 1, "top": 10},
    {"N": 1, "P": 1, "F": 1},
)


@pytest.mark.parametrize("mu", [4e-6, 1e-6])
def test_an_infection_returns_from_below_1e_minus_1000(mu):
    # The trough is about 10^(-0.0043/mu), as the hosts take 1/mu to be replaced.
    fate, hosts = cell(ENDEMIC, mu=mu), (0.1 + mu) / 0.005
    assert label(fate.regime) == "coexistence"
    assert_allclose(fate.density_mean, [hosts, mu * (100 - hosts) / (0.1 + mu)], rtol=1e-5)


def test_a_cycle_through_1e_minus_1000_persists():
    # At K = 15 the prey falls to 1e-16, and the exponent grows in proportion to K.
    fates = cells(ROSENZWEIG_MACARTHUR, K=[300, 1000, 2000])
    assert label(fates.regime) == ["coexistence"] * 3
    assert label(fates.attractor) == ["cycle"] * 3
    assert_allclose(fates.density_max[:, 0], [300, 1000, 2000], rtol=1e-3)
    assert (fates.density_min[1:, 0] < 1e-300).all()


@pytest.mark.parametrize("margin", [1e-2, 1e-4, 1e-6, 1e-8])
def test_slow_decay_is_loss_and_slow_growth_is_persistence(margin):
    # At K = 1 the predator's invasion rate is 0.625 - d.
    fates = cells(ROSENZWEIG_MACARTHUR, K=1, d=[0.625 + margin, 0.625 - margin])
    assert fates.survivors.values.tolist() == [0b01, 0b11]
    assert_allclose(fates.growth[0, 1], -margin, rtol=1e-3)


def test_a_rare_invader_is_waited_for():
    fates = cells(ROSENZWEIG_MACARTHUR, K=1, d=0.6, P=[1e-10, 1e-100, 1e-300, 5e-324, 0])
    assert fates.survivors.values.tolist() == [0b11] * 4 + [0b01]


def test_the_cutoff_acts_on_the_troughs_of_a_cycle():
    # The prey's trough on the cycle is 2.886e-16, and the predator starves without it.
    assert label(cell(ROSENZWEIG_MACARTHUR, {"extinct_below": 1e-17}).regime) == "coexistence"
    assert label(cell(ROSENZWEIG_MACARTHUR, {"extinct_below": 1e-14}).regime) == "extinction"


def test_the_cutoff_acts_on_a_passing_trough():
    # The infection falls once to 10^-110.72.
    assert cell(ENDEMIC, {"extinct_below": 1e-112}).survivors == 0b11
    fate = cell(ENDEMIC, {"extinct_below": 1e-110})
    assert_allclose(fate.density_mean, [100, 0], rtol=1e-6)


def test_the_cutoff_acts_on_starts_and_equilibria():
    fates = cells(LOGISTIC, {"extinct_below": 0.1}, x=[0.09, 0.11, 1, 1], K=[1, 1, 0.099, 0.101])
    assert fates.survivors.values.tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("model", "t_max"), [(ENDEMIC, 5000), (ROSENZWEIG_MACARTHUR, 50), (HASTINGS_POWELL, 300)]
)
def test_without_evidence_by_t_max_a_cell_is_undecided(model, t_max):
    fate = cell(model, {"t_max": t_max})
    assert (label(fate.regime), label(fate.attractor)) == ("undecided", "unknown")
    assert (label(fate.failure), fate.survivors) == ("none", 0)
    assert fate.density_mean.isnull().all()
    assert_allclose(fate.time_simulated, t_max)


def test_a_pinned_step_gives_the_same_verdicts():
    # The predator invades at K = 8/17, and cycles begin at K = 33/17.
    fates = cells(ROSENZWEIG_MACARTHUR, {"dt": 0.02}, K=[0.4, 1, 1.9, 2, 15])
    assert fates.survivors.values.tolist() == [0b01] + [0b11] * 4
    assert label(fates.attractor) == ["equilibrium"] * 3 + ["cycle"] * 2
    assert (fates.step_size == 0.02).all()
    assert_allclose(fates.period[-1], 83.5827, rtol=1e-4)


def test_a_pinned_step_fails_only_the_cells_for_which_it_is_too_long():
    fates = cells(LOGISTIC, {"dt": 0.1}, r=[1, 100, 0.5])
    assert label(fates.failure) == ["none", "step_error", "none"]


def test_growth_without_bound_fails_however_slow():
    fates = cells(RUNAWAY, r=[0, 1, 1e-3, -1], a=[1e-3, 0, 0, 2])
    assert label(fates.failure) == ["blow_up"] * 4


def test_non_finite_cells_fail_alone():
    fates = cells(AWKWARD, fast=[1, 1e12, 1, 1, 1], top=[10, 10, -1, 2, 10])
    assert label(fates.failure) == ["none", "none", "not_finite", "not_finite", "none"]
    assert label(fates.regime) == ["coexistence", "coexistence", "failed", "failed", "coexistence"]
    assert fates.density_mean[2:4].isnull().all()
    alone = cell(AWKWARD)
    for variable in alone.data_vars:
        np.testing.assert_array_equal(fates[variable][-1], alone[variable])


def test_a_fast_follower_does_not_change_the_cycle():
    fates = cells(AWKWARD, fast=[1, 30, 1000])
    assert label(fates.attractor) == ["cycle"] * 3
    assert_allclose(fates.period, fates.period[0].item(), rtol=1e-3)


def test_a_trajectory_that_needs_too_many_steps_ends_in_bounded_time():
    paths = scanner.integrate(ROSENZWEIG_MACARTHUR, {"K": [1, 15]}, times=[1e12])
    assert label(paths.failure) == ["none", "stiff"]


@pytest.mark.parametrize("density", [1e-12, 1, 1e12])
@pytest.mark.parametrize("pace", [1e-5, 1, 1e6])
def test_units_do_not_matter(pace, density):
    rates = {"r": 0.8 * pace, "a": 2.5 * pace, "d": 0.4 * pace}
    sizes = {"K": density * np.array([0.4, 1, 15]), "b": density, "N": density, "P": density}
    fates = cells(ROSENZWEIG_MACARTHUR, **rates, **sizes)
    assert fates.survivors.values.tolist() == [0b01, 0b11, 0b11]
    assert_allclose(fates.density_max[:, 0] / density, [0.4, 8 / 17, 14.9986], rtol=1e-3)
    assert_allclose(fates.period * pace, [np.nan, np.nan, 83.5827], rtol=1e-3)


def test_a_source_fills_an_empty_state():
    model = Model({"x": "m - x - x^2"}, {"m": 2}, {"x": 0})
    fates = cells(model, m=[0, 2, 2, 2, 1e-30], x=[0, 0, 1e-300, 1e-20, 0])
    assert_allclose(fates.density_mean[:, 0], [0, 1, 1, 1, 1e-30], rtol=1e-5)


@pytest.mark.parametrize("decay", [1e-5, 1e-3, 1, 300, 1000])
def test_a_state_that_is_fed_by_a_cycle_persists(decay):
    model = Model(
        {"S": "S*(1 - (S + I)/10 - I/2)", "I": "I*(S/2 - 0.5 - P/(1 + I))", "P": "P*(I/(1 + I) - 0.3)"}
        | {"D": "I/2 - k*D"},
        {"k": 1},
        {"S": 1, "I": 0.1, "P": 0.1, "D": 0},
    )
    fate = cell(model, k=decay)
    assert (label(fate.regime), label(fate.attractor)) == ("coexistence", "cycle")
    assert_allclose(decay * fate.density_mean[3], fate.density_mean[1] / 2, rtol=1e-2)  # out equals in


def test_a_sink_is_stocked_from_its_source():
    model = Model({"x": "x*(0.5 - x)", "y": "0.01*x - s*y"}, {"s": 1}, {"x": 0.2, "y": 0})
    deaths = np.geomspace(0.01, 1000, 16)
    assert_allclose(cells(model, s=deaths).density_mean[:, 1], 0.005 / deaths, rtol=1e-4)
    paths = scanner.integrate(model, {"s": deaths}, times=[1], initial={"x": 0.5})
    assert_allclose(paths.density[:, 0, 1], -0.005 / deaths * np.expm1(-deaths), rtol=1e-6)
