import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, fsolve

import scanner
from benchmarks.edges import ALLEE, FOOD_CHAIN
from scanner import Model, ScannerError
from scanner.cli import main

# r' = r(mu + b r^2 - r^4), turning about (3, 3): cycles at r^2 = b/2 +- sqrt(b^2/4 + mu).
RINGS = Model(
    {"x": "(x - 3)*g - (y - 3)", "y": "(y - 3)*g + (x - 3)"},
    {"mu": 0, "b": 1},
    {"x": 4, "y": 3},
    definitions={"q": "(x - 3)^2 + (y - 3)^2", "g": "mu + b*q - q^2"},
)
# The cycle is the level a - b^2 of the energy H. It is born at -1/6, and meets the saddle at 0.
LOOP = Model(
    {"x": "y", "y": "x - x^2 - y*(H - a + b^2)"},
    {"a": -0.1, "b": 0},
    {"x": 1.2, "y": 0},
    definitions={"H": "y^2/2 - x^2/2 + x^3/3"},
    signed=["x", "y"],
)
# On the circle of radius 1, (u, v) grows at the mean of mu - a x^2, and Z at that of x^2 - d.
CIRCLE = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"}
TORUS = Model(
    CIRCLE | {"u": "g*u - sqrt(2)*v", "v": "g*v + sqrt(2)*u"},
    {"mu": 0, "a": 1},
    {"x": 1, "y": 0, "u": 0.1, "v": 0},
    definitions={"g": "mu - a*x^2 - u^2 - v^2"},
    signed=["x", "y", "u", "v"],
)


def epidemic(forcing="e*cos(2*pi*t)"):
    """Its total is conserved, and every state is read."""
    return Model(
        {"S": "m*(I + R) - new", "I": "new - (g + m)*I", "R": "g*I - m*R"},
        {"m": 0.02, "b": 500, "e": 0.05, "g": 28},
        {"S": 0.06, "I": 0.001, "R": 0.939},
        definitions={"new": f"b*(1 + {forcing})*S*I"},
    )


def only(found, kind):
    (index,) = np.flatnonzero(found.kind == kind)
    return found.isel({found.kind.dims[0]: index})


def test_a_fold_of_cycles():
    found = scanner.thresholds(RINGS, "mu", (-1, 1), cycles=True)
    assert found.kind.values.tolist() == ["cycle_fold", "hopf"]
    fold = only(found, "cycle_fold")
    assert fold.stable and fold.rising == "two cycles appear"
    assert_allclose([fold.value, fold.period], [-0.25, 2 * np.pi], rtol=0, atol=1e-6)
    assert_allclose(
        [fold.density_min, fold.density, fold.density_max],
        3 + np.outer([-1, 0, 1], [0.5**0.5] * 2),
        atol=1e-4,
    )


def test_branches_hold_the_stable_and_the_unstable_cycles():
    found = scanner.cycle_branches(RINGS, "mu", (-1, 1))
    assert sorted(found.stable.values) == [False, True]
    for stable, end in ((False, 0), (True, 1)):
        branch = found.isel(branch=found.stable.values == stable).squeeze("branch").dropna("vertex")
        square = (branch.density_max.values[:, 0] - 3) ** 2
        assert_allclose(branch.value, square**2 - square, atol=1e-4)
        assert_allclose(
            branch.multiplier, np.exp(4 * np.pi * square * (1 - 2 * square)), rtol=2e-3, atol=1e-6
        )
        assert_allclose([branch.value.min(), branch.value.max()], [-0.25, end], atol=1e-3)


def test_the_first_period_doubling_of_a_food_chain():
    found = scanner.thresholds(FOOD_CHAIN, "b1", (2, 2.35), cycles=True)
    # By shooting with DOP853.
    assert only(found, "period_doubling").value == pytest.approx(2.2908832, abs=1e-6)


def test_a_cycle_ends_on_two_saddles():
    end = only(scanner.thresholds(ALLEE, "m", (0.3, 0.9), cycles=True), "homoclinic")
    assert end.value == pytest.approx(0.5384160, abs=1e-6)  # by matching their manifolds
    assert end.rising == "a cycle is born from a chain of saddles" and end.stable and end.period == np.inf


def test_a_cycle_that_only_a_scan_finds_ends_on_a_fold():
    rates = {"x": "x*(1 - x^2 - y^2) - y*(w - x)", "y": "y*(1 - x^2 - y^2) + x*(w - x)"}
    model = Model(rates, {"w": 2}, {"x": 0.5, "y": 0.1}, signed=["x", "y"])
    end = only(scanner.thresholds(model, "w", (0.5, 2), cycles=True), "homoclinic")
    assert end.value == pytest.approx(1, abs=1e-6) and end.label == "a cycle ends on a fold of equilibria"


def test_a_canard_is_no_end_and_no_fold():
    model = Model({"x": "50*(y - x^3/3 + x)", "y": "a - x"}, {"a": 0.5}, {"x": 1, "y": 0}, signed=["x", "y"])
    assert scanner.thresholds(model, "a", (0, 1.5), cycles=True).kind.values.tolist() == ["hopf"]


def test_a_torus():
    torus = only(scanner.thresholds(TORUS, "mu", (0.1, 0.6), cycles=True), "torus")
    assert torus.value == pytest.approx(0.5, abs=1e-6)
    assert torus.stable and torus.rising == "a second frequency starts to grow"


def test_a_seasonal_period_doubling_against_an_independent_solver():
    def year(logs, strength):
        def rates(t, y):
            (s, i), b = np.exp(y[:2]), 500 * (1 + strength * np.cos(2 * np.pi * t))
            slopes = np.array([[-0.02 / s, -b * i], [b * s, 0]])
            return [0.02 / s - 0.02 - b * i, b * s - 28.02, *(slopes @ y[2:].reshape(2, 2)).ravel()]

        return solve_ivp(rates, (0, 1), [*logs, 1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]

    def flips(strength):
        logs = fsolve(lambda y: year(y, strength)[:2] - y, np.log([0.056, 7e-4]), xtol=1e-10)
        return np.linalg.det(year(logs, strength)[2:].reshape(2, 2) + np.eye(2))

    doubling = only(scanner.thresholds(epidemic(), "e", (0, 0.06), cycles=True), "period_doubling")
    assert doubling.value == pytest.approx(brentq(flips, 0.03, 0.06), abs=1e-6)
    assert doubling.period == pytest.approx(1)


def test_a_disease_invades_under_seasons_that_are_the_square_of_a_wave():
    found = scanner.thresholds(epidemic("e*sin(pi*t)^2"), "b", (10, 50), cycles=True)
    assert_allclose([found.value, found.period], [[28.02 / 1.025], [1]], rtol=0, atol=1e-6)
    assert found.rising.values.tolist() == ["I and R invade the cycle"]


@pytest.mark.parametrize(
    ("model", "spans", "kind", "exact", "reach"),
    [
        (RINGS, {"mu": (-1, 0.2), "b": (0.5, 1.5)}, "cycle_fold", lambda b: -(b**2) / 4, (0.5, 1.5)),
        (LOOP, {"a": (-0.2, 0.3), "b": (0.1, 0.5)}, "homoclinic", lambda b: b**2, (0.1, 0.5)),
    ],
    ids=["fold", "homoclinic"],
)
def test_curves_in_two_parameters(model, spans, kind, exact, reach):
    curve = only(scanner.boundaries(model, spans), kind)
    first, second = (curve[name].dropna("vertex").values for name in spans)
    assert curve.stable
    assert_allclose(first, exact(second), atol=1e-6)
    assert_allclose([second.min(), second.max()], reach, atol=1e-3)


def test_a_neutral_cycle_is_noted_and_has_no_threshold():
    model = Model({"x": "x*(a - y)", "y": "y*(x - 1)"}, {"a": 1}, {"x": 2, "y": 1})
    found = scanner.thresholds(model, "a", (0.5, 2), cycles=True)
    assert not found.sizes["threshold"] and "continuum" in found.attrs["notes"]


@pytest.mark.parametrize(
    ("rate", "more", "cause"),
    [
        ("r*x*(1 - delay(x, 1))", {}, "delays"),
        ("r*x*(1 - x)", {"events": [{"every": "1", "set": {"x": "x/2"}}]}, "events"),
        ("r*x*(1 + t/100 - x)", {}, "does not repeat"),
        ("r*x*(3 + sin(t) + sin(pi*t) - x)", {}, "share no period"),
        ("r*x*(1 + e*sin(t) - x)", {}, "no amplitude"),
    ],
)
def test_what_has_no_cycles_to_follow_is_refused(rate, more, cause):
    with pytest.raises(ScannerError, match=cause):
        scanner.cycle_branches(Model({"x": rate}, {"r": 1, "e": 0}, {"x": 0.5}, **more), "r", (1, 2))


def test_the_command_and_its_diagram(tmp_path, capsys):
    path = tmp_path / "rings.toml"
    path.write_text(RINGS.to_toml())
    assert main(["thresholds", str(path), "mu=-1:-0.1", "--cycles", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["thresholds"]
    assert [row["kind"] for row in rows] == ["cycle_fold"]

    ax = scanner.plot_bifurcation(RINGS, "mu", (-1, -0.1), species="x")
    assert any(np.allclose(line.get_xydata(), [[-0.25, 3 + 0.5**0.5]], atol=1e-4) for line in ax.lines)
    plt.close(ax.figure)


def test_an_invader_that_depends_on_a_ratio_stays_rare_in_a_deep_trough():
    # While rare, Z grows at 0.1 whatever N is, so no cycle without it attracts.
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - d)", "Z": "Z*(N/(N + Z) - 0.9)"}
    model = Model(rates, {"K": 8, "d": 0.03}, {"N": 1, "P": 1, "Z": 0})
    found = scanner.cycle_branches(model, "d", (0.03, 0.04))
    assert found.density_min.sel(species="N").min() < 1e-60
    assert found.present.values.tolist() == ["N, P"] and not found.stable.any()


def test_no_branch_is_started_once_the_work_is_used_up(monkeypatch):
    # Two oscillators, with Hopf points at K = 3 and K = 6. One branch uses up the work.
    monkeypatch.setattr("scanner.analysis.cycles.diagram.MOST_WORK", 0)
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.5)"}
    rates |= {"M": "M*(1 - 2*M/K) - M*Q/(1 + M)", "Q": "Q*(M/(1 + M) - 0.5)"}
    found = scanner.cycle_branches(Model(rates, {"K": 4}, dict.fromkeys(rates, 0.5)), "K", (2.5, 6.5))
    assert found.value.min() == pytest.approx(3, abs=0.01)
    assert found.sizes["branch"] == 1 and "were not followed" in found.attrs["notes"]


def test_the_plane_of_a_large_model_has_no_cycles_and_says_so():
    rates = {"x0": "x0*(r - h - x0)"} | {f"x{k}": f"1 + x{k - 1} - x{k}" for k in range(1, 11)}
    model = Model(rates, {"r": 1, "h": 0.5}, dict.fromkeys(rates, 1))
    found = scanner.boundaries(model, {"r": (0.5, 1), "h": (0.1, 1.3)})
    assert "With more than 10 states, cycles are not followed" in found.attrs["notes"]
    assert found.sizes["curve"] and np.nanmax(np.abs(found.r - found.h)) < 1e-6
