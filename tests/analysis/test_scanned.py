"""Where a scan comes to rest is among the equilibria and on a branch, unless a note says otherwise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scanner
from benchmarks.generator import generate
from scanner import Model
from scanner.analysis.scope import has_equilibria
from scanner.codes import Attractor

pytestmark = pytest.mark.filterwarnings("ignore::scanner.HitZeroWarning", "ignore:.* no role")
SEED = 1


def resting_points(model, axes):
    """The values along the one axis at which a scan comes to rest, and the densities there."""
    fates = scanner.scan(model, axes, workers=1, progress=False)
    at_rest = fates.attractor.values == Attractor.EQUILIBRIUM
    return list(zip(fates[next(iter(axes))].values[at_rest], fates.density_mean.values[at_rest], strict=True))


def is_listed(found, point):
    is_tally = ~np.isfinite(found.density.values)
    same = np.isclose(found.density.values, point, rtol=1e-3, atol=1e-9 * np.nanmax(np.abs(point)))
    same_survivors = (found.density.values != 0) == (point != 0)
    return (is_tally | np.where(found.isolated.values[:, None], same, same_survivors)).all(axis=1).any()


def lies_on_a_branch(branches, value, point):
    """Between two vertices in the parameter, and no further from them than they are from each other."""
    values, density = branches.value.values, branches.density.values
    between = (values[:, :-1] - value) * (values[:, 1:] - value) <= 0
    before, after = density[:, :-1][between], density[:, 1:][between]
    near = np.abs(point - before) <= 1.5 * np.abs(after - before) + 1e-3 * np.abs(point) + 1e-12
    return (near | ~np.isfinite(before)).all(axis=1).any()


def competitors(seed, count):
    """A community with many stable states, most of which lack many species."""
    chance = np.random.default_rng([seed, count])
    overlaps = chance.uniform(0, 1.6, (count, count)) * (chance.random((count, count)) < 0.6)
    rates = {}
    for i, pace in enumerate(10 ** chance.uniform(-2, 0, count)):
        others = " + ".join(f"{a:.3f}*x{j}" for j, a in enumerate(overlaps[i]) if a and j != i)
        rates[f"x{i}"] = f"{pace:.3g}*x{i}*(1 - x{i} - c*({others}))"
    return Model(rates, {"c": 1}, dict(zip(rates, chance.uniform(0.01, 0.5, count).tolist(), strict=True)))


def check_generated(seed, number):
    """The number of resting points that were checked."""
    case = generate(seed, number, 4)
    names = [name for name in case.points if name in case.model.parameters]
    if not (has_equilibria(case.model) and names):
        return 0
    name, values = names[0], np.sort(case.points[names[0]])
    points = resting_points(case.model, {name: values})
    span = values[[0, -1]] + 0.1 * np.abs(values[[0, -1]]) * [-1, 1]
    branches = scanner.equilibrium_branches(case.model, name, span)
    for value, point in points:
        found = scanner.equilibria(case.model, parameters={name: value})
        assert is_listed(found, point) or "as a quota does" in found.attrs["notes"]
        assert not any("does not confirm" in note for note in found.note.values)
        assert lies_on_a_branch(branches, value, point) or any(
            words in branches.attrs["notes"] for words in ("on no branch", "continuum")
        )
    return len(points)


def test_generated_models():
    assert sum(check_generated(SEED, number) for number in range(6)) >= 8


def test_a_community_too_large_for_every_set_of_survivors():
    model = competitors(3, 15)
    ((value, point),) = resting_points(model, {"c": [0.8]})
    assert 2 < np.count_nonzero(point) < 13
    found = scanner.equilibria(model, parameters={"c": value})
    assert is_listed(found.isel(equilibrium=found.stable.values), point)


def test_a_short_branch_far_from_every_seed():
    # Beside x = 0 there is only a closed branch about x = exp(20), which stops the start on its way up.
    model = Model({"x": "x*(1 - 2*exp(-((p - 0.7135)/0.01)^2 - (log(1 + x) - 20)^2))"}, {"p": 0.5}, {"x": 1})
    found = scanner.thresholds(model, "p", (0, 1))
    assert_allclose(found.value, 0.7135 + 0.01 * np.sqrt(np.log(2)) * np.array([-1, 1]))
    assert "no branch" not in found.attrs["notes"]


def test_a_rest_that_a_quota_enforces_is_named_in_the_notes():
    model = Model({"x": "x*(1 - x) - H", "y": "y*(2 - y - x)"}, {"H": 0.3}, {"x": 0.9, "y": 1})
    assert "comes to rest at x = 0, y = 2." in scanner.equilibria(model).attrs["notes"]
    assert not scanner.equilibria(model, parameters={"H": 0.2}).attrs["notes"]
    assert "a scan comes to rest on no branch" in scanner.thresholds(model, "H", (0.1, 0.3)).attrs["notes"]
    assert not scanner.thresholds(model, "H", (0.1, 0.24)).attrs["notes"]


def test_a_rest_that_newtons_method_cannot_reach_is_listed_as_unknown():
    # Sliding equilibria are not sought on the jumps of floor. The rate is 1.5 - x below 1 and -0.5 - x above.
    found = scanner.equilibria(Model({"x": "1.5 - x - 2*floor(x)"}, {}, {"x": 0.5}))
    assert_allclose(found.density, [[1]], rtol=1e-4)
    assert found.stability.item() == "unknown" and "does not confirm" in found.note.item()
