"""Find out why the stepper raised the alarm for a cell, and deal with it."""

import math

from scanner.codes import Failure
from scanner.kernel.layout import DEAD
from scanner.kernel.simd.notes import Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.spectrum import Spectrum, eigenvalues
from scanner.kernel.stepping.additive import FILLING_STEP, FLOOD
from scanner.kernel.stepping.calendar import pause_after_jump
from scanner.kernel.stepping.implicit import REVIEW_GROWTH
from scanner.kernel.stepping.probe import linearise_at_grip, living
from scanner.kernel.stepping.rates import refresh_rates
from scanner.kernel.stepping.step import BLOW_UP_LEVEL, WIDEST_LEVEL, has_stalled

FINE, STEP_ERROR, BLOW_UP, NOT_FINITE, STIFF, *_ = map(int, Failure)
_LARGEST_VALUE = math.exp(BLOW_UP_LEVEL)
_UNBOUNDED = 1e9  # a rate times the time: the state is about to be infinite or zero
_GROWTH_PER_STEP = 0.5  # a step times an unstable eigenvalue, at which an implicit step still lets it grow
_NEUTRAL = 1e-9  # of its frequency: an eigenvalue's real part that is rounding


class Alarm(Scratch):
    culprits: int  # the states behind a failure
    has_rescaled: int  # a signed state has a new unit, so its earlier levels no longer hold
    rates: Vector
    jacobian: Matrix


@compiled
def review_growth(cell: Cell) -> None:
    """Keep an implicit step short enough for whatever is unstable, which a long one would damp."""
    own, spectrum, longest = Alarm(cell), Spectrum(cell), math.inf
    # A grip that grew as the step shrank would call for ever shorter steps.
    linearise_at_grip(cell, cell.level, 0.0, own.rates, own.jacobian)
    for j in range(cell.job.states):
        # In levels, the error of a fast exchange would show as an eigenvalue of its own.
        if cell.job.additive >> j & 1 and cell.next_straight[j]:
            own.jacobian[j, j] += own.rates[j]
    for k in range(eigenvalues(cell, own.jacobian, living(cell))):
        if spectrum.real[k] > _NEUTRAL * spectrum.imag[k]:
            longest = min(longest, _GROWTH_PER_STEP / (spectrum.real[k] + spectrum.imag[k]))
    cell.step = min(cell.step, longest)
    cell.review_step = min(REVIEW_GROWTH * cell.step, longest)


@compiled
def rescale(cell: Cell, j: int, factor: float) -> None:
    """Measure a signed state in a unit that is `factor` times as large, as far as its cap allows."""
    unit = min(cell.unit[j] * factor, cell.constant[cell.job.first_cap + j])
    Alarm(cell).has_rescaled |= unit != cell.unit[j]
    cell.level[j] *= cell.unit[j] / unit
    cell.unit[j] = unit


@compiled
def _runaways(cell: Cell) -> int:
    """The fastest state, if its rate has no bound at a time within reach."""
    fastest, found = _UNBOUNDED, 0
    for j in range(cell.job.states):
        if cell.level[j] != DEAD and abs(cell.rate[j]) * cell.time > fastest:
            fastest, found = abs(cell.rate[j]) * cell.time, 1 << j
    return found


@compiled
def answer_alarm(cell: Cell) -> int:
    """Set to zero what has reached zero. Returns a failure if the cell cannot go on, or FINE."""
    job, own = cell.job, Alarm(cell)
    stalled = job.dt == 0.0 and has_stalled(cell)
    runaway = _runaways(cell) if stalled else 0
    own.has_rescaled = zeroed = flooded = 0
    for j in range(job.states):
        own.culprits, level = 1 << j, cell.level[j]
        if job.signed >> j & 1:
            if runaway >> j & 1 or abs(level * cell.unit[j]) > _LARGEST_VALUE:
                return BLOW_UP
            if abs(level) > WIDEST_LEVEL:
                rescale(cell, j, abs(level))
        elif level > BLOW_UP_LEVEL or (runaway >> j & 1 and cell.rate[j] > 0.0):
            return BLOW_UP
        elif runaway >> j & 1 or (level == DEAD and cell.level_before[j] != DEAD):
            cell.hit_zero |= 1 << j
            zeroed |= 1 << j
        elif DEAD < level < cell.cutoff and not job.uncut >> j & 1:
            zeroed |= 1 << j
        flooded |= job.additive >> j & 1 and cell.mantissa[j] > FLOOD
        if zeroed >> j & 1:
            cell.level[j] = DEAD
    cell.stopped |= zeroed
    own.culprits = 0
    if runaway or (stalled and zeroed):
        cell.step = FILLING_STEP * cell.time
    elif stalled:
        return STIFF if cell.error < math.inf else NOT_FINITE
    elif job.dt > 0.0 and not cell.error * cell.error_weight <= 1.0:
        return STEP_ERROR
    if zeroed or flooded or own.has_rescaled or (job.switches and cell.crossed):
        own.culprits = refresh_rates(cell)
    if job.switches and cell.crossed:
        pause_after_jump(cell)
    if cell.implicit and cell.step > cell.review_step:
        review_growth(cell)
    return NOT_FINITE if own.culprits else FINE
