"""Whether fading states can vanish unnoticed. However rare, one may hold a switch, saturate a rate or
add to an output."""

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.simd.lanes import absolute, floor, lane_numbers, raised, swap_pairs, where
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Outputs
from scanner.kernel.stepping.probe import evaluate_with, probe_at, probe_outputs
from scanner.kernel.stepping.switches import margins_at
from scanner.kernel.verdict.moves import Base
from scanner.kernel.verdict.scales import VANISHED
from scanner.kernel.verdict.stretch import Stretch

_NOTICED = 0.01  # of a level within the stretch, or of a rate that is fast beside it
_IN_OUTPUT = 1e-4  # about the error of a mean


class _Outputs(Scratch):
    is_changed: Outputs


@compiled
def _probe_pairs(cell: Cell, lost: int, sunk: float) -> Block:
    """The rates at four points about the last stretch, each with the lost sunk so far, and with them gone."""
    job, stretch = cell.job, Stretch(cell)
    probe, pair = probe_at(cell, Base(cell).level), floor(0.5 * lane_numbers())
    probe.stage_time -= stretch.span * pair / (WIDTH // 2)
    for j in range(job.states):
        base, low, high = Base(cell).level[j], stretch.low[j], stretch.high[j]
        if base != DEAD and low != DEAD:
            level = where(pair == 0.0, base, low + (high - low) * (pair - 1.0) / (WIDTH // 2 - 2))
            probe.stage_level[j] = (
                base - sunk - VANISHED * (lane_numbers() - 2.0 * pair) if lost >> j & 1 else level
            )
    evaluate_with(probe, job.evaluate_rates)
    return probe


@compiled
def _changes_output(cell: Cell, probe: Block, k: int) -> bool:
    """One that vanishes with the lost does not count, as it is set to zero."""
    without = where(lane_numbers() == 2.0 * floor(0.5 * lane_numbers()), 0.0, probe.output[k])
    change, size = absolute(without - swap_pairs(probe.output[k])), absolute(without)
    return raised((size > 0.0) & (change > _IN_OUTPUT * (size + abs(Stretch(cell).output[k])))) != 0


@compiled
def _show_in_outputs(cell: Cell, lost: int, probe: Block) -> bool:
    """An output with no limit, such as their logarithm, is not waited for."""
    is_changed, is_any = _Outputs(cell).is_changed, False
    probe_outputs(probe)
    for k in range(cell.job.outputs):
        is_changed[k] = _changes_output(cell, probe, k)
        is_any |= is_changed[k] == 1.0
    if is_any:
        probe_outputs(_probe_pairs(cell, lost, VANISHED))
        for k in range(cell.job.outputs):
            if is_changed[k] and not _changes_output(cell, probe, k):
                return True
    return False


@compiled
def go_unnoticed(cell: Cell, lost: int) -> bool:
    job, stretch = cell.job, Stretch(cell)
    if not lost:
        return True
    probe, noticed = _probe_pairs(cell, lost, 0.0), 0
    for j in range(job.states):
        if stretch.present >> j & 1 and not lost >> j & 1 and Base(cell).level[j] != DEAD:
            slope = probe.slope[0, j]
            allowed = _NOTICED * (1.0 / stretch.span + absolute(slope))
            noticed |= raised(absolute(slope - swap_pairs(slope)) > allowed)
    if job.switches:
        margins_at(probe)
    for k in range(job.switches):
        noticed |= raised(probe.margin[k] * swap_pairs(probe.margin[k]) < 0.0)
    return not (noticed or _show_in_outputs(cell, lost, probe))
