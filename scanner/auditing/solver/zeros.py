"""Where a density leaves zero or reaches it, which its logarithm cannot follow."""

from scanner.auditing.solver import wide
from scanner.auditing.solver.equations import density, evaluate_start, result
from scanner.auditing.solver.jit import Cell, Work, compiled
from scanner.auditing.solver.records import ZERO_LEVEL

# Errors far under any tolerance, in steps that are still long enough to move a level past its rounding.
_NEGLIGIBLE_TIME, _NEGLIGIBLE_CHANGE = 1e-11, 1e-11


@compiled
def is_negligible(work: Work, cell: Cell) -> bool:
    """Whether the next step is too short to matter. If even that is refused, the cell is at a jump."""
    negligible = cell.step < _NEGLIGIBLE_TIME * cell.time
    for j in range(work.states):
        negligible &= abs(work.rate[0, j]) * cell.step <= _NEGLIGIBLE_CHANGE * (1 + abs(cell.level[j]))
    return negligible


@compiled
def is_sudden(work: Work, instant: float) -> bool:
    """Whether a density changes by more than itself in an instant."""
    sudden = False
    for j in range(work.states):
        sudden |= not work.signed[j] and not abs(work.rate[0, j]) * instant < 1
    return sudden


@compiled
def cross(work: Work, cell: Cell, instant: float) -> bool:
    """An Euler step in plain densities, which stop at zero. False if an equation is not a number."""
    evaluate_start(work, cell)
    for j in range(work.states):
        after = wide.add(density(work, j), wide.multiply(result(work, j), wide.of(instant)))
        if after[0] - after[0] != 0:
            return False
        if work.signed[j]:
            cell.level[j] = wide.plain(after)
            cell.peak[j] = max(cell.peak[j], abs(cell.level[j]))
        else:
            cell.level[j] = wide.log(after) if wide.is_positive(after) else ZERO_LEVEL
            cell.bottom[j] = min(cell.bottom[j], cell.level[j])
    cell.crossed = cell.time = cell.time + instant
    evaluate_start(work, cell)
    return True


@compiled
def cut_the_rare(work: Work, cell: Cell) -> None:
    """Apply `extinct_below` after a step. All under it go at once, or stages would refill each other."""
    has_fallen = False
    for j in range(work.states):
        has_fallen |= not work.signed[j] and cell.level[j] < cell.cut_level and work.rate[0, j] < 0
    if has_fallen:
        for j in range(work.states):
            if not work.signed[j] and not work.tally[j] and cell.level[j] < cell.cut_level:
                cell.level[j] = cell.bottom[j] = ZERO_LEVEL
        evaluate_start(work, cell)
