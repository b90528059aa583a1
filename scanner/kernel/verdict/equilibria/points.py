"""The two linearisations that the tests for an equilibrium share: at the cell, and at a candidate root."""

import math

from scanner.kernel.layout import DEAD, WIDTH
from scanner.kernel.linear import largest
from scanner.kernel.simd.apart import apart
from scanner.kernel.simd.functions import log_in_range
from scanner.kernel.simd.lanes import Lanes, absolute, at_least, lane_numbers, raised, spread, where
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Block, Cell, Job, Matrix, Vector
from scanner.kernel.spectrum import Spectrum
from scanner.kernel.stepping.probe import evaluate_with, firm_grip, linearise, living, probe_at
from scanner.kernel.stepping.seats import linearise_seated, turn_to
from scanner.kernel.stepping.switches import SLIDING
from scanner.kernel.verdict.fate import find_rest
from scanner.kernel.verdict.local.newton import Newton, move_in_lanes, newton_move
from scanner.kernel.verdict.local.ratios import ratios_matter
from scanner.kernel.verdict.local.stages import group_rates
from scanner.kernel.verdict.moves import level_change, never_lost
from scanner.kernel.verdict.scales import VANISHED
from scanner.kernel.verdict.totals import Constraints, choose_pull, pull_to_totals
from scanner.settings import SCAN_RTOL

NEWTON_TOLERANCE, _NEWTON_STEPS = 2e-4, 10  # the last step, whose square is about the error left
_IMPOSED = 1e-3  # how close an eigenvalue is to the rate that it was given
_FALL_AHEAD = 0.5  # levels of the slowest, times the square of a lane's number
_SLOW_ROWS = 100.0  # rows this much faster than the slowest say nothing of the slow eigenvalues


class Here(Scratch):
    rate: Vector
    jacobian: Matrix


class Root(Scratch):
    level: Vector
    rate: Vector
    jacobian: Matrix
    growth: Vector
    pace: float  # of the survivors, leaving out very fast ones
    residual: float  # the survivors' rates, on that scale


@compiled
def _pull_here(cell: Cell) -> None:
    own = Here(cell)
    choose_pull(cell, own.jacobian)
    pull_to_totals(cell, cell.level, own.rate, own.jacobian)


@compiled
def linearise_here(cell: Cell) -> None:
    own = Here(cell)
    linearise(cell, cell.level, own.rate, own.jacobian)
    if cell.job.totals:
        _pull_here(cell)


@apart("job", "int")
def linearise_all_here(job: Job, count: int) -> None:
    """As `linearise_here`, for the first seated cells at once."""
    probe = job.probe
    linearise_seated(probe, probe.level, Here(probe).rate, Here(probe).jacobian)
    for seat in range(count if job.totals else 0):
        _pull_here(turn_to(job, seat))


@compiled
def find_roots(probe: Block, lanes: Lanes) -> Lanes:
    """Newton's method in densities, from the step in `Newton`. Flags those of the `lanes` that converge.

    Leaves the rates at each root in `Newton`. A lane that is done repeats its last round until all are.
    """
    job, own, newton = probe.job, Root(probe), Newton(probe)
    for j in range(job.states):
        own.level[j] = probe.level[j] - where(newton.kept[j] == 1.0, 0.0, VANISHED)
    is_moving, size = lanes, spread(0.0)
    aim = NEWTON_TOLERANCE * math.sqrt(min(job.rtol / SCAN_RTOL, 1.0))  # which rounding may put out of reach
    for _ in range(_NEWTON_STEPS):
        _move_roots(probe, is_moving)
        linearise_seated(probe, own.level, own.rate, own.jacobian)
        for seat in range(WIDTH if job.totals else 0):
            if raised(lanes) >> seat & 1:
                cell = turn_to(job, seat)
                pull_to_totals(cell, Root(cell).level, Root(cell).rate, Root(cell).jacobian)
        move_in_lanes(probe, lanes, own.rate, own.jacobian, False)
        size = spread(0.0)
        for j in range(job.states):
            lanes &= absolute(newton.move[j]) < math.inf
            size = at_least(size, absolute(newton.move[j]))
        is_moving = lanes & (size > aim)
        if not raised(is_moving):
            break
    _move_roots(probe, lanes)
    return lanes & (size <= NEWTON_TOLERANCE)


@compiled
def _move_roots(probe: Block, lanes: Lanes) -> None:
    job, level, newton = probe.job, Root(probe).level, Newton(probe)
    for j in range(job.states):
        change = newton.move[j]
        if not never_lost(job) >> j & 1:
            change = where(change > -1.0, log_in_range(1.0 + change), math.nan)
        level[j] += where(lanes & (newton.kept[j] == 1.0), change, 0.0)


@compiled
def start_root(cell: Cell, survivors: int) -> None:
    """The cell, with the lost sunk together, which keeps their ratios."""
    level = Root(cell).level
    for j in range(cell.job.states):
        level[j] = cell.level[j] - (0.0 if survivors >> j & 1 else VANISHED)


@compiled
def move_root(cell: Cell, survivors: int) -> None:
    """Take the step that is in `Newton`."""
    level, move = Root(cell).level, Newton(cell).move
    for j in range(cell.job.states):
        if survivors >> j & 1:
            level[j] += level_change(cell.job, j, move[j])


@compiled
def linearise_root(cell: Cell) -> None:
    own = Root(cell)
    linearise(cell, own.level, own.rate, own.jacobian)
    if cell.job.totals:
        pull_to_totals(cell, own.level, own.rate, own.jacobian)


@compiled
def to_densities(cell: Cell, survivors: int) -> None:
    """Make the root's Jacobian that of the densities, in which a conserved sum has an eigenvalue of zero
    even off the root. Also finds its `pace` and `residual`."""
    own, n = Root(cell), cell.job.states
    slowest, fastest = math.inf, 0.0
    for j in range(n):
        pace = largest(own.jacobian[j], survivors, n) if survivors >> j & 1 else 0.0
        slowest, fastest = min(slowest, pace) if pace > 0.0 else slowest, max(fastest, pace)
    own.pace, own.residual = min(fastest, _SLOW_ROWS * slowest), 0.0
    for j in range(n):
        if survivors >> j & 1:
            pace = largest(own.jacobian[j], survivors, n)
            own.residual = max(own.residual, abs(own.rate[j]) * (own.pace / pace if pace > own.pace else 1.0))
            own.jacobian[j, j] += 0.0 if never_lost(cell.job) >> j & 1 else own.rate[j]


@compiled
def imposed_eigenvalues(cell: Cell, count: int) -> int:
    """A bit for each of the last `count` eigenvalues that only holds the cell to a total or a switch."""
    job, spectrum, found, slides = cell.job, Spectrum(cell), 0, 0
    totals = Constraints(cell).pulled if job.totals else 0
    for k in range(job.switches):
        slides += cell.side[k] == SLIDING
    for k in range(count):
        real, frequency = spectrum.real[k], spectrum.imag[k]
        if totals and abs(real + Constraints(cell).pull) + frequency < -_IMPOSED * real:
            found, totals = found | 1 << k, totals - 1
        elif slides and abs(real + firm_grip(cell)) + frequency < -_IMPOSED * real:
            found, slides = found | 1 << k, slides - 1
    return found


@compiled
def shift_root(cell: Cell, shift: float) -> None:
    """Add to each eigenvalue of the root's Jacobian."""
    for j in range(cell.job.states):
        Root(cell).jacobian[j, j] += shift


@compiled
def step_at_root(cell: Cell, survivors: int) -> float:
    """Put Newton's step from the root in `Newton`, and return its size."""
    own = Root(cell)
    newton_move(cell, own.rate, own.jacobian, survivors, 0)
    return largest(Newton(cell).move, survivors, cell.job.states)


@compiled
def would_fill(cell: Cell, rate: Vector) -> bool:
    """Whether these rates feed a state that is now zero."""
    found = False
    for j in range(cell.job.states):
        found |= cell.job.additive >> j & 1 and cell.level[j] == DEAD and rate[j] > 0.0
    return found


@compiled
def fills_on_the_way(cell: Cell, lost: int) -> bool:
    """Whether the lost feed a state that is now zero, at once or as they fall at their present rates."""
    job, rate, slowest = cell.job, Here(cell).rate, math.inf
    empty = job.additive & ~living(cell)
    if not (empty and lost):
        return False
    for j in range(job.states):
        slowest = min(slowest, -rate[j]) if lost >> j & 1 else slowest
    probe, fed = probe_at(cell, cell.level), 0
    for j in range(job.states):
        if lost >> j & 1:
            probe.stage_level[j] += rate[j] / slowest * _FALL_AHEAD * lane_numbers() * lane_numbers()
    evaluate_with(probe, job.evaluate_rates)
    for j in range(job.states):
        fed |= raised(probe.slope[0, j] > 0.0) if empty >> j & 1 else 0
    return fed != 0


@compiled
def _find_group_rates(cell: Cell, survivors: int) -> None:
    """Where the lost grow linearly, their invasion rates are eigenvalues, whatever their present ratios."""
    job, own, alive = cell.job, Root(cell), living(cell)
    absent = 0
    for j in range(job.states):
        if not survivors >> j & 1:
            is_pinched = job.additive >> j & 1 and not alive >> j & 1 and own.growth[j] < 0.0
            absent |= int(not alive >> j & 1 and not is_pinched) << j
            own.level[j] = DEAD if is_pinched else -VANISHED
            own.growth[j] = -math.inf if is_pinched else own.growth[j]
    linearise(cell, own.level, own.rate, own.jacobian)
    for j in range(job.states):
        own.jacobian[j, j] += own.rate[j]
    if not ratios_matter(job, ~survivors):
        group_rates(cell, own.jacobian, alive & ~survivors, own.growth)
    group_rates(cell, own.jacobian, absent, own.growth)


@compiled
def accept_root(cell: Cell, survivors: int, leading: float) -> None:
    """`leading` is the survivors' largest eigenvalue, and `Newton` holds the rates at the root."""
    job, own, alive = cell.job, Root(cell), living(cell)
    for j in range(job.states):
        own.growth[j] = Newton(cell).forecast[j]
    if job.additive & ~survivors:
        _find_group_rates(cell, survivors)
    for j in range(job.states):
        if not survivors >> j & 1 and (alive >> j & 1 or not alive):
            own.growth[j] = min(own.growth[j], 0.0) if alive else own.growth[j]  # on a threshold, by rounding
            leading = max(leading, own.growth[j])
    find_rest(cell, survivors, own.level, own.growth, leading)
