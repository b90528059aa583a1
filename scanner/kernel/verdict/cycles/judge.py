"""Accept a cycle: the map from one return to the next has an attracting fixed point, and the cell is on it.

Otherwise, say where the cell had best go next.
"""

import math

from scanner.kernel.layout import FLUSH_LEVEL
from scanner.kernel.linear import copy, largest
from scanner.kernel.simd.notes import Notes, Scratch
from scanner.kernel.simd.options import compiled
from scanner.kernel.simd.views import Cell, Matrix, Vector
from scanner.kernel.spectrum import Spectrum, eigenvalues
from scanner.kernel.verdict.cycles.accept import accept_cycle
from scanner.kernel.verdict.cycles.lap import Lap, amplitude, distance_across, forget_effects, yardstick
from scanner.kernel.verdict.cycles.noise import is_in_doubt, is_within_noise, noise_in
from scanner.kernel.verdict.local.absence import go_unnoticed
from scanner.kernel.verdict.local.flight import Flight, allow, find_dormant, fly, stride_of_map
from scanner.kernel.verdict.local.ground import is_even, keeps_off_peaks, keeps_sides
from scanner.kernel.verdict.local.newton import Newton, guess_survivors, influence
from scanner.kernel.verdict.local.ratios import ratios_have_settled, ratios_matter, time_to_overtake
from scanner.kernel.verdict.local.stages import group_of
from scanner.kernel.verdict.moves import Base, elapsed
from scanner.kernel.verdict.scales import SINKING
from scanner.kernel.verdict.stretch import NO_EFFECT, Stretch, swing

# What comes of a lap. A leap follows the motion, while a jump is a guess that is undone if it fails.
ACCEPTED, JUMPED, JUMPED_A_LITTLE, LEAPT, NEEDS_PRECISION, GAVE_UP = range(6)

# Shares of the yardstick.
_ON_CYCLE, _ON_STALLED_CYCLE = 3e-4, 3e-3
SMALL_JUMP = 0.02  # after which the derivatives still hold
_FIRST_TRUST, _TRUST_CUT = 0.25, 0.3  # the longest leap, and what is left of it after one was undone
_FIRST_BOLDNESS, _BOLDER = 0.004, 16.0
_CLEAR_SETTLING = 5.0  # times the weakest pull, or the error of the nudged laps
_SETTLING_SHARE, _SETTLING_FOLDS = 0.02, 2.0  # of the trust; and of a dying drift, in one leap
_LARGEST_JUMP, _SHORT_LEAP = 0.6, 0.1  # of the trust

# How far a lost state may change any level in a lap, on the scale of the strongest state.
_FAINT, _FAINT_AT_PEAK = 0.05, 0.5
_GONE, _GONE_AT_PEAK = 1e-5, 1e-4
_FADING_FORETOLD, _GONE_FORETOLD = 0.5, 0.1  # how far its fall may change on the way to the cycle
_LEFT_BY_FADING = 0.1  # the error of a drift from which their part was taken, as a share of that part
_PEAK_MARGIN = 1000.0  # an effect is weighed at one moment, and a short season may hide most of it
_MOST_UNMEASURED = 2.0  # times the effect under which a state is not nudged
_BORROWED_PULL = 100.0  # times their effect: a weaker pull to the cycle may be theirs, and fade with them
_FADING_LEVELS = 500.0  # take any density to zero, even in a leap of half the length allowed

# Distances of a multiplier from 1.
_NEUTRAL = 2e-3  # within the error of the nudged laps
_NEARLY_NEUTRAL = 0.02
_ATTRACTING, _CLEAR_PULL = 2e-4, 0.01
_SLOW = 0.8  # a map with a multiplier between this and its inverse moves slowly enough to extrapolate
_LEAST_MULTIPLIER = 1e-12  # no nudge can show a smaller one
_FIRM = 0.5  # a smaller multiplier is the survivors' own
_DIRECT = 0.05  # the turn in each lap of a motion that keeps its direction

_MANY_STALLS, _STALLED_NOISE = 10, 20.0  # after so many rounds in vain, the error was underrated by this
_UNDERRATED = 8.0  # the most by which a swing magnifies the errors of the steps: about once for each level
_RARE_AT_REST = 0.01  # a rare state drifts slowly but surely, so it must be this near its own fixed point
_RARE_REACH, _SWING_REACH = 2.0, 0.25  # yardsticks for a leap: a rare state's, and a share of a deep swing
_FEWEST_LAPS, _MANY_LAPS = 4.0, 32.0  # in a leap; a long one across a fast map is no mere jump


class Judge(Notes):
    trust: float
    boldness: float  # the share of it, for a drift that could be error
    stalls: int  # rounds that brought the cell little further
    owes_pull: int  # it has jumped on a pull that its drift could have feigned


class Target(Scratch):
    level: Vector
    laps: float  # that getting there stands for


class _Map(Scratch):
    drift: Vector
    response: Matrix


@compiled
def start_judging(cell: Cell) -> None:
    Judge(cell).trust, Judge(cell).boldness = _FIRST_TRUST, _FIRST_BOLDNESS


@compiled
def forget_rounds(cell: Cell) -> None:
    Judge(cell).stalls, Judge(cell).owes_pull = 0, False


@compiled
def distrust(cell: Cell) -> None:
    Judge(cell).trust *= _TRUST_CUT


@compiled
def _multiplier(cell: Cell, response: Matrix, states: int) -> tuple[float, bool]:
    """The size of the largest multiplier, and whether the motion that it stands for keeps its direction."""
    spectrum, size, direct = Spectrum(cell), _LEAST_MULTIPLIER, True
    for k in range(eigenvalues(cell, response, states)):
        real, imag = 1.0 + spectrum.real[k], spectrum.imag[k]
        this = math.sqrt(real * real + imag * imag)
        if not this <= size:
            size, direct = this, imag < _DIRECT * real
    return size, direct


@compiled
def find_residents(cell: Cell) -> int:
    """The states that are not rare."""
    stretch, found = Stretch(cell), 0
    for j in range(cell.job.states):
        found |= int(stretch.effect[j] > _FAINT * stretch.strongest) << j
    return found & Lap(cell).alive


@compiled
def has_closed(cell: Cell) -> bool:
    return distance_across(cell, Lap(cell).drift, find_residents(cell)) < _ON_CYCLE


@compiled
def _unmeasured(cell: Cell, states: int) -> float:
    """What those of some states that were too faint to nudge may do to a level in a lap."""
    stretch, total = Stretch(cell), 0.0
    faint = NO_EFFECT * stretch.strongest
    for j in range(cell.job.states):
        if states >> j & 1 and stretch.effect[j] < faint:
            total += min(_PEAK_MARGIN * stretch.effect[j], _MOST_UNMEASURED * faint)
    return total


@compiled
def _is_neutral(cell: Cell, active: int, multiplier: float) -> bool:
    """Whether the lap closes as well as its steps can tell, with nothing to pull it elsewhere."""
    own, residents = _Map(cell), find_residents(cell)
    stalled = Judge(cell).stalls >= _MANY_STALLS
    neutral = multiplier < 1.0 + _NEUTRAL and (stalled or multiplier > 1.0 - _NEUTRAL)
    for j in range(cell.job.states):
        if active >> j & 1:
            noise = noise_in(cell, j, active) * (_STALLED_NOISE if stalled else 1.0)
            if not (stalled or residents >> j & 1):
                noise = min(noise, _RARE_AT_REST * abs(own.response[j, j]))
            neutral &= abs(own.drift[j]) <= noise
    return neutral


@compiled
def _settling(cell: Cell, active: int, multiplier: float) -> float:
    """Beside a line of cycles, the share of the drift that dies in each lap. Otherwise zero."""
    own, n = _Map(cell), cell.job.states
    size, change = 0.0, 0.0
    for i in range(n):
        if active >> i & 1:
            total = 0.0
            for k in range(n):
                total += own.response[i, k] * own.drift[k] if active >> k & 1 else 0.0
            size, change = max(size, abs(own.response[i, i])), max(change, abs(total))
    error, drift, pull = _NEUTRAL * min(size, 1.0), largest(own.drift, active, n), 1.0 - multiplier
    # In levels the line is curved, so a drift shifts its multiplier by about as much.
    may_be_line = pull < error + drift
    return change / drift if may_be_line and change > _CLEAR_SETTLING * max(error, pull) * drift else 0.0


@compiled
def _is_clear(cell: Cell, move: Vector, laps: float) -> bool:
    """Whether the lap can be shifted by a move without meeting a switch or a bump."""
    job, base, stretch = cell.job, Base(cell).level, Stretch(cell)
    if job.has_rough_events:
        return False
    if job.switches and not (
        keeps_sides(cell, base, move)
        and keeps_sides(cell, stretch.low, move)
        and keeps_sides(cell, stretch.high, move)
    ):
        return False
    if job.peaks and not (
        keeps_off_peaks(cell, stretch.low, move) and keeps_off_peaks(cell, stretch.high, move)
    ):
        return False
    return not job.has_jumps or is_even(cell, base, move, laps * stretch.span)


@compiled
def longest_jump(cell: Cell) -> float:
    """In yardsticks."""
    return _LARGEST_JUMP * Judge(cell).trust


@compiled
def leap_reach(cell: Cell, j: int, scale: float) -> float:
    """How far a leap may move a state, on a lap whose yardstick is `scale`."""
    is_rare = Stretch(cell).effect[j] < _FAINT * scale * Stretch(cell).strongest
    return Judge(cell).trust * max(scale, _SWING_REACH * swing(cell, j), _RARE_REACH if is_rare else 0.0)


@compiled
def _leap(cell: Cell) -> int:
    """Follow the linearised map for many laps at once."""
    job, own, judge, lap, stretch = cell.job, _Map(cell), Judge(cell), Lap(cell), Stretch(cell)
    if judge.owes_pull:  # the jump that brought it here has not been borne out
        return GAVE_UP
    n, residents = job.states, find_residents(cell)
    copy(own.drift, lap.drift, n)
    for i in range(n):
        copy(own.response[i], lap.response[i], n)
    active = lap.alive & ~find_dormant(cell, own.drift, own.response, stretch.effect, True)
    unmeasured = _unmeasured(cell, lap.alive & ~active)
    for j in range(n):
        # A drift that is the doing of the fading ends with them, as in an outbreak. What seems left is error.
        error = _LEFT_BY_FADING * abs(lap.drift[j] - own.drift[j]) + unmeasured * (active >> j & 1)
        if abs(own.drift[j]) <= error:
            own.drift[j] = 0.0
    multiplier, direct = _multiplier(cell, own.response, active)
    if _is_neutral(cell, active, multiplier):
        fading = True
        for j in range(n):
            if active >> j & 1:
                own.drift[j] = 0.0
            elif lap.alive >> j & 1:
                fading &= own.drift[j] < 0.0
        if fading:
            return ACCEPTED if accept_cycle(cell, active, own.drift, multiplier) else GAVE_UP
    elif not (multiplier < 1.0 or (direct and multiplier < 1.0 / _SLOW)):
        return GAVE_UP
    scale, share, longest = yardstick(cell, active), 1.0, (job.t_max - elapsed(cell)) / stretch.span
    if multiplier > 1.0 - _NEUTRAL and is_in_doubt(cell, active):  # nothing would undo a false leap
        share, judge.boldness = judge.boldness, min(_BOLDER * judge.boldness, 1.0)
    else:
        settling = _settling(cell, active, multiplier)
        # Errors along the line stay. So the leap is short, and ends before they are all that drives it.
        if settling > 0.0:
            share, longest = _SETTLING_SHARE, min(longest, _SETTLING_FOLDS / settling)
    for j in range(n):
        if active >> j & 1:
            noise = noise_in(cell, j, active) if residents >> j & 1 else 0.0
            allow(cell, j, share * leap_reach(cell, j, scale), noise)
    path = Flight(cell).path
    for j in range(n):
        # The drifts must be measured again once a fading state is gone, as some may have been its doing.
        if (lap.alive & ~active) >> j & 1 and own.drift[j] < 0.0 and lap.image[j] > FLUSH_LEVEL:
            longest = min(longest, max(_FADING_LEVELS / -own.drift[j], _FEWEST_LAPS))
    while True:
        stride_of_map(cell, own.drift, own.response)
        laps = fly(cell, longest, time_to_overtake(cell, own.drift, ~active))
        if laps == 1.0 or _is_clear(cell, path, laps):
            break
        longest = 0.5 * laps
    if laps < _FEWEST_LAPS and not is_in_doubt(cell, active):
        return GAVE_UP
    for j in range(n):
        # Stages keep their ratio, which the errors of their separate drifts would not.
        moved, group = path[j], 0 if active >> j & 1 else group_of(cell, j, lap.image) & lap.alive & ~active
        for k in range(n):
            moved = max(moved, path[k]) if group >> k & 1 else moved
        Target(cell).level[j] = Base(cell).level[j] + moved
    Target(cell).laps = laps
    judge.stalls += largest(path, active, n) < _SHORT_LEAP * judge.trust * share * scale
    return LEAPT if multiplier > _SLOW or laps > _MANY_LAPS else JUMPED


@compiled
def _judge_lost(cell: Cell, survivors: int) -> tuple[bool, bool]:
    """Whether all the lost are fading for good, and whether they are already too faint to matter."""
    job, lap, stretch, forecast = cell.job, Lap(cell), Stretch(cell), Newton(cell).forecast
    lost, is_tangled = lap.alive & ~survivors, ratios_matter(job, ~survivors)
    fading, gone = True, True
    for j in range(job.states):
        if lost >> j & 1:
            seen_on = survivors if is_tangled else lap.alive & ~(lost & job.additive)
            effect = influence(lap.response, j, seen_on, job.states) / stretch.strongest
            peak, fall, surprise = (
                stretch.effect[j] / stretch.strongest,
                -lap.drift[j],
                abs(forecast[j] - lap.drift[j]),
            )
            fading &= fall > 0.0 and forecast[j] < 0.0 and effect < _FAINT and peak < _FAINT_AT_PEAK
            fading &= surprise < _FAINT * stretch.strongest + _FADING_FORETOLD * fall
            fading &= forecast[j] < -_unmeasured(cell, lost & ~(1 << j))
            for k in range(0 if is_tangled or job.additive >> j & 1 else job.states):
                if k != j and lost >> k & 1:  # a fall that is another's doing ends with that other
                    fading &= forecast[j] < -_LEFT_BY_FADING * abs(lap.response[j, k])
            gone &= effect < _GONE and peak < _GONE_AT_PEAK and surprise < _GONE_FORETOLD * fall
    if fading and is_tangled:
        fading = ratios_have_settled(cell, lap.drift, lap.response, lost)
    return fading, gone and (not fading or go_unnoticed(cell, lost))


@compiled
def _needs_precision(cell: Cell, sharpenings: int) -> bool:
    residents = find_residents(cell)
    if sharpenings > 1 or not is_in_doubt(cell, residents):
        return False
    excess = _multiplier(cell, Lap(cell).response, residents)[0] - 1.0
    if sharpenings:  # a drift just above the estimate of its error is real only if it outlasts shorter steps
        gain = min(amplitude(cell, residents), _UNDERRATED)
        is_marginal = is_within_noise(cell, residents, gain) and not is_within_noise(cell, residents, 1.0)
        return is_marginal and abs(excess) < _NEUTRAL
    # A lap that has closed and yet seems to repel may have been nudged too far.
    return abs(excess) <= _NEARLY_NEUTRAL or (excess > 0.0 and has_closed(cell))


@compiled
def judge_lap(cell: Cell, sharpenings: int) -> int:
    """Accept the cycle, or fill `Target`. The cell stands at the end of the lap."""
    judge, lap, target, n = Judge(cell), Lap(cell), Target(cell), cell.job.states
    if _needs_precision(cell, sharpenings):
        return NEEDS_PRECISION
    survivors = guess_survivors(cell, lap.drift, lap.response, lap.alive)
    fading, gone = _judge_lost(cell, survivors)
    move = Newton(cell).move
    distance = distance_across(cell, move, survivors)
    multiplier = _multiplier(cell, lap.response, survivors)[0]
    # A drift that may be all error is no reason to trust a pull that may be so too.
    pull = _NEUTRAL if distance > _ON_CYCLE and is_within_noise(cell, survivors, 1.0) else _ATTRACTING
    # A drift can make a line of cycles seem to attract. With a clear pull, the laps after a jump tell.
    may_be_feigned = multiplier > max(_FIRM, 1.0 - largest(lap.drift, survivors, n))
    if may_be_feigned:
        pull = _CLEAR_PULL
    for j in range(n):
        if multiplier > _FIRM and (lap.alive & ~survivors) >> j & 1:
            pull = max(pull, _BORROWED_PULL * influence(lap.response, j, survivors, n))
    if not (fading and distance < longest_jump(cell) and multiplier < 1.0 - pull):
        return _leap(cell)
    judge.owes_pull = may_be_feigned
    if (
        gone
        and not may_be_feigned
        and distance < (_ON_CYCLE if judge.stalls < _MANY_STALLS else _ON_STALLED_CYCLE)
    ):
        return ACCEPTED if accept_cycle(cell, survivors, move, multiplier) else GAVE_UP
    for j in range(n):
        sinking = 0.0 if gone else SINKING
        target.level[j] = Base(cell).level[j] + move[j] if survivors >> j & 1 else lap.image[j] - sinking
        _Map(cell).drift[j] = target.level[j] - Base(cell).level[j]
    if not _is_clear(cell, _Map(cell).drift, 1.0 / (1.0 - multiplier)):
        return _leap(cell)
    target.laps = 1.0
    forget_effects(cell, 0 if gone else lap.alive & ~survivors)
    judge.stalls += 1
    return JUMPED_A_LITTLE if distance < SMALL_JUMP else JUMPED
