import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanner import Model, ScannerError, equilibria, thresholds


def model(equations, parameters=None, initial=None, **more):
    return Model(equations, parameters or {}, initial or dict.fromkeys(equations, 0.5), **more)


def test_predator_and_prey_by_algebra():
    found = equilibria(model({"N": "N*(1 - N/4) - N*P", "P": "N*P/2 - P"}))
    assert_allclose(found.density, [[0, 0], [4, 0], [2, 0.5]], atol=1e-13)
    assert found.stable.values.tolist() == [False, False, True]
    assert found.present.values.tolist() == ["none", "N", "N, P"]
    assert_allclose(found.invasion_rate, [[1, -1], [np.nan, 1], [np.nan, np.nan]])
    assert_allclose(found.eigenvalues[2], -0.25 + np.array([1j, -1j]) * np.sqrt(7) / 4)
    assert np.isnan(found.reproduction_number).all()
    assert all("long_name" in variable.attrs for variable in found.data_vars.values())


@pytest.mark.parametrize(("size", "seed"), [(2, 0), (3, 1), (4, 2), (5, 3), (7, 4)])
def test_every_equilibrium_of_a_random_community_whatever_the_units(size, seed):
    random = np.random.default_rng(seed)
    effects = np.round(np.eye(size) + random.uniform(-0.3, 1.2, (size, size)), 3)
    growth = np.round(random.uniform(0.5, 1.5, size), 3)
    units = random.integers(-6, 10, size)
    losses = [" + ".join(f"({a})*x{j}/1e{units[j]}" for j, a in enumerate(row)) for row in effects]
    found = equilibria(model({f"x{i}": f"x{i}*({growth[i]} - ({losses[i]}))" for i in range(size)}))
    expected = {}
    for face in map(np.array, itertools.product([False, True], repeat=size)):
        living = np.linalg.solve(effects[face][:, face], growth[face])
        if (living > 0).all():
            expected[face.tobytes()] = living * 10.0 ** units[face]
    assert found.sizes["equilibrium"] == len(expected)
    for density in found.density.values:
        assert_allclose(density[density > 0], expected[(density > 0).tobytes()], rtol=1e-9)


def test_several_equilibria_of_one_set_of_survivors():
    found = equilibria(model({"x": "x*(1 - x/10)/2 - x^2/(1 + x^2)"}))
    assert_allclose(found.density[:, 0], [0, 4 - np.sqrt(11), 2, 4 + np.sqrt(11)])
    assert found.stable.values.tolist() == [False, True, False, True]


def test_a_constant_quota_has_two_equilibria_then_one_then_none():
    fishery = model({"x": "x*(1 - x) - H"}, {"H": 0.16})
    assert_allclose(equilibria(fishery).density[:, 0], [0.2, 0.8])
    on_the_fold = equilibria(fishery, parameters={"H": 0.25})
    assert_allclose(on_the_fold.density[:, 0], [0.5], atol=1e-7)
    assert on_the_fold.stability.item() == "neutral"
    assert equilibria(fishery, parameters={"H": 0.3}).density.shape == (0, 1)


def test_an_inflow_and_a_rare_infection():
    mu = 1 / 25550
    rates = {"S": "mu*(1e7 - S) - 0.5*S*I/1e7", "I": "0.5*S*I/1e7 - (0.1 + mu)*I", "R": "0.1*I - mu*R"}
    found = equilibria(model(rates, {"mu": mu}))
    healthy = 1e7 * (0.1 + mu) / 0.5
    ill = mu * (1e7 - healthy) / (0.1 + mu)
    assert_allclose(found.density, [[1e7, 0, 0], [healthy, ill, 0.1 * ill / mu]], rtol=1e-10)
    assert found.stable.values.tolist() == [False, True]


def test_a_conserved_total_is_taken_from_the_start():
    sis = model({"S": "I - 4*S*I/(S + I)", "I": "4*S*I/(S + I) - I"}, initial={"S": 99, "I": 1})
    found = equilibria(sis)
    assert_allclose(found.density, [[100, 0], [25, 75]])
    assert found.stable.values.tolist() == [False, True]
    assert_allclose(found.eigenvalues, [[3, 0], [0, -3]], atol=1e-12)
    assert "conserve" in found.attrs["notes"]
    assert_allclose(equilibria(sis, initial={"S": 7}).density[1], [2, 6])


def test_a_continuum_is_one_flagged_point():
    found = equilibria(model({"x": "x*(1 - x - y)", "y": "2*y*(1 - x - y)"}))
    line = found.isel(equilibrium=~found.isolated.values)
    assert line.sizes["equilibrium"] == 1
    assert_allclose(line.density.sum(), 1)
    assert line.stability.item() == "neutral"


def test_a_centre_is_not_stable():
    found = equilibria(model({"R": "2*R - R*C/2", "C": "R*C/5 - 0.6*C"}))
    assert found.stability.values.tolist() == ["unstable", "neutral"]
    assert not found.stable.any()


def test_no_phantom_equilibrium_exactly_on_a_threshold():
    found = equilibria(model({"x": "x*(1 - x) - h*x"}, {"h": 1}))
    assert found.density.values.tolist() == [[0]]
    assert found.stability.item() == "neutral"


@pytest.mark.parametrize(
    ("rate", "root"),
    [
        ("x*log(1e9/x) - x/5", 1e9 * np.exp(-0.2)),
        ("x*(3*exp(-x) - 1)", np.log(3)),
        ("x*(1 - (x/7)^2.516)", 7),
        ("x*(1 - x) - min(0.16, x/2)", 0.8),
        ("x*(1 - abs(x - 1))", 2),
        ("x*(2 - x - heav(x - 0.5))", 1),
        ("x*(floor(x/10) + 3*erf(1) - 3*erf(x))*max(1, x, 2)", 1),
    ],
)
def test_terms_that_are_not_polynomials(rate, root):
    found = equilibria(model({"x": rate}))
    assert np.isclose(found.density[found.stable.values], root, rtol=1e-10, atol=0).sum() == 1


@pytest.mark.parametrize(("attack", "stability"), [(1.2, "unstable"), (1.8, "sector")])
def test_the_origin_of_a_ratio_dependent_model(attack, stability):
    # With predators in the majority, the prey falls faster than they do if attack > 1.5.
    origin = equilibria(model({"N": f"N*(1 - N) - {attack}*N*P/(N + P)", "P": "P*(N/(N + P) - 0.5)"})).isel(
        equilibrium=0
    )
    assert not origin.jacobian_exists and np.isnan(origin.eigenvalues).all()
    assert "Jacobian does not exist" in origin.note.item()
    assert_allclose(origin.invasion_rate, [1, -0.5])
    assert origin.stability.item() == stability


@pytest.mark.parametrize(("harvest", "stability"), [(0.15, "unstable"), (0.18, "sector")])
def test_a_rare_species_that_gains_very_slowly_still_counts(harvest, stability):
    # Among infected prey and predators, which fall together at 0.3758, healthy prey fall at 0.2 + h1.
    assert equilibria("divya2021", parameters={"h1": harvest, "m": 0.98}).stability[0] == stability


@pytest.mark.parametrize(("harvest", "refuge"), [(0.825, 0.36), (0.89, 0.3), (0.79, 0.4)])
def test_slowly_settling_ratios_do_not_fake_a_collapse(harvest, refuge):
    # By LSODA on the ratios alone, every mix settles on a growth of 0.03 to 0.05.
    assert equilibria("divya2021", parameters={"h1": harvest, "m": refuge}).stability[0] == "unstable"


def test_a_removable_zero_over_zero_keeps_its_jacobian():
    origin = equilibria(model({"x": "x^3/(x^2 + x) - x/2"})).isel(equilibrium=0)
    assert origin.jacobian_exists and origin.stable
    assert_allclose(origin.eigenvalues, [-0.5])


def test_a_root_has_no_slope_at_zero():
    origin = equilibria(model({"x": "sqrt(x) - x"})).isel(equilibrium=0)
    assert not origin.jacobian_exists and not origin.stable
    assert origin.invasion_rate.item() == np.inf


def test_a_large_model_states_its_limit_and_finds_where_trajectories_end():
    growth = [1, 0.1] * 6
    total = " + ".join(f"x{j}" for j in range(12))
    found = equilibria(model({f"x{i}": f"x{i}*({r} - x{i} - ({total})/6)" for i, r in enumerate(growth)}))
    assert_allclose(found.density[found.stable.values], [[0.5, 0] * 6])
    assert "not every set of survivors" in found.attrs["notes"]


def test_names_that_python_or_numpy_use():
    names = {"lambda": "lambda*(np - lambda)", "x0": "x0*(lambda - exp(x0)*p0)"}
    found = equilibria(model(names, {"np": 2, "p0": 1}))
    assert_allclose(found.density[-1], [2, np.log(2)])


def test_mistakes_are_refused():
    with pytest.raises(ScannerError, match="time t"):
        equilibria(model({"x": "x*(1 + sin(t) - x)"}))
    with pytest.raises(ScannerError, match="alpha"):
        equilibria("melese2020", parameters={"alpah": 1})


def test_an_empty_group_infects_nobody():
    # Plain SIR, with R0 = b/0.11.
    force = "(b*I + b*B/(A + B))"
    rates = {"S": f"0.01*(1 - S) - {force}*S", "I": f"{force}*S - 0.11*I"}
    rates |= {"A": f"-0.01*A - {force}*A", "B": f"{force}*A - 0.11*B"}
    groups = model(rates, {"b": 0.05}, {"S": 0.99, "I": 0.01, "A": 0, "B": 0})
    found = equilibria(groups)
    assert_allclose(found.density, [[1, 0, 0, 0]])
    assert found.stable.item() and found.invasion_rate[0, 1] == pytest.approx(-0.06)
    found = thresholds(groups, "b", (0.01, 0.5))
    assert_allclose(found.value, [0.11])
    assert (found.kind.item(), found.stable.item()) == ("transcritical", True)


def test_a_huge_term_that_hides_the_others_makes_no_continuum():
    # v' - 14 u' = 14 u - 3 v, and u < 1.
    found = equilibria(model({"u": "-u + 0.16*(1 - u)*exp(v)", "v": "-3*v + 2.24*(1 - u)*exp(v)"}))
    assert found.isolated.item() and found.density[0, 1] == pytest.approx(14 / 3 * found.density[0, 0].item())


@pytest.mark.parametrize("power", [0.5, 0.7])
def test_a_herd_that_is_eaten_at_its_rim_can_be_wiped_out(power):
    # u = x^(1 - power) falls at a rate near y however small it is, so it reaches zero if y is far above u.
    origin = equilibria(model({"x": f"x*(1 - x) - x^{power}*y", "y": f"x^{power}*y - 0.6*y"}))
    assert not origin.jacobian_exists[0] and origin.stability[0] == "sector"


def test_three_roots_close_together():
    r, capacity = 0.6494973215230125, 5.1965
    found = equilibria(model({"N": f"{r}*N*(1 - N/{capacity}) - N^2/(1 + N^2)"}, initial={"N": 1}))
    assert_allclose(found.density[1:, 0], np.sort(np.roots([r / capacity, -r, r / capacity + 1, -r])))


def test_where_the_start_leads_is_found_however_far_it_is():
    # The rate is flat but for a narrow step, which gives Newton's method nothing to go by.
    found = equilibria(model({"x": "x*tanh(50*(2*20 - log(x)))"}))
    assert_allclose(found.density[found.stable.values], [[np.exp(40)]])


def test_progress_is_shown_when_asked_for(capsys):
    logistic = model({"x": "x*(r - x)"}, {"r": 1})
    equilibria(logistic)
    assert not capsys.readouterr().err
    thresholds(logistic, "r", (1, 2), progress=True)
    assert "following branches" in capsys.readouterr().err
