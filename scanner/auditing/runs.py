"""Integrate cells, doubling the horizon until the windows agree."""

from dataclasses import dataclass

import numpy as np

from scanner.auditing.closing import closes
from scanner.auditing.evidence import WINDOWS, Flags, Floats
from scanner.auditing.fates import blank_fates
from scanner.auditing.measures import evidence_of, fates_of, tally_ends, window_type
from scanner.auditing.solver.loading import Solver
from scanner.auditing.solver.records import (
    CELL,
    HISTORY_STEPS,
    OUT_OF_STEPS,
    RUNNING,
    STEP_HEAD,
    STEP_STATE,
    ZERO_LEVEL,
)
from scanner.auditing.tape.program import program_of
from scanner.codes import Attractor, Regime
from scanner.model import Model

_BATCH = 512  # cells in memory at once
_HISTORY_NUMBERS = 1 << 24  # in memory at once
_MOST_WINDOWS = 150
_SEASONS_IN_FIRST_WINDOW = 2
_SHARE_OF_CALM = 1 / 8  # the first window after a one-off event, beside the wait for it
_KICK = 1000  # tolerances: long implicit steps can hold a cell on an unstable equilibrium
_RESTS_BEFORE_KICK = 3
_STEP_AFTER_KICK = 1e-9  # of the last, so that any growing oscillation is resolved
_PATIENCE = 5  # times the usual window, after which a cell on a Hopf point is given up
_JITTER = 10  # tolerances
_ROUNDING = 1e-14  # of the fastest rate: a slower drift is no part of the equations
_STEP_DRIFT = 0.1  # tolerances a step, by which a conserved quantity may drift
_MEAN_NOISE = 1e-4  # from quadrature


@dataclass(frozen=True)
class Effort:
    tolerance: float = 1e-7  # of a step, in levels
    width: float = 1e-4  # of a switch's ramp: wide beside the tolerance, narrow beside what is compared
    most_steps: int = 400_000
    window_steps: int = 2_000  # the fewest in the last window of a cell that keeps moving
    rests: int = 16  # windows in a row at rest
    depth: float = 10.0  # levels that a lost state must have fallen, beside survivors that keep moving
    kicks: bool = True


def find_fates(
    model: Model, values: Floats, extinct_below: float | None, effort: Effort, irregular: Flags | bool = False
) -> np.ndarray:
    """`values` has a row for each cell: the parameters, then the starts.

    The cells that are said to be `irregular` are run on, to see whether they close on a cycle.
    """
    size = min(_BATCH, _HISTORY_NUMBERS // _history_size(model))
    batches = [slice(first, first + size) for first in range(0, len(values), size)]
    doubted = np.broadcast_to(irregular, len(values))
    with np.errstate(all="ignore"):  # zero and infinity are ordinary values here
        found = [
            _Run(model, values[batch], extinct_below, effort).finish(doubted[batch]) for batch in batches
        ]
    return np.concatenate([blank_fates(model, 0), *found])


def _history_size(model: Model) -> int:
    return HISTORY_STEPS * (STEP_HEAD + STEP_STATE * len(model.states)) if model.delays else 1


class _Run:
    def __init__(self, model: Model, values: Floats, extinct_below: float | None, effort: Effort) -> None:
        self.model, self.effort, self.program = model, effort, program_of(model)
        self.values = np.ascontiguousarray(values, np.float64)
        self.solver = Solver(self.program, values.shape[1])
        self.count = count = len(model.states)
        self.windows = np.zeros((WINDOWS, len(values)), window_type(model))
        self.rests = np.zeros(len(values), int)
        self.is_kicked = np.full(len(values), not effort.kicks)
        self.fates = blank_fates(model, len(values))

        self.cells = cells = np.zeros(len(values), CELL)
        cells["values"] = self.values.ctypes.data + values.shape[1] * values.itemsize * np.arange(len(values))
        self.history = np.empty((len(values), _history_size(model)))
        cells["history"] = self.history.ctypes.data + self.history[0].nbytes * np.arange(len(values))
        for name in ("tolerance", "width", "most_steps"):
            cells[name] = getattr(effort, name)
        cells["cut_level"] = np.log(extinct_below) if extinct_below else ZERO_LEVEL
        starts, signed = values[:, -count:], self.program.signed
        cells["level"][:, :count] = levels = np.where(signed, starts, np.maximum(np.log(starts), ZERO_LEVEL))
        cells["peak"][:, :count] = np.where(signed, abs(starts), levels)

    def finish(self, doubted: Flags) -> np.ndarray:
        cells, active = self.cells, np.arange(len(self.cells))
        self.solver.run("begin", cells, active)
        calm = cells["calm"].copy()
        slowest = np.maximum(cells["season"], cells["longest_lag"])
        first = np.maximum.reduce([cells["step"], _SEASONS_IN_FIRST_WINDOW * slowest, _SHARE_OF_CALM * calm])
        for window in range(_MOST_WINDOWS):
            steps = cells["steps"].copy()
            cells["until"] = calm + first * 2.0**window
            self.solver.run("advance", cells, active)
            status = cells["status"][active]
            self.fates["regime"][active[~np.isin(status, (RUNNING, OUT_OF_STEPS))]] = Regime.FAILED
            active = active[status == RUNNING]
            self._keep_window(active)
            if window >= WINDOWS:  # the first holds the start and the events
                active = active[~self._settle(active, (cells["steps"] - steps)[active])]
            if not active.size:
                break
        for number in np.flatnonzero(doubted & (self.fates["attractor"] == Attractor.CYCLE)):
            judged = (
                self.fates["survivors"][number] >> np.arange(self.count) & 1 == 1
            ) & ~self.program.tallies
            self.fates["closes"][number] = closes(
                self.solver, cells, int(number), judged, self.program.signed
            )
        return self.fates

    def _keep_window(self, active: np.ndarray) -> None:
        self.windows[:-1] = self.windows[1:]
        last = self.windows[-1]
        for name in ("top", "bottom", "level"):
            last[name][active] = self.cells[name][active, : self.count]
        totals = self.cells["total"][active, : last["mean"].shape[1]]
        last["mean"][active] = totals / self.cells["weight"][active, None]

    def _settle(self, active: np.ndarray, steps: np.ndarray) -> Flags:
        """Record the fates that are plain by now, and tell which cells need no more windows.

        Steps at rest are long, so a resting cell is followed for many doublings. One that keeps moving
        must show steady windows.
        """
        cells, effort, windows = self.cells, self.effort, self.windows[:, active]
        signed, tallies = self.program.signed, self.program.tallies
        peak = cells["peak"][active, : self.count]
        evidence = evidence_of(windows, peak, signed)
        zero, can_fall = evidence.is_zero() & ~signed, ~signed & ~tallies
        falling = can_fall & evidence.is_falling() & (peak - evidence.top[-1] > effort.depth)
        fading = can_fall & evidence.is_fading() & ~falling
        done = zero | falling | (tallies & ~tally_ends(windows, signed)[1])

        noise = _JITTER * effort.tolerance + _ROUNDING * (cells["time"] * cells["fastest"])[active, None]
        still = evidence.is_still(noise) & ~tallies
        self.rests[active] = rests = (self.rests[active] + 1) * (done | fading | still).all(axis=1)
        is_costly = steps >= effort.window_steps
        # A fall to a very low equilibrium looks like fading, so that is followed as far as rounding allows.
        has_rested = rests >= effort.rests * (1 + (fading.any(axis=1) & ~is_costly))
        drift = np.maximum(_STEP_DRIFT * effort.tolerance * steps[:, None], _MEAN_NOISE)
        steady = evidence.is_steady(drift) & ~tallies
        settled = has_rested | ((done | still | steady).all(axis=1) & is_costly)
        is_endless = (done | evidence.is_on_a_hopf_point()).all(axis=1) & (
            steps > _PATIENCE * effort.window_steps
        )

        lost = (zero | falling | (fading & has_rested[:, None]))[settled]
        self.fates[active[settled]] = fates_of(
            self.model, self.program, cells[active[settled]], windows[:, settled], lost
        )
        self._kick(active[(rests == _RESTS_BEFORE_KICK) & ~self.is_kicked[active]])
        return settled | is_endless

    def _kick(self, which: np.ndarray) -> None:
        """Downward, to stay within any bound, and unequally, to break any symmetry."""
        signed, count = self.program.signed, self.count
        unit = np.where(signed, self.cells["peak"][which, :count], 1) * ~self.program.tallies
        kick = _KICK * self.effort.tolerance * np.linspace(1, 0.5, count)
        levels = self.cells["level"][which, :count] - kick * unit
        self.cells["level"][which, :count] = np.where(signed, levels, np.maximum(levels, ZERO_LEVEL))
        self.cells["step"][which] *= _STEP_AFTER_KICK
        self.cells["pace"][which] = self.cells["step"][which]
        self.is_kicked[which] = True
