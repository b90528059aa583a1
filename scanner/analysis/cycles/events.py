"""The thresholds on a branch of cycles: where a multiplier crosses the unit circle, and where it ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from scanner.analysis.cycles.branch import SETTLED, SMALLEST_GAP, Arm, End, Step, heading
from scanner.analysis.cycles.rests import saddles_label
from scanner.analysis.cycles.shooting import Cycle
from scanner.analysis.labels import arrival, sentence, subjects

CLEAR = 1e-4  # a growth nearer to zero may have either sign
ON_CIRCLE = 1e-2  # further from it, a multiplier has jumped across
REAL = 1e-4  # a smaller imaginary part is the error of a double multiplier

FOLD = "two cycles meet and vanish"
DOUBLING = "the period doubles"
TORUS = "a second frequency appears"
CROSSING = "two cycles cross"


@dataclass(frozen=True)
class CycleEvent:
    kind: str
    label: str
    cycle: Cycle
    place: float
    stable: bool  # a cycle attracts on one side
    # Where the cycles of a fold or an end exist, or a multiplier grows: 1 above it, and -1 below.
    side: int
    step: int  # of its arm

    @property
    def value(self) -> float:
        return float(self.cycle.orbit.flow.spans[0].value(self.place))

    @property
    def rising(self) -> str:
        orbit, above = self.cycle.orbit, self.side > 0
        if self.kind == "cycle_fold":
            return "two cycles appear" if above else FOLD
        if self.kind == "homoclinic":
            return self.label.replace("ends on", "is born from") if above else self.label
        if self.kind == "period_doubling":
            return f"a doubled period starts to {'grow' if above else 'fade'}"
        if self.kind == "torus":
            return f"a second frequency starts to {'grow' if above else 'fade'}"
        if self.kind == "cycle_invasion" and not above:
            who = subjects(orbit.flow, orbit.face, orbit.invasion.invaders)
            return sentence(who, "can no longer invade the cycle", "can no longer invade the cycle")
        return self.label


def others_attract(cycle: Cycle, kind: str) -> bool:
    """Whether, at such a threshold, all but the critical multipliers lie inside the unit circle."""
    within, outside = cycle.growths[:-1], cycle.growths[-1]
    if kind == "cycle_invasion":
        return bool((within < 0).all())
    critical = {"homoclinic": 0, "torus": 2}.get(kind, 1)
    return bool(outside < 0 and (within[np.argsort(np.abs(within))[critical:]] < 0).all())


def events_on(arm: Arm) -> list[CycleEvent]:
    cycles = arm.cycles
    growths = np.array([cycle.growths for cycle in cycles])
    paces = np.array([heading(cycle)[-1] for cycle in cycles])
    # Multipliers are noisy beside a birth, and where the parameter stands still: in a canard, or by a saddle.
    is_readable = (np.abs(paces) > SETTLED) & (np.array([cycle.orbit.gap for cycle in cycles]) > SMALLEST_GAP)
    events = []
    for column in range(growths.shape[1]):
        for first, last in _brackets(growths[:, column], is_readable):
            signs = growths[first : last + 1, column] > 0
            step = first + int(np.argmax(signs != signs[0])) - 1
            cycle = _root(arm.steps[step], column)
            if named := _name(cycle, column, turns=paces[first] * paces[last] < 0):
                side = paces[last] * (1 if named[0] == "cycle_fold" else growths[last, column])
                stable = others_attract(cycle, named[0])
                events.append(
                    CycleEvent(*named, cycle, cycle.orbit.places[0], stable, int(np.sign(side)), step)
                )
    if arm.end is End.INFINITE_PERIOD:
        last_clear = max(np.flatnonzero(np.abs(paces) > SETTLED), default=0)
        end, side = cycles[-1], -int(np.sign(paces[last_clear]))
        place, _, label = arm.landmark or (end.orbit.places[0], None, saddles_label(end.orbit))
        stable = cycles[last_clear].attracts
        events.append(CycleEvent("homoclinic", label, end, place, stable, side, len(arm.steps)))
    return events


def _brackets(growths: np.ndarray, is_readable: np.ndarray) -> Iterator[tuple[int, int]]:
    clear = np.flatnonzero((np.abs(growths) > CLEAR) & is_readable).tolist()
    return ((first, last) for first, last in pairwise(clear) if growths[first] * growths[last] < 0)


def _root(step: Step, column: int) -> Cycle:
    @cache
    def cycle_at(share: float) -> Cycle:
        nearer = step.after if share > 0.5 else step.before
        return nearer if share in (0, 1) else step.cycle(share) or nearer

    if step.before.growths[column] * step.after.growths[column] > 0:  # it changed with the segments
        return step.before
    return cycle_at(
        brentq(lambda share: cycle_at(share).growths[column], 0, 1, xtol=1e-8, maxiter=20, disp=False)
    )


def _name(cycle: Cycle, column: int, turns: bool) -> tuple[str, str] | None:
    orbit = cycle.orbit
    if column == len(cycle.multipliers):
        return "cycle_invasion", f"{arrival(orbit.flow, orbit.face, orbit.invasion.invaders)} the cycle"
    multiplier = cycle.multipliers[column]
    is_on_circle = abs(abs(multiplier) - 1) < ON_CIRCLE
    if is_on_circle and abs(multiplier.imag) > REAL:
        return ("torus", TORUS) if multiplier.imag > 0 else None
    if is_on_circle and multiplier.real < 0:
        return "period_doubling", DOUBLING
    if turns:
        return "cycle_fold", FOLD
    return ("cycle_crossing", CROSSING) if is_on_circle else None
