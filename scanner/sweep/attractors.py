"""Tell apart the attractors that a cell's starts end on: by survivors, kind and place."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from scanner.codes import NOT_COMPUTED, Attractor, Regime
from scanner.kernel import Fates
from scanner.model import Model
from scanner.model.tallies import bystanders, clock_speeds, tallies_of
from scanner.motion.sizes import least_sizes
from scanner.sweep.cells import Values
from scanner.sweep.job import Arrays

MOST_ATTRACTORS = 64  # in a cell; in a continuum every start has its own, and counting them all is quadratic

# Two places are one if they differ by less than a share of the state's size plus a share of its swing.
_OF_SIZE, _OF_SIZE_PER_RTOL = 1e-3, 100.0
_OF_CYCLE_SWING = 0.02
_OF_IRREGULAR_SWING = 0.15  # a mean over a few hundred turns is rough, and the extremes are not compared


@dataclass(frozen=True)
class Ends:
    """Where each start ends, over (cell, start). The fields are those of `Fates`."""

    regime: NDArray[np.int8]
    attractor: NDArray[np.int8]
    survivors: NDArray[np.int64]
    period: Values
    density_mean: Values
    density_min: Values
    density_max: Values

    @classmethod
    def of(cls, fates: Fates, cells: int) -> "Ends":
        arrays = (getattr(fates, field.name) for field in fields(cls))
        return cls(*(array.reshape(cells, -1, *array.shape[1:]) for array in arrays))

    @classmethod
    def joined(cls, parts: Sequence["Ends"]) -> "Ends":
        return cls(*(np.concatenate([getattr(part, f.name) for part in parts], axis=1) for f in fields(cls)))


@dataclass(frozen=True)
class Attractors:
    """Over (cell, attractor), with the largest basin first."""

    ends: Ends
    size: NDArray[np.int64]  # the number of starts; 0 past the cell's last attractor
    first: NDArray[np.int64]  # the first start that ends there

    @property
    def count(self) -> NDArray[np.int8]:
        return np.count_nonzero(self.size, axis=1).astype(np.int8)

    def listed(self, most: int) -> Arrays:
        """In the order of `basin_list_variables`."""
        size, first, ends = self.size[:, :most], self.first[:, :most], self.ends

        def of_first(values: NDArray, fill: float) -> NDArray:
            chosen = values[np.arange(len(size))[:, None], first]
            chosen[size == 0] = fill
            return chosen

        numbers = (ends.density_mean, ends.density_min, ends.density_max, ends.period)
        labels = [of_first(ends.attractor, NOT_COMPUTED), of_first(ends.survivors, 0)]
        return [size / ends.regime.shape[1], *labels, *(of_first(each, np.nan) for each in numbers)]


def tell_apart(model: Model, ends: Ends, largest_start: Values, rtol: float) -> Attractors:
    """The first start that is left over founds an attractor, and takes all that end near it.

    `largest_start` is the size of each state's start, over (cell, state).
    """
    cells = len(ends.regime)
    size, first = np.zeros((2, cells, MOST_ATTRACTORS), np.int64)
    left = ~np.isin(ends.regime, (Regime.UNDECIDED, Regime.FAILED))
    least_size = least_sizes(model, largest_start)
    for number in range(MOST_ATTRACTORS):
        rows = np.flatnonzero(left.any(axis=1))
        if not len(rows):
            break
        founder = left[rows].argmax(axis=1)
        members = left[rows] & _ends_alike(model, ends, rows, founder, least_size[rows], rtol)
        size[rows, number], first[rows, number] = members.sum(axis=1), founder
        left[rows] &= ~members
    order = np.argsort(-size, axis=1, kind="stable")
    return Attractors(ends, *(np.take_along_axis(each, order, axis=1) for each in (size, first)))


def _ends_alike(
    model: Model, ends: Ends, rows: NDArray[np.intp], founder: NDArray[np.intp], least: Values, rtol: float
) -> NDArray[np.bool_]:
    def founders(values: NDArray) -> NDArray:
        return values[rows, founder][:, None]

    counted = sum(1 << j for j, name in enumerate(model.states) if name not in bystanders(model))
    alike = (ends.survivors[rows] ^ founders(ends.survivors)) & counted == 0
    # A cycle whose laps were missed is called irregular, so between those two kinds the place decides.
    kind, own_kind = ends.attractor[rows], founders(ends.attractor)
    alike &= (kind == Attractor.EQUILIBRIUM) == (own_kind == Attractor.EQUILIBRIUM)
    has_no_period = np.isnan(ends.period[rows]) | np.isnan(founders(ends.period))
    is_rough = (kind == own_kind) & (kind != Attractor.EQUILIBRIUM) & has_no_period
    tallies = tallies_of(model, clock_speeds(model))  # they remember the way there, and not the place
    for j in (j for j, name in enumerate(model.states) if name not in tallies):
        mean, low, high = (each[..., j] for each in (ends.density_mean, ends.density_min, ends.density_max))
        size = np.maximum(np.maximum(abs(founders(low)), abs(founders(high))), least[:, j, None])
        swing = np.maximum(founders(high) - founders(low), high[rows] - low[rows])
        slack = max(_OF_SIZE, _OF_SIZE_PER_RTOL * rtol) * size
        slack = slack + np.where(is_rough, _OF_IRREGULAR_SWING, _OF_CYCLE_SWING) * swing
        far_mean, far_low, far_high = (abs(each[rows] - founders(each)) > slack for each in (mean, low, high))
        alike &= ~(far_mean | ((far_low | far_high) & ~is_rough))
    return alike
