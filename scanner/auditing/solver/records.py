"""The memory that Python and the compiled solver share.

A state's `level` is the logarithm of its density, or its plain value if it is signed.
"""

import numpy as np

from scanner.codes import MAX_OUTPUTS, MAX_STATES
from scanner.model.limits import DELAYS, EVENTS

RUNNING, OUT_OF_STEPS, BLOWN_UP, STUCK = range(4)
# The level of a density of zero. As a number it gives a ratio its limit, where a true zero would give NaN.
ZERO_LEVEL = -1e15
STEP_HEAD, STEP_STATE = 2, 4  # a step of history: its time and length, then two levels and two rates a state
STAGES = 7
END = STAGES - 1  # the stage that holds the end of a step
HISTORY_STEPS = 1 << 15  # that a delay can span: at least 50 periods, even in a tight run
PASSAGES = 256  # through a section, that are looked at together

_STATES, _MEASURES = (MAX_STATES,), (MAX_STATES + MAX_OUTPUTS,)
_TABLE = [("address", "i8"), ("rows", "i8")]
TABLES = (
    "fixed_code",  # instructions for what never changes
    "rates_code",
    "slopes_code",
    "time_code",  # for the marks and trends
    "trigger_code",
    "effect_code",
    "results",  # the slots of the rates, then of the outputs
    "slopes",  # slot, row and column of each derivative by a level; the last column is time
    "marks",  # slot, its slope's slot, marks in a unit (0: only its root), and whether it is linear in time
    "trends",  # slots that change with time and do not repeat
    "delays",  # the state, and the slots of the lag, of the delayed value and of its rate
    "events",  # the slots of the period, the first time and the trigger
    "effects",  # the event, the state or the output among the measures, and the slot of the value
)

WORK = np.dtype(
    [
        *((name, _TABLE) for name in TABLES),
        ("slots", "i8"),  # the address of the wide numbers
        ("states", "i8"),
        ("parameters", "i8"),
        ("has_triggers", "i8"),
        ("signed", "i8", _STATES),
        ("tally", "i8", _STATES),
        ("trial", "f8", _STATES),  # the levels at a stage
        ("error", "f8", _STATES),
        ("rate", "f8", (STAGES, MAX_STATES)),  # of the levels
        ("measure", "f8", (STAGES, *_MEASURES)),  # densities, then outputs
        ("move", "f8", (STAGES, MAX_STATES)),
        ("jacobian", "f8", (MAX_STATES, MAX_STATES + 1)),
        ("matrix", "f8", (MAX_STATES, MAX_STATES)),
        ("guess", "f8", _STATES),  # of the end of a step that reads itself
        ("pivot", "i8", _STATES),
    ]
)

CELL = np.dtype(
    [
        # Given
        ("values", "i8"),  # the address of the parameters
        ("tolerance", "f8"),
        ("width", "f8"),  # of a switch's ramp, as a share of the terms that it compares
        ("cut_level", "f8"),  # of extinct_below
        ("most_steps", "i8"),
        ("until", "f8"),
        ("history", "i8"),  # an address
        # Found before the first step
        ("calm", "f8"),  # the time after which the equations only repeat
        ("season", "f8"),  # the longest period in them
        ("shortest_lag", "f8"),  # above zero
        ("longest_lag", "f8"),
        # The run
        ("status", "i8"),
        ("time", "f8"),
        ("step", "f8"),
        ("pace", "f8"),  # the longest of the recent steps
        ("fastest", "f8"),  # a bound on the fastest rate, when last seen
        ("steps", "i8"),
        ("stiff_steps", "i8"),  # the next steps that are implicit in any case
        ("crossed", "f8"),  # when a density last left zero or reached it
        ("level", "f8", _STATES),
        ("peak", "f8", _STATES),  # the highest level so far, or a signed state's largest size
        ("largest", "f8", _MEASURES),  # the largest size so far
        ("kept", "i8"),  # steps in the history so far
        ("drafted", "i8"),  # the same, with the one that is being tried
        ("reading", "i8", (DELAYS,)),  # the step that each delay read last
        ("fired", "i8", (EVENTS,)),
        ("armed", "i8", (EVENTS,)),
        ("pending", "i8", (EVENTS,)),
        # The section, if `passages` has an address: each is a time, then the levels
        ("passages", "i8"),
        ("passed", "i8"),
        ("section_state", "i8"),
        ("section_level", "f8"),
        # The window
        ("start", "f8"),
        ("weight", "f8"),
        ("top", "f8", _STATES),
        ("bottom", "f8", _STATES),
        ("total", "f8", _MEASURES),  # over `weight`, the means
    ]
)
