import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import scanner
from benchmarks.edges import gaps_to_curves
from scanner import Model, ScannerError, boundaries
from scanner.codes import Attractor, Regime

CELLS = 48


def model(equations, *names, **more):
    return Model(equations, dict.fromkeys(names, 0.5), dict.fromkeys(equations, 0.5), **more)


def vertices(curves, index):
    x, y = (curves[name].values[index] for name in curves.attrs["axes"])
    return x[np.isfinite(x)], y[np.isfinite(x)]


def test_invasion_and_hopf_curves_by_algebra():
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - d)"}
    curves = boundaries(
        model(rates, "K", "d", roles={"prey": ["N"], "predator": ["P"]}),
        {"K": (0, 10), "d": (0, 1)},
        cycles=False,
    )
    assert curves.attrs["axes"] == ["K", "d"] and curves.K.dims == ("curve", "vertex")
    assert curves.label.values.tolist() == ["the predator invades", "cycles begin"]
    assert curves.kind.values.tolist() == ["transcritical", "hopf"] and curves.stable.all()
    assert (curves.special_point == "").all()  # this Hopf point is always supercritical
    for index, shift in enumerate((0, 1)):
        capacity, death = vertices(curves, index)
        assert_allclose(death, (capacity - shift) / (capacity + 1), atol=1e-7)
        assert_allclose([capacity.min(), capacity.max()], [shift, 10], atol=1e-3)


def test_a_fold_curve_is_followed_through_its_cusp():
    curves = boundaries(model({"x": "a + b*(x - 5) - (x - 5)^3"}, "a", "b"), {"a": (-1, 1), "b": (-1, 1)})
    assert curves.kind.values.tolist() == ["fold"]
    a, b = vertices(curves, 0)
    assert_allclose(27 * a**2, 4 * b**3, atol=1e-7)
    assert_allclose([a.min(), a.max(), b.min()], [-((4 / 27) ** 0.5), (4 / 27) ** 0.5, 0], atol=1e-3)


def test_a_hopf_curve_ends_on_a_fold_curve_which_then_loses_its_attractor():
    # The Bogdanov-Takens normal form: folds on 4a = b^2, and Hopf points on a = 0 for b < 0.
    rates = {"x": "y - 5", "y": "a + b*(x - 5) + (x - 5)^2 - (x - 5)*(y - 5)"}
    curves = boundaries(model(rates, "a", "b"), {"a": (-0.5, 0.5), "b": (-1, 1)}, cycles=False)
    found = {(curves.kind[i].item(), curves.stable[i].item()): vertices(curves, i) for i in range(3)}
    assert curves.sizes["curve"] == 3
    assert_allclose(found["hopf", True][0], 0, atol=1e-7)
    for key, ends in {("hopf", True): (-1, 0), ("fold", True): (-1, 0), ("fold", False): (0, 1)}.items():
        assert_allclose([found[key][1].min(), found[key][1].max()], ends, atol=1e-3)


def test_a_ratio_dependent_collapse():
    rates = {"N": "N*(1 - N) - a*N*P/(N + P)", "P": "P*(N/(N + P) - d)"}
    curves = boundaries(model(rates, "a", "d"), {"a": (0, 3), "d": (0.1, 0.9)}, cycles=False)
    # With predators in the majority the prey grows at 1 - a, and they at -d.
    (index,) = np.flatnonzero(curves.label == "a collapse becomes possible")
    attack, death = vertices(curves, index)
    assert_allclose(attack, 1 + death, atol=1e-3)
    (index,) = np.flatnonzero(curves.label == "N and P vanish together")
    attack, death = vertices(curves, index)
    assert_allclose(attack * (1 - death), 1, atol=1e-7)
    assert_allclose([attack.min(), attack.max()], [1 / 0.9, 3], atol=1e-6)


def test_a_crossing_within_a_face_is_joined_up_from_slices():
    curves = boundaries(
        model({"x": "(x - 1)*(a + b - x)"}, "a", "b"), {"a": (0.1, 0.9), "b": (0, 1)}, cycles=False
    )
    assert curves.label.values.tolist() == ["two equilibria cross"]
    a, b = vertices(curves, 0)
    assert_allclose(a + b, 1, atol=1e-6)
    assert np.ptp(a) > 0.75


def test_on_a_cycle_invasion_the_invader_just_holds_its_own():
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(N/(1 + N) - 0.5)", "Z": "Z*(N - d - Z)"}
    spans = {"K": (2, 5), "d": (0.5, 3)}
    curves = boundaries(model(rates, "K", "d"), spans)
    (index,) = np.flatnonzero(curves.kind == "cycle_invasion")
    assert curves.label[index] == "Z invades the cycle" and curves.stable[index]
    capacities, deaths = vertices(curves, index)
    capacity, death = capacities.max(), deaths[capacities.argmax()]

    def residents(t, y):
        return [y[0] * (1 - y[0] / capacity - y[1] / (1 + y[0])), y[1] * (y[0] / (1 + y[0]) - 0.5), y[0]]

    run = solve_ivp(
        residents, (0, 400), [1, 1, 0], "DOP853", rtol=1e-9, atol=1e-12, events=lambda t, y: y[0] - 1
    )
    times, totals = run.t_events[0], run.y_events[0][:, 2]
    assert death == pytest.approx((totals[-1] - totals[-3]) / (times[-1] - times[-3]), abs=2e-3)


def test_the_stages_of_a_disease_invade_a_cycle_on_one_curve():
    rates = {"N": "N*(1 - N/K) - N*Y/(1 + N)", "S": "N*Y/(1 + N) - 0.5*S - b*S*I"}
    rates |= {"E": "b*S*I - 2.5*E", "I": "2*E - 0.8*I", "R": "0.3*I - 0.5*R"}
    latent = model(rates, "K", "b", definitions={"Y": "S + E + I + R"})
    curves = boundaries(latent, {"K": (3.9, 6.1), "b": (0.8, 1.2)})
    (index,) = np.flatnonzero(curves.kind == "cycle_invasion")
    assert curves.label[index] == "E and I invade the cycle" and curves.stable[index]
    capacities, contacts = vertices(curves, index)
    order = np.argsort(capacities)
    # Where the monodromy matrix of (E, I) on the cycle has a spectral radius of 1, by DOP853.
    assert_allclose(np.interp([4, 6], capacities[order], contacts[order]), [0.867969, 1.082433], atol=2e-4)


def test_no_curves_and_a_name_that_the_dataset_uses():
    curves = boundaries(model({"x": "kind + b - x"}, "kind", "b"), {"kind": (1, 2), "b": (1, 2)})
    assert curves.sizes["curve"] == 0
    assert curves.attrs["axes"] == ["kind_", "b"]


@pytest.mark.parametrize(
    "spans", [{"h1": (0, 1)}, {"h1": (0, 1), "m": (1, 0)}, {"h1": (0, 1), "mm": (0, 1)}, ["h1", "m"]]
)
def test_mistakes_are_refused(spans):
    with pytest.raises(ScannerError):
        boundaries("melese2020", spans)


def outcome(fates):
    return 2 * fates.regime.values + (fates.attractor.values != Attractor.EQUILIBRIUM)


def has_another_attractor(name, parameters, reached):
    """A stable equilibrium besides what was reached, or another end for some start beside an equilibrium."""
    found = scanner.equilibria(name, parameters=parameters)
    if any(2 * Regime[regime.upper()] != reached for regime in found.regime.values[found.stable.values]):
        return True
    arrivals = np.exp(-10.0 - 8 * np.vstack([np.zeros(3), np.eye(3)]))
    starts = (found.density.values[:, None] * 1.001 + arrivals).reshape(-1, 3)
    points = dict(zip(found.species.values.tolist(), starts.T, strict=True))
    fates = scanner.scan(name, points=points, parameters=parameters)
    return (outcome(fates)[fates.regime.values < Regime.UNDECIDED] != reached).any()


def check_the_ends_of_cycles(curves):
    """With divya2021's predator and without, each is one curve, which runs to the frame and never back."""
    ends = curves.isel(curve=curves.kind.values == "homoclinic")
    assert ends.present.values.tolist() == ["u, v, w", "u, v"]
    for k in range(2):
        m = ends.m[k].dropna("vertex").values
        assert abs(np.sign(np.diff(m)).sum()) == len(m) - 1
        assert m.max() == pytest.approx(0.99, abs=1e-4)
    assert ends.m[1].min() == pytest.approx(0, abs=1e-4)
    # From inside the cycle, a scan oscillates just below the curve, and collapses just above it.
    line = ends.isel(curve=0).dropna("vertex").sortby("h1")
    m = np.interp(0.2, line.h1, line.m) + np.array([-1e-3, 2e-4])  # at the default h1
    centre = scanner.equilibria("divya2021", parameters={"m": m[0]}).density.values[-1]
    fates = scanner.scan("divya2021", {"m": m}, initial=dict(zip("uvw", 1.1 * centre, strict=True)))
    assert fates.regime.values.tolist() == [Regime.COEXISTENCE, Regime.EXTINCTION]


@pytest.mark.parametrize("name", scanner.builtin_models())
def test_the_edges_of_a_map_lie_within_a_cell_of_the_curves(name):
    standard = scanner.load_model(name).standard_map
    spans = {axis: ends[:2] for axis, ends in standard.axes.items()}
    low, high = np.transpose(list(spans.values()))
    size = (high - low) / CELLS
    centres = low + size * (np.arange(CELLS)[:, None] + 0.5)
    fates = scanner.scan(name, dict(zip(spans, centres.T, strict=True)), parameters=standard.parameters)
    outcomes, decided = outcome(fates), fates.regime.values < Regime.UNDECIDED
    assert decided.mean() > 0.99

    curves = boundaries(name, spans, parameters=standard.parameters)
    assert (gaps_to_curves(fates, curves) <= 1).mean() >= 0.98
    # Basins and chaos are found by scanning too, so they are no check on a scan.
    independent = curves.stable.values & ~np.isin(curves.kind, ["basin", "chaos"])
    lines = np.stack([curves[axis].values[independent] for axis in spans], axis=-1)
    lines = (lines - low) / size - 0.5
    dense = np.concatenate([lines[:, :-1] + share * np.diff(lines, axis=1) for share in np.linspace(0, 1, 5)])
    dense = dense[np.isfinite(dense).all(axis=-1)]

    @functools.cache
    def is_single(cell):
        values = dict(zip(spans, centres[cell, [0, 1]].tolist(), strict=True))
        return not has_another_attractor(name, {**standard.parameters, **values}, outcomes[cell])

    edges = [
        (cell, other)
        for cell in np.ndindex(CELLS, CELLS)
        for other in ((cell[0] + 1, cell[1]), (cell[0], cell[1] + 1))
        if max(other) < CELLS and outcomes[cell] != outcomes[other] and decided[cell] and decided[other]
    ]
    far = [edge for edge in edges if np.linalg.norm(dense - np.mean(edge, axis=0), axis=1).min() > 1]
    # Each search for a rival is slow, so a basin's edge is confirmed at every eighth cell only.
    basins = curves.isel(curve=curves.kind.values == "basin")
    corners = ((np.stack([basins[axis].values for axis in spans], axis=-1) - low) / size - 0.5).reshape(-1, 2)
    on_basin = [edge for edge in far if (np.linalg.norm(corners - np.mean(edge, axis=0), axis=1) < 1).any()]
    doubtful = [edge for edge in far if edge not in on_basin] + on_basin[::8]
    assert [edge for edge in doubtful if is_single(edge[0]) and is_single(edge[1])] == []
    assert len(edges) - len(far) > CELLS
    if name == "divya2021":  # here, as the curves take a while
        check_the_ends_of_cycles(curves)
