"""What a cell is doing, and when the driver is to see it next."""

import math

from scanner.kernel.layout import BEAT
from scanner.kernel.simd.notes import Notes
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell
from scanner.kernel.stepping.measure import stop_sums
from scanner.kernel.verdict.moves import follow_marker, reset_extremes, set_precision

SEEKING = 0  # stepping, between tests for an equilibrium
WATCHING = 1  # collecting returns as well
LAPPING, NUDGING = 2, 3  # measuring a lap, and replaying it
AVERAGING = 4  # measuring a window
LEADING, SHADOWING = 5, 6  # a segment for the Lyapunov exponent, and its replay
INVADING = 7  # the fate is known, and only the invasion rates of the absent are missing

_SOARING = 16.0  # times the step at the last check


class Agenda(Notes):
    mode: int
    appointment: float  # a time
    checked_step: float  # the step when the next check was planned


@compiled
def enter(cell: Cell, mode: int, appointment: float) -> None:
    own = Agenda(cell)
    own.mode, own.appointment = mode, appointment


@compiled
def check_in(cell: Cell, steps: float) -> None:
    """On the first beat after so many steps, or at once for none."""
    due = BEAT * math.ceil((cell.steps + steps) / BEAT) if 0.0 < steps < math.inf else cell.steps + steps
    cell.next_check, Agenda(cell).checked_step = min(due, cell.job.step_budget), cell.step


@compiled
def is_check_due(cell: Cell) -> bool:
    """Implicit steps soar once the cell is all but at rest, and need not go on until the planned check."""
    own = Agenda(cell)
    has_soared = cell.implicit and own.mode <= WATCHING and cell.step > _SOARING * own.checked_step
    return cell.steps >= cell.next_check or bool(has_soared)


@compiled
def seek(cell: Cell) -> None:
    """Drop whatever the cell was measuring."""
    enter(cell, SEEKING, math.inf)
    follow_marker(cell, -1)
    stop_sums(cell)
    set_precision(cell, cell.job.rtol, math.inf)
    reset_extremes(cell)
