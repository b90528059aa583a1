"""The memory that Python and the compiled code share.

A block holds WIDTH cells side by side, so that each field is one vector. Every slot takes 8 bytes.
"""

from dataclasses import dataclass
from math import prod

from scanner.codes import MAX_OUTPUTS, MAX_STATES

WIDTH = 8
BLOCKS = 4  # at most; they are stepped in turn, so that one block's latency hides behind the others
BEAT = 8  # steps: cells start and are checked on a beat, so that many are due for the same test at once
STAGES = 7
MOST_UNROLLED_STATES = 4  # a plain model up to this size gets a driver of its own shape
SMALL_MATRIX = 3  # up to this size, eigenvalues have a closed form
OUTPUT_ROOM = MAX_OUTPUTS + 2 * MAX_STATES  # a tally adds two
# Room for the parts' own fields (see simd/notes.py): before each block, and before the probe.
NOTE_ROWS, SCRATCH_ROWS = 16_000, 80_000

# A level is the natural logarithm of a density. This one stands for exactly zero.
DEAD = -1e30
# Under 1e-90 a density is zero to the equations, which keeps products of three off subnormal numbers.
FLUSH_LEVEL, TOP_LEVEL = -207.0, 500.0
EMPTY_LEVEL = -100.0  # the unit of an additive state's mantissa while the state is zero
TINY = 1e-300  # keeps a divisor off zero
SINGULAR_PIVOT = 1e-100  # gives a huge answer along the null space, which tells more than NaN
RESOLUTION = 4e-15  # of a time: a few units in its last place. A break lies between two times this far off.
SEGMENT_ROWS, KINK_SLOTS = 10, 256  # see stepping/timed
RETRY = -1  # in place of a failure: the cell needs the stepper that works on levels


@dataclass(frozen=True)
class Field:
    """`kind` is "float", "int", "job", "block", "cell", or a NumPy type name and "*" for a pointer."""

    offset: int
    kind: str
    shape: tuple[int, ...]


def _pack(*groups: tuple[str, tuple[int, ...], str]) -> dict[str, Field]:
    fields, offset = {}, 0
    for kind, shape, names in groups:
        for name in names.split():
            assert name not in fields, name
            fields[name] = Field(offset, kind, shape)
            offset += prod(shape)
    return fields


_VECTOR = (MAX_STATES,)
_MATRIX = (MAX_STATES, MAX_STATES)

# Fields of the job that the compiler can turn into constants.
FIXABLE = ("states", "additive", "anchored", "signed", "switches", "peaks", "delays", "is_unrolled")

JOB = _pack(
    ("int", (), "states outputs parameters constants rows is_unrolled block_count"),
    # Sets of states, a bit for each. `additive` are those whose equation is not of the form x*g(x),
    # `anchored` those that have an anchor (see stages.py), and `uncut` those that the cutoff leaves alone.
    ("int", (), "additive anchored signed logarithms uncut leash_row"),
    # The entries of the Jacobian that are not always zero. The column after the last state's is the time's.
    # The kicks of events follow them. `first_sum` is the row of their integrals.
    ("int", (), "entries first_sum lasting_count"),
    ("int64*", (), "entry_rows entry_columns lasting_rows"),
    # See scanner/facts. A `first_` field is a row of `constant`, and a plural is a count.
    ("int", (), "has_ratios has_jumps has_kinks has_sharp_outputs is_forced has_trend"),
    ("int", (), "switches peaks singular_count group_count first_cap"),
    ("int", (), "totals first_weight periods first_period watches first_watch signals first_signal"),
    ("int64*", (), "groups singular_sets watch_kinds"),
    # Delays and events: see symbolic/timed.py. A lag's column of the Jacobian is given as its state's.
    ("int", (), "delays first_lag own_pasts kink_returns history_slots ring_size"),
    ("int", (), "events first_moment first_every triggers changes counts first_outcome"),
    ("int", (), "kicked kicks first_kick has_rough_events"),
    ("int64*", (), "lag_states entry_lags trigger_events outcome_events outcome_targets"),
    ("float64*", (), "history"),
    # Functions.
    ("int", (), "derive_constants evaluate_scales evaluate_rates evaluate_jacobian evaluate_outputs"),
    ("int", (), "evaluate_output_limits evaluate_switches evaluate_calendar"),
    ("int", (), "evaluate_pasts evaluate_events evaluate_kicks"),
    # Those that are compiled apart: see simd/apart.py.
    ("int", (), "step_all review_crossings keep_margins margins_at choose_sides"),
    ("int", (), "linearise_all_here approach_roots accepts_root rests find_leap"),
    ("int", (), "survey_events find_season trend_levels_off is_unforced_at solve_spectrum"),
    (
        "int",
        (),
        "place_lags heed_lags record_steps recall_in_probe shift_history start_history break_history",
    ),
    (
        "int",
        (),
        "pass_kink arm_events pass_events characteristic_roots linearise_with_past distance_of_past",
    ),
    ("int", (), "begin_implicit_lags last_beginning season_with_events is_unkicked_at counted_at"),
    ("float", (), "dt rtol t_max cutoff_level step_budget"),
    ("int", (), "cells next_cell probed_cell seat time_count block_bytes"),
    ("block", (), "blocks probe"),
    ("int64*", (), "columns column_strides seated survivors hit_zero unsettled_states"),
    ("int32*", (), "step_count"),
    ("int8*", (), "stop attractor failure undecided_reason"),
    ("float64*", (), "density_mean density_min density_max growth period stability output_means"),
    ("float64*", (), "time_simulated step_size error_estimate times time_units density spectrum"),
)

BLOCK = _pack(
    ("job", (), "job"),
    ("int", (), "home"),  # the address of the lane that the cell's notes lie before
    # `stopped` has a bit for each state that was ever set or held to zero.
    ("int", (), "index hit_zero stopped"),
    # `step` is the planned length and `taken` the last one tried. A step ends at `stop_time`, and the
    # driver sees the cell there, at `next_check` steps, on an `alarm`, and when the `marker` has `turned`.
    ("float", (), "busy time stop_time stage_time step taken longest_step steps next_check cutoff"),
    ("float", (), "rtol error_weight error worst_error error_memory roughness accepted alarm"),
    ("float", (), "turned marker heading crest measuring weight_sum lowest_top"),
    ("float", (), "implicit held_back review_step"),  # see implicit.py
    ("float", (), "in_levels until_trial trial_gap step_before_trial"),  # see additive.py
    ("float", (), "aim crossed grip"),  # see switches.py
    (
        "float",
        _VECTOR,
        "level rate level_before stage_level mantissa low high density_sum rate_sum",
    ),
    ("float", _VECTOR, "state_error error_sum unit pinched shifts end_rate"),
    ("float", _VECTOR, "straight next_straight is_linear"),  # see additive.py
    ("float", _VECTOR, "origin filled anchor anchor_density emptied offset drift"),  # see stages.py
    ("float", (STAGES, MAX_STATES), "slope stage_density"),
    ("float", (OUTPUT_ROOM,), "output output_limit step_output output_error output_sum"),
    ("float", _VECTOR, "side gap share push_below push_above margin margin_slope"),
    ("float", _VECTOR, "peak_distance last_peak_distance"),  # see peaks.py
    ("int", (), "trouble triggered"),  # a failure that is still to be reported, and a bit for each trigger
    ("float", (), "ring segments kinks next_kink is_tied next_event firings"),
    ("float", _VECTOR, "kink_cursor lag_shift event_time armed fired_at interval shrinking shrunk"),
    ("float", (SEGMENT_ROWS, MAX_STATES), "recalled latest"),
    # From here on, nothing but the constants outlasts a step.
    ("float", _VECTOR, "time_slope end_slope base_slope step_density first_read lag_past lag_slope"),
    ("float", (MAX_STATES * (MAX_STATES + 1),), "derivative"),
    ("int", (), "dead"),  # the states that are zero in some lane
    (
        "int",
        _VECTOR,
        "pattern eliminated exchanged",
    ),  # sets of states for the whole block: see elimination.py
    ("float", (STAGES, MAX_STATES), "increment"),
    ("float", _MATRIX, "factors swapped"),
    # Last, as a model may have any number: the parameters, then what is derived from them alone.
    ("float", (1,), "constant"),
)
