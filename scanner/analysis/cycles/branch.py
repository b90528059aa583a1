"""Follow a cycle along one parameter, by pseudo-arclength continuation."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.mesh import recut
from scanner.analysis.cycles.orbit import Orbit
from scanner.analysis.cycles.rests import Landmark, landmark_ahead, resting_states
from scanner.analysis.cycles.shooting import EXACT, NUDGE, Cycle, correct
from scanner.analysis.problem import WIDTH
from scanner.analysis.steps import after_refusal, after_success

EDGE = 2 * NUDGE  # branches stop this short of a span's ends, so that no nudge leaves it
FIRST_STEP = 0.05  # short, as nothing is known yet of the bend
LENGTH_STEP = 0.4  # in the log of any segment's length
GAP_STEP = 0.35  # of the gap between an orbit's halves, so that a shrinking cycle stops short of its birth
LEVEL_STEP = 1.0  # a factor e in the densities is about as far as Newton's method reaches
SWING_STEP = 0.2  # of the widest swing, on top of that: a deep trough is linear in its level
SHORTEST_STEP = 1e-5  # below Newton's last correction, so a shorter one would gain nothing
LEAPING_STEP = 2e-3  # in a step this short the multipliers may change by any amount
SHORTEST_LOOP = 8  # steps: in fewer, a branch has not yet left its seed
BEND = 0.25  # how far a cycle may lie from its guess, as a share of the step
TURN = 2 * BEND  # of the tangent in a step: that of an arc which bends so much
MULTIPLIER_STEP = 0.25  # in m/(1 + |m|), so that none crosses the unit circle twice unseen
LEAST_OVERLAP = 0.1  # of the difference between the halves, from step to step: it changes sign at a birth
SMALLEST_GAP = 0.015  # between an orbit's halves: closer to its birth, a multiplier is 1 within its error
SETTLED = 1e-7  # places for each unit of the step: the parameter has stopped moving
ALL_BUT_SETTLED = 1e-4  # enough for a branch that can be followed no further
CLEAR_OF_EDGE = 100  # times either: nearer to a span's end, it may be the end that the parameter settles on
ALL_BUT_LOST = 1e-3  # places still to go before a sinking species is gone
SINKING = 0.1  # in levels, over one step
STEADY = SINKING / 10  # the most that all else changes meanwhile
LARGEST_LEVEL = 650.0  # floats end at 708
SAME = 0.02  # between signatures, beyond the share of a step that its bend allows
CLOSED = SAME / 4  # stricter, as a branch that is taken for a loop is followed no further


class Reach(NamedTuple):
    """How closely, and how far, a branch is followed."""

    place_step: float = 0.25  # a fortieth of the span, so that a drawn branch is smooth
    most_steps: int = 400  # ten times across the span
    largest_multiplier: float = 1e10  # it drowns the others in rounding


class End(Enum):
    EDGE = "the span ends"
    LOOP = "the branch closes"
    SHRINKS = "it shrinks to an equilibrium, or to a cycle of half the period"
    INFINITE_PERIOD = "the period becomes infinite"
    SPECIES_LOST = "a species is lost"
    TOO_DEEP = "a density leaves the range of floats"
    TOO_UNSTABLE = "they are too unstable to go on"
    STUCK = "no next one was found"

    @property
    def is_early(self) -> bool:
        return self in (End.TOO_DEEP, End.TOO_UNSTABLE, End.STUCK)


class Step(NamedTuple):
    """Two cycles on the same segments."""

    before: Cycle
    after: Cycle

    def cycle(self, share: float) -> Cycle | None:
        orbit, tangent = self.before.orbit, heading(self.before)
        chord = self.after.orbit.point - orbit.point
        straight = tangent * (orbit.weights @ (chord * tangent))
        return correct(orbit.moved(share * straight + share**2 * (chord - straight)), tangent[None], EXACT)


@dataclass(frozen=True)
class Arm:
    """A branch from its seed to one end."""

    seed: Cycle
    steps: list[Step]
    end: End
    landmark: Landmark | None = None  # at which its period becomes infinite

    @property
    def cycles(self) -> list[Cycle]:
        return [self.seed, *(step.after for step in self.steps)]


def heading(cycle: Cycle) -> np.ndarray:
    return cycle.tangents[0] / cycle.orbit.norm(cycle.tangents[0])


def lies_on(signatures: np.ndarray, signature: np.ndarray, tolerance: float = SAME) -> bool:
    """Whether an orbit lies on the path through some others."""
    chords, offsets = np.diff(signatures, axis=0), signature - signatures[:-1]
    lengths = np.linalg.norm(chords, axis=1)
    shares = np.clip((offsets * chords).sum(axis=1) / (lengths**2 + 1e-300), 0, 1)
    allowed = tolerance + 2 * BEND * lengths * shares * (1 - shares)
    return bool((np.linalg.norm(offsets - shares[:, None] * chords, axis=1) < allowed).any())


def closes(seed: Orbit, before: Orbit, after: Orbit, first: Orbit) -> bool:
    """Whether a step passes the seed in the direction of the `first` step."""
    setting_out = first.signature - seed.signature
    sides = [(one.signature - seed.signature) @ setting_out for one in (before, after)]
    path = np.array([before.signature, after.signature])
    return sides[0] < 0 <= sides[1] and lies_on(path, seed.signature, CLOSED)


def longest_step(orbit: Orbit, tangent: np.ndarray, reach: Reach) -> float:
    _, of_lengths, of_places = orbit.parts(tangent)
    pace = max(np.abs(of_places).max() / reach.place_step, np.abs(of_lengths).max() / LENGTH_STEP)
    swing = np.ptp(orbit.nodes, axis=0).max(initial=0.0)
    return min(1 / (pace + 1e-300), GAP_STEP * orbit.gap, LEVEL_STEP + SWING_STEP * swing)


def room_ahead(orbit: Orbit, tangent: np.ndarray) -> float:
    """The step that leads to the edge of a span."""
    pace = orbit.parts(tangent)[2]
    return float(
        (np.where(pace > 0, WIDTH - EDGE - orbit.places, orbit.places - EDGE) / (np.abs(pace) + 1e-300)).min()
    )


def passes_its_birth(before: Orbit, after: Orbit) -> bool:
    """Beyond a Hopf point or a doubling lies the same branch again, half a period out of phase."""
    old, new = before.halves_differ_by, after.halves_differ_by
    return old is not None and new is not None and not (old * new).sum() > LEAST_OVERLAP * (old**2).sum()


def lost_states(step: Step) -> np.ndarray:
    """Those whose peaks sink while nothing else changes."""
    before, after = (cycle.orbit for cycle in step)
    change, lost = after.signature - before.signature, np.zeros_like(after.face)
    falls = -change[len(change) - after.size :]
    sinks = (falls > SINKING) & ~after.flow.chart.signed[after.face]
    others = np.abs(np.append(change[: len(change) - after.size], falls[~sinks]))
    lost[after.face] = sinks & (others.max() < STEADY and others[0] < ALL_BUT_LOST * falls.max(initial=0.0))
    return lost


def follow(seed: Cycle, landmarks: Sequence[Landmark], reach: Reach) -> Arm:
    """The branch in the direction of the seed's tangent."""
    steps: list[Step] = []
    here, length = seed, FIRST_STEP
    while len(steps) < reach.most_steps and length > SHORTEST_STEP:
        orbit, tangent = here.orbit, heading(here)
        room = room_ahead(orbit, tangent)
        if room * abs(tangent[-1]) < EDGE:
            return Arm(seed, steps, End.EDGE)
        length = min(length, longest_step(orbit, tangent, reach), room)
        guess, direction = orbit.moved(length * tangent), tangent
        if length == room:
            direction = np.sign(tangent[-1]) * np.eye(1, len(tangent), len(tangent) - 1)[0]
        new = correct(guess, direction[None])
        strain = _strain(here, new, guess, length) if new else np.inf
        if new is None or not strain <= 1:
            length = after_refusal(length)
            continue
        steps.append(Step(here, new))
        lengthening = new.orbit.lengthening(heading(new))
        if lengthening > 0 and (
            ahead := landmark_ahead(new.orbit, heading(new)[-1] / lengthening, landmarks)
        ):
            return Arm(seed, steps, End.INFINITE_PERIOD, ahead)
        if end := _end(seed, steps, reach):
            return Arm(seed, steps, end)
        here, length = recut(new, heading(new)[None]), after_success(length, strain)
    return Arm(seed, steps, End.INFINITE_PERIOD if _never_ends(here, ALL_BUT_SETTLED) else End.STUCK)


def _strain(here: Cycle, new: Cycle, guess: Orbit, length: float) -> float:
    """How much changed in a step, as a share of what is allowed."""
    if not EDGE / 2 < new.orbit.places[0] < WIDTH - EDGE / 2 or passes_its_birth(here.orbit, new.orbit):
        return np.inf
    miss = guess.norm(new.orbit.point - guess.point) / (BEND * length)
    turn = guess.norm(heading(new) - heading(here)) / TURN
    before, after = (np.sort(one.multipliers.real / (1 + np.abs(one.multipliers))) for one in (here, new))
    # A growth is 2|m|/(1 + |m|) - 1, so half its change is on the same scale.
    change = max(
        np.abs(after - before).max(initial=0.0), np.abs(new.growths - here.growths)[:-1].max(initial=0.0) / 2
    )
    is_still = abs(heading(here)[-1]) < SETTLED
    return max(miss, turn, 0.0 if is_still else min(change / MULTIPLIER_STEP, length / LEAPING_STEP))


def _never_ends(cycle: Cycle, settled: float) -> bool:
    orbit, tangent = cycle.orbit, heading(cycle)
    is_inside = CLEAR_OF_EDGE * settled < orbit.places[0] < WIDTH - CLEAR_OF_EDGE * settled
    return (
        is_inside
        and abs(tangent[-1]) < settled * orbit.lengthening(tangent)
        and len(resting_states(orbit)) > 0
    )


def _end(seed: Cycle, steps: list[Step], reach: Reach) -> End | None:
    before, after = steps[-1]
    orbit = after.orbit
    if orbit.gap < min(SMALLEST_GAP, before.orbit.gap):
        return End.SHRINKS
    if _never_ends(after, SETTLED) and _never_ends(before, ALL_BUT_SETTLED):
        return End.INFINITE_PERIOD
    if lost_states(steps[-1]).any():
        return End.SPECIES_LOST
    if not orbit.largest_level < LARGEST_LEVEL:
        return End.INFINITE_PERIOD if _never_ends(after, ALL_BUT_SETTLED) else End.TOO_DEEP
    if len(after.multipliers) > 1 and abs(after.multipliers[0]) > reach.largest_multiplier:
        return End.INFINITE_PERIOD if _never_ends(after, ALL_BUT_SETTLED) else End.TOO_UNSTABLE
    if len(steps) > SHORTEST_LOOP and closes(seed.orbit, before.orbit, orbit, steps[0].after.orbit):
        return End.LOOP
    return None
