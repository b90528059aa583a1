"""Returns to a section: the troughs of a marker state or, under periodic forcing, the turns of the year."""

import math

from scanner.kernel.layout import DEAD, HISTORY
from scanner.kernel.simd.lanes import lane_numbers
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, cell_of
from scanner.kernel.stepping.probe import probe_in_step
from scanner.kernel.stepping.step import part_way
from scanner.kernel.tableau import SOLUTION
from scanner.kernel.verdict.linear import copy
from scanner.kernel.verdict.measure import DEEP_LEVEL

LONGEST_LAG = HISTORY // 2 - 2
_ABYSS_LEVEL = -1000.0
_REPEAT = 0.15  # of the amplitude: returns that repeat this well are worth a closer look


@compiled
def jitter(cell: Cell) -> float:
    """How far the levels wander at an equilibrium, where the steps are as long as stability allows."""
    return min(100.0 * cell.job.rtol, 1e-2) + 1e-7


@compiled
def choose_marker(cell: Cell) -> int:
    """The state that has turned back the most since the extremes were reset, or -1."""
    marker, widest = -1, 2.0 * jitter(cell)
    for j in range(cell.job.states):
        first, last = cell.anchor[j], cell.level[j]
        swing = max(min(first, last) - cell.low[j], cell.high[j] - max(first, last))
        if swing > widest:
            marker, widest = j, swing
    return marker


@compiled
def locate_trough(cell: Cell) -> float:
    """Put the marker's trough within the last step in `scratch.point`, and return its time."""
    job = cell.job
    point, marker, taken = job.scratch.point, int(cell.marker), cell.taken
    first, last = cell.slope[0, marker], cell.slope[SOLUTION, marker]
    share = first / (first - last)
    for _ in range(2):
        behind, ahead = part_way(cell, marker, share - 0.01), part_way(cell, marker, share + 0.01)
        bend = ahead - 2.0 * part_way(cell, marker, share) + behind
        share = min(max(share - 0.005 * (ahead - behind) / bend, 0.0), 1.0) if bend > 0.0 else share
    # The quartic's slope is less exact than its value, so one Newton step along the flow follows.
    probe = probe_in_step(cell, share + 1e-4 * lane_numbers())
    here = cell_of(probe, 0)
    delay = (
        1e-4 * taken * here.slope[0, marker] / (here.slope[0, marker] - cell_of(probe, 1).slope[0, marker])
    )
    if not abs(delay) < 0.1 * taken:
        delay = 0.0
    for j in range(job.states):
        point[j] = DEAD if cell.level[j] == DEAD else here.stage_level[j] + delay * here.slope[0, j]
    return cell.time - (1.0 - share) * taken + delay


@compiled
def remember_return(cell: Cell) -> None:
    slot = cell.returns % HISTORY
    copy(cell.return_level[slot], cell.job.scratch.point, cell.job.states)
    cell.returns += 1


@compiled
def _gain(cell: Cell, age: int, j: int) -> float:
    """How far state j moved between the return `age` before the last and the one before it."""
    newer = cell.returns - 1 - age
    return cell.return_level[newer % HISTORY, j] - cell.return_level[(newer - 1) % HISTORY, j]


@compiled
def spirals_to_zero(cell: Cell) -> bool:
    """Whether all states sink together to a depth that grows, and no more slowly, with each return.

    Where rates depend on ratios, the states can go on overtaking each other all the way to extinction.
    """
    depth, deepening = cell.lowest_top, cell.lowest_top - cell.last_depth
    steadily = (
        cell.returns > 2 and cell.last_depth < DEEP_LEVEL and deepening < 0.999 * cell.last_deepening < 0.0
    )
    # Dives that double leave time for few returns. One will do, unless someone has surfaced in between.
    by_leaps = cell.returns > 1 and deepening < cell.last_depth < _ABYSS_LEVEL
    for j in range(cell.job.states):
        by_leaps &= cell.high[j] < DEEP_LEVEL
    if steadily or by_leaps:
        for j in range(cell.job.states):
            cell.kept_growth[j] = math.nan if cell.level[j] == DEAD else _gain(cell, 0, j) / cell.turn_time
        return True
    cell.last_deepening = deepening if cell.returns > 1 and cell.last_depth < 0.5 * DEEP_LEVEL else 0.0
    cell.last_depth, cell.lowest_top = depth, math.inf
    return False


@compiled
def find_lag(cell: Cell, amplitude: float) -> int:
    """After how many returns the motion nearly repeats, or 0. Gains are compared, so that drift is no bar."""
    best, best_mismatch = 0, 4.0 * _REPEAT * amplitude
    for lag in range(1, min(cell.returns - 2, LONGEST_LAG) + 1):
        mismatch = 0.0
        for age in range(min(lag, cell.returns - 1 - lag)):
            for j in range(cell.job.states):
                mismatch = max(mismatch, abs(_gain(cell, age, j) - _gain(cell, age + lag, j)))
        if mismatch < 0.25 * best_mismatch:
            best, best_mismatch = lag, mismatch
    return best
