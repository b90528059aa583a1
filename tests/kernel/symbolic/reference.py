"""Slopes from the equations as written, by SymPy's own translation to mpmath."""

import mpmath
import numpy as np
import sympy as sp

from tests.kernel.symbolic.harness import PARAMETERS

DIGITS = 1500  # enough for a difference that cancels at the deepest level below


def exact_slopes(system, levels, time=0.0, seed=None, parameters=PARAMETERS):
    """At each column of `levels`. With a `seed`, their derivatives along it instead."""
    rates = sp.lambdify([*system.states, *system.parameters, system.time], list(system.rates), "mpmath")

    def slopes(column):
        densities = [mpmath.exp(level) for level in column]
        found = rates(*densities, *map(mpmath.mpf, parameters.values()), mpmath.mpf(time))
        return np.array([rate / density for rate, density in zip(found, densities, strict=True)])

    def derivatives(column):
        nudge = mpmath.mpf(10) ** -40
        return (slopes(column + nudge * np.array(seed)) - slopes(column - nudge * np.array(seed))) / nudge / 2

    with mpmath.workdps(DIGITS):
        return np.array([(derivatives if seed else slopes)(column) for column in levels.T]).astype(float).T


def deep_levels(seed):
    """Eight points of two states: near, deep together, and either far under the other."""
    depths = [[0, -30, -1200, 0, -600, -1200, -300, -20], [0, -30, -1200, -600, 0, -300, -1200, 0]]
    return depths + np.random.default_rng(seed).normal(size=(2, 8))
