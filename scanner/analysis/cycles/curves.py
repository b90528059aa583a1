"""The thresholds of cycles in the plane of two parameters, picked up on slices through it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanner.analysis.cycles.diagram import QUICK, CycleDiagram
from scanner.analysis.cycles.events import CycleEvent
from scanner.analysis.cycles.flow import Flow
from scanner.analysis.cycles.plane import CycleCurve, lifted
from scanner.analysis.cycles.seeds import sightings
from scanner.analysis.events import Event
from scanner.analysis.plane import Boundary

# The windows in chaos have thresholds without end, so only those of the widest are followed.
MOST_CURVES = 8
NARROWEST = 0.1  # in places, of the stretch over which the cycle attracts


class Slice(NamedTuple):
    across: int  # the number of the span that it runs along
    other_place: float
    of_equilibria: Sequence[Event] = ()


class CycleCurves:
    def __init__(self, flow: Flow, slices: Sequence[Slice]) -> None:
        self.flow, self.passed_over = flow, 0
        self._curves: list[CycleCurve] = []
        found = []
        for one in slices:
            diagram = CycleDiagram(flow.slice(one.across, one.other_place), one.of_equilibria, QUICK).search()
            # Without seasons, invasions of any oscillation are found by simulation.
            events = [event for event in diagram.events if flow.is_seasonal or event.kind != "cycle_invasion"]
            found += [(diagram.prominence(event), event, one) for event in events]
        for prominence, event, one in sorted(found, key=lambda entry: -entry[0]):
            if event.stable or prominence:
                self._follow(
                    event, one, is_wanted=prominence >= NARROWEST and len(self._curves) < MOST_CURVES
                )

    @property
    def boundaries(self) -> list[Boundary]:
        return [boundary for curve in self._curves for boundary in curve.boundaries()]

    def search_between(self, ends: np.ndarray) -> None:
        """From the cycles that the start reaches at two places, which differ in one span."""
        across = int(np.ptp(ends, axis=0).argmax())
        flow, places = self.flow.slice(across, ends[0, 1 - across]), ends[:, [across]]
        diagram = CycleDiagram(flow, (), QUICK._replace(narrowest=np.inf))
        diagram.pick_up(list(sightings(flow, places, np.tile(flow.start, (2, 1)), flow.fates(places))))
        for event in diagram.events:
            if event.stable and abs(event.place - places.mean()) < 2 * np.ptp(places):
                self._follow(event, Slice(across, ends[0, 1 - across]), is_wanted=True)

    def _follow(self, event: CycleEvent, on: Slice, is_wanted: bool) -> None:
        orbit = lifted(self.flow, event, on.across, on.other_place)
        if any(curve.holds(event.kind, orbit) for curve in self._curves):
            return
        if is_wanted and event.kind != "cycle_crossing":  # that has no regular equations to continue
            curve = CycleCurve(self.flow, event, on.across, on.other_place)
            if len(curve.vertices) > 1:
                self._curves.append(curve)
                return
        self.passed_over += 1
