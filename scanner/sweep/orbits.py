"""`orbit_diagram`: every peak on the attractor, along one axis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from scanner import kernel
from scanner.codes import Attractor
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.motion.groups import Judged
from scanner.motion.peaks import Peaks, find_peaks
from scanner.settings import SCAN_RTOL, T_MAX, Settings, is_whole_number
from scanner.store.location import StorePath
from scanner.store.schema import Coordinate
from scanner.store.variables import orbit_variables
from scanner.sweep.cells import Values
from scanner.sweep.job import Arrays, Question, StopFlag, union_of_bits
from scanner.sweep.request import make_request
from scanner.sweep.run import Execution, sweep

MOST_PEAKS = 1000


@dataclass(frozen=True)
class _Orbit(Question):
    most: int

    @property
    def bytes_per_run(self) -> int:
        return super().bytes_per_run + 8 * MOST_PEAKS * len(self.model.states)

    def answer(self, values: Mapping[str, Values], cells: int, stop: StopFlag) -> tuple[Arrays, int]:
        given: dict[str, Any] = {**self.fixed, **values}
        fates = kernel.classify(self.model, given, cells, self.settings, stop=stop)
        judged = Judged(self.model, given, self.settings, fates, stop)
        peaks = find_peaks(judged, self.most)
        arrays: Arrays = [
            fates.regime,
            fates.attractor,
            fates.period,
            peaks.count,
            self._heights(judged, peaks),
        ]
        return arrays, union_of_bits(fates.hit_zero)

    def _heights(self, judged: Judged, peaks: Peaks) -> Values:
        """A state that rests has its density in the first place."""
        fates = judged.fates
        heights = np.full((len(fates.regime), self.most, len(self.model.states)), np.nan)
        at_rest = fates.attractor == Attractor.EQUILIBRIUM
        heights[at_rest, 0] = fates.density_mean[at_rest]
        for cell, by_state in peaks.heights.items():
            for j, found in enumerate(by_state):
                kept = found[-self.most :] if len(found) else fates.density_mean[cell, j : j + 1]
                heights[cell, : len(kept), j] = kept
        heights[..., judged.is_tally] = np.nan
        return heights


def orbit_diagram(
    model: Model | StorePath,
    vary: Mapping[str, Any],
    *,
    most: int = 100,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rtol: float = SCAN_RTOL,
    t_max: float = T_MAX,
    extinct_below: float | None = None,
) -> xr.Dataset:
    """The peaks of every state on the attractor that the start reaches, for each value of one name.

    `vary` maps that parameter, or a state's start, to its values, and `most` is the most peaks to keep of a
    state in a cell. The other arguments are those of `scan`.

    Returns:
        `peak_density(..., peak, species)`, padded with NaN: the peaks of one period of a cycle, or of a
        stretch of irregular motion, or the density of a state that rests. With it come `peak_count`,
        `regime`, `attractor` and `period`, as in a scan.
    """
    model = load_model(model)
    if not is_whole_number(most) or not 1 <= most <= MOST_PEAKS:
        raise ScannerError(f"most must be a whole number of peaks from 1 to {MOST_PEAKS}, not {most!r}.")
    settings = Settings(None, rtol, t_max, extinct_below)
    request = make_request(model, vary, None, parameters, initial, settings)
    if len(request.cells.columns) != 1:
        raise ScannerError(
            "An orbit diagram runs along one name, so give vary (--vary) one axis. For a map, use scan with "
            "peaks=True (--peaks)."
        )
    peak = Coordinate("peak", "peak", np.arange(1, most + 1), {"long_name": "number of the peak"})
    schema = request.schema("orbits", orbit_variables(), peak)
    question = _Orbit(model, request.fixed, settings, int(most))
    return sweep(question, request.cells, schema, Execution(workers=workers, progress=progress))
