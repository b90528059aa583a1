"""The variables of a scan, an integration and a basin map."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from scanner.codes import NOT_COMPUTED, Attractor, Failure, Regime, Undecided

BIT_VARIABLES = ("survivors", "hit_zero", "unsettled_states")
ADDED_SINCE_FIRST_RELEASE = ("undecided_reason", "unsettled_states")
REFINEMENT_VARIABLES = ("computed", "spot_check")


class SpotCheck(IntEnum):
    """Whether a cell of a refined scan was first inferred and then computed, as a check."""

    NONE = 0
    AGREED = 1
    DIFFERED = 2


@dataclass(frozen=True)
class Variable:
    """One result of each cell. `along` names its dimensions after the cells' own."""

    name: str
    long_name: str
    dtype: str = "float64"
    fill: float = math.nan
    along: tuple[str, ...] = ()
    attrs: Mapping[str, Any] = field(default_factory=dict)
    output: int | None = None  # its position among the model's outputs, if it is one

    @property
    def is_label(self) -> bool:
        """Whether it is constant over regions of a map, so that a refined scan can infer it."""
        return "flag_meanings" in self.attrs


def _labelled(name: str, long_name: str, labels: type[IntEnum]) -> Variable:
    attrs = {
        "flag_values": [int(label) for label in labels],
        "flag_meanings": " ".join(label.name.lower() for label in labels),
        "comment": f"{NOT_COMPUTED} is not computed yet",
    }
    return Variable(name, long_name, "int8", NOT_COMPUTED, attrs=attrs)


def _one_bit_a_state(name: str, long_name: str, states: Sequence[str]) -> Variable:
    attrs = {"flag_masks": [1 << bit for bit in range(len(states))], "flag_meanings": " ".join(states)}
    return Variable(name, long_name, "int64", 0, attrs=attrs)


def _failure() -> Variable:
    return _labelled("failure", "why the cell failed", Failure)


def _hit_zero(states: Sequence[str]) -> Variable:
    return _one_bit_a_state("hit_zero", "states that were driven through zero and stopped there", states)


def scan_variables(states: Sequence[str], outputs: Mapping[str, str]) -> list[Variable]:
    """`outputs` maps names to meanings. The first variable of a list is its tiles' commit mark."""
    species = ("species",)
    return [
        _labelled("regime", "long-run regime", Regime),
        _labelled("attractor", "kind of attractor", Attractor),
        _one_bit_a_state("survivors", "states that persist", states),
        Variable("density_mean", "mean density on the attractor", along=species),
        Variable("density_min", "lowest density on the attractor", along=species),
        Variable("density_max", "highest density on the attractor", along=species),
        Variable("growth", "long-run per-capita growth, or invasion rate if lost", along=species),
        Variable("period", "period of the cycle"),
        Variable("stability", "real part of the leading eigenvalue, or leading Lyapunov exponent"),
        *(Variable(name, meaning, output=index) for index, (name, meaning) in enumerate(outputs.items())),
        Variable("time_simulated", "time simulated until the verdict"),
        Variable("step_size", "length of the step used"),
        Variable("step_count", "number of steps taken", "int32", 0),
        Variable("error_estimate", "largest relative error estimate of a step"),
        _failure(),
        _hit_zero(states),
        _labelled("undecided_reason", "why the cell is undecided", Undecided),
        _one_bit_a_state("unsettled_states", "states that are why the cell is undecided or failed", states),
    ]


def refinement_variables() -> list[Variable]:
    return [
        Variable("computed", "whether the cell was computed, and not inferred", "bool", False),
        _labelled("spot_check", "how the inferred labels compared, in a cell drawn to check them", SpotCheck),
    ]


def measured_variables() -> dict[str, Variable]:
    """What each option of a scan that takes a second look at its cells adds."""
    return {
        "lyapunov": Variable("stability_error", "standard error of an irregular cell's Lyapunov exponent"),
        "peaks": Variable("peak_count", "number of peaks in a period", along=("species",)),
    }


def orbit_variables() -> list[Variable]:
    return [
        *(v for v in scan_variables((), {}) if v.name in ("regime", "attractor", "period")),
        measured_variables()["peaks"],
        Variable("peak_density", "density at a peak, or at rest", along=("peak", "species")),
    ]


def trajectory_variables(states: Sequence[str]) -> list[Variable]:
    return [
        Variable("density", "density", along=("time", "species")),
        Variable("failed", "whether the cell failed", "bool", False),
        _failure(),
        _hit_zero(states),
    ]


def basin_variables() -> list[Variable]:
    return [
        Variable("fraction", "share of the starts that end in the regime", along=("regime",)),
        Variable("standard_error", "binomial standard error of the share", along=("regime",)),
        Variable("attractor_count", "number of attractors that the starts end on", "int8", NOT_COMPUTED),
    ]


def basin_list_variables(states: Sequence[str]) -> list[Variable]:
    """Each attractor's share, and what a scan would say of the first start that ends on it."""
    of_scan = {variable.name: variable for variable in scan_variables(states, {})}
    no_more = {"comment": f"{NOT_COMPUTED} is past the cell's last attractor, or not computed yet"}
    of_scan["attractor"] = replace(of_scan["attractor"], attrs={**of_scan["attractor"].attrs, **no_more})
    names = ("attractor", "survivors", "density_mean", "density_min", "density_max", "period")
    return [
        Variable("basin_fraction", "share of the starts that end on the attractor", along=("basin",)),
        *(replace(of_scan[n], name=f"basin_{n}", along=("basin", *of_scan[n].along)) for n in names),
    ]


def _own_names(variables: Sequence[Variable]) -> frozenset[str]:
    return frozenset({"point", "species", *(name for v in variables for name in (v.name, *v.along))})


# By kind of dataset. A name is ours even when `keep` leaves it out, so that it always means one thing.
RESERVED = {
    "scan": _own_names(scan_variables((), {})),
    "trajectories": _own_names(trajectory_variables(())),
    "orbits": _own_names(orbit_variables()),
    "basins": _own_names(basin_variables()),
}
