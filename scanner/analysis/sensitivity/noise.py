"""How far from zero the solver's error alone could put a mean. Its ranks and slopes would mean nothing."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import sympy

from scanner import kernel
from scanner.analysis.symbolic import Compiled, differentiable
from scanner.codes import Attractor
from scanner.model import Model
from scanner.motion.groups import Numbers
from scanner.motion.sizes import least_sizes

RTOL = 1e-10  # differences and ranks of means need far more digits than a map does
# Bounds on a mean's error, as a share of the state's size. At any rtol, a cycle's lap does not quite close.
_NOISE_AT_REST, _NOISE_IN_MOTION = 1e-8, 1e-4


def noise_of_means(
    model: Model, given: Mapping[str, Numbers], fates: kernel.Fates
) -> tuple[Numbers, Numbers]:
    """Over (cell, state), and over (cell, output), which inherits it from the states that it reads."""
    starts = np.stack([given[name] for name in model.states], axis=1)
    is_signed = np.isin(model.states, model.signed)
    ends = [np.where(is_signed, end, fates.density_mean) for end in (fates.density_min, fates.density_max)]
    share = np.where(fates.attractor == Attractor.EQUILIBRIUM, _NOISE_AT_REST, _NOISE_IN_MOTION)
    of_states = _finite(share[:, None] * np.max([*map(abs, ends), least_sizes(model, starts)], axis=0))
    if not model.outputs:
        return of_states, np.empty((len(starts), 0))
    values = np.stack([*(given[name] for name in model.parameters), fates.time_simulated], axis=1)
    outputs, shifts = _outputs(model), [of_states * row for row in np.eye(len(model.states))]
    with np.errstate(all="ignore"):
        changes = [
            np.sum(_finite(abs([outputs(end + shift, values) for shift in shifts] - outputs(end, values))), 0)
            for end in ends
        ]
    return of_states, np.maximum(*changes)


def _finite(sizes: Numbers) -> Numbers:
    return np.where(np.isfinite(sizes), sizes, 0.0)


@lru_cache(maxsize=32)
def _outputs(model: Model) -> Compiled:
    """Of the states, then the parameters and the time. A delayed value stands at its state's."""
    theirs = (*model.state_symbols, *model.parameter_symbols, model.time_symbol)
    ours = {symbol: sympy.Symbol(f"v{k}", real=True) for k, symbol in enumerate(theirs)}
    delayed = {one.symbol: ours[theirs[model.states.index(one.state)]] for one in model.delays}
    expressions = [differentiable(each, ours | delayed) for each in model.output_expressions.values()]
    return Compiled(list(ours.values()), expressions)
