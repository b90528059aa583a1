"""`ds.regimes`: figures of a map, and questions on it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from scanner.errors import ScannerError, nearest_match
from scanner.maps import questions, shares
from scanner.maps.best import best
from scanner.maps.distance import Along
from scanner.maps.questions import Conditions, Names
from scanner.maps.summary import Summary, summarise
from scanner.maps.view import MapView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure


class Regimes:
    """Works on a result of `scan`, `open_scan` or `basins`, and on any slice of one.

    `mask`, `where`, `shares` and `distance` stay lazy on a lazy dataset. `plot`, `summary` and `best` read
    it a few chunks at a time.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def _view(self) -> MapView:
        # Made anew for each call: xarray keeps an accessor, and the dataset may have changed since.
        return MapView(self._dataset)

    def plot(
        self,
        variable: Hashable | xr.DataArray | None = None,
        *,
        x: Hashable | None = None,
        y: Hashable | None = None,
        col: Hashable | None = None,
        row: Hashable | None = None,
        col_wrap: int | None = None,
        ax: "Axes | None" = None,
        figsize: tuple[float, float] | None = None,
        xscale: str | None = None,
        yscale: str | None = None,
        boundaries: xr.Dataset | bool | None = None,
        contours: Hashable | xr.DataArray | None = None,
        levels: int | Sequence[float] | None = None,
        hatch: bool = True,
        names: bool | Mapping[str, str] | None = None,
        legend: bool | str = True,
        title: str | None = None,
        cmap: "str | Colormap | None" = None,
        **look: Any,
    ) -> "Axes | Figure":
        """Draw the map. Returns the Axes, or with `col` or `row` the Figure; both have `.figure`.

        The first axis runs across and the second up, unless `x` and `y` say otherwise. `variable` draws
        that variable in place of the regimes, and `contours` draws one over them, at `levels`. Either is a
        variable's name, a state's name for its mean density, or a DataArray. `boundaries` is a result of
        `scanner.boundaries` or `scanner.thresholds`, or True to find them from the stored model.
        `names` writes each regime's name on its region, or the text that it maps that name to.

        The size is `figsize` in inches, or `width` and `height` in mm. `legend` is False, or its place:
        "right", "below", "above", "inside" or a corner. `look` also takes `fontsize`, `colors` (by regime or
        state), `grey`, `typeset`, `xlabel` and `ylabel`.
        """
        from scanner.plot.look import Look
        from scanner.plot.maps.figure import Options, draw_map
        from scanner.plot.maps.layout import lay_out

        style = Look.checked({"figsize": figsize, "legend": legend, "title": title, **look}, ax)
        view = self._view
        layout = lay_out(view, {"x": x, "y": y, "col": col, "row": row}, {"x": xscale, "y": yscale})
        curves: Any = (
            _stored_boundaries if boundaries is True else None if boundaries is False else boundaries
        )
        if isinstance(variable, str) and variable == "regime":
            variable = None
        options = Options(variable, contours, levels, curves, hatch, names, cmap, col_wrap, ax)
        return draw_map(view, layout, options, style)

    def mask(
        self,
        regime: Names = None,
        *more_regimes: str,
        attractor: Names = None,
        keep: Names = None,
        lose: Names = None,
        floor: float | Mapping[str, float] | None = None,
        margin: float | Mapping[str, float] | None = None,
        collapse: Names = None,
    ) -> xr.DataArray:
        """True in the cells that meet every condition given.

        regime: any of these regimes; without one, any cell that has a verdict.
        attractor: any of "equilibrium", "cycle" and "irregular".
        keep, lose: states or roles that must all persist, or all be lost.
        floor: no survivor's trough is under this density. A mapping gives a floor for each state in it.
        margin: the least distance to collapse, in the units of `distance`. A mapping gives an amount for
            each axis that may move.
        collapse: the regimes to keep that margin from. By default these are extinction and every cell that
            fails `regime`, `keep` or `lose`. A cell without a verdict always counts.
        """
        regimes = _joined(regime, more_regimes)
        return questions.mask(self._view, Conditions(regimes, attractor, keep, lose, floor, margin, collapse))

    def where(
        self, regime: Names = None, *more_regimes: str, drop: bool = False, **conditions: Any
    ) -> xr.Dataset:
        """The dataset, with NaN in the cells that fail the conditions of `mask`.

        `drop` also cuts out the rows and columns without any such cell, for which the mask is computed.
        """
        conditions["regime"] = _joined(regime, more_regimes)
        return questions.where(self._view, _conditions(conditions), drop)

    def best(
        self,
        variable: Hashable | xr.DataArray,
        regime: Names = None,
        *,
        minimize: bool = False,
        **conditions: Any,
    ) -> xr.Dataset:
        """The cell with the largest `variable` among those that meet the conditions of `mask`.

        Its coordinates are the parameters' values. If other cells are as good it warns, and
        ``attrs["ties"]`` counts them.
        """
        return best(self._view, variable, _conditions({"regime": regime, **conditions}), minimize)

    def shares(self, dim: Hashable | Iterable[Hashable] | None = None) -> xr.DataArray:
        """Each regime's share of the cells, and that of `not_computed`, over `dim` or over all axes."""
        return shares.shares(self._view, dim)

    def distance(self, to: Names = None, *, along: Along = None, limit: float | None = None) -> xr.DataArray:
        """Each cell's Euclidean distance to the nearest cell of another regime, or of the regimes `to`.

        The units are the parameters' own, and decades on a log axis. `along` names the axes that may move,
        or maps each of them to the change that counts as a distance of 1. A cell without a verdict ends
        every distance, and has NaN itself. Where nothing lies within `limit`, the distance is infinite.
        """
        return questions.distance(self._view, to, along, limit)

    def summary(self) -> Summary:
        """The counts of cells by regime, attractor and reason for failing. Print it for a report."""
        return summarise(self._view)


def _stored_boundaries(dataset: xr.Dataset, axes: list[xr.DataArray]) -> xr.Dataset:
    from scanner.maps.boundaries import boundaries_of  # SymPy is slow to import

    return boundaries_of(dataset, axes)


def _joined(first: Names, others: tuple[str, ...]) -> Any:
    if not others:
        return first
    return [*first, *others] if isinstance(first, list | tuple | set) else [first, *others]


def _conditions(given: dict[str, Any]) -> Conditions:
    known = list(Conditions.__dataclass_fields__)
    for name in given:
        if name not in known:
            raise ScannerError(f"There is no condition {name!r}. {nearest_match(name, known)}")
    return Conditions(**given)
