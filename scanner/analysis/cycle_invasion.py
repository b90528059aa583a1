"""Where an absent species can just invade an oscillation.

No equilibrium changes there, so continuation cannot see it. The residents are simulated without the
invader, and the curve is the zero contour of its growth rate averaged over their attractor.
"""

import contourpy
import numpy as np

from scanner import kernel
from scanner.analysis.faces import closure
from scanner.analysis.labels import arrival
from scanner.analysis.plane import Boundary
from scanner.analysis.problem import WIDTH, Problem, Span
from scanner.analysis.search import typical_density
from scanner.codes import Attractor
from scanner.settings import Settings

GRID = 65
HALVINGS = 9
INSET = 1e-4
SETTINGS = Settings(rtol=1e-6, t_max=1e6)


def cycle_invasions(problem: Problem, spans: tuple[Span, Span], face: np.ndarray) -> list[Boundary]:
    axis = np.linspace(INSET, WIDTH - INSET, GRID)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    growth, oscillates = _residents(problem, spans, face, grid)
    if not oscillates.any():
        return []
    found = []
    for state in np.flatnonzero(~face).tolist():
        invader = np.arange(len(face)) == state
        widened = closure(
            problem.field, (face | invader)[None], problem.values, typical_density(problem.start)
        )[0]
        label = f"{arrival(problem.field.model, face, invader)} the cycle"
        rates = np.ma.masked_invalid(growth[:, state].reshape(GRID, GRID))
        for line in contourpy.contour_generator(axis, axis, rates, corner_mask=False).lines(0.0):
            places = _sharpen(problem, spans, face, state, np.asarray(line), axis)
            along, on_cycle = _residents(problem, spans, face, places)
            stable = ~(along[:, ~widened] >= 0).any(axis=1)
            for attracts in (True, False):
                for run in _runs(on_cycle & (stable == attracts)):
                    found.append(Boundary(places[run], "cycle_invasion", label, face, attracts))
    return found


def _residents(
    problem: Problem, spans: tuple[Span, Span], face: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's growth on the residents' attractor (NaN unless all persist), and whether it moves."""
    model = problem.field.model
    start = np.where(face, typical_density(problem.start), 0.0)
    values = dict(zip([*model.states, *model.parameters], [*start, *problem.values], strict=False))
    values.update({span.name: span.value(places[:, k]) for k, span in enumerate(spans)})
    fates = kernel.classify(model, values, len(places), SETTINGS)
    persist = fates.survivors == sum(1 << int(state) for state in np.flatnonzero(face))
    oscillates = persist & np.isin(fates.attractor, [Attractor.CYCLE, Attractor.IRREGULAR])
    return np.where(persist[:, None], fates.growth, np.nan), oscillates


def _sharpen(
    problem: Problem,
    spans: tuple[Span, Span],
    face: np.ndarray,
    state: int,
    line: np.ndarray,
    axis: np.ndarray,
) -> np.ndarray:
    """Each vertex of a contour lies on an edge of the grid: bisect that edge."""
    spacing = axis[1] - axis[0]
    index = (line - axis[0]) / spacing
    low, high = axis[0] + spacing * np.floor(index + 1e-9), axis[0] + spacing * np.ceil(index - 1e-9)
    grows_at_low = _residents(problem, spans, face, low)[0][:, state] > 0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        same = ((_residents(problem, spans, face, middle)[0][:, state] > 0) == grows_at_low)[:, None]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return (low + high) / 2


def _runs(chosen: np.ndarray) -> list[slice]:
    """Each run of chosen vertices with one more at either end, to meet the curve that carries on."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], chosen, [0]])))
    return [slice(max(first - 1, 0), last + 1) for first, last in edges.reshape(-1, 2)]
