"""Whether a cell that keeps moving closes on a cycle, judged by its passages through a section."""

import numpy as np

from scanner.auditing.evidence import STILL, Flags, Floats
from scanner.auditing.solver.loading import Solver
from scanner.auditing.solver.records import PASSAGES, RUNNING

_MOST_PASSAGES_IN_A_LAP = 16  # eight loops, well within those that a scan looks for
_FEWEST_LAPS = 16
_CLOSED = (
    1e-4  # of each swing, and of the period, over all laps: a thinner torus or chaos is as good as a cycle
)
_ROUNDS = 6  # after which the gap must be shrinking for the run to go on
_SHRINKING = 0.8


def closes(solver: Solver, cells: np.ndarray, number: int, judged: Flags, signed: Flags) -> bool:
    """Run on from the cell's last window, in windows as long. `judged` are the states that persist."""
    cell, count = cells[number], len(signed)
    swing = (cell["top"] - cell["bottom"])[:count]
    shares = swing / np.where(signed, cell["peak"][:count], 1)
    moving = judged & (shares > STILL)
    if not moving.any():
        return False
    state = np.argmax(np.where(moving, shares, 0))
    passages = np.zeros((PASSAGES, count + 1))
    cell["passages"], cell["section_state"] = passages.ctypes.data, state
    # Halfway in density, as a deep trough's bottom may be zero.
    ends = cell["top"][state], cell["bottom"][state]
    cell["section_level"] = np.mean(ends) if signed[state] else np.logaddexp(*ends) - np.log(2)
    length = cell["time"] - cell["start"]
    gaps = [np.inf]
    while gaps[-1] > _CLOSED and (len(gaps) <= _ROUNDS or gaps[-1] < _SHRINKING * gaps[-2]):
        cell["passed"], before = 0, -1
        while before < cell["passed"] < PASSAGES and cell["status"] == RUNNING:
            before, cell["until"] = cell["passed"], cell["time"] + length
            solver.run("advance", cells, np.array([number]))
        found = passages[: cell["passed"]]
        gaps.append(_gap(found[:, 0], found[:, 1:][:, moving] / swing[moving], cell["season"]))
    cell["passages"] = 0
    return bool(gaps[-1] <= _CLOSED)


def _gap(times: Floats, points: Floats, season: float) -> float:
    """How far the passages are from repeating, with the number in a lap that suits them best."""
    best = np.inf
    for lap in range(1, min(_MOST_PASSAGES_IN_A_LAP, len(times) // _FEWEST_LAPS) + 1):
        laps = len(times) // lap
        moments, places = times[: laps * lap].reshape(laps, lap), points[: laps * lap].reshape(laps, lap, -1)
        period = (moments[-1, 0] - moments[0, 0]) / (laps - 1)
        gaps = [np.ptp(places, axis=0).max(), np.ptp(np.diff(moments, axis=0)) / period]
        if season:  # however weak it is, a season makes a torus of a cycle that it has not locked
            gaps.append(abs(period - season * np.round(period / season)) / period)
        best = min(best, np.max(gaps))
    return best
