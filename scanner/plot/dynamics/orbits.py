"""Every peak against one parameter."""

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.codes import Attractor, Regime
from scanner.errors import ScannerError
from scanner.maps.view import MapView, is_decided, users_name
from scanner.model import Model
from scanner.model.model import quiet_model
from scanner.model.tallies import clock_speeds, tallies_of
from scanner.plot.dynamics.species import chosen_states, described
from scanner.plot.look import Look, LookOptions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.legend import Entry
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import FAINT, INK, LABELS, OSCILLATIONS, Palette

_MOST_PANELS = 8
_MOST_MARKS = 40  # along the axis, for cells that have nothing to draw
_DOT: dict[str, Any] = {"linestyle": "none", "marker": "o", "markeredgewidth": 0}
_DOT_SIZES = {Attractor.EQUILIBRIUM: 1.3, Attractor.CYCLE: 1.3, Attractor.IRREGULAR: 0.55}  # points
_KEY_SCALE = 2.5  # or the legend's dots could not be seen
_NOT_FOLLOWED = {"linestyle": "none", "marker": "|", "color": INK, "markersize": 5}


def plot_orbit_diagram(
    diagram: xr.Dataset,
    *,
    species: str | Iterable[str] | None = None,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    **look: Unpack[LookOptions],
) -> Any:
    """Draw a result of `orbit_diagram`: a dot for each peak, and a grey one for an equilibrium.

    Each species gets a panel, and `ax` is one Axes for each. `look` holds the size and style, as in
    `ds.regimes.plot`.

    Returns:
        The Axes, or an array of them if there are several.
    """
    style = Look.checked(look, ax)
    if not isinstance(diagram, xr.Dataset) or "peak_density" not in diagram or diagram["regime"].ndim != 1:
        raise ScannerError("Give plot_orbit_diagram the result of orbit_diagram, with its axis.")
    model = quiet_model(MapView(diagram).stored("model"))
    if "species" not in diagram.dims:
        diagram = diagram.assign(peak_density=diagram["peak_density"].expand_dims("species"))
    names = _shown_states(model, diagram["species"].values.tolist(), species)
    axes = None if ax is None else list(np.array(ax, dtype=object).ravel())
    if axes is not None and len(axes) != len(names):
        raise ScannerError(f"`ax` must be one Axes for each of the {len(names)} species.")
    shape = Shape(7.5, 0.65, (60, 240)) if len(names) == 1 else Shape(7.5, 0.36, (40, 125), len(names))
    sheet, palette = Sheet(style, shape, axes, sharex=True), Palette(style, model.states, model.roles)

    axis, kinds = diagram[diagram["regime"].dims[0]], diagram["attractor"].values
    key: dict[str, Line2D] = {}
    for panel, name in zip(sheet.panels, names, strict=True):
        heights = diagram["peak_density"].sel(species=name).transpose(*axis.dims, "peak").values
        places = np.broadcast_to(axis.values[:, None], heights.shape)
        for kind, size in _DOT_SIZES.items():
            if (drawn := np.isfinite(heights) & (kinds == kind)[:, None]).any():
                is_moving = kind in OSCILLATIONS
                ink = FAINT if not is_moving else INK if style.grey else palette.colour(name)
                panel.plot(places[drawn], heights[drawn], color=ink, ms=size, rasterized=True, **_DOT)
                label = OSCILLATIONS[kind][0] if is_moving else "equilibrium"
                ink = INK if is_moving and len(names) > 1 else ink
                key[label] = Line2D([], [], color=ink, ms=_KEY_SCALE * size, **_DOT)
        key |= _mark_gaps(panel, palette, axis.values, diagram["regime"].values, np.isnan(heights[:, 0]))
        panel.set_xscale(axis.attrs.get("scale", "linear"))
        panel.margins(x=0, y=0.07)
    lettering = sheet.lettering
    is_start = users_name(axis) in model.states
    across = f"start of {users_name(axis)}" if is_start else lettering.axis_label(axis)
    sheet.labels.name_axes(across, [f"peaks of {described(lettering, model, name)}" for name in names])
    entries: list[Entry] = [(mark, label) for label, mark in key.items()]
    sheet.finish(entries, on_figure=len(names) > 1)
    return np.array(sheet.panels, dtype=object) if len(names) > 1 else sheet.panels[0]


def _shown_states(model: Model, held: list[str], species: str | Iterable[str] | None) -> list[str]:
    usable = [name for name in held if name not in tallies_of(model, clock_speeds(model))]
    names = chosen_states(model, usable if species is None else species)
    for name in names:
        if name not in usable:
            raise ScannerError(f"The diagram has no peaks of {name}, which is a tally or was sliced away.")
    if len(names) > _MOST_PANELS:
        raise ScannerError(f"That makes {len(names)} panels. Choose up to {_MOST_PANELS} with species.")
    return names


def _mark_gaps(
    ax: Axes, palette: Palette, values: np.ndarray, regime: np.ndarray, is_empty: np.ndarray
) -> dict[str, Line2D]:
    gaps = [(LABELS[c], regime == c, palette.no_verdict(c)) for c in (Regime.UNDECIDED, Regime.FAILED)]
    gaps.append(("peaks not found", is_empty & is_decided(regime), _NOT_FOLLOWED))
    key = {}
    for label, where, style in gaps:
        if len(cells := np.flatnonzero(where)):
            at = values[cells[np.unique(cells * _MOST_MARKS // len(values), return_index=True)[1]]]
            ax.plot(at, np.full(at.size, 0.03), transform=ax.get_xaxis_transform(), **style)
            key[label] = Line2D([], [], **style)
    return key
