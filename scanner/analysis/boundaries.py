"""Curves in the plane of two parameters on which something happens, to draw over a map."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike

import numpy as np
import xarray as xr

from scanner.analysis.branches import Branch, FaceEquations
from scanner.analysis.collapse import collapses
from scanner.analysis.curves import Curve, follow, onto_curve
from scanner.analysis.cycle_invasion import cycle_invasions
from scanner.analysis.cycles.curves import CycleCurves, Slice
from scanner.analysis.cycles.flow import Flow, obstacle
from scanner.analysis.diagram import Diagram
from scanner.analysis.edges.lattice import CELL
from scanner.analysis.edges.naming import Edges, name_edges
from scanner.analysis.events import CROSSING, Event
from scanner.analysis.faces import ALL_FACES_UP_TO, is_exhaustive
from scanner.analysis.labels import survivor_names
from scanner.analysis.plane import Boundary, stretches, threshold_equations
from scanner.analysis.problem import WIDTH, Problem, Span, checked_span, model_attributes, table_of
from scanner.analysis.scope import reads_time
from scanner.analysis.stability import rough_states, spectrum
from scanner.errors import ScannerError
from scanner.model import Model, load_model

SLICES = WIDTH * np.array([0.0031, 0.2437, 0.4919, 0.7541, 0.9957])
FINE_SLICES = np.linspace(SLICES[0], SLICES[-1], 33)
FRAME_VERTICES = 12  # fewer beside a side of the frame are specks, and no line along it
ON_FRAME = 1e-6  # in places

_COLUMNS = {
    "label": (str, None, "what happens on the curve"),
    "kind": (str, None, "the kind of bifurcation, or basin or chaos"),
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
    `cycles=False` leaves out all that is simulated: the thresholds of cycles, basins' edges and the onset of
    chaos. A seasonal model has only those.
    """
    model = load_model(model)
    values = model.resolve(parameters, initial)
    problem = None if cycles and reads_time(model) else Problem.checked(model, parameters, initial)
    if not isinstance(spans, Mapping) or len(spans) != 2:
        raise ScannerError(
            "Boundaries need two parameters, as {name: (low, high), name: (low, high)}. "
            "For one, use thresholds."
        )
    first, second = (checked_span(model, name, ends) for name, ends in spans.items())
    if first.name == second.name:
        raise ScannerError(f"Both ranges are of {first.name!r}. Give two different parameters.")
    plane, slices = (first, second), [Slice(across, place) for across in (0, 1) for place in SLICES]
    found: list[Boundary] = []
    attributes = problem.attributes(plane) if problem else model_attributes(model, values, plane)
    notes, present = [attributes["notes"]], []
    with np.errstate(all="ignore"):
        if problem:
            problem.check_lags(plane)
            found, slices = _find(problem, plane, cycles)
            present = [survivor_names(problem.field, one.present) for one in found]
        if cycles and problem and (cause := _too_much(problem)):
            notes.append(
                f"With {cause}, cycles are not followed, and the edges of basins and chaos not sought."
            )
        elif cycles:
            flow = Flow(model, values, plane)
            simulated, edges, more_notes = _simulate(problem, flow, plane, slices, found)
            found, notes = found + simulated + edges.on_frame, notes + more_notes
            present += [survivor_names(flow, one.present) for one in simulated]
            if problem:
                present += [survivor_names(problem.field, one.present) for one in edges.on_frame]
            if length := len(edges.unexplained) // 2:
                notes.append(
                    f"Edges between fates lie on no curve for about {length} cells of a 64 x 64 map."
                )
    rows = [vars(one) | {"present": names} for one, names in zip(found, present, strict=True)]
    order = sorted(range(len(found)), key=lambda k: (not found[k].stable, found[k].present.sum()))
    result = table_of(
        model, "curve", _COLUMNS, [rows[k] for k in order], attributes | {"notes": " ".join(notes).strip()}
    )
    return _with_vertices(result.drop_vars("species"), model, plane, [found[k] for k in order])


def _too_much(problem: Problem) -> str:
    """Why cycles are not followed through the plane; empty if they are. Dozens of states would take hours."""
    size = "" if is_exhaustive(problem.field) else f"more than {ALL_FACES_UP_TO} states"
    return obstacle(problem.field.model) or size


def _simulate(
    problem: Problem | None, flow: Flow, spans: tuple[Span, Span], slices: list[Slice], known: list[Boundary]
) -> tuple[list[Boundary], Edges, list[str]]:
    """The curves of cycles, basins and chaos, what became of the map's edges, and notes."""
    # Beside the frame, models are often degenerate and their cycles extreme.
    cycles = CycleCurves(flow, [one for one in slices if SLICES[0] < one.other_place < SLICES[-1]])
    edges = name_edges(cycles, known, lambda places: _on_frame(problem, spans, places) if problem else ())
    notes = []
    if cycles.passed_over:
        notes.append(f"{cycles.passed_over} thresholds of cycles that were met on slices were not followed.")
    return cycles.boundaries + edges.named, edges, notes


def _on_frame(problem: Problem, spans: tuple[Span, Span], edges: np.ndarray) -> Iterator[Boundary]:
    """Thresholds right on a span's end, where that could explain some `edges`. Slices stop short of it."""
    for k, end in product((0, 1), (0.0, WIDTH)):
        if np.count_nonzero(np.abs(edges[:, k] - end) < CELL) < FRAME_VERTICES:
            continue
        span = spans[k]
        sliver = replace(span, low=float(span.value(end - CELL)), high=float(span.value(end + 1.3 * CELL)))
        for one in _find(problem, (spans[0], sliver) if k else (sliver, spans[1]), cycles=False)[0]:
            if one.stable and all(
                abs(span.place(sliver.value(at)) - end) < ON_FRAME for at in one.places[:, k]
            ):
                yield replace(one, places=np.where(np.arange(2) == k, end, one.places))


def _slice(problem: Problem, spans: tuple[Span, Span], across: int, other_place: float) -> Diagram:
    fixed = replace(problem, values=problem.values_at([spans[1 - across]], np.array([other_place])))
    return Diagram(fixed, spans[across], thorough=False)


def _find(problem: Problem, spans: tuple[Span, Span], cycles: bool) -> tuple[list[Boundary], list[Slice]]:
    found: list[Boundary] = []
    slices = []
    followed: dict[tuple, list[Curve]] = {}
    oscillating: dict[bytes, np.ndarray] = {}
    singular: dict[bytes, np.ndarray] = {}
    sampled = [0, 0]
    for across in (0, 1):
        for other_place in SLICES:
            diagram = _slice(problem, spans, across, other_place)
            slices.append(Slice(across, other_place, diagram.events))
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
    return found, slices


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


def _with_vertices(
    result: xr.Dataset, model: Model, spans: Sequence[Span], found: list[Boundary]
) -> xr.Dataset:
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
