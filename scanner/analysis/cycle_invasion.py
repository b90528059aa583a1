"""Where an absent species can just invade an oscillation.

No equilibrium changes there, so continuation cannot see it. The residents are simulated without the
invader, and the curve is the zero contour of its growth rate averaged over their attractor.
"""

import numpy as np

from scanner.analysis.contours import grid_of, runs, sign_changes
from scanner.analysis.faces import closure
from scanner.analysis.labels import arrival
from scanner.analysis.plane import Boundary
from scanner.analysis.problem import Problem, Span
from scanner.analysis.search import typical_density
from scanner.analysis.stability import stages_of
from scanner.codes import Attractor
from scanner.kernel import classify
from scanner.settings import Settings

GRID = 65
GROWTH_ERROR = 1e-2  # of the fastest on the grid: more than a scan's error in a growth rate
SETTINGS = Settings(rtol=1e-6, t_max=1e6)


def cycle_invasions(problem: Problem, spans: tuple[Span, Span], face: np.ndarray) -> list[Boundary]:
    growth, oscillates = _residents(problem, spans, face, grid_of(GRID))
    if not oscillates.any():
        return []
    found, scale = [], typical_density(problem.start)
    values = problem.values_at(spans, grid_of(GRID)[np.flatnonzero(oscillates)[oscillates.sum() // 2]])
    groups = stages_of(problem.field, face * scale, values)
    reached = closure(problem.field, face | groups, values, scale)
    for invader, widened in zip(groups, reached, strict=True):
        state = int(invader.argmax())  # the kernel gives each stage the growth of its group
        label = f"{arrival(problem.field, face, invader)} the cycle"
        # One that another feeds, as the recovered are, grows whenever that does. It is no invader then.
        feeders = groups[reached[:, state] & ~groups[:, state]].any(axis=0)
        fed = growth[:, feeders].max(axis=1, initial=-np.inf)
        is_led = fed > -GROWTH_ERROR * np.nanmax(np.abs(growth[:, state]))

        def invasion_rate(places: np.ndarray, state: int = state) -> np.ndarray:
            return _residents(problem, spans, face, places)[0][:, state]

        for places in sign_changes(invasion_rate, np.where(is_led, np.nan, growth[:, state])):
            along, on_cycle = _residents(problem, spans, face, places)
            stable = ~(along[:, ~widened] >= 0).any(axis=1)
            for attracts in (True, False):
                for run in runs(on_cycle & (stable == attracts)):
                    found.append(Boundary(places[run], "cycle_invasion", label, face, attracts))
    return found


def _residents(
    problem: Problem, spans: tuple[Span, Span], face: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's growth on the residents' attractor (NaN unless all persist), and whether it moves."""
    field, model = problem.field, problem.field.model
    start = field.in_model_order(field.chart.shown(np.where(face, typical_density(problem.start), 0.0)), 0.0)
    values = dict(zip([*model.states, *model.parameters], [*start, *problem.values], strict=False))
    values.update({span.name: span.value(places[:, k]) for k, span in enumerate(spans)})
    fates = classify(model, values, len(places), SETTINGS)
    searched = np.array(field.scope.searched)
    persist = (fates.survivors[:, None] >> searched & 1 == face).all(axis=1)
    oscillates = persist & np.isin(fates.attractor, [Attractor.CYCLE, Attractor.IRREGULAR])
    return np.where(persist[:, None], fates.growth[:, searched], np.nan), oscillates
