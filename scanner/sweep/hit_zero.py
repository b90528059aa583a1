"""Saying so when a state was stopped at zero."""

import inspect
import warnings
from collections.abc import Sequence


class HitZeroWarning(UserWarning):
    """The equations drove a state through zero, where it was stopped."""


def warn_of_hit_zero(states: Sequence[str], bits: int) -> None:
    if names := [name for bit, name in enumerate(states) if bits >> bit & 1]:
        message = (
            f"The equations drove {', '.join(names)} through zero in some cells. A density stops at zero, "
            "and stays there while its rate is not positive. That suits a constant quota. A state that "
            "may be negative, as a logarithm or a trait may, belongs in the model's signed (--signed). The "
            "variable hit_zero of a scan marks the cells."
        )
        warnings.warn(message, HitZeroWarning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    depth, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("scanner."):
        depth, frame = depth + 1, frame.f_back
    return depth
