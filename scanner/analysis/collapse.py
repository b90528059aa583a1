"""Where an equilibrium without a Jacobian begins to attract some mix of the absent species.

A cycle that passes close to such a point ends there, though no equilibrium appears or changes stability.
"""

import numpy as np

from scanner.analysis.contours import grid_of, runs, sign_changes
from scanner.analysis.plane import Boundary
from scanner.analysis.problem import Problem, Span
from scanner.analysis.search import newton
from scanner.analysis.stability import growth_of_arrivals, spectrum

GRID = 25
LABEL = "a collapse becomes possible"
SAME_CURVE = 0.02  # in places


def collapses(
    problem: Problem, spans: tuple[Span, Span], example: np.ndarray, known: list[Boundary]
) -> list[Boundary]:
    """The curves of the equilibrium that `example` leads to, less the stretches on curves `known` already."""
    field, face = problem.field, example > 0

    def slowest_growth(places: np.ndarray) -> np.ndarray:
        values = problem.values_at(spans, places)
        density = newton(field, np.tile(example, (len(places), 1)), values, np.random.default_rng(0))
        rates, exists = np.full(len(places), np.nan), np.isfinite(density).all(axis=1)
        if exists.any():
            linear = spectrum(field, density[exists], values[exists])
            within = linear.within.real.max(axis=1, initial=-np.inf)
            mixes = growth_of_arrivals(field, density[exists], values[exists], linear).min(axis=1)
            rates[exists] = np.where(within < 0, mixes, np.nan)
        return rates

    others = [one.places for one in known if one.stable]
    found = []
    for places in sign_changes(slowest_growth, slowest_growth(grid_of(GRID))):
        new = np.ones(len(places), dtype=bool)
        for line in others:
            new &= _distances(places, line) > SAME_CURVE
        found += [Boundary(places[run], "singular", LABEL, face, True) for run in runs(new)]
    return found


def _distances(places: np.ndarray, line: np.ndarray) -> np.ndarray:
    chords, offsets = np.diff(line, axis=0), places[:, None] - line[:-1]
    shares = np.clip((offsets * chords).sum(axis=2) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    return np.linalg.norm(offsets - shares[:, :, None] * chords, axis=2).min(axis=1)
