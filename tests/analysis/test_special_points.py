import numpy as np
import sympy
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

from scanner import Model, boundaries, load_model, scan


def special_points(curves):
    where = np.nonzero(curves.special_point.values)
    places = np.column_stack([curves[axis].values[where] for axis in curves.attrs["axes"]])
    return curves.special_point.values[where].tolist(), places


def test_the_cusp_of_the_budworm_as_data_and_on_the_map():
    model = Model({"N": "r*N*(1 - N/K) - N^2/(1 + N^2)"}, {"r": 0.5, "K": 8}, {"N": 1})
    curves = boundaries(model, {"r": (0.3, 0.8), "K": (3, 12)})
    names, places = special_points(curves)
    assert names == ["cusp"]
    assert_allclose(places, [[3 * 3**0.5 / 8, 3 * 3**0.5]], rtol=1e-8)
    ax = scan(model, {"r": np.linspace(0.3, 0.8, 4), "K": np.linspace(3, 12, 4)}).regimes.plot(
        boundaries=curves
    )
    assert any(np.array_equal(line.get_xydata(), places) for line in ax.lines)


def test_a_bogdanov_takens_point():
    rates = {"x": "y - 5", "y": "a - 0.1 + (b - 0.2)*(x - 5) + (x - 5)^2 - (x - 5)*(y - 5)"}
    model = Model(rates, {"a": 0, "b": 0}, {"x": 5, "y": 5})
    names, places = special_points(boundaries(model, {"a": (-0.2, 0.5), "b": (-0.5, 1)}, cycles=False))
    assert names == ["Bogdanov-Takens"]
    assert_allclose(places, [[0.1, 0.2]], atol=1e-8)


def test_a_generalised_hopf_point():
    # The radius about (3, 3) grows at a - b^2 + (b - 0.3) r^2 - r^4.
    growth = "(a - b^2 + (b - 0.3)*s - s^2)"
    rates = {"x": f"{growth}*(x - 3) - (y - 3)", "y": f"{growth}*(y - 3) + (x - 3)"}
    model = Model(rates, {"a": 0, "b": 0}, {"x": 3, "y": 3}, definitions={"s": "(x - 3)^2 + (y - 3)^2"})
    names, places = special_points(boundaries(model, {"a": (-1, 1), "b": (-0.5, 0.8)}, cycles=False))
    assert names == ["generalised Hopf"]
    assert_allclose(places, [[0.09, 0.3]], atol=1e-7)


def test_the_generalised_hopf_point_of_melese2020():
    """Against the textbook formula, with exact derivatives in the plain densities."""
    model = load_model("melese2020")
    symbols = {symbol.name: symbol for symbol in model.parameter_symbols}
    fixed = {symbols[k]: v for k, v in {**model.parameters, "alpha": 0.3}.items() if k not in ("h1", "m")}
    tensors = [sympy.Array([rate.xreplace(fixed) for rate in model.rates])]
    for _ in range(3):
        tensors.append(sympy.derive_by_array(tensors[-1], model.state_symbols))
    at = sympy.lambdify(
        [*model.state_symbols, symbols["h1"], symbols["m"]], [one.tolist() for one in tensors]
    )

    def conditions(unknowns):
        rates, a, b, c = (np.array(one, float).T for one in at(*unknowns))
        roots, rights = np.linalg.eig(a)
        k = roots.imag.argmax()
        q, p = rights[:, k], np.linalg.inv(rights)[k]
        steady = np.linalg.solve(-a, b @ q @ q.conj())
        doubled = np.linalg.solve(2j * roots[k].imag * np.eye(3) - a, b @ q @ q)
        cubic = p @ (c @ q @ q @ q.conj() + 2 * b @ q @ steady + b @ q.conj() @ doubled)
        return [*rates / unknowns[:3], roots[k].real, cubic.real]

    expected = fsolve(conditions, [0.4, 0.006, 0.6, 0.005, 0.88], xtol=1e-12)
    assert np.abs(conditions(expected)).max() < 1e-12 and (expected > 0).all()
    curves = boundaries(
        model, {"h1": (0.002, 0.008), "m": (0.8755, 0.879)}, parameters={"alpha": 0.3}, cycles=False
    )
    names, places = special_points(curves)
    assert names == ["generalised Hopf"]
    assert_allclose(places, [expected[3:]], atol=1e-7)


def test_a_bogdanov_takens_point_that_a_delay_makes():
    # At the fold a = 0 the roots solve z = 1 - exp(-z tau), which has a double zero at tau = 1.
    model = Model({"x": "a + x - x(t - tau) - (x - 5)^2"}, {"a": 0.1, "tau": 0.5}, {"x": 5})
    names, places = special_points(boundaries(model, {"a": (-0.1, 0.2), "tau": (0.5, 1.4)}, cycles=False))
    assert names == ["Bogdanov-Takens"]
    assert_allclose(places, [[0, 1]], atol=1e-8)
