"""The peaks of each state on a cell's attractor: those of one period, or of a long irregular stretch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scanner.codes import Attractor
from scanner.motion.groups import Indices, Judged, Numbers, alike, batches, power_of_two

_PROMINENCE = 1e-5  # of a state's own value: a lesser bump could be the steps' error on a plateau
# Of the swing. A parabola fits a top whose two neighbours are this near it. A top at a corner or a jump has
# no parabola, and counts as it is once one side is level.
_ROUND_TOP, _LEVEL_SIDE = 0.02, 1e-3
_FIRST_SAMPLES, _FINER, _MOST_SAMPLES = 2**10, 4, 2**20
_STEPS_A_PEAK, _SAMPLES_A_PEAK = 16, 64  # first guesses, for motion without a period
# A verdict can come long before the trajectory does, so it runs on until its peaks are the verdict's.
_LONGER, _PROGRESS = 4, 0.9  # a longer wait must shrink the misfit to this share
_FIRST_WAIT, _LAST_WAIT = 64, 1024  # the most, in windows, unless the verdict itself took longer
_ARRIVED, _NEARLY_ARRIVED = 2e-3, 0.03  # of the swing; the second is enough at the last try
_REPEATING_SHARE = 0.8  # of the samples; at the rest, on a steep flank, the period's own error shows
_LEAST_SWING = 5e-3  # of a state's size: against less, the verdict's own error would be a misfit
_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class Peaks:
    count: Numbers  # (cell, state): in one period; 0 at rest, and NaN without a period or if unknown
    heights: dict[int, list[Numbers]]  # of each cell that was followed, by state, in the order of time


class _Plan(NamedTuple):
    begin: float
    window: float
    samples: int
    verdict: float  # a time by which the scan had reached the attractor
    misfit: float = np.inf  # of the last try


def find_peaks(judged: Judged, wanted: int = 0) -> Peaks:
    """Motion without a period is followed until some state has had about `wanted` peaks, if any are."""
    fates = judged.fates
    is_moving = np.isin(fates.attractor, (Attractor.CYCLE, Attractor.IRREGULAR))
    count = np.full(fates.density_mean.shape, np.nan)
    count[fates.attractor == Attractor.EQUILIBRIUM] = 0
    peaks = Peaks(count, {})
    has_period = is_moving & np.isfinite(fates.period)
    cycles = np.flatnonzero(has_period)
    _follow(judged, cycles, power_of_two(2 * fates.period[cycles]), 0, peaks)
    if wanted:
        others = np.flatnonzero(is_moving & ~has_period)
        step = fates.time_simulated[others] / fates.step_count[others]
        _follow(judged, others, power_of_two(wanted * _STEPS_A_PEAK * step), wanted, peaks)
    count[:, judged.is_tally] = np.nan
    return peaks


def _follow(judged: Judged, cells: Indices, windows: Numbers, wanted: int, peaks: Peaks) -> None:
    """`wanted` is 0 for cycles, whose `windows` hold two periods."""
    verdicts = power_of_two(np.maximum(judged.fates.time_simulated[cells], windows))
    begins = verdicts if wanted else np.minimum(verdicts, _FIRST_WAIT * windows)
    samples = max(_FIRST_SAMPLES, int(power_of_two(np.array(wanted * _SAMPLES_A_PEAK))))
    plans = {int(cell): _Plan(begins[k], windows[k], samples, verdicts[k]) for k, cell in enumerate(cells)}
    while plans:
        for cell, stretch in _stretches(judged, plans):
            plan = plans.pop(cell)
            if not stretch.is_finite:
                continue
            better = _amended(plan, stretch, wanted)
            if better is not None:
                if better.samples <= _MOST_SAMPLES:
                    plans[cell] = better
            elif wanted or stretch.misfit <= _NEARLY_ARRIVED:
                peaks.heights[cell] = stretch.heights
                peaks.count[cell] = np.nan if wanted else list(map(len, stretch.heights))


def _amended(plan: _Plan, stretch: "_Stretch", wanted: int) -> _Plan | None:
    """None if no other stretch would be better."""
    if not stretch.is_resolved:
        return plan._replace(samples=_FINER * plan.samples)
    if wanted:
        is_short = 2 * max(map(len, stretch.heights)) < wanted and plan.samples < _MOST_SAMPLES
        return plan._replace(window=2 * plan.window, samples=2 * plan.samples) if is_short else None
    is_hopeless = stretch.misfit > _PROGRESS * plan.misfit or plan.begin >= _LAST_WAIT * plan.window
    if stretch.misfit <= _ARRIVED or (is_hopeless and plan.begin >= plan.verdict):
        return None
    return plan._replace(begin=_LONGER * plan.begin, misfit=stretch.misfit)


def _stretches(judged: Judged, plans: dict[int, _Plan]) -> Iterator[tuple[int, "_Stretch"]]:
    cells, table = np.array(list(plans)), np.array(list(plans.values()))
    for (begin, window, samples), members in alike(*table.T[:3]):
        times = begin + window / samples * np.arange(samples)
        for batch in batches(cells[members], _VALUES_AT_ONCE // (len(times) * len(judged.model.states))):
            paths = judged.trace(batch, times)
            for cell, path, persists in zip(batch.tolist(), paths, judged.persists(batch), strict=True):
                yield cell, _Stretch(judged, cell, path, persists, window / samples)


class _Stretch:
    """One cell's `path`, over (time, state), at even steps of time."""

    def __init__(self, judged: Judged, cell: int, path: Numbers, persists: np.ndarray, step: float) -> None:
        fates, model = judged.fates, judged.model
        self._low, self._high = fates.density_min[cell], fates.density_max[cell]
        self._size = judged.sizes[cell]
        self._path, self._persists = path, persists
        self.is_finite, self.is_resolved = bool(np.isfinite(path[:, persists]).all()), True
        self.heights = [np.empty(0)] * len(model.states)
        self._period = period = fates.period[cell] / step
        for j in np.flatnonzero(persists & self.is_finite):
            is_signed = model.states[j] in model.signed
            self.heights[j] = self._heights(path[:, j], period, self._size[j] if is_signed else None)

    def _heights(self, line: Numbers, period: float, unit: float | None) -> Numbers:
        """`period` is in samples, and `unit` is that of a signed state."""
        from scipy.signal import find_peaks as find_tops  # slow to import

        level = line / unit if unit else np.log(np.maximum(line, np.finfo(float).tiny))
        first, last = 0, len(line)
        if np.isfinite(period):  # from trough to trough, so that no peak lies at an end
            first = int(level[: int(period)].argmin())
            last = first + round(period) + 1
        tops = first + find_tops(level[first:last], prominence=_PROMINENCE)[0]
        swing, top = np.ptp(line), line[tops]
        two_before, before, after, two_after = (
            top - line.take(tops + shift, mode="clip") for shift in (-2, -1, 1, 2)
        )
        is_round = np.maximum(before, after) <= _ROUND_TOP * swing
        sides = np.minimum(np.maximum(before, two_before), np.maximum(after, two_after))
        self.is_resolved &= bool((is_round | (sides <= _LEVEL_SIDE * swing)).all())
        bend = np.where(is_round & (before > 0) & (after > 0), before + after, np.inf)
        return top + (before - after) ** 2 / (8 * bend)

    @cached_property
    def misfit(self) -> float:
        """How far a cycle is from the verdict's highest peaks and period, as a share of the swing."""
        moments, worst = np.arange(len(self._path)), 0.0
        early = moments[: int(self._period)]
        for j in np.flatnonzero(self._persists):
            line, swing = self._path[:, j], self._high[j] - self._low[j] + _LEAST_SWING * self._size[j]
            changes = abs(np.interp(early + self._period, moments, line) - line[early])
            shortfall = abs(self.heights[j].max(initial=line.max()) - self._high[j])
            worst = max(worst, max(shortfall, np.quantile(changes, _REPEATING_SHARE)) / (swing or 1.0))
        return worst
