import numpy as np
from numpy.testing import assert_allclose

import scanner
from benchmarks.edges import FOOD_CHAIN
from scanner import Model
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.edges.trials import Finding, findings
from scanner.analysis.problem import checked_span
from scanner.codes import Attractor


def finding(model, name, one, other):
    """Of the edge between two values of a parameter."""
    flow = Flow(model, model.resolve(None, None), (checked_span(model, name, (one, other)),))
    with np.errstate(all="ignore"):
        return findings(flow, np.array([[[0.0], [10.0]]]))[0]


def test_a_basins_edge_lies_where_the_threshold_passes_the_start():
    model = Model({"x": "x*(x - a*b)*(1 - x)"}, {"a": 0.5, "b": 0.5}, {"x": 0.3})
    spans = {"a": (0.1, 0.9), "b": (0.1, 0.9)}
    curves = scanner.boundaries(model, spans)
    assert curves.kind.values.tolist() == ["basin"] and not curves.attrs["notes"]
    assert_allclose(curves.a * curves.b, 0.3, atol=1e-4)
    assert_allclose([curves.a.min(), curves.a.max()], [1 / 3, 0.9], atol=0.01)
    assert not scanner.boundaries(model, spans, cycles=False).sizes["curve"]


def test_a_threshold_on_the_frame_explains_the_edge_beside_it():
    # The Hopf point lies at K = 3, where the span ends.
    rates = {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "c*P*(N/(1 + N) - 0.5)"}
    model = Model(rates, {"K": 2, "c": 1}, {"N": 1.2, "P": 1.3})
    curves = scanner.boundaries(model, {"K": (2.9, 3), "c": (0.5, 1)})
    assert curves.kind.values.tolist() == ["hopf"]
    assert_allclose(curves.K, 3)


def test_slow_damping_beside_the_frame_is_no_basins_edge():
    # melese2020 without disease has s = 0.4, and its Hopf point, 2s = 1 - h1/r - a, lies at h1 = 0.
    curves = scanner.boundaries("melese2020", {"h1": (0, 0.55), "m": (0, 0.8)}, parameters={"alpha": 0.3})
    shown = curves.isel(curve=curves.stable.values)
    assert set(shown.kind.values) == {"transcritical", "hopf"}
    assert shown.h1.isel(curve=shown.kind.values == "hopf").max() == 0


def test_an_invasion_is_no_basins_edge():
    model = Model({"x": "x*(r - x)"}, {"r": 1}, {"x": 0.3})
    assert finding(model, "r", -0.01, 0.01) == Finding.UNEXPLAINED


def test_a_collapse_that_hangs_on_a_ratio_is_a_basins_edge():
    # With a between 1 + d and 1/(1 - d), both the origin and coexistence attract.
    rates = {"N": "N*(1 - N) - a*N*P/(N + P)", "P": "P*(N/(N + P) - 0.74)"}
    assert finding(Model(rates, {"a": 2}, {"N": 0.5, "P": 0.5}), "a", 2.05, 2.18) == Finding.BASIN


def test_chaos_is_told_from_a_torus():
    assert finding(FOOD_CHAIN, "b1", 2.25, 3.0) == Finding.CHAOS  # Hastings and Powell's teacup is at 3
    rates = {"u": "g*u - sqrt(2)*v", "v": "g*v + sqrt(2)*u", "x": "2 + sin(t) - x"}
    definitions = {"g": "mu - x - u^2 - v^2"}
    torus = Model(rates, {"mu": 0}, {"u": 0.1, "v": 0, "x": 2}, definitions=definitions, signed=["u", "v"])
    assert scanner.scan(torus, {"mu": [1.8, 2.2]}).attractor.values.tolist() == [
        Attractor.CYCLE,
        Attractor.IRREGULAR,
    ]
    assert finding(torus, "mu", 1.8, 2.2) == Finding.CYCLE
