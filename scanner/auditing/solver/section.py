"""The moments at which one state passes a chosen level, and where the others then are."""

from scanner.auditing.solver.equations import is_zero
from scanner.auditing.solver.history import cubic
from scanner.auditing.solver.jit import Cell, Work, compiled, floats_at, inlined
from scanner.auditing.solver.records import END, PASSAGES

_HALVINGS = 40


@inlined
def _level_at(work: Work, cell: Cell, j: int, step: float, u: float) -> float:
    if is_zero(work, cell, j):
        return cell.level[j]
    return cubic(cell.level[j], work.trial[j], step * work.rate[0, j], step * work.rate[END, j], u)


@compiled
def note_passage(work: Work, cell: Cell, step: float) -> None:
    """Call before the cell moves to the step's end."""
    j, level = cell.section_state, cell.section_level
    was_above = cell.level[j] > level
    if cell.passed == PASSAGES or is_zero(work, cell, j) or was_above == (work.trial[j] > level):
        return
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_before = (_level_at(work, cell, j, step, middle) > level) == was_above
        low, high = (middle, high) if is_before else (low, middle)
    passages, at = floats_at(cell.passages), cell.passed * (work.states + 1)
    passages[at] = cell.time + high * step
    for k in range(work.states):
        passages[at + 1 + k] = _level_at(work, cell, k, step, high)
    cell.passed += 1
