"""A whole figure of a map: its panels, labels, legend and colour bar."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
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
from scanner.maps.refined import lacks_inferred, require_numbers
from scanner.maps.view import MapView, users_name
from scanner.plot.lettering import Lettering, distinct_numbers
from scanner.plot.look import MM, Look
from scanner.plot.maps.cells import Cells
from scanner.plot.maps.contours import contour_levels, draw_contours, label_contours
from scanner.plot.maps.curves import Curves, check_boundaries
from scanner.plot.maps.key import Key
from scanner.plot.maps.layout import Layout
from scanner.plot.maps.panels import Painter, make_room_for_strip
from scanner.plot.maps.regions import name_regions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.crowd import Crowd
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import Palette

Source = Hashable | xr.DataArray | None
# Finds the curves of one panel, given the slice of the map that it shows and its axes.
CurveFinder = Callable[[xr.Dataset, list[xr.DataArray]], xr.Dataset]

_MOST_COUNTED = 8  # higher counts share one colour
_SHARE_OF_STARTS = "share of starts"
_NARROWEST_PANEL = 30 * MM  # with its share of the margins; narrower ones wrap into more rows


@dataclass(frozen=True)
class Options:
    """See `Regimes.plot`."""

    variable: Source
    contours: Source
    levels: int | Sequence[float] | None
    boundaries: xr.Dataset | CurveFinder | None
    hatch: bool
    names: bool | Mapping[str, str] | None
    cmap: str | Colormap | None
    col_wrap: int | None
    ax: Axes | None


def draw_map(view: MapView, layout: Layout, options: Options, look: Look) -> Axes | Figure:
    axes = [view.dataset[name] for name in layout.axes]
    _check(view, layout, options, axes)
    lettering, palette = Lettering(look.typeset), Palette(look, view.states, view.roles)
    extras, value_label = _extras(view, layout, options, lettering)
    cells = Cells(view, layout, extras)
    layers = cells.layers
    key = Key(view, layers, palette, lettering)
    tags = _tags(key, options.names)
    painter = Painter(
        key,
        cells.edges,
        options.hatch,
        _shading(view, layers, options, look.grey) if "value" in layers and len(axes) == 2 else None,
        species=_species_labels(view, lettering),
        fates=np.atleast_1d(view.dataset["regime"].values).tolist() if view.is_basins else [],
    )
    panels = [_Panel(view, layout, layers, *place) for place in product(layout.rows, layout.columns)]
    finder = options.boundaries
    found = [finder(panel.dataset, axes) if callable(finder) else finder for panel in panels]
    levels = contour_levels(layers["contours"].values, options.levels) if "contours" in layers else None

    shape = _shape(layout, options, look, is_strip=len(axes) == 1 and not extras and not view.is_points)
    sheet = Sheet(look, shape, None if options.ax is None else [options.ax], sharex=True, sharey=True)
    curves, contours = {}, {}
    for ax, panel, lines in zip(sheet.panels, panels, found, strict=True):
        for place, name in zip("xy", layout.axes, strict=False):
            if name in layout.log:
                ax.set(**{f"{place}scale": "log"})
        _paint(view, painter, ax, panel.layers, layers, sheet.fontsize)
        ax.set(**{f"{place}lim": cells.limits.get(place) for place in cells.limits})
        curves[ax] = Curves(sheet, ax, key)
        if lines is not None:
            curves[ax].draw(lines, axes)
        if levels is not None:
            label = lettering.axis_label(extras["contours"])
            contours[ax] = draw_contours(ax, panel.layers, levels, label, key)
    for regions in painter.regions:
        regions.note_seen(key)

    if painter.shading is not None:
        sheet.add_bar(ScalarMappable(**painter.shading), value_label)
        if _is_count(options):
            bar = sheet.bars[-1]
            bar.locator_params("x" if bar.get_xlabel() else "y", integer=True)
    _label(view, layout, sheet, panels, value_label)
    sheet.finish(key.entries(tags), on_figure=layout.is_faceted)

    crowds = {ax: Crowd(ax) for ax in sheet.panels}
    for ax, crowd in crowds.items():
        crowd.take_marks()
        curves[ax].mark(crowd)
        if (drawn := contours.get(ax)) is not None:
            label_contours(sheet, drawn, crowd)
    if options.names or (options.names is None and look.grey and len(axes) == 2):
        name_regions(sheet, key, painter.regions, crowds, tags, layout.is_faceted)
    return sheet.figure if layout.is_faceted else sheet.panels[0]


def _tags(key: Key, names: bool | Mapping[str, str] | None) -> dict[int, str]:
    """The user's own name for each kind that has one."""
    if not isinstance(names, Mapping):
        return {}
    given = {key.palette.known_name("names", name): key.lettering.words(tag) for name, tag in names.items()}
    return {kind: given[name] for kind, name in enumerate(key.names) if given.get(name, "").strip()}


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


def _extras(
    view: MapView, layout: Layout, options: Options, lettering: Lettering
) -> tuple[dict[str, xr.DataArray], str]:
    """The layers beside the regimes, and the label of the chief one."""
    if view.is_basins and options.variable is None and len(layout.axes) < 2 and not view.is_points:
        return {"shares": view.dataset["fraction"]}, _SHARE_OF_STARTS
    extras, label = _values(view, layout, options.variable, lettering)
    if options.contours is not None:
        extras["contours"] = view.field(options.contours)
    if view.is_basins:
        cells = view.dataset["fraction"].isel(regime=0, missing_dims="ignore", drop=True)
        known = xr.ones_like(cells, bool)
    else:
        known = view.regime >= 0  # what an unfinished tile holds is not a result
    for name, values in extras.items():
        require_numbers(view, values)
        extras[name] = values.astype(float).where(known).assign_attrs(values.attrs).rename(values.name)
    return extras, label


def _values(
    view: MapView, layout: Layout, variable: Source, lettering: Lettering
) -> tuple[dict[str, xr.DataArray], str]:
    dataset = view.dataset
    is_line = len(layout.axes) == 1 and not view.is_points
    by_regime = "regime" in (layout.col, layout.row)
    if variable is None:
        if view.is_basins and (by_regime or dataset["regime"].size == 1):
            return {"value": dataset["fraction"]}, _SHARE_OF_STARTS
        if not is_line or "density_mean" not in dataset or lacks_inferred(view, dataset["density_mean"]):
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
            return {"value": whole}, lettering.axis_label(whole)
    values = view.field(variable)
    return {"value": values}, lettering.axis_label(values)


def _species_labels(view: MapView, lettering: Lettering) -> dict[str, str]:
    meanings = view.stored("model").get("meanings") or {}
    names = np.atleast_1d(view.dataset.coords.get("species", [])).tolist()
    return {name: lettering.described(name, meanings.get(name)) for name in names}


def _shading(view: MapView, layers: xr.Dataset, options: Options, grey: bool) -> dict[str, Any]:
    values = layers["value"].values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    if view.is_basins and options.variable is None:
        low, high = 0, 1
    if isinstance(options.cmap, str) and options.cmap not in mpl.colormaps:
        raise ScannerError(f"matplotlib has no colour map {options.cmap!r}: try 'viridis' or 'cividis'.")
    # Without their ends, these cannot be taken for a cell that has no verdict or an infinite value.
    name, ends = ("gray", (0.4, 0.9)) if grey else ("viridis", (0.3, 1))
    colours = options.cmap or ListedColormap(mpl.colormaps[name](np.linspace(ends[0], ends[1], 256)))
    if _is_count(options):
        top = int(np.clip(high, 1, _MOST_COUNTED))
        steps = mpl.colormaps.get_cmap(options.cmap or (colours if grey else "turbo"))(
            np.linspace(0.1, 1, top + 2)
        )
        counts = ListedColormap(steps[:-1]).with_extremes(over=steps[-1])
        counts.colorbar_extend = "max" if high > top else False  # type: ignore[assignment]
        return {"cmap": counts, "norm": Normalize(-0.5, top + 0.5)}
    return {"cmap": colours, "norm": Normalize(low, high if high > low else low + 1)}


def _is_count(options: Options) -> bool:
    """Whether each whole number gets a colour of its own."""
    return str(getattr(options.variable, "name", options.variable)) in ("peak_count", "attractor_count")


class _Panel:
    def __init__(self, view: MapView, layout: Layout, layers: xr.Dataset, row: Any, column: Any) -> None:
        self.dataset, self.layers = view.dataset, layers
        self.settings: list[tuple[xr.DataArray, Any]] = []
        for place, name, value in (("col", layout.col, column), ("row", layout.row, row)):
            if name is None:
                continue
            if place in layers.dims:
                index = view.dataset[name].values.tolist().index(value)
                self.dataset, self.layers = self.dataset.isel({name: index}), self.layers.isel({place: index})
            else:
                self.dataset = self.dataset.isel(point=view.dataset[name].values == value)
                self.layers = self.layers.isel(point=self.layers[place].values == value)
            among: Any = layout.columns if place == "col" else layout.rows
            shown = distinct_numbers(among)[among.index(value)] if isinstance(value, float) else value
            self.settings.append((view.dataset[name], shown))


def _setting(lettering: Lettering, coordinate: xr.DataArray, value: Any) -> str:
    if coordinate.name == "regime":
        return lettering.words(str(value).replace("_free", "-free").replace("_", " "))
    return lettering.setting(users_name(coordinate), value)


def _paint(
    view: MapView, painter: Painter, ax: Axes, panel: xr.Dataset, layers: xr.Dataset, fontsize: float
) -> None:
    if view.is_points:
        painter.points(ax, panel)
        if "y" not in panel and "value" not in panel:
            painter.name_kinds(ax, layers, fontsize)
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


def _shape(layout: Layout, options: Options, look: Look, is_strip: bool) -> Shape:
    count, across = layout.panel_count, len(layout.columns)
    aspect = 0.2 if is_strip else 0.85 if len(layout.axes) == 2 else 0.7
    if layout.row is None:
        across = min(count, options.col_wrap or _panels_across(count, aspect, *look.inches))
    heights = (25, 90) if is_strip else (110 if count == 1 else 25, 310)
    return Shape(2.5 * across + 2.3 if layout.is_faceted else 7.0, aspect, heights, count, across)


def _panels_across(count: int, aspect: float, width: float | None, height: float | None) -> int:
    if width and height:  # whichever makes them largest, in the half or so of the height that they get
        return max(
            range(1, count + 1), key=lambda n: min(aspect * width / n, 0.6 * height / math.ceil(count / n))
        )
    usual = count if count <= 4 else math.ceil(math.sqrt(count))
    if not width:
        return usual
    fitting = max(int(width / _NARROWEST_PANEL), math.ceil(math.sqrt(count / 2)))
    return math.ceil(count / math.ceil(count / min(usual, fitting)))


def _label(view: MapView, layout: Layout, sheet: Sheet, panels: list[_Panel], value_label: str) -> None:
    dataset, lettering = view.dataset, sheet.lettering
    if layout.is_faceted:
        sheet.labels.title_panels([[_setting(lettering, *one) for one in panel.settings] for panel in panels])
    drawn = (layout.x, layout.y, layout.col, layout.row, "species", "point")
    fixed = [coord for name, coord in dataset.coords.items() if coord.size == 1 and name not in drawn]
    sheet.labels.name_axes(
        "" if layout.x is None else lettering.axis_label(dataset[layout.x]),
        value_label if layout.y is None else lettering.axis_label(dataset[layout.y]),
        ", ".join(_setting(lettering, coord, coord.values.item()) for coord in fixed),
    )
