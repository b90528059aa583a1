"""Cells that can be traced in one call, which has one list of times for them all.

A cell's times are powers of two that follow from its own fate, so its company never changes its result.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanner import kernel
from scanner.model import Model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.motion.sizes import least_sizes
from scanner.settings import INTEGRATE_RTOL, Settings

Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Judged:
    """Cells, with the fates that `classify` found for them."""

    model: Model
    values: Mapping[str, ArrayLike]  # one value a name, or one a cell
    settings: Settings
    fates: kernel.Fates
    stop: NDArray[np.uint8] | None = None

    @cached_property
    def is_tally(self) -> NDArray[np.bool_]:
        return np.isin(self.model.states, tallies_of(self.model, clock_speeds(self.model)))

    @cached_property
    def sizes(self) -> Numbers:
        """Over (cell, state)."""
        fates = self.fates
        starts = [np.broadcast_to(self.values[name], len(fates.regime)) for name in self.model.states]
        least = least_sizes(self.model, np.stack(starts, axis=1))
        return np.fmax(np.fmax(abs(fates.density_min), abs(fates.density_max)), least)

    @property
    def close_settings(self) -> Settings:
        rtol = min(self.settings.rtol, INTEGRATE_RTOL)
        return Settings(rtol=rtol, t_max=self.settings.t_max, extinct_below=self.settings.extinct_below)

    def persists(self, cells: Indices) -> NDArray[np.bool_]:
        """Over (cell, state). A tally does not."""
        return has_bits(self.fates.survivors[cells], len(self.model.states)) & ~self.is_tally

    def values_of(self, cells: Indices) -> dict[str, Numbers]:
        count = len(self.fates.regime)
        return {name: np.broadcast_to(value, count)[cells] for name, value in self.values.items()}

    def trace(self, cells: Indices, times: Numbers) -> Numbers:
        """Over (cell, time, state), from each cell's own start."""
        values = self.values_of(cells)
        return kernel.trace(self.model, values, len(cells), times, self.close_settings, self.stop).density


def has_bits(masks: NDArray[np.int64], count: int) -> NDArray[np.bool_]:
    return (masks[:, None] >> np.arange(count) & 1).astype(bool)


def power_of_two(least: Numbers) -> Numbers:
    """The first that is above `least`."""
    return np.ldexp(1.0, np.frexp(least)[1])


def alike(*keys: Numbers) -> Iterator[tuple[list[float], Indices]]:
    """Each combination of the keys' values, with the positions that have it."""
    combinations, owners = np.unique(np.stack(keys, axis=1), axis=0, return_inverse=True)
    for number, combination in enumerate(combinations.tolist()):
        yield combination, np.flatnonzero(owners.ravel() == number)


def batches(cells: Indices, most: int) -> list[Indices]:
    step = max(1, most)
    return [cells[first : first + step] for first in range(0, len(cells), step)]
