"""The values that delays, periods and the times of events may have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Span:
    """A stretch of time that is made of parameters. `what` is a delay, a period or a time."""

    what: str
    value: sympy.Expr

    @property
    def may_be_zero(self) -> bool:
        return self.what != "period"

    def fault(self, values: Mapping[str, float]) -> str:
        """What is wrong with it at these parameters; empty if nothing is."""
        used = sorted(self.value.free_symbols, key=str)
        try:
            number = float(self.value.xreplace({each: sympy.Float(values[each.name]) for each in used}))
        except (TypeError, ValueError, ArithmeticError):  # how SymPy refuses what is not real
            number = math.nan
        if math.isfinite(number) and (number > 0 or (number == 0 and self.may_be_zero)):
            return ""
        size = "not a finite number" if not math.isfinite(number) else "zero" if number == 0 else "negative"
        where = ", ".join(f"{each.name} = {values[each.name]:g}" for each in used)
        rule = "zero or more" if self.may_be_zero else "above zero"
        return f"the {self.what} {self.value} is {size}{f' at {where}' if where else ''}. It must be {rule}."
