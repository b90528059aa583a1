"""A span that reaches zero holds endless decades, and even steps along it see only the first few."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scanner.analysis.events import Event
from scanner.analysis.field import vanishing
from scanner.analysis.problem import Problem, Span
from scanner.analysis.search import find_equilibria
from scanner.analysis.stability import spectrum

SHARES = (1.07e-2, 3.3e-3, 3.4e-4)  # of the span's width from zero: between and below the even seeds
CLOSE = 1.037e-3  # of the width: nearer to zero, a log scale takes over. No round number, as thresholds are
DEEPEST = 1e-18  # of the width, or of 1 if that is less
BELOW_DEFAULT = 1e-6  # and at least this share of the parameter's default
PROBES = 12  # values at which the equilibria are compared
SEEDS = 1000
RESOLVED = 1e-9  # of a rate's terms: a parameter with less effect leaves its threshold to rounding


def _sides(span: Span) -> list[int]:
    """The signs of the values just beside zero that lie in the span."""
    close = CLOSE * (span.high - span.low)
    return [sign for sign in (-1, 1) if span.low <= 0 <= span.high and span.low < sign * close < span.high]


def likely_places(problem: Problem, span: Span) -> list[float]:
    """Where a short branch is likeliest to lie: at the parameter's default, and in the decades near zero."""
    values = [sign * share * (span.high - span.low) for sign in _sides(span) for share in SHARES]
    values.append(problem.values[span.index] * (1 + CLOSE))
    return [span.place(value) for value in values if span.low < value < span.high]


def spans_near_zero(problem: Problem, span: Span) -> Iterator[Span]:
    """A log span for each side of zero, over the decades in which the equilibria are seen to change."""
    width, default = span.high - span.low, abs(problem.values[span.index])
    deepest = min(DEEPEST * min(width, 1), BELOW_DEFAULT * default or np.inf)
    sizes = np.geomspace(CLOSE * width, deepest, PROBES)
    if deepest < default < sizes[0]:
        sizes = np.sort([*sizes, default * (1 + CLOSE)])[::-1]
    for sign in _sides(span):
        rows = np.tile(problem.values, (len(sizes), 1))
        rows[:, span.index] = sign * sizes
        pictures = _pictures(problem, rows)
        if changes := [k for k in range(1, len(sizes)) if pictures[k] != pictures[k - 1]]:
            low, high = sorted(sign * sizes[[0, changes[-1]]])
            yield replace(span, low=low, high=high, is_close_look=True)


def _pictures(problem: Problem, rows: np.ndarray) -> list[set[tuple[bytes, int]]]:
    """For each row, every equilibrium's survivors and its number of unstable directions."""
    pictures: list[set[tuple[bytes, int]]] = [set() for _ in rows]
    for density, isolated, row in find_equilibria(problem.field, rows, problem.start, SEEDS):
        if isolated:
            found = spectrum(problem.field, density[None], rows[row])
            unstable = int((np.hstack([found.within.real, found.invasion]) > found.noise).sum())
            pictures[row].add(((density > 0).tobytes(), unstable))
    return pictures


def is_resolved(event: Event) -> bool:
    """Whether the rates can tell the threshold from one at zero."""
    field, (span,) = event.equations.problem.field, event.equations.spans
    if any(field.scope.system.parameters[span.index] in one.lag.free_symbols for one in field.scope.delays):
        return True
    density, values = event.equations.unpack(event.point)
    density = np.where(event.invaders & (density == 0), vanishing(density), density)
    effect = np.abs(event.value * field.parameter_slope(span.index, density, values))
    return bool((effect > RESOLVED * field.at(density, values).gross).any())
