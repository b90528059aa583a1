"""All branches of cycles along one parameter, and the thresholds on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles import seeds
from scanner.analysis.cycles.branch import Arm, End, Reach, follow, lies_on, lost_states
from scanner.analysis.cycles.events import CycleEvent, events_on
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.cycles.rests import landmarks_of
from scanner.analysis.cycles.shooting import Cycle
from scanner.analysis.events import Event
from scanner.analysis.faces import ALL_FACES_UP_TO
from scanner.analysis.problem import WIDTH
from scanner.analysis.scanned import SCATTER

RETRACED = 0.7  # of its cycles: a branch that mostly lies on known ones is one of them
SAME_PLACE = 1e-6
SAME_PEAKS = 0.02  # in levels: two ends at infinite period are not approached equally closely
MOST_WORK = 150_000  # steps times survivors times states. After that no further branch is started


class Effort(NamedTuple):
    cells: int  # of the scan from the model's start, and as many again from other starts
    sightings: int  # that are tried
    narrowest: float  # in places: a cycle that attracts over less is not followed through its doubling
    reach: Reach


THOROUGH = Effort(cells=96, sightings=8, narrowest=0.1, reach=Reach())
# Enough to meet a curve in two parameters, which is then followed for itself.
QUICK = Effort(cells=24, sightings=2, narrowest=1.0, reach=Reach(0.6, 150, 1e4))


@dataclass(frozen=True)
class CycleBranch:
    arms: list[Arm]  # one from where its cycles are born, or two from a cycle midway
    events: list[list[CycleEvent]]  # on each arm

    @cached_property
    def signatures(self) -> np.ndarray:
        paths = [[cycle.orbit.signature for cycle in arm.cycles] for arm in self.arms]
        return np.array(paths[0][::-1] + paths[-1][:1] + (paths[1] if len(paths) > 1 else []))

    def holds(self, face: np.ndarray, signature: np.ndarray) -> bool:
        return bool((self.arms[0].seed.orbit.face == face).all()) and lies_on(self.signatures, signature)

    @cached_property
    def course(self) -> list[tuple[Cycle, bool]]:
        """Its cycles in order and whether they attract. A threshold stands twice, once for each side."""
        halves = [_course(arm, events) for arm, events in zip(self.arms, self.events, strict=True)]
        return halves[0] if len(halves) == 1 else halves[1][:0:-1] + halves[0]

    def pieces(self) -> list[tuple[list[Cycle], bool]]:
        """Its stretches of one stability."""
        runs = groupby(self.course, key=lambda pair: pair[1])
        return [([cycle for cycle, _ in run], attracts) for attracts, run in runs]

    def attracts_over(self, cycle: Cycle) -> float:
        """The width of the attracting stretch that one of its cycles belongs to."""
        for cycles, attracts in self.pieces():
            if attracts and any(one is cycle for one in cycles):
                return float(np.ptp([one.orbit.places[0] for one in cycles]))
        return 0.0


def _course(arm: Arm, events: list[CycleEvent]) -> list[tuple[Cycle, bool]]:
    """Stability changes only at a threshold, so each stretch takes that of its clearest cycle."""
    stretches: list[list[Cycle]] = [[arm.seed]]
    for k, step in enumerate(arm.steps):
        within = [event.cycle for event in events if event.step == k]
        for cycle in sorted(within, key=lambda one: np.abs(one.orbit.point - step.before.orbit.point).sum()):
            stretches[-1].append(cycle)
            stretches.append([cycle])
        stretches[-1].append(step.after)
    course = []
    for stretch in stretches:
        widths = (
            np.abs(np.gradient([cycle.orbit.places[0] for cycle in stretch])) if len(stretch) > 1 else 1.0
        )
        attracts = bool(np.sum(widths * np.array([cycle.growths.max() for cycle in stretch])) < 0)
        course += [(cycle, attracts) for cycle in stretch]
    return course


class CycleDiagram:
    """`of_equilibria` are the thresholds of the equilibria along the same span."""

    def __init__(self, flow: Flow, of_equilibria: Sequence[Event] = (), effort: Effort = THOROUGH) -> None:
        self.flow, self.effort = flow, effort
        self.branches: list[CycleBranch] = []
        self.events: list[CycleEvent] = []
        self.missed: list[float] = []  # the places of cycles that are known to exist, and were not followed
        self.has_continuum = False
        self._work = 0
        self._of_equilibria, self._landmarks = of_equilibria, landmarks_of(flow, of_equilibria)

    def search(self) -> "CycleDiagram":
        cells, flow = self.effort.cells, self.flow
        hopfs = [event for event in self._of_equilibria if event.kind == "hopf"]
        # A large model may use up its work, which must go to the cycles that attract.
        is_large = len(flow.names) > ALL_FACES_UP_TO
        self._start_at([event for event in hopfs if event.stable or not is_large])
        places = ((np.arange(cells) + 0.5) * WIDTH / cells)[:, None]
        starts = np.tile(flow.start, (cells, 1))
        if not flow.has_totals:  # another start would have other totals
            shifts = SCATTER * np.random.default_rng(0).uniform(-1, 1, starts.shape)
            others = flow.states(flow.levels(starts) + shifts, np.ones(len(flow.names), bool))
            places, starts = np.vstack([places, places]), np.vstack([starts, others])
        self.pick_up(list(seeds.sightings(flow, places, starts, flow.fates(places, starts))))
        self._start_at([event for event in hopfs if is_large and not event.stable])
        return self

    def _start_at(self, hopfs: list[Event]) -> None:
        for event in hopfs:
            seed = seeds.from_hopf(self.flow, event) if self._work <= MOST_WORK else None
            self._take(seed, "hopf", self.flow.spans[0].place(event.value))

    def pick_up(self, sightings: list[seeds.Sighting]) -> None:
        """The shortest cycles first, as longer ones are often born from them."""
        tries = 0
        for seen in sorted(sightings, key=lambda seen: seen.length):
            if self._knows(seen.face, seen.signature):
                continue
            if seen.is_neutral:
                self.has_continuum = True
                continue
            if tries < self.effort.sightings:
                self._take(seeds.from_sighting(self.flow, seen), "scan", seen.places[0])
            else:
                self.missed.append(seen.places[0])
            tries += 1

    def pieces(self) -> list[tuple[list[Cycle], bool]]:
        return [piece for branch in self.branches for piece in branch.pieces() if len(piece[0]) > 1]

    def prominence(self, event: CycleEvent) -> float:
        """The places over which its cycle attracts. A collapse or an invasion always stands out, and so does
        any threshold with one multiplier, as there is no chaos to make them many."""
        if len(event.cycle.multipliers) <= 1 or (
            event.stable and event.kind in ("homoclinic", "cycle_invasion")
        ):
            return np.inf
        return max(branch.attracts_over(event.cycle) for branch in self.branches)

    def notes(self) -> list[str]:
        """What it is known to leave out."""
        (span,) = self.flow.spans
        ends = [(arm.end, arm.cycles[-1].orbit.places[0]) for branch in self.branches for arm in branch.arms]
        notes = [
            f"Cycles were followed only to {span.listed(places)}, where {end.value}."
            for end in End
            if end.is_early and (places := [place for one, place in ends if one is end])
        ]
        if self.missed:
            notes.append(f"Cycles at {span.listed(self.missed)} were not followed.")
        if self.has_continuum:
            notes.append("Some cycles form a continuum, and those are not followed.")
        return notes

    def _knows(self, face: np.ndarray, signature: np.ndarray) -> bool:
        return any(branch.holds(face, signature) for branch in self.branches)

    def _take(self, seed: Cycle | None, origin: str, place: float) -> None:
        if seed is None:
            self.missed.append(place)
            return
        if self._knows(seed.orbit.face, seed.orbit.signature):
            return
        if self._work > MOST_WORK:
            self.missed.append(place)
            return
        is_midway = origin in ("scan", "invasion")
        if is_midway and (np.abs(seed.multipliers - 1) < seeds.NEUTRAL / 10).any():
            self.has_continuum = True
            return
        arms = [follow(seed, self._landmarks, self.effort.reach)]
        if is_midway and arms[0].end is not End.LOOP:
            arms.append(follow(replace(seed, tangents=-seed.tangents), self._landmarks, self.effort.reach))
        self._work += sum(len(arm.steps) for arm in arms) * seed.orbit.size * len(self.flow.names)
        seen = [self._knows(one.orbit.face, one.orbit.signature) for arm in arms for one in arm.cycles]
        if np.mean(seen) > RETRACED:
            return
        events = [events_on(arm) for arm in arms]
        self.branches.append(branch := CycleBranch(arms, events))
        known = len(self.events)
        for event in chain(*events):
            if not any(_same(event, old) for old in self.events):
                self.events.append(event)
        for event in self.events[known:]:
            if event.kind == "period_doubling" and branch.attracts_over(event.cycle) > self.effort.narrowest:
                self._take(seeds.from_doubling(event.cycle), "period_doubling", event.place)
        for arm in arms:
            last = arm.cycles[-1]
            if arm.end is End.SPECIES_LOST and (left := seeds.without(last, lost_states(arm.steps[-1]))):
                self._take(left, "invasion", last.orbit.places[0])


def _same(event: CycleEvent, other: CycleEvent) -> bool:
    one, two = event.cycle.orbit, other.cycle.orbit
    if (
        event.kind != other.kind
        or abs(event.place - other.place) > SAME_PLACE
        or (one.face != two.face).any()
    ):
        return False
    highest = slice(len(one.signature) - one.size, None)
    return bool(np.allclose(one.signature[highest], two.signature[highest], rtol=0, atol=SAME_PEAKS))
