"""The basic reproduction number: the spectral radius of the next-generation matrix F V^-1."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy

from scanner.analysis.field import Field, limit, vanishing
from scanner.analysis.stability import stages_of
from scanner.analysis.symbolic import Compiled, slope


def infected_states(field: Field) -> list[int]:
    return [j for j, name in enumerate(field.names) if name in field.model.roles.get("infected", ())]


def reproduction_number(field: Field, density: np.ndarray, values: np.ndarray) -> float:
    """NaN unless the model names its infected states and all of them are absent.

    A stage that the infection must pass through counts as infected, whether it has that role or not.
    """
    infected = infected_states(field)
    if not infected or density[infected].any():
        return np.nan
    stages = stages_of(field, density, values)
    infected = np.flatnonzero(stages[stages[:, infected].any(axis=1)].any(axis=0)).tolist()
    function, places = _linearised_terms(field, tuple(infected))
    arrived = density.copy()
    arrived[infected] = vanishing(density)
    terms = function(density, values)
    terms = np.where(np.isfinite(terms), terms, limit(function, arrived, values))
    if not np.isfinite(terms).all():
        return np.nan
    infections, transitions = np.zeros((2, len(infected), len(infected)))
    for (row, column, moves), term in zip(places, terms, strict=True):
        if moves or (row == column and term < 0):
            transitions[row, column] -= term
        else:
            infections[row, column] += term
    if not infections.any():
        return 0.0
    if np.linalg.eigvals(transitions).real.min() <= 0:
        return np.inf  # the infected never leave
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(transitions, infections))).max())


@lru_cache(maxsize=32)
def _linearised_terms(field: Field, indices: tuple[int, ...]) -> tuple[Compiled, list[tuple[int, int, bool]]]:
    """The slopes of the infected states' terms, each with its row, its column and whether it transfers."""
    infected = {field.states[k] for k in indices}
    terms = {
        state: processes(rate, infected, set(field.states), whole=not rate.is_Add)
        for state, rate in zip(field.states, field.plain_rates, strict=True)
    }
    slopes, places = [], []
    for row, target in enumerate(field.states[k] for k in indices):
        for column, source in enumerate(field.states[k] for k in indices):
            for term in terms[target]:
                if (entry := slope(term, source)) != 0:
                    slopes.append(entry)
                    places.append((row, column, is_transfer(term, source, target, terms, infected)))
    return Compiled(field.symbols, slopes), places


def is_transfer(
    term: sympy.Expr,
    source: sympy.Symbol,
    target: sympy.Symbol,
    terms: Mapping[sympy.Symbol, list[sympy.Expr]],
    infected: set[sympy.Symbol],
) -> bool:
    """Whether a term of `target` moves or sheds what is infected already. `terms` has every state's."""
    if source == target:
        return False
    states, healthy = set(terms), set(terms) - infected
    constant, shape = term.as_independent(*states, as_Add=False)
    if shape == source:
        # With the hosts written as 1 - x, an infection that is multiplied out has such a term too.
        return not any(_uses_up_hosts(other, constant, source, infected, healthy) for other in terms[target])

    def is_lost_by(state: sympy.Symbol) -> bool:
        return any(other.as_independent(*states, as_Add=False)[1] == shape for other in terms[state])

    # At a rate that densities change, it must be seen to leave its source, and take no healthy host along.
    if shape.free_symbols & healthy:
        return -term in terms[source] and not any(map(is_lost_by, healthy))
    return is_lost_by(source)


def _uses_up_hosts(
    term: sympy.Expr, gain: sympy.Expr, source: sympy.Symbol, infected: set, healthy: set
) -> bool:
    """Whether the term is the -b*x*y of b*x*(1 - y), where `gain` is b, and not a death from crowding."""
    constant, shape = term.as_independent(*infected, *healthy, as_Add=False)
    if shape == source or not shape.has(source) or shape.free_symbols & healthy:
        return False
    is_akin = bool(constant.free_symbols & gain.free_symbols) or (constant.is_number and gain.is_number)
    return is_akin and constant.could_extract_minus_sign() and (shape / source).is_polynomial(*infected)


def processes(rate: sympy.Expr, infected: set, states: set, whole: bool = False) -> list[sympy.Expr]:
    """The processes in a rate: I*(b*S - g) is two of them, while b*I*(N - I - R) is one."""
    if rate.is_Add:
        return [term for part in rate.args for term in processes(part, infected, states)]
    sums = [factor for factor in rate.args if factor.is_Add] if rate.is_Mul else []
    for inner in sorted(sums, key=lambda factor: not factor.free_symbols & states):
        rest = sympy.Mul(*(factor for factor in rate.args if factor is not inner))
        if whole or rest.as_coeff_Mul()[1] in infected or not rest.free_symbols & states:
            return [term for part in inner.args for term in processes(rest * part, infected, states)]
    return [rate]
