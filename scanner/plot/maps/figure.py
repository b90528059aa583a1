"""A whole figure of a map: its panels, labels, legend and colour bar."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure

from scanner.errors import ScannerError
from scanner.maps.view import MapView, users_name
from scanner.plot.maps.cells import Cells
from scanner.plot.maps.key import Key
from scanner.plot.maps.layout import Layout
from scanner.plot.maps.overlays import Boundaries, check_boundaries, contour_levels, draw_contours
from scanner.plot.maps.panels import Painter, make_room_for_strip
from scanner.plot.style import PLAIN, axis_label, wrapped

Source = Hashable | xr.DataArray | None
# Finds the curves of one panel, given the slice of the map that it shows and its axes.
CurveFinder = Callable[[xr.Dataset, list[xr.DataArray]], xr.Dataset]

_SHARE_OF_STARTS = "share of starts"


@dataclass(frozen=True)
class Options:
    """See `Regimes.plot`."""

    variable: Source
    contours: Source
    levels: int | Sequence[float] | None
    boundaries: xr.Dataset | CurveFinder | None
    hatch: bool
    legend: bool
    title: str | None
    cmap: str | Colormap | None
    col_wrap: int | None
    figsize: tuple[float, float] | None
    ax: Axes | None


def draw_map(view: MapView, layout: Layout, options: Options) -> Axes | Figure:
    axes = [view.dataset[name] for name in layout.axes]
    _check(view, layout, options, axes)
    extras, value_label = _extras(view, layout, options)
    cells = Cells(view, layout, extras)
    layers = cells.layers
    key = Key(view, layers)
    painter = Painter(
        key,
        cells.edges,
        options.hatch,
        _shading(view, layers, options) if "value" in layers and len(axes) == 2 else None,
        species=_species_labels(view),
        fates=np.atleast_1d(view.dataset["regime"].values).tolist() if view.is_basins else [],
    )
    panels = [_Panel(view, layout, layers, *place) for place in product(layout.rows, layout.columns)]
    finder = options.boundaries
    curves = [finder(panel.dataset, axes) if callable(finder) else finder for panel in panels]
    levels = contour_levels(layers["contours"].values, options.levels) if "contours" in layers else None

    figure, grid = _canvas(layout, options, is_strip=len(axes) == 1 and not extras and not view.is_points)
    boundaries = Boundaries(key)
    for ax, panel, lines in zip(grid, panels, curves, strict=True):
        for place, name in zip("xy", layout.axes, strict=False):
            if name in layout.log:
                ax.set(**{f"{place}scale": "log"})
        if layout.x is not None and layout.x not in layout.log:
            ax.locator_params("x", nbins=4 if layout.is_faceted else 6)  # long numbers would touch
        _paint(view, painter, ax, panel.layers, layers)
        ax.set(**{f"{place}lim": cells.limits.get(place) for place in cells.limits})
        if lines is not None:
            limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
            boundaries.draw(ax, lines, axes)
            ax.set(**limits)
        if levels is not None:
            draw_contours(ax, panel.layers, levels, axis_label(extras["contours"], 200), key)
        if layout.is_faceted:
            ax.set_title(wrapped(panel.title, 32), fontsize="medium", **PLAIN)

    _label(view, layout, options, figure, grid, value_label)
    if painter.shading is not None:
        bar = figure.colorbar(ScalarMappable(**painter.shading), ax=grid, aspect=30, pad=0.02)
        bar.set_label(value_label, **PLAIN)
    if options.legend:
        _legend(key, figure, grid[0], layout.is_faceted, below=painter.shading is not None)
    return figure if layout.is_faceted else grid[0]


def _check(view: MapView, layout: Layout, options: Options, axes: list[xr.DataArray]) -> None:
    if layout.is_faceted and options.ax is not None:
        raise ScannerError("Facets make a figure of their own: leave out ax=, or col= and row=.")
    if options.col_wrap is not None and (
        options.col_wrap < 1 or layout.col is None or layout.row is not None
    ):
        raise ScannerError("col_wrap is a number of panels, 1 or more, and goes with col= alone.")
    if options.contours is not None and (len(axes) < 2 or min(axis.size for axis in axes) < 2):
        raise ScannerError("Contours need two axes of two values or more. On one, draw the variable itself.")
    if options.boundaries is not None and not callable(options.boundaries):
        check_boundaries(options.boundaries, axes)
    if not axes and options.variable is not None:
        raise ScannerError("There is no axis to draw a variable along: leave the variable out.")
    if view.is_basins and len(axes) < 2 and "regime" in (layout.col, layout.row):
        raise ScannerError("One panel shows all regimes along one axis: leave out the facets by regime.")


def _extras(view: MapView, layout: Layout, options: Options) -> tuple[dict[str, xr.DataArray], str]:
    """The layers beside the regimes, and the label of the chief one."""
    if view.is_basins and options.variable is None and len(layout.axes) < 2 and not view.is_points:
        return {"shares": view.dataset["fraction"]}, _SHARE_OF_STARTS
    extras, label = _values(view, layout, options.variable)
    if options.contours is not None:
        extras["contours"] = view.field(options.contours)
    if view.is_basins:
        cells = view.dataset["fraction"].isel(regime=0, missing_dims="ignore", drop=True)
        known = xr.ones_like(cells, bool)
    else:
        known = view.regime >= 0  # what an unfinished tile holds is not a result
    for name, values in extras.items():
        extras[name] = values.astype(float).where(known).assign_attrs(values.attrs).rename(values.name)
    return extras, label


def _values(view: MapView, layout: Layout, variable: Source) -> tuple[dict[str, xr.DataArray], str]:
    dataset = view.dataset
    is_line = len(layout.axes) == 1 and not view.is_points
    by_regime = "regime" in (layout.col, layout.row)
    if variable is None:
        if view.is_basins and (by_regime or dataset["regime"].size == 1):
            return {"value": dataset["fraction"]}, _SHARE_OF_STARTS
        if not is_line or "density_mean" not in dataset:
            return {}, ""
        names = {"value": "density_mean"}
        if "density_min" in dataset and "density_max" in dataset:
            names |= {"low": "density_min", "high": "density_max"}
        densities = {layer: dataset[name] for layer, name in names.items()}
        if "species" not in dataset.dims:
            densities = {layer: values.expand_dims("species") for layer, values in densities.items()}
        return densities, "long-run density"

    if isinstance(variable, str) and variable not in view.states:
        whole = view.variable(variable)
        if ("species" in whole.dims and is_line) or ("regime" in whole.dims and by_regime):
            return {"value": whole}, axis_label(whole, 44)
    values = view.field(variable)
    return {"value": values}, axis_label(values, 44)


def _species_labels(view: MapView) -> list[str]:
    meanings = view.stored("model").get("meanings") or {}
    names = np.atleast_1d(view.dataset.coords.get("species", [])).tolist()
    return [f"{meanings[name]} ({name})" if name in meanings else name for name in names]


def _shading(view: MapView, layers: xr.Dataset, options: Options) -> dict[str, Any]:
    values = layers["value"].values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if view.is_basins and options.variable is None:
        low, high = 0, 1
    if isinstance(options.cmap, str) and options.cmap not in mpl.colormaps:
        raise ScannerError(f"matplotlib has no colour map {options.cmap!r}: try 'viridis' or 'cividis'.")
    # Without its darkest part, viridis cannot be taken for an undecided or a failed cell.
    colours = options.cmap or ListedColormap(mpl.colormaps["viridis"](np.linspace(0.3, 1, 256)))
    return {"cmap": colours, "norm": Normalize(low, high if high > low else low + 1)}


class _Panel:
    def __init__(self, view: MapView, layout: Layout, layers: xr.Dataset, row: Any, column: Any) -> None:
        self.dataset, self.layers = view.dataset, layers
        titles = []
        for place, name, value in (("col", layout.col, column), ("row", layout.row, row)):
            if name is None:
                continue
            if place in layers.dims:
                index = view.dataset[name].values.tolist().index(value)
                self.dataset, self.layers = self.dataset.isel({name: index}), self.layers.isel({place: index})
            else:
                self.dataset = self.dataset.isel(point=view.dataset[name].values == value)
                self.layers = self.layers.isel(point=self.layers[place].values == value)
            titles.append(_setting(view.dataset[name], value))
        self.title = ", ".join(titles)


def _setting(coordinate: xr.DataArray, value: Any) -> str:
    if coordinate.name == "regime":
        return str(value).replace("_free", "-free").replace("_", " ")
    return f"{users_name(coordinate)} = {f'{value:.6g}' if isinstance(value, float) else value}"


def _paint(view: MapView, painter: Painter, ax: Axes, panel: xr.Dataset, layers: xr.Dataset) -> None:
    if view.is_points:
        painter.points(ax, panel)
        if "y" not in panel and "value" not in panel:
            painter.name_kinds(ax, layers)
    elif "y" in panel.dims:
        painter.plane(ax, panel)
    elif "x" not in panel.dims:
        painter.basin_bars(ax, panel, layers)
    elif "shares" in panel:
        painter.stacked_basins(ax, panel)
    else:
        painter.line(ax, panel)
        if "value" in panel:
            make_room_for_strip(ax, layers)


def _canvas(layout: Layout, options: Options, is_strip: bool) -> tuple[Figure, list[Axes]]:
    if options.ax is not None:
        return options.ax.figure, [options.ax]  # type: ignore[return-value]
    import matplotlib.pyplot as plt

    count = layout.panel_count
    across = len(layout.columns)
    if layout.row is None:
        across = min(count, options.col_wrap or (count if count <= 4 else math.ceil(math.sqrt(count))))
    down = math.ceil(count / across)
    if layout.is_faceted:
        size = (2.5 * across + 2.3, max(2.4, (1.0 if is_strip else 2.4) * down + 0.6))
    else:
        size = (7.0, 2.4 if is_strip else 4.6)
    figure, grid = plt.subplots(
        down,
        across,
        sharex=True,
        sharey=True,
        squeeze=False,
        layout="constrained",
        figsize=options.figsize or size,
    )
    for spare in range(count, down * across):
        grid.flat[spare].remove()
        grid.flat[spare - across].tick_params(labelbottom=True)
    return figure, list(grid.flat[:count])


def _label(
    view: MapView, layout: Layout, options: Options, figure: Figure, grid: list[Axes], value_label: str
) -> None:
    dataset = view.dataset
    x_label = "" if layout.x is None else axis_label(dataset[layout.x], 56)
    y_label = (
        value_label if layout.y is None else axis_label(dataset[layout.y], 26 if layout.is_faceted else 50)
    )
    drawn = (layout.x, layout.y, layout.col, layout.row, "species", "point")
    fixed = [coord for name, coord in dataset.coords.items() if coord.size == 1 and name not in drawn]
    title = ", ".join(_setting(coord, coord.values.item()) for coord in fixed)
    title = wrapped(title if options.title is None else options.title, 56)
    if not layout.is_faceted:
        grid[0].set_xlabel(x_label, **PLAIN)
        grid[0].set_ylabel(y_label, **PLAIN)
        if title:
            grid[0].set_title(title, fontsize="medium", **PLAIN)
        return
    for ax in grid:
        place: Any = ax.get_subplotspec()
        if place.num1 + place.get_gridspec().ncols >= len(grid) and layout.x is not None:
            ax.set_xlabel(axis_label(dataset[layout.x], 28), **PLAIN)
        if place.is_first_col():
            ax.set_ylabel(y_label, **PLAIN)
    if title:
        figure.suptitle(title, fontsize="medium", **PLAIN)


def _legend(key: Key, figure: Figure, ax: Axes, is_faceted: bool, below: bool) -> None:
    """To the right, or below when a colour bar stands there."""
    if is_faceted:
        key.draw_legend(
            figure, loc="outside lower center" if below else "outside right center", ncols=3 if below else 1
        )
    elif below:
        key.draw_legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, fontsize="small")
    else:
        key.draw_legend(ax, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0)
