"""A grid's equations in DiffSL, the language that diffsol compiles."""

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from benchmarks.grids import Grid


class _Printer(StrPrinter):
    """DiffSL has no sign for a power, and knows only decimal numbers."""

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if not exponent.is_Integer:
            return f"pow({self._print(base)}, {self._print(exponent)})"
        product = "*".join([f"({self._print(base)})"] * abs(int(exponent)))
        return f"({product})" if exponent > 0 else f"(1/({product}))"

    def _print_Float(self, number: sympy.Expr) -> str:
        return np.format_float_positional(float(number), trim="0")

    _print_Rational = _print_Pi = _print_Float


def diffsl_code(grid: Grid, logarithms: bool) -> str:
    """The inputs are the axes. Every name is replaced, so that none of the model's meets one of DiffSL's."""
    inputs = sympy.symbols(f"p:{len(grid.axes)}")
    variables = sympy.symbols(f"x:{len(grid.start)}")
    names = dict(zip(grid.axis_symbols, inputs, strict=True)) | {grid.model.time_symbol: sympy.Symbol("t")}
    for state, level, x in zip(grid.model.state_symbols, grid.levels, variables, strict=True):
        names |= {state: sympy.exp(x) if logarithms else x, level: x}
    rates, start = (grid.level_rates, np.log(grid.start)) if logarithms else (grid.rates, grid.start)
    shared, rates = sympy.cse([rate.xreplace(names) for rate in rates], sympy.numbered_symbols("c"))
    text = _Printer().doprint
    starts = (f"{x} = {text(sympy.Float(value))}" for x, value in zip(variables, start, strict=True))
    return "\n".join(
        [
            f"in_i {{ {', '.join(f'{p} = 1' for p in inputs)} }}",
            f"u_i {{ {', '.join(starts)} }}",
            *(f"{name} {{ {text(value)} }}" for name, value in shared),
            f"F_i {{ {', '.join(map(text, rates))} }}",
        ]
    )
