"""Bar charts of elasticities and of partial rank correlations."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.errors import ScannerError, nearest_match
from scanner.model.model import quiet_model
from scanner.names import find_name
from scanner.plot.lettering import LINE
from scanner.plot.look import Look, LookOptions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.legend import Entry
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import FAINT, INK, Palette, tint

_MOST_PANELS, _MOST_BARS = 12, 60
_WIDTH, _PANEL_WIDTH = 7.5, 1.05  # inches: the usual figure's, and the least for a panel
_BAR_ROOM = 1.15 * LINE  # in font sizes
_USUAL_FONT = 10.0
_NO_VALUE: dict[str, Any] = {"linestyle": "none", "marker": "x", "color": INK, "markersize": 3.5, "mew": 0.7}
_INTERVAL: dict[str, Any] = {"color": INK, "linewidth": 0.7}


def plot_sensitivity(
    result: xr.Dataset,
    *,
    quantities: str | Iterable[str] | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    **look: Unpack[LookOptions],
) -> Any:
    """Draw a result of `elasticities` or `rank_correlations`: a panel a quantity, and a bar a parameter.

    By default every quantity that has values is drawn. In a single panel the longest bar comes first. `ax` is
    one Axes for each quantity, and `look` holds the size and style, as in `ds.regimes.plot`.

    Returns:
        The Axes, or an array of them if there are several.
    """
    style = Look.checked(look, ax)
    variable = next(
        (name for name in ("elasticity", "correlation") if name in getattr(result, "data_vars", ())), None
    )
    if variable is None or "parameter" not in result.dims or "model" not in result.attrs:
        raise ScannerError("Give plot_sensitivity a result of elasticities or rank_correlations.")
    result = result if "quantity" in result.dims else result.expand_dims("quantity")
    names = _shown(result[variable], quantities)
    if len(names) == 1:
        sizes = abs(result[variable].sel(quantity=names[0])).fillna(-1).values
        result = result.isel(parameter=np.argsort(-sizes, kind="stable"))
    axes = None if ax is None else list(np.array(ax, dtype=object).ravel())
    if axes is not None and len(axes) != len(names):
        raise ScannerError(f"`ax` must be one Axes for each of the {len(names)} quantities.")
    model, rows = quiet_model(json.loads(result.attrs["model"])), result["parameter"].values.tolist()
    palette = Palette(style, model.states, model.roles)
    sheet = Sheet(style, _shape(style, len(names), len(rows)), axes, sharey=True)
    lettering, places, key = sheet.lettering, np.arange(len(rows)), {}
    for panel, name in zip(sheet.panels, names, strict=True):
        one = result.sel(quantity=name)
        lengths = one[variable].values
        colour = palette.colour(name) if name in model.states and not style.grey else FAINT
        panel.barh(places, np.nan_to_num(lengths), 0.7, color=tint(colour, 0.8))
        panel.axvline(0, color=INK, linewidth=0.6)
        if np.isnan(lengths).any():
            panel.plot(np.zeros(np.isnan(lengths).sum()), places[np.isnan(lengths)], **_NO_VALUE)
            key["no value"] = Line2D([], [], **_NO_VALUE)
        if variable == "correlation" and "low" in one and "high" in one:
            panel.hlines(places, one["low"].values, one["high"].values, **_INTERVAL)
            key["95% interval"] = Line2D([], [], **_INTERVAL)
        reach = 1.08 * (1 if variable == "correlation" else abs(np.nan_to_num(lengths)).max() or 1)
        panel.set(xlim=(-reach, reach), ylim=(len(rows) - 0.4, -0.6))
        labels = [lettering.symbol(row) + "(0)" * (row in model.states) for row in rows]
        panel.set_yticks(places, labels, **lettering.style)
        panel.tick_params(axis="y", length=0)
    across = str(result[variable].attrs.get("long_name", variable))
    if len(names) > 1:
        sheet.labels.title_panels([[lettering.symbol(name)] for name in names])
    else:
        across += f" of {lettering.symbol(names[0])}"
    sheet.labels.name_axes(across, "")
    entries: list[Entry] = [(mark, label) for label, mark in key.items()]
    sheet.finish(entries, on_figure=len(names) > 1)
    return np.array(sheet.panels, dtype=object) if len(names) > 1 else sheet.panels[0]


def chosen_quantities(table: xr.Dataset | xr.DataArray, quantities: str | Iterable[str]) -> list[str]:
    known, names = table["quantity"].values.tolist(), []
    for name in [quantities] if isinstance(quantities, str) else quantities:
        if (found := find_name(name, known)) is None:
            raise ScannerError(f"There is no quantity {name!r}. {nearest_match(str(name), known)}")
        names.append(found)
    return list(dict.fromkeys(names))


def _shown(table: xr.DataArray, quantities: str | Iterable[str] | None) -> list[str]:
    with_values = table["quantity"].values[table.notnull().any("parameter").values].tolist()
    names = with_values if quantities is None else chosen_quantities(table, quantities)
    if not names:
        raise ScannerError("No quantity has a value to draw. The result's notes say why.")
    if len(names) > _MOST_PANELS:
        raise ScannerError(f"That makes {len(names)} panels. Choose up to {_MOST_PANELS} with quantities.")
    if table.sizes["parameter"] > _MOST_BARS:
        raise ScannerError(f"A panel holds {_MOST_BARS} bars. Choose some first, with .sel(parameter=[...]).")
    return names


def _shape(look: Look, panels: int, bars: int) -> Shape:
    width = look.inches[0] or min(_WIDTH, 2.5 + 2 * panels)
    rows = -(-panels // max(1, int(width / _PANEL_WIDTH - 0.5)))
    height = max(40.0, bars * _BAR_ROOM * (look.fontsize or (8.0 if look.width else _USUAL_FONT)))
    return Shape(width, 1.0, (height, height), panels, -(-panels // rows))
