"""What a refined map knows: labels in every cell, and numbers only in those that were computed."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from scanner.errors import ScannerError
from scanner.maps.view import MapView, stream, users_name
from scanner.store.variables import REFINEMENT_VARIABLES, SpotCheck


@dataclass(frozen=True)
class Refinement:
    """Counts of a refined map's finished cells. Those that were checked count as computed."""

    computed: int
    inferred: int
    checked: int
    differed: int

    def __str__(self) -> str:
        done = self.computed + self.inferred
        text = f"Refined: {self.computed:,} of {done:,} cells were computed, and {self.inferred:,} inferred."
        if not self.checked:
            return text
        text += (
            f" Of {self.checked:,} checked at random, {self.differed or 'none'} had been inferred wrongly."
        )
        if self.differed:
            text += " Their regions were then computed, but this map has specks, and others may be missed."
        return text


def _has_marks(view: MapView) -> bool:
    # Both, as a user's output may be called `computed` in a map that is not refined.
    return set(REFINEMENT_VARIABLES) <= set(view.dataset.data_vars)


def _maybe_inferred(view: MapView) -> xr.DataArray:
    """If `computed` has been dropped, any cell may be."""
    return (view.regime >= 0) & (view.dataset.get("computed", 0) == 0)


def count_refinement(view: MapView) -> Refinement | None:
    if not _has_marks(view):
        return None
    counts = np.zeros(4, np.int64)
    for more in stream(_count, view.regime, *map(view.codes, REFINEMENT_VARIABLES)):
        counts += more
    return Refinement(*counts.tolist())


def _count(_: tuple[int, ...], regime: np.ndarray, computed: np.ndarray, check: np.ndarray) -> list[int]:
    kinds = (computed != 0, computed == 0, check > SpotCheck.NONE, check == SpotCheck.DIFFERED)
    return [int(np.count_nonzero(kind & (regime >= 0))) for kind in kinds]


def lacks_inferred(view: MapView, values: xr.DataArray, among: xr.DataArray | bool = True) -> bool:
    """Whether some of those cells have no value because they were inferred. Only a refined map is read."""
    if "refinement" not in view.dataset.attrs and not _has_marks(view):
        return False
    is_unknown = values.name == "step_count" or values.isnull()  # the one number that cannot hold NaN
    return bool((_maybe_inferred(view) & among & is_unknown).any())


def require_numbers(view: MapView, values: xr.DataArray, among: xr.DataArray | bool = True) -> None:
    """Refuse an answer that would rest on the computed cells alone, which hug the edges."""
    if lacks_inferred(view, values, among):
        name = "these values" if values.name is None else repr(users_name(values))
        raise ScannerError(
            f"This map was refined, so it has {name} only in the cells that were computed, most of them near "
            "an edge. Scan it without refine (--refine), or ask ds.where(ds.computed) to use those alone."
        )
