"""The values that delays, periods and the times of events may have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy


@dataclass(frozen=True)
class Span:
    """A stretch of time that is made of parameters. `what` is a delay, a period or a time."""

    what: str
    value: sympy.Expr

    @property
    def may_be_zero(self) -> bool:
        return self.what != "period"

    def allows(self, length: Any) -> Any:
        return np.isfinite(length) & (length >= 0 if self.may_be_zero else length > 0)

    def fault(self, values: Mapping[str, float]) -> str:
        """What is wrong with it at these parameters; empty if nothing is."""
        used = {each: sympy.Float(values[each.name]) for each in self.value.free_symbols}
        try:
            length = float(self.value.xreplace(used))
        except (TypeError, ValueError, ArithmeticError):  # how SymPy refuses what is not real
            length = math.nan
        return "" if self.allows(length) else self.complaint(length, values)

    def complaint(self, length: float, values: Mapping[str, float]) -> str:
        size = "not a finite number" if not math.isfinite(length) else "zero" if length == 0 else "negative"
        where = ", ".join(f"{name} = {values[name]:g}" for name in sorted(map(str, self.value.free_symbols)))
        rule = "zero or more" if self.may_be_zero else "above zero"
        return f"the {self.what} {self.value} is {size}{f' at {where}' if where else ''}. It must be {rule}."
