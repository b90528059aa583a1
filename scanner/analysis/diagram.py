"""All branches along one parameter, and the thresholds on them."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from scanner.analysis.branches import Branch, FaceEquations
from scanner.analysis.curves import correct, follow, onto_curve
from scanner.analysis.events import CROSSING, Event, events_on
from scanner.analysis.faces import closure, is_exhaustive
from scanner.analysis.near_zero import is_resolved, likely_places, spans_near_zero
from scanner.analysis.problem import EDGE, WIDTH, Problem, Span
from scanner.analysis.progress import SILENT, Progress
from scanner.analysis.scanned import ends_of_scans, scattered_starts, stands_for
from scanner.analysis.search import Found, equilibria_near, find_equilibria, typical_density
from scanner.analysis.stability import attracts

SEEDED_VALUES = 24
SEEDED_ON_A_SLICE = 10
SEEDS = 3000
OFF_ROUND = 0.4871  # of a step between seeded values: thresholds like to lie on the round numbers
SCANNED_VALUES = 96
SCANNED_IF_LARGE = 16  # and as many again from other starts: each cell costs a hundred times more
MOST_WORK = 100_000  # steps times states. After that a large model's branches are followed only if stable
RARE = 1e-6  # of its typical density: where a branch is picked up just after an invasion


class Diagram:
    """Branches are picked up from seeds at many values of the parameter, and wherever one meets another.

    A slice of a plane is not `thorough`: it has fewer seeds, and no closer look near zero. The branches and
    events from such a look have a span of their own.
    """

    def __init__(
        self, problem: Problem, span: Span, thorough: bool = True, progress: Progress = SILENT
    ) -> None:
        problem.check_lags([span])
        self.problem, self.span, self._progress = problem, span, progress
        self.branches: list[Branch] = []
        self.events: list[Event] = []
        self.has_continuum = False
        self.passed_over = 0  # unstable equilibria whose branches were not followed
        self.unlisted: list[float] = []  # the places at which a scan comes to rest on no branch
        self._waiting: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._by_face: dict[bytes, list[Branch]] = {}
        self._work = 0

        seeded_values = SEEDED_VALUES if thorough else SEEDED_ON_A_SLICE
        count = max(4, seeded_values * 16 // max(16, 2 ** min(problem.field.size, 10)))
        self._seed(
            [1.3e-2, *(np.arange(count) + OFF_ROUND) * WIDTH / count, WIDTH - 1.3e-2],
            SEEDS * seeded_values // SEEDED_VALUES,
        )
        if thorough or not is_exhaustive(problem.field):
            self._seed_from_scan()
        if thorough and (likely := likely_places(problem, span)):
            self._seed(likely, SEEDS * len(likely) // SEEDED_VALUES)
        # The set of equilibria changes at thresholds, so a narrow gap between two deserves its own seeds.
        places = np.unique(np.round([0, *(event.point[-1] for event in self.events), WIDTH], 7))
        narrow = np.flatnonzero(np.diff(places) < WIDTH / count)[:count]
        if len(narrow):
            self._seed((places[narrow] + places[narrow + 1]) / 2, SEEDS * len(narrow) // SEEDED_VALUES)
        self.events = _distinct(self.events)
        if thorough:
            self._look_closer(
                [Diagram(problem, one, progress=progress) for one in spans_near_zero(problem, span)]
            )

    def attributes(self) -> dict[str, Any]:
        """Those of a dataset made from it, with notes on what it leaves out."""
        span, known = self.span, self.problem.attributes([self.span])
        notes = [known["notes"]]
        if self.has_continuum:
            notes.append("Some equilibria form a continuum, and those are not followed.")
        if self.passed_over:
            notes.append(
                f"To save time, {self.passed_over} unstable equilibria were not followed along {span.name}. "
                "Every stable one that was found was."
            )
        if self.unlisted:
            notes.append(
                f"At {span.listed(self.unlisted)} a scan comes to rest on no branch, as it does in a "
                "continuum, on a switch or under a quota. Use equilibria there."
            )
        return known | {
            "notes": " ".join(notes).strip(),
            "parameter": span.name,
            "span": [span.low, span.high],
        }

    def _look_closer(self, looks: list["Diagram"]) -> None:
        """Their thresholds take the place of their likes here, which this span is too wide to resolve."""
        found = []
        for look in looks:
            if resolved := [event for event in look.events if is_resolved(event)]:
                labels, reach = {event.label for event in resolved}, max(-look.span.low, look.span.high)
                self.events = [
                    one for one in self.events if one.label not in labels or abs(one.value) > reach
                ]
                self.branches += look.branches
                self.passed_over += look.passed_over
                found += resolved
        if found:
            self.events = sorted(self.events + found, key=lambda event: event.value)

    def _seed(self, places: Iterable[float], budget: int) -> None:
        column = np.array(list(places))[:, None]
        rows = self.problem.values_at([self.span], column)
        self._take(
            find_equilibria(self.problem.field, rows, self.problem.start, budget, self._progress), column
        )

    def _seed_from_scan(self) -> None:
        """The mean of an oscillation is a seed too, as an equilibrium often lies inside it."""
        field, start = self.problem.field, self.problem.start
        count = SCANNED_VALUES if is_exhaustive(field) else SCANNED_IF_LARGE
        column, starts = (np.arange(count)[:, None] + OFF_ROUND) * WIDTH / count, np.tile(start, (count, 1))
        if not is_exhaustive(field):
            column, starts = np.vstack([column, column]), np.vstack([starts, scattered_starts(start, count)])
        rows = self.problem.values_at([self.span], column)
        ends = ends_of_scans(field, rows, starts)
        found = equilibria_near(field, rows, start, ends.means)
        self._take(found, column)
        listed = {
            one.row
            for one in found
            if stands_for(one.density, one.isolated, ends.means[one.row])
            and (not one.isolated or self._knows(one.density, column[one.row]))
        }
        self.unlisted = [column[row, 0] for row in np.flatnonzero(ends.at_rest[:count]) if row not in listed]

    def _take(self, seeds: list[Found], column: np.ndarray) -> None:
        for found in self._progress.over(seeds, "following branches"):
            self.has_continuum |= not found.isolated
            if found.isolated:
                self._waiting.append((found.density, column[found.row]))
            while self._waiting:
                self._pick_up(*self._waiting.popleft())

    def _knows(self, density: np.ndarray, place: np.ndarray) -> bool:
        face = density > 0
        point = np.append(np.log(density[face]), place)
        return any(branch.curve.passes_through(point) for branch in self._by_face.get(face.tobytes(), ()))

    def _pick_up(self, density: np.ndarray, place: np.ndarray) -> None:
        if self._knows(density, place):
            return
        face = density > 0
        equations = FaceEquations(self.problem, (self.span,), face)
        point = np.append(np.log(density[face]), place)
        field = self.problem.field
        if self._work > MOST_WORK and not attracts(field, *equations.unpack(point[None]))[0]:
            self.passed_over += 1
            return
        start = onto_curve(equations, point)
        curve = start and follow(equations, start, places=1, settled=1e-11)
        if not curve or np.ptp(curve.points[:, -1]) < 1e-10:  # upright: a continuum at one value
            return
        branch = Branch(equations, curve).in_step_with_lags()
        self._by_face.setdefault(face.tobytes(), []).append(branch)
        self._work += 0 if is_exhaustive(field) else len(curve.points) * field.size
        self.branches.append(branch)
        for event in events_on(branch):
            self.events.append(event)
            if (
                event.kind == "transcritical"
                and event.invaders.any()
                and (is_exhaustive(self.problem.field) or event.stable)
            ):
                self._switch(event)

    def _switch(self, event: Event) -> None:
        """Queue the other branch that passes through a transcritical point."""
        field, scale = self.problem.field, typical_density(self.problem.start)
        density, values = event.density, event.equations.unpack(event.point)[1]
        absent = density == 0
        arriving = np.zeros(field.size)
        if not event.at_tail:
            rates, vectors = np.linalg.eig(field.at(density, values).jacobian[absent][:, absent])
            arriving[absent] = np.abs(vectors[:, np.abs(rates).argmin()])
            arriving[arriving < 1e-13] = 0
            arriving *= RARE / (arriving / scale).max()
        face = density + arriving > 0
        if (closure(field, face[None], values, scale)[0] != face).any():
            return
        equations = FaceEquations(self.problem, (self.span,), face)
        guess = np.append(np.log((density + arriving)[face]), event.point[-1])
        found = correct(equations, guess, np.append(arriving[face] > 0, event.at_tail).astype(float))
        if found and EDGE < found.at[-1] < WIDTH - EDGE and abs(found.tangent[-1]) > 1e-10:
            self._waiting.append((equations.unpack(found.at)[0], found.at[-1:]))


def _distinct(events: list[Event]) -> list[Event]:
    """Each threshold once, in order. One seen from both its branches is kept as the smaller face saw it."""
    kept: list[Event] = []
    for event in sorted(events, key=lambda event: event.at_tail):
        twin = next((k for k, other in enumerate(kept) if _same(event, other)), None)
        if twin is None:
            kept.append(event)
        elif event.at_tail and not kept[twin].exists_on:
            kept[twin] = replace(kept[twin], exists_on=event.exists_on)
    return sorted(kept, key=lambda event: (round(event.point[-1], 9), np.count_nonzero(event.density)))


def _same(event: Event, other: Event) -> bool:
    blurred = event.label == CROSSING or event.kind == "singular"
    return (
        abs(event.point[-1] - other.point[-1]) < (1e-6 if blurred else 1e-8)
        and (event.kind == "hopf") == (other.kind == "hopf")
        and np.allclose(event.density, other.density, rtol=1e-3 if blurred else 1e-5, atol=0)
        and ((event.invaders & other.invaders).any() or (event.invaders == other.invaders).all())
    )
