"""The memory that Python and the compiled code share.

A block holds WIDTH cells side by side, so that each field is one vector. Every slot takes 8 bytes.
"""

from dataclasses import dataclass
from math import prod

from scanner.codes import MAX_OUTPUTS, MAX_STATES

WIDTH = 8
BLOCKS = 4  # stepped in turn, so that one block's latency hides behind the others
STAGES = 7
HISTORY = 36  # returns to the section that a cell remembers

# A level is the natural logarithm of a density. This one stands for exactly zero.
DEAD = -1e30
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
FIXABLE = ("states", "additive")

JOB = _pack(
    # The model. `additive` has a bit for each state whose equation is not of the form x*g(x).
    ("int", (), "states outputs parameters constants additive has_ratios has_jumps is_forced"),
    # The constants end with a row of weights for each conserved sum, the periods, and the switch times.
    ("int", (), "sums first_weight first_period first_switch"),
    ("int", (), "derive_constants evaluate_rates evaluate_outputs lapack_eigenvalues"),  # functions
    ("float", (), "dt rtol t_max cutoff_level step_budget"),
    ("int", (), "cells next_cell probed_cell time_count block_bytes"),
    ("block", (), "blocks probe"),
    ("cell", (), "scratch"),
    ("int64*", (), "columns column_strides survivors hit_zero"),
    ("int32*", (), "step_count"),
    ("int8*", (), "stop attractor failure"),
    ("float64*", (), "density_mean density_min density_max growth period stability output_means"),
    ("float64*", (), "time_simulated step_size error_estimate times density lapack_space"),
)

BLOCK = _pack(
    ("job", (), "job"),
    # Stepping. `step` is the planned length, `taken` the last one tried.
    ("float", (), "busy time stop_time stage_time step taken longest_step steps next_check"),
    ("float", (), "rtol error worst_error error_memory accepted alarm turned marker measuring lowest_top"),
    (
        "float",
        _VECTOR,
        "level rate level_before stage_level mantissa low high density_sum rate_sum total shifts",
    ),
    ("float", (STAGES, MAX_STATES), "slope stage_density"),
    ("float", (MAX_OUTPUTS,), "output output_sum"),
    ("float", (), "seed_time grip"),
    ("float", _VECTOR, "seed tangent unit side gap share push_below push_above"),
    # The driver's notes. `appointment` is a time at which the verdict wants to see the cell.
    ("int", (), "index hit_zero next_time mode"),
    ("float", (), "check_time appointment season trust pull"),
    # A measured stretch runs from `base` to `image`, and leaves the `kept_` fields.
    ("float", (), "base_time base_step base_steps"),
    (
        "float",
        _VECTOR,
        "anchor base base_rate image kept_low kept_high kept_mean kept_growth peak_effect safe",
    ),
    ("float", (MAX_OUTPUTS,), "kept_output"),
    # Laps. One takes `lag` returns to the section.
    ("int", (), "returns wait lag rounds stalls turns guessed precise reuse to_nudge nudged along_flow"),
    ("float", (), "last_return return_steps turn_steps turn_time deaf_until lap_period lap_steps nudge"),
    ("float", (), "image_time safe_time lap_trust last_depth last_deepening"),
    ("float", (HISTORY, MAX_STATES), "return_level"),
    ("float", _MATRIX, "lap_response"),
    # Windows.
    ("int", (), "windows survivors"),
    ("float", (), "window_due stretch"),
    ("float", _VECTOR, "window_low window_high window_mean window_growth shadow"),
    # Scratch space, used in one lane of the probe block only.
    ("int", _VECTOR, "members pivots"),
    ("int", (), "member_count"),
    ("float", _VECTOR, "rate_now move forecast first_move first_forecast root root_rate column weight"),
    ("float", _VECTOR, "response settled_rate best_rate flight floor ceiling eigen_real eigen_imag point"),
    ("float", _MATRIX, "jacobian_now root_jacobian factors propagator product"),
    # Last, as a model may have any number: the parameters, then what is derived from them alone.
    ("float", (1,), "constant"),
)
