"""The leading Lyapunov exponent of irregular cells, by Benettin's method on many walkers at once.

Each walker has a shadow, which is drawn back to it after every segment. The walkers are independent, so
their spread gives the error, and a cell goes on until that is small.
"""

from functools import lru_cache

import numpy as np

from scanner import kernel
from scanner.codes import MAX_STATES, Attractor
from scanner.errors import ScannerError
from scanner.model import Model
from scanner.model.model import quiet_model
from scanner.model.timed.support import refuse_timed
from scanner.motion.groups import Indices, Judged, Numbers, alike, batches, has_bits, power_of_two

_WALKERS = 32
_AIM = 0.0075  # the standard error's share of the exponent, which puts 3% four errors away
_SMALL_ENOUGH = 1e-4  # an error times the segment's length; no share of a torus's zero can be reached
_GAP = 1e-6  # in log densities: far above the steps' error, and still linear after a thousandfold stretch
_SEGMENT_STEPS = 100.0  # of the scan, or fewer if the gap would change by more than a factor e
_SEGMENTS_APART = 4  # along the cell's own trajectory, between the walkers' starts
_UNCOUNTED_SEGMENTS = 24  # they part the walkers, and turn each shadow to the leading direction
_SEGMENTS_A_ROUND, _MOST_ROUNDS = 64, 64
_CELLS_AT_ONCE = 256
_SMALLEST_DENSITY = np.finfo(float).tiny


def require_restartable(model: Model) -> None:
    """A segment starts from the densities and the time alone."""
    refuse_timed(model, "lyapunov")
    if model.is_forced and len(model.states) == MAX_STATES:
        raise ScannerError(f"lyapunov needs a state for the time, and the model has {MAX_STATES} already.")


def close_stability(judged: Judged) -> tuple[Numbers, Numbers]:
    """Each cell's `stability`, and its standard error if the cell is irregular.

    Both are NaN where a walker fails, or a survivor falls below what a float can hold.
    """
    fates = judged.fates
    stability, error = fates.stability.copy(), np.full(len(fates.regime), np.nan)
    cells = np.flatnonzero(fates.attractor == Attractor.IRREGULAR)
    elapsed = fates.time_simulated[cells]
    pace = np.fmax(fates.step_count[cells] / (_SEGMENT_STEPS * elapsed), abs(fates.stability[cells]))
    for (begin, span), members in alike(power_of_two(elapsed), power_of_two(1 / pace)):
        for batch in batches(cells[members], _CELLS_AT_ONCE):
            stability[batch], error[batch] = _exponents(_Walkers(judged, batch, begin, span))
    is_lost = ~judged.persists(cells) & ~judged.is_tally
    invasion = np.fmax.reduce(np.where(is_lost, fates.growth[cells], -np.inf), axis=1)
    stability[cells] = np.maximum(stability[cells], invasion)
    return stability, error


class _Walkers:
    """Its arrays run over (cell, walker, state), for the cells that are still being followed."""

    def __init__(self, judged: Judged, cells: Indices, begin: float, span: float) -> None:
        self.judged, self.cells, self.span = judged, cells, span
        self.time = begin + _SEGMENTS_APART * span * np.arange(_WALKERS)
        self.place = judged.trace(cells, self.time)
        self.is_signed = np.isin(judged.model.states, judged.model.signed)
        direction = np.random.default_rng(0).normal(size=self.place.shape[1:])
        self.gap = _GAP * direction * judged.persists(cells)[:, None]

    def keep(self, chosen: np.ndarray) -> None:
        self.cells, self.place, self.gap = self.cells[chosen], self.place[chosen], self.gap[chosen]

    def walk(self, segments: int) -> Numbers:
        """The log of the factor by which each walker's gap has grown."""
        judged, fates = self.judged, self.judged.fates
        values = judged.values_of(np.tile(np.repeat(self.cells, _WALKERS), 2))
        persists = judged.persists(self.cells)[:, None]
        # Any other density of zero has left the range of floats, and would never come back.
        is_positive = persists & ~self.is_signed
        is_positive &= ~has_bits(fates.hit_zero[self.cells], len(self.is_signed))[:, None]
        unit = np.where(persists & self.is_signed, judged.sizes[self.cells][:, None], 1.0)
        stretching = np.zeros(self.place.shape[:2])
        for _ in range(segments):
            shadow = np.where(self.is_signed, self.place + unit * self.gap, self.place * np.exp(self.gap))
            self.place, shadow = self._advanced(values, np.stack([self.place, shadow]))
            with np.errstate(all="ignore"):
                logs = np.where((shadow > 0) & (self.place > 0), np.log(shadow / self.place), 0.0)
                gap = np.where(persists, np.where(self.is_signed, (shadow - self.place) / unit, logs), 0.0)
                growth = np.linalg.norm(gap, axis=2) / _GAP
                is_sound = ~(is_positive & ~(self.place >= _SMALLEST_DENSITY)).any(axis=2) & (growth > 0)
                stretching += np.where(is_sound, np.log(growth), np.nan)
                self.gap = np.where(is_sound[..., None], gap / growth[..., None], 0.0)
        return stretching

    def _advanced(self, values: dict[str, Numbers], starts: Numbers) -> Numbers:
        judged, model = self.judged, self.judged.model
        rows = starts.reshape(-1, len(model.states))
        values = values | dict(zip(model.states, rows.T, strict=True))
        if model.is_forced:
            values["t"], model = np.resize(self.time, len(rows)), _with_time_as_a_state(model)
        self.time = self.time + self.span
        paths = kernel.trace(model, values, len(rows), [self.span], judged.close_settings, judged.stop)
        return paths.density[:, 0, : starts.shape[-1]].reshape(starts.shape)


def _exponents(walkers: _Walkers) -> tuple[Numbers, Numbers]:
    exponent, error = np.empty((2, len(walkers.cells)))
    left = np.arange(len(walkers.cells))
    stretching = np.where(np.isnan(walkers.walk(_UNCOUNTED_SEGMENTS)), np.nan, 0.0)
    for rounds in range(1, _MOST_ROUNDS + 1):
        stretching += walkers.walk(_SEGMENTS_A_ROUND)
        each = stretching / (rounds * _SEGMENTS_A_ROUND * walkers.span)
        exponent[left], error[left] = each.mean(axis=1), each.std(axis=1, ddof=1) / np.sqrt(_WALKERS)
        goes_on = error[left] > np.maximum(_AIM * abs(exponent[left]), _SMALL_ENOUGH / walkers.span)
        if not goes_on.any():
            break
        walkers.keep(goes_on)
        left, stretching = left[goes_on], stretching[goes_on]
    return exponent, error


@lru_cache(maxsize=32)
def _with_time_as_a_state(model: Model) -> Model:
    """So that a run can start at any time. A state named t hides the time from the equations."""
    data = model.to_dict()
    kept = {section: data[section] for section in ("definitions", "parameters", "signed") if section in data}
    clock = {"equations": {**data["equations"], "t": "1"}, "initial": {**data["initial"], "t": 0}}
    return quiet_model(kept | clock)
