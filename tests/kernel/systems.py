"""Small systems that several test files share, and SciPy's account of any model."""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import scanner
from scanner import Model

ROSENZWEIG_MACARTHUR = Model(
    {"N": "r*N*(1 - N/K) - a*N*P/(N + b)", "P": "e*a*N*P/(N + b) - d*P"},
    {"r": 0.8, "K": 15, "a": 2.5, "b": 1, "e": 0.5, "d": 0.4},
    {"N": 1, "P": 1},
    outputs={"kills": "a*N*P/(N + b)", "prey_share": "N/(N + P)"},
)
LOTKA_VOLTERRA = Model(
    {"R": "a*R - b*R*C", "C": "c*R*C - d*C"}, {"a": 2, "b": 0.5, "c": 0.2, "d": 0.6}, {"R": 50, "C": 20}
)
ENDEMIC = Model(
    {"S": "mu*(N - S) - beta*S*I", "I": "beta*S*I - (gamma + mu)*I"},
    {"mu": 1 / 25550, "N": 100, "beta": 0.005, "gamma": 0.1},
    {"S": 99, "I": 1},
)
LOGISTIC = Model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 1}, {"x": 0.5})
QUOTA = Model({"x": "x*(1 - x) - H"}, {"H": 0.1}, {"x": 0.9})
# Logistic for a < 0, and infinite at a finite time for a > 0.
RUNAWAY = Model({"x": "r*x + a*x^2"}, {"r": 0, "a": 1}, {"x": 1})
HASTINGS_POWELL = Model(
    {
        "x": "x*(1 - x) - a1*x*y/(1 + b1*x)",
        "y": "a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y",
        "z": "a2*y*z/(1 + b2*y) - d2*z",
    },
    {"a1": 5, "b1": 3, "a2": 0.1, "b2": 2, "d1": 0.4, "d2": 0.01},
    {"x": 0.8, "y": 0.2, "z": 8},
)


def cells(model, options=None, /, **columns):
    """Scan a table of cells. A single number stands for a whole column."""
    columns = columns or {model.states[0]: model.initial[model.states[0]]}
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, float)) for v in columns.values()))
    return scanner.scan(model, points=dict(zip(columns, arrays, strict=True)), **(options or {}))


def cell(model, options=None, /, **values):
    return cells(model, options, **values).isel(point=0)


def label(variable):
    """The names of a flag variable's values: one name, or a list."""
    names = dict(zip(variable.attrs["flag_values"], variable.attrs["flag_meanings"].split(), strict=True))
    return np.vectorize(names.get, otypes=[object])(variable.values).tolist()


def numeric(model, expressions, values):
    """The expressions as a function of time and densities, for SciPy."""
    given = model.parameters | values
    fixed = {symbol: given[symbol.name] for symbol in model.parameter_symbols}
    return sp.lambdify((model.time_symbol, model.state_symbols), sp.Array(expressions).subs(fixed).tolist())


def solve(model, end, values=None, **options):
    """DOP853 on the densities, with errors relative to each of them."""
    values = values or {}
    start = [values.get(name, density) for name, density in model.initial.items()]
    options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-100, "first_step": 1e-6} | options
    solution = solve_ivp(numeric(model, model.rates, values), (0, end), start, **options)
    assert solution.success
    return solution
