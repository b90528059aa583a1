"""Curves in the plane of two parameters on which something happens, to draw over a map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
import xarray as xr

from scanner.analysis.branches import Branch, FaceEquations
from scanner.analysis.collapse import collapses
from scanner.analysis.curves import Curve, follow, onto_curve
from scanner.analysis.cycle_invasion import cycle_invasions
from scanner.analysis.diagram import Diagram
from scanner.analysis.events import CROSSING, Event
from scanner.analysis.labels import survivor_names
from scanner.analysis.plane import Boundary, stretches, threshold_equations
from scanner.analysis.problem import WIDTH, Problem, Span, table
from scanner.analysis.stability import rough_states, spectrum
from scanner.errors import ScannerError
from scanner.model import Model

SLICES = WIDTH * np.array([0.0031, 0.2437, 0.4919, 0.7541, 0.9957])
FINE_SLICES = np.linspace(SLICES[0], SLICES[-1], 33)

_COLUMNS = {
    "label": (str, None, "what happens on the curve"),
    "kind": (str, None, "transcritical, hopf, fold, singular or cycle_invasion"),
    "present": (str, None, "the species present on the curve"),
    "stable": (bool, None, "whether it bounds an attractor, and so can show on a map"),
}


def boundaries(
    model: Model | str | PathLike[str],
    spans: Mapping[str, tuple[float, float]],
    *,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    cycles: bool = True,
) -> xr.Dataset:
    """The thresholds as curves in two parameters: `spans` is {name: (low, high), name: (low, high)}.

    Each name is a variable over (curve, vertex), padded with NaN. A curve has a `label`, a `kind`, and is
    `stable` if it bounds an attractor. `special_point` names the vertices that are a cusp, a Bogdanov-Takens
    point or a generalised Hopf point.
    `cycles=False` leaves out the curves on which a species invades an
    oscillation, the only ones that are simulated.
    """
    problem = Problem.checked(model, parameters, initial)
    if not isinstance(spans, Mapping) or len(spans) != 2:
        raise ScannerError(
            "Boundaries need two parameters, as {name: (low, high), name: (low, high)}. "
            "For one, use thresholds."
        )
    first, second = (problem.span(name, ends) for name, ends in spans.items())
    if first.name == second.name:
        raise ScannerError(f"Both ranges are of {first.name!r}. Give two different parameters.")
    problem.check_lags([first, second])
    with np.errstate(all="ignore"):
        found = _find(problem, (first, second), cycles)
    return _dataset(
        problem, (first, second), sorted(found, key=lambda one: (not one.stable, one.present.sum()))
    )


def _slice(problem: Problem, spans: tuple[Span, Span], across: int, other_place: float) -> Diagram:
    fixed = replace(problem, values=problem.values_at([spans[1 - across]], np.array([other_place])))
    return Diagram(fixed, spans[across], thorough=False)


def _find(problem: Problem, spans: tuple[Span, Span], cycles: bool) -> list[Boundary]:
    found: list[Boundary] = []
    followed: dict[tuple, list[Curve]] = {}
    oscillating: dict[bytes, np.ndarray] = {}
    singular: dict[bytes, np.ndarray] = {}
    sampled = [0, 0]
    for across in (0, 1):
        for other_place in SLICES:
            diagram = _slice(problem, spans, across, other_place)
            for branch in diagram.branches:
                face, middle = branch.equations.face, len(branch.curve.points) // 2
                if _may_oscillate(branch):
                    oscillating[face.tobytes()] = face
                density, values = branch.equations.unpack(branch.curve.points[[middle]])
                if rough_states(problem.field, density, values).sum() > 1:
                    singular.setdefault(face.tobytes(), density[0])
            for event in diagram.events:
                if _is_sampled(event):
                    sampled[across] += 1
                    continue
                face = event.density > 0 if event.kind == "transcritical" else event.equations.face
                system = threshold_equations(FaceEquations(problem, spans, face), event)
                start = onto_curve(system, system.first_guess(across, other_place))
                known = followed.setdefault((event.kind, face.tobytes(), event.invaders.tobytes()), [])
                if not start or any(curve.passes_through(start.at) for curve in known):
                    continue
                if curve := follow(system, start, places=2, settled=1e-6):
                    known.append(curve)
                    found += stretches(system, curve)
    if any(sampled):
        found += _sampled_curves(problem, spans, across=int(np.argmax(sampled)))
    for example in singular.values():
        found += collapses(problem, spans, example, found)
    if cycles:
        for face in oscillating.values():
            found += cycle_invasions(problem, spans, face)
    return found


def _may_oscillate(branch: Branch) -> bool:
    """Whether some species is absent while the others spiral away from their equilibrium."""
    equations = branch.equations
    if equations.face.all() or equations.count < (1 if equations.problem.field.scope.delays else 2):
        return False
    found = spectrum(equations.problem.field, *equations.unpack(branch.curve.points))
    return bool(((found.within.real > found.noise[:, None]) & (found.within.imag > 0)).any())


def _is_sampled(event: Event) -> bool:
    """Crossings within a face and switches have no regular equations to continue."""
    return event.label == CROSSING or event.at_switch


def _sampled_curves(problem: Problem, spans: tuple[Span, Span], across: int) -> list[Boundary]:
    """Thresholds on many parallel slices, each joined to the nearest of its like on the slice before."""
    chains: list[tuple[Boundary, list[list[float]]]] = []
    open_chains: list[tuple[Boundary, list[list[float]]]] = []
    for other_place in FINE_SLICES:
        before, open_chains = open_chains, []
        for event in filter(_is_sampled, _slice(problem, spans, across, other_place).events):
            place, like = (
                event.point[-1],
                Boundary(np.empty(0), event.kind, event.label, event.density > 0, event.stable),
            )
            gaps = [abs(path[-1][0] - place) if _alike(like, other) else np.inf for other, path in before]
            if min(gaps, default=np.inf) < WIDTH / 4:
                chain = before.pop(int(np.argmin(gaps)))
            else:
                chains.append(chain := (like, []))
            chain[1].append([place, other_place])
            open_chains.append(chain)
    order = [across, 1 - across]
    return [replace(like, places=np.array(path)[:, order]) for like, path in chains if len(path) > 1]


def _alike(one: Boundary, other: Boundary) -> bool:
    return (one.label, one.stable) == (other.label, other.stable) and bool(
        (one.present == other.present).all()
    )


def _dataset(problem: Problem, spans: Sequence[Span], found: list[Boundary]) -> xr.Dataset:
    model = problem.field.model
    rows = [vars(one) | {"present": survivor_names(problem.field, one.present)} for one in found]
    result = table("curve", _COLUMNS, rows, problem, spans).drop_vars("species")
    places = np.full((len(found), max((len(one.places) for one in found), default=0), 2), np.nan)
    for row, one in zip(places, found, strict=True):
        row[: len(one.places)] = one.places
    special = np.full(places.shape[:2], "", dtype=object)
    for row, one in zip(special, found, strict=True):
        row[list(one.special_points)] = list(one.special_points.values())
    meaning = {"long_name": "cusp, Bogdanov-Takens or generalised Hopf, at a vertex that is such a point"}
    result["special_point"] = (("curve", "vertex"), special.astype(str), meaning)
    taken, result.attrs["axes"] = {*result.data_vars, "curve", "vertex"}, []
    for k, span in enumerate(spans):
        name = span.name
        while name in taken:
            name += "_"
        taken.add(name)
        attributes = {"long_name": model.meanings.get(span.name, span.name), "scanner_name": span.name}
        result[name] = (("curve", "vertex"), span.value(places[..., k]), attributes)
        result.attrs["axes"].append(name)
    return result
