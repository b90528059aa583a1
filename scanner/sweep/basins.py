"""`basins`: the share of starts that end in each regime, and on each attractor."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from scanner import kernel
from scanner.codes import Regime
from scanner.errors import ScannerError, nearest_match
from scanner.model import Model, load_model
from scanner.model.entries import SIGNED_ADVICE
from scanner.names import respelled
from scanner.settings import SCAN_RTOL, T_MAX, Settings, is_whole_number
from scanner.store.digest import digest
from scanner.store.location import StorePath
from scanner.store.schema import Coordinate
from scanner.store.variables import basin_list_variables, basin_variables
from scanner.sweep.attractors import MOST_ATTRACTORS, Ends, tell_apart
from scanner.sweep.cells import MAX_CELLS, Values, finite_values, names_of
from scanner.sweep.job import Arrays, Question, StopFlag, union_of_bits
from scanner.sweep.request import as_mapping, make_request, names_coordinate
from scanner.sweep.run import Execution, sweep
from scanner.sweep.tiling import BATCH_RUNS

MAX_SAMPLES = 1 << 20
_SOBOL_BITS = 30


@dataclass(frozen=True)
class _Shares(Question):
    sampled: tuple[str, ...]
    starts: Values  # (sampled state, sample)
    listed: int  # attractors in a cell

    @property
    def runs_per_cell(self) -> int:
        return self.starts.shape[1]

    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        parts, hit_zero = [], 0
        for first in range(0, self.runs_per_cell, BATCH_RUNS):
            starts = self.starts[:, first : first + BATCH_RUNS]
            each = starts.shape[1]
            runs = {name: np.repeat(column, each) for name, column in values.items()}
            runs |= {name: np.tile(row, cells) for name, row in zip(self.sampled, starts, strict=True)}
            fates = kernel.classify(
                self.model, {**self.fixed, **runs}, cells * each, self.settings, stop=stop
            )
            parts.append(Ends.of(fates, cells))
            hit_zero |= union_of_bits(fates.hit_zero)
        ends = Ends.joined(parts)
        fraction = np.stack([(ends.regime == regime).mean(axis=1) for regime in Regime], axis=1)
        error = np.sqrt(fraction * (1 - fraction) / self.runs_per_cell)
        found = tell_apart(self.model, ends, self._largest_starts(values, cells), self.settings.rtol)
        return [fraction, error, found.count, *(found.listed(self.listed) if self.listed else ())], hit_zero

    def _largest_starts(self, values: Mapping[str, Values], cells: int) -> Values:
        starts = {
            **self.fixed,
            **values,
            **dict(zip(self.sampled, abs(self.starts).max(axis=1), strict=True)),
        }
        return np.stack([np.broadcast_to(np.abs(starts[name]), cells) for name in self.model.states], axis=1)


def basins(
    model: Model | StorePath,
    vary: Mapping[str, Any] | None = None,
    *,
    box: Mapping[str, tuple[float, float]],
    samples: int,
    seed: int = 0,
    attractors: int = 0,
    points: Any = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    store: StorePath | None = None,
    overwrite: bool = False,
    client: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
    dt: float | None = None,
    rtol: float = SCAN_RTOL,
    t_max: float = T_MAX,
    extinct_below: float | None = None,
    part: tuple[int, int] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """In each cell, find the share of starts that end in each regime, and count the attractors.

    Args:
        box: states -> `(low, high)`, the range of their starts. Other states keep their usual start.
        samples: the number of starts, the same in every cell. A power of two covers the box most evenly.
        seed: chooses the scrambling of the Sobol sequence that the starts come from.
        attractors: list this many attractors of each cell along `basin`, the largest basin first.

    The other arguments are those of `scan`. With neither `vary` nor `points` there is one cell, at the
    model's defaults.

    Returns:
        `fraction(..., regime)`, labelled by the regimes' names, and its binomial `standard_error`, which as
        a rule overstates the error of so even a sample. Both are NaN in a cell that is not computed yet.
        `attractor_count` tells attractors apart by survivors, kind and place. Those listed have a
        `basin_fraction`, and `basin_attractor`, `basin_survivors`, `basin_density_mean` and so on.
    """
    model = load_model(model)
    settings = Settings(dt, rtol, t_max, extinct_below)
    ranges = _checked_box(model, box)
    if not is_whole_number(samples) or not 1 <= samples <= MAX_SAMPLES:
        raise ScannerError(f"samples must be a whole number from 1 to {MAX_SAMPLES:,}, not {samples!r}.")
    if not is_whole_number(seed) or seed < 0:
        raise ScannerError(f"seed must be a whole number, zero or above, not {seed!r}.")
    if not is_whole_number(attractors) or not 0 <= attractors <= MOST_ATTRACTORS:
        raise ScannerError(
            f"attractors is how many to list in a cell, from 0 to {MOST_ATTRACTORS}, not {attractors!r}."
        )
    samples, seed, listed = int(samples), int(seed), int(attractors)
    request = make_request(model, vary, points, parameters, initial, settings, sampled=tuple(ranges))
    for name in ranges:
        if name in request.cells.columns:
            raise ScannerError(
                f"The start of {name} is both varied and drawn from the box. Leave one of the two out."
            )
    if request.cells.size * samples > MAX_CELLS:
        raise ScannerError(
            f"{request.cells.size:,} cells of {samples:,} starts are past the limit of {MAX_CELLS:.0e} "
            "runs. Use fewer."
        )

    starts = _sample_starts(ranges, samples, seed)
    variables, sampling = basin_variables(), {"box": ranges, "samples": samples, "seed": seed}
    own = [names_coordinate("regime", "long-run regime", [regime.name.lower() for regime in Regime])]
    if listed:
        variables += basin_list_variables(model.states)
        own.append(Coordinate("basin", "basin", np.arange(1, listed + 1), {"long_name": "rank of the basin"}))
        sampling["attractors"] = listed
    schema = request.schema(
        "basins", variables, *own, sampling=json.dumps(sampling), starts_sha256=digest(starts)
    )
    how = Execution(store, storage_options, overwrite, part, client, workers, progress)
    question = _Shares(model, request.fixed, settings, tuple(ranges), starts, listed)
    return sweep(question, request.cells, schema, how)


def _checked_box(model: Model, box: Any) -> dict[str, list[float]]:
    """In the model's order of states, so that the order of the dict does not change the sample."""
    ranges = {}
    for name, span in respelled(as_mapping("box", box), names_of(model)).items():
        if name not in model.states:
            raise ScannerError(
                f"{name!r} in the box is not a state. {nearest_match(str(name), model.states)}"
            )
        ends = finite_values(f"The ends of the box for {name}", span)
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ScannerError(f"The box for {name} must be (low, high) with low <= high, not {span!r}.")
        if ends[0] < 0 and name not in model.signed:
            raise ScannerError(
                f"{name} is a density, so its box needs 0 <= low, not {span!r}. {SIGNED_ADVICE}"
            )
        ranges[name] = ends.tolist()
    if not ranges:
        raise ScannerError(
            f"The box is empty. Give the range of a start, as in {{{model.states[0]!r}: (0, 1)}}."
        )
    return {name: ranges[name] for name in model.states if name in ranges}


def _sample_starts(ranges: Mapping[str, list[float]], samples: int, seed: int) -> Values:
    from scipy.stats import qmc  # slow to import, and workers do not need it

    sobol = qmc.Sobol(len(ranges), bits=_SOBOL_BITS, seed=seed)
    # Half of the sequence's last bit keeps a start off zero, from where a species never returns.
    unit = sobol.random_base2((samples - 1).bit_length())[:samples] + 0.5 ** (_SOBOL_BITS + 1)
    low, high = np.array(list(ranges.values())).T
    return np.ascontiguousarray((low + unit * (high - low)).T)
