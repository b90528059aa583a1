"""Fates for a model with tallies: states that only keep count, such as a total catch.

The verdict never sees them. A tally that still flows on the attractor has no bound. One that does not is
followed, without leaps, until it has stopped.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scanner.codes import Attractor
from scanner.facts.system import core_system, whole_system
from scanner.kernel.runs import Arrays, Stop, Values, find_paths, of_cells, step_budget
from scanner.kernel.trends import fates_with_trends
from scanner.model import Model
from scanner.model.tallies import tallies_of
from scanner.settings import Settings

# A net flow under this share of its terms may be their error, on an equilibrium and on a moving attractor.
_NO_FLOW, _NO_MEAN_FLOW = 1e-8, 1e-3
_DECAYS = 12.0  # of the slowest lost state, after which it has no more to add
_STOPPED = 1e-4  # the share of a tally that the second half of its run may add
_LONGER, _MOST_RUNS = 8.0, 6
_HALVES = np.array([0.5, 1.0])
_BY_STATE = ("density_mean", "density_min", "density_max", "growth")
_BITS = ("survivors", "hit_zero", "unsettled_states")

_tallies_of = lru_cache(maxsize=64)(tallies_of)


def fates_with_tallies(
    model: Model, clocks: tuple[str, ...], values: Values, cells: int, settings: Settings, stop: Stop
) -> Arrays:
    core, tallies = core_system(model, clocks), _tallies_of(model, clocks)
    # Until a tally's end is known, what reads it is unknown too.
    unknown = {name: np.nan for name in tallies if name not in clocks}
    out = fates_with_trends(core, {**values, **unknown}, cells, settings, stop)
    if not tallies:
        return out
    means, count = out["output_means"], len(model.outputs)
    flow, terms = means[:, count::2], means[:, count + 1 :: 2]
    columns = [model.states.index(name) for name in tallies]
    is_signed = np.array([name in model.signed for name in tallies])
    _make_room(out, [model.states.index(name) for name in core.state_names], len(model.states))

    decided = out["attractor"] != Attractor.UNKNOWN
    least = np.where(out["attractor"] == Attractor.EQUILIBRIUM, _NO_FLOW, _NO_MEAN_FLOW)[:, None] * terms
    ends = np.where(flow > least, np.inf, np.where(flow < -least, np.where(is_signed, -np.inf, 0.0), np.nan))
    out["hit_zero"] |= (ends == 0) @ (1 << np.array(columns))
    _follow(model, clocks, values, out, columns, ends, decided, settings, stop)

    for name in _BY_STATE:
        out[name][:, columns] = np.where(decided[:, None], 0.0 if name == "growth" else ends, np.nan)
    out["survivors"] |= (decided[:, None] & ((ends != 0) | is_signed)) @ (1 << np.array(columns))
    read = set().union(*(output.free_symbols for output in model.output_expressions.values()))
    if any(
        model.state_symbols[j] in read for j, name in zip(columns, tallies, strict=True) if name in unknown
    ):
        known = {name: ends[:, k] for k, name in enumerate(tallies) if name in unknown}
        means = fates_with_trends(core, {**values, **known}, cells, settings, stop)["output_means"]
    out["output_means"] = means[:, :count]
    return out


def _make_room(out: Arrays, places: list[int], states: int) -> None:
    """Move the results of the core's states to their places among the model's."""
    for name in _BY_STATE:
        narrow, out[name] = out[name], np.full((len(out[name]), states), np.nan)
        out[name][:, places] = narrow
    for name in _BITS:
        out[name] = (out[name][:, None] >> np.arange(len(places)) & 1) @ (1 << np.array(places))


def _follow(
    model: Model,
    clocks: tuple[str, ...],
    values: Values,
    out: Arrays,
    columns: list[int],
    ends: NDArray[np.float64],
    decided: NDArray[np.bool_],
    settings: Settings,
    stop: Stop,
) -> None:
    """Fill in the `ends` that are NaN, where the tally stops within reach."""
    with np.errstate(all="ignore"):
        rates = np.column_stack([out["growth"], out["stability"]])
        # A continuum has an eigenvalue of zero, to within rounding, and nothing moves along it.
        decay_time = np.where(rates * settings.t_max < -_DECAYS, -1 / rates, 0.0).max(axis=1)
    horizon = 2 * (out["time_simulated"] + _DECAYS * decay_time)
    waiting, system, bits = decided, whole_system(model, clocks), sum(1 << j for j in columns)
    for _ in range(_MOST_RUNS):
        cells = np.flatnonzero(waiting & np.isnan(ends).any(axis=1))
        if not len(cells):
            return
        chosen = of_cells(values, len(ends), cells)
        paths = find_paths(
            system, chosen, _HALVES, horizon[cells], settings, step_budget(settings), stop, bits
        )
        halfway, last = np.moveaxis(paths["density"][:, :, columns], 1, 0)
        has_stopped = np.isnan(ends[cells]) & (np.abs(last - halfway) <= _STOPPED * np.abs(last))
        ends[cells] = np.where(has_stopped, last, ends[cells])
        out["hit_zero"][cells] |= paths["hit_zero"] & bits
        waiting, horizon = waiting & (horizon < settings.t_max), horizon * _LONGER
        waiting[cells[paths["failure"] != 0]] = False
