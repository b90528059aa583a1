"""The two ways in which a cell's run ends. Each returns whether the cell goes on after all."""

from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.alarms import FINE
from scanner.kernel.verdict.agenda import (
    INVADING,
    Agenda,
)
from scanner.kernel.verdict.fate import Fate, find_nothing, record
from scanner.kernel.verdict.invasion import begin_invasion
from scanner.kernel.verdict.reasons import (
    NO_REASON,
)


@compiled
def give_up(cell: Cell, failure: int, reason: int, states: int) -> bool:
    if Agenda(cell).mode != INVADING:
        find_nothing(cell)
        record(cell, failure, reason, states)
    else:
        record(cell, FINE, NO_REASON, 0)
    return False


@compiled
def conclude(cell: Cell) -> bool:
    """Record the finding, once it is complete."""
    if Fate(cell).unknown_growth and Agenda(cell).mode != INVADING:
        begin_invasion(cell)
        return True
    record(cell, FINE, NO_REASON, 0)
    return False
