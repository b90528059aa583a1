"""The labels of a cell. Their numbers are stored, so they never change."""

from enum import IntEnum

NOT_COMPUTED = -1

# `survivors` holds one bit a state, and the kernel's workspace has room for this many of each.
MAX_STATES = 60
MAX_OUTPUTS = 60


class Regime(IntEnum):
    """Who is left in the long run."""

    EXTINCTION = 0
    PREY_ONLY = 1
    DISEASE_FREE = 2
    PREDATOR_FREE = 3
    COEXISTENCE = 4
    OTHER = 5
    UNDECIDED = 6
    FAILED = 7


class Attractor(IntEnum):
    """What the survivors settle on. `IRREGULAR` is chaos or a torus."""

    EQUILIBRIUM = 0
    CYCLE = 1
    IRREGULAR = 2
    UNKNOWN = 3


class Failure(IntEnum):
    """Why a cell failed."""

    NONE = 0
    STEP_ERROR = 1
    BLOW_UP = 2
    NOT_FINITE = 3
    STIFF = 4
    PILE_UP = 5  # events come without end before some time
    LONG_DELAY = 6  # a lag spans more steps than the history holds


class Undecided(IntEnum):
    """Why a cell is undecided."""

    NONE = 0
    TIME_LIMIT = 1  # still on its way at t_max
    STEP_LIMIT = 2  # still on its way when its steps ran out
    CHANGING = 3  # the equations keep changing with time
    GROWING = 4  # a state keeps growing, too slowly to blow up
    THRESHOLD = 5  # a state fades ever more slowly
    DEEPENING = 6  # states take turns, with ever deeper troughs
    CHATTER = 7  # the cell is stuck on a jump in the equations that it cannot slide along


FAILURE_ADVICE = {
    Failure.STEP_ERROR: "the pinned step is too long: lower dt, raise rtol, or leave dt out",
    Failure.BLOW_UP: "a density grows without bound: check the equations and the range of the parameters",
    Failure.NOT_FINITE: "an equation is not a finite number: look for a division by zero, or a root or "
    "logarithm of a negative value",
    Failure.STIFF: "the rates are more than about 1e12 apart, or dt is pinned: leave dt out, or replace the "
    "fastest process by its balance",
    Failure.PILE_UP: "events come ever faster, without end: let each take the state clear of its trigger",
    Failure.LONG_DELAY: "a delay spans more steps than are kept: shorten it, raise rtol or dt, or replace "
    "the fastest process by its balance",
}
UNDECIDED_REASON_ADVICE = {
    Undecided.TIME_LIMIT: "it was still on its way at t_max: raise t_max",
    Undecided.STEP_LIMIT: "it was still on its way when its steps ran out: raise t_max, which also raises "
    "the steps allowed",
    Undecided.CHANGING: "a lasting trend in t has no long-run fate: cap the trend, as with min, "
    "or use integrate",
    Undecided.GROWING: "a state keeps growing: give it a limit, or follow it with integrate",
    Undecided.THRESHOLD: "a state fades ever more slowly, as on or very near a threshold: "
    "shift the grid a little",
    Undecided.DEEPENING: "the troughs grow ever deeper: set extinct_below to the density "
    "at which a state is lost",
    Undecided.CHATTER: "it keeps crossing a jump in the equations: smooth the jump or, if it is a floor or "
    "a ceiling, write it with heav",
}
# For a result that does not hold the reason.
UNDECIDED_ADVICE = "there was no evidence for a fate by t_max: raise t_max"
