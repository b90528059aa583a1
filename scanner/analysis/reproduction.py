"""The basic reproduction number: the spectral radius of the next-generation matrix F V^-1."""

from functools import lru_cache

import numpy as np
import sympy

from scanner.analysis.field import Field, limit, vanishing
from scanner.analysis.symbolic import Compiled, slope


def infected_states(field: Field) -> list[int]:
    return [j for j, name in enumerate(field.names) if name in field.model.roles.get("infected", ())]


def reproduction_number(field: Field, density: np.ndarray, values: np.ndarray) -> float:
    """NaN unless the model names its infected states and all of them are absent."""
    infected = infected_states(field)
    if not infected or density[infected].any():
        return np.nan
    function, places = _linearised_terms(field)
    arrived = density.copy()
    arrived[infected] = vanishing(density)
    terms = function(density, values)
    terms = np.where(np.isfinite(terms), terms, limit(function, arrived, values))
    if not np.isfinite(terms).all():
        return np.nan
    infections, transitions = np.zeros((2, len(infected), len(infected)))
    for (row, column, is_transfer), term in zip(places, terms, strict=True):
        if is_transfer or (row == column and term < 0):
            transitions[row, column] -= term
        else:
            infections[row, column] += term
    if not infections.any():
        return 0.0
    if np.linalg.eigvals(transitions).real.min() <= 0:
        return np.inf  # the infected never leave
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(transitions, infections))).max())


@lru_cache(maxsize=32)
def _linearised_terms(field: Field) -> tuple[Compiled, list[tuple[int, int, bool]]]:
    """The slopes of the infected states' terms, each with its row, its column and whether it is a transfer.

    A transfer, such as the end of latency, comes from another infected state at a rate that no density
    changes. Every other gain is a new infection.
    """
    indices = infected_states(field)
    infected = {field.states[k] for k in indices}
    healthy = set(field.states) - infected
    slopes, places = [], []
    for row, target in enumerate(indices):
        rate = field.plain_rates[target]
        terms = _terms(rate, infected, set(field.states), whole=not rate.is_Add)
        for column, source in enumerate(indices):
            entries = [entry for term in terms if (entry := slope(term, field.states[source])) != 0]
            # With the hosts written as 1 - x, a product multiplied out has a constant part too.
            saturates = any(e.free_symbols & infected and not e.free_symbols & healthy for e in entries)
            for entry in entries:
                constant = not entry.free_symbols & (infected | healthy)
                slopes.append(entry)
                places.append((row, column, row != column and constant and not saturates))
    return Compiled(field.symbols, slopes), places


def _terms(rate: sympy.Expr, infected: set, states: set, whole: bool = False) -> list[sympy.Expr]:
    """The processes in a rate: I*(b*S - g) is two of them, while b*I*(N - I - R) is one."""
    if rate.is_Add:
        return [term for part in rate.args for term in _terms(part, infected, states)]
    sums = [factor for factor in rate.args if factor.is_Add] if rate.is_Mul else []
    for inner in sorted(sums, key=lambda factor: not factor.free_symbols & states):
        rest = sympy.Mul(*(factor for factor in rate.args if factor is not inner))
        if whole or rest.as_coeff_Mul()[1] in infected or not rest.free_symbols & states:
            return [term for part in inner.args for term in _terms(rest * part, infected, states)]
    return [rate]
