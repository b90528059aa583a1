"""The source code of one model's compiled functions, and what the drivers need to know about them."""

from dataclasses import dataclass

import sympy as sp

from scanner.kernel.symbolic import forcing
from scanner.kernel.symbolic.conserved import conserved_sums
from scanner.kernel.symbolic.per_capita import divide, order, without_cancellation
from scanner.kernel.symbolic.scaling import Scaling
from scanner.kernel.symbolic.writer import Constants, Writer
from scanner.model import Model

_IMPORTS = """from math import inf, nan
from scanner.kernel.simd import functions, lanes
from scanner.kernel.simd.options import inlined
from scanner.kernel.simd.views import block_at
from scanner.kernel.stepping.pinned import pinned_driver"""
_OPEN_BLOCK = "\n    block = block_at(address)"


@dataclass(frozen=True)
class Program:
    """`entries` names the functions to compile. `facts` are fields of the job (see `layout.JOB`)."""

    source: str
    entries: tuple[str, ...]
    facts: dict[str, int]


class _Equations:
    """A model's expressions over symbols of our own."""

    def __init__(self, model: Model) -> None:
        count = len(model.states)
        self.parameters = [sp.Symbol(f"p{k}", real=True) for k in range(len(model.parameter_symbols))]
        self.time = sp.Symbol("t", real=True)
        self.constants = Constants(self.parameters)
        # Not marked positive, or SymPy would settle a condition such as x > 0 in advance.
        self.states = sp.symbols(f"x:{count}", real=True)
        theirs = (*model.state_symbols, *model.parameter_symbols, model.time_symbol)
        ours = dict(zip(theirs, (*self.states, *self.parameters, self.time), strict=True))
        self.rates = [without_cancellation(rate.xreplace(ours)) for rate in model.rates]
        self.outputs = [output.xreplace(ours) for output in model.output_expressions.values()]
        self.additive = [order(rate, x) < 1 for rate, x in zip(self.rates, self.states, strict=True)]
        self.inputs = {x: f"block.stage_density[stage, {j}]" for j, x in enumerate(self.states)}
        self.inputs[self.time] = "block.stage_time"

    def derive_constants(self) -> str:
        inputs = {p: f"block.constant[{k}]" for k, p in enumerate(self.parameters)}
        derived = list(enumerate(self.constants.rows))[len(self.parameters) :]
        header = "def derive_constants(address, stage):" + _OPEN_BLOCK
        return Writer(inputs, None).function(header, {f"block.constant[{k}]": row for k, row in derived})

    def sizes(self) -> dict[str, int]:
        return {
            "states": len(self.states),
            "outputs": len(self.outputs),
            "parameters": len(self.parameters),
            "constants": len(self.constants.rows),
        }


def _slope_targets(slopes: list[sp.Expr]) -> dict[str, sp.Expr]:
    return {f"block.slope[stage, {j}]": slope for j, slope in enumerate(slopes)}


def level_program(model: Model) -> Program:
    """Per-capita rates, for the stepper that works on the logarithms of the densities.

    An additive state is mantissa*exp(level) within a step, and its slope is the mantissa's.
    """
    equations = _Equations(model)
    inputs, parts, slopes = dict(equations.inputs), {}, []
    for j, (x, rate) in enumerate(zip(equations.states, equations.rates, strict=True)):
        level, mantissa, unit = sp.symbols(f"level{j} mantissa{j} unit{j}", real=True)
        inputs |= {level: f"block.stage_level[{j}]", mantissa: f"block.mantissa[{j}]"}
        parts[x] = (mantissa if equations.additive[j] else sp.S.One, level)
        parts[unit] = (sp.S.One, level)
        slopes.append(divide(rate, x, unit if equations.additive[j] else x))
    scaling = Scaling(parts)
    rates = Writer(inputs, equations.constants).function(
        "def evaluate_rates(address, stage):" + _OPEN_BLOCK,
        _slope_targets(list(map(scaling.rewrite, slopes))),
    )
    outputs = Writer(equations.inputs, equations.constants, lenient=True).function(
        "def evaluate_outputs(address, stage):" + _OPEN_BLOCK,
        {f"block.output[{k}]": output for k, output in enumerate(equations.outputs)},
    )
    facts = {
        "additive": sum(1 << j for j, additive in enumerate(equations.additive) if additive),
        "has_ratios": int(scaling.found_ratio),
        "has_jumps": int(any(r.has(sp.Piecewise, sp.sign, sp.floor, sp.ceiling) for r in equations.rates)),
        "is_forced": int(model.is_forced),
    }
    sums = conserved_sums(equations.rates)
    facts |= {"sums": len(sums), "first_weight": len(equations.constants.rows)}
    equations.constants.rows += [weights.get(j, sp.S.Zero) for weights in sums for j in range(len(slopes))]
    for first, find in (("first_period", forcing.periods), ("first_switch", forcing.switch_times)):
        facts[first] = len(equations.constants.rows)
        equations.constants.rows += find(equations.rates, equations.time, set(equations.parameters))
    source = "\n\n".join([_IMPORTS, rates, outputs, equations.derive_constants()])
    return Program(
        source, ("evaluate_rates", "evaluate_outputs", "derive_constants"), facts | equations.sizes()
    )


def pinned_program(model: Model) -> Program:
    """The plain right-hand sides, fused into the loop that takes steps of one length."""
    equations = _Equations(model)
    per_capita = [divide(rate, x, x) for x, rate in zip(equations.states, equations.rates, strict=True)]
    slopes = [
        equations.rates[j] if equations.additive[j] else x * per_capita[j]
        for j, x in enumerate(equations.states)
    ]
    body = Writer(equations.inputs, equations.constants).function(
        "@inlined\ndef slopes(block, stage):", _slope_targets(slopes)
    )
    scaling = Scaling({x: (sp.S.One, sp.Dummy()) for x in equations.states})
    may_shift = not any(equations.additive) and all(scaling.rewrite(rate) == rate for rate in per_capita)
    entry = f"march = pinned_driver(slopes, {len(slopes)}, {may_shift})"
    source = "\n\n".join([_IMPORTS, body, equations.derive_constants(), entry])
    return Program(source, ("march", "derive_constants"), equations.sizes())
