"""Density against one parameter: branches of equilibria, thresholds, and cycles."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.analysis.along import Along
from scanner.analysis.cycles.flow import obstacle
from scanner.analysis.events import Event
from scanner.analysis.hopf import birth_of_cycles
from scanner.analysis.problem import WIDTH
from scanner.analysis.rising import as_it_rises
from scanner.codes import Attractor, Regime
from scanner.errors import ScannerError
from scanner.maps.view import is_decided
from scanner.model import Model, load_model
from scanner.names import find_name
from scanner.plot.bands import band_swatch, draw_band
from scanner.plot.dynamics.cycles import CycleLines
from scanner.plot.dynamics.species import chosen_states, described
from scanner.plot.look import Look, LookOptions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.legend import Entry
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import FAINT, INK, LABELS, Palette
from scanner.plot.thresholds import UNSTABLE, Threshold, ThresholdValues, threshold_entries
from scanner.sweep.scan import scan

CELLS = 400
MOST_PANELS = 8
_MOST_MARKS = 40  # along the span, for cells without a verdict
_FAINT_MARK: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "white", "mec": FAINT, "mew": 0.7, "ms": 3}
_LINES: dict[bool, dict[str, Any]] = {
    True: {"linestyle": "-", "linewidth": 2.0, "zorder": 3},
    False: {"linestyle": "--", "linewidth": 0.9, "zorder": 2},
}

Piece = tuple[np.ndarray, np.ndarray, bool]


def plot_bifurcation(
    model: Model | str | PathLike[str],
    name: str,
    span: tuple[float, float],
    *,
    species: str | Iterable[str] | None = None,
    parameters: Mapping[str, float] | None = None,
    initial: Mapping[str, float] | None = None,
    cycles: bool = True,
    ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    **look: Unpack[LookOptions],
) -> Any:
    """Draw the equilibria along the parameter `name`: stable ones solid, the others dashed.

    Unless `cycles=False`, the peaks and troughs of cycles are drawn too, dotted where they are unstable, and
    the oscillations that `scan` reaches from the start are shaded.
    Each species gets a panel; `ax` is one Axes for them all, or one for each.
    `look` holds the size and style, as in `ds.regimes.plot`.

    Returns:
        The Axes, or an array of them if there are several.
    """
    style = Look.checked(look, ax)
    model = load_model(model)
    along = Along(model, name, span, parameters, initial, cycles and not obstacle(model))
    checked, field = along.span, along.problem.field if along.problem else None
    searched = field.names if field else along.flow.names if along.flow else []
    name, palette = model.lookup(name), Palette(style, model.states, model.roles)
    names = chosen_states(model, searched if species is None else species)
    if tallies := [state for state in names if state not in searched]:
        raise ScannerError(f"{tallies[0]} only keeps count, so it has no equilibrium. Choose other species.")
    if ax is not None and np.size(np.array(ax, dtype=object)) not in (1, len(names)):
        raise ScannerError(f"`ax` must be one Axes, or one for each of the {len(names)} species.")
    diagram, pieces, events = along.search().equilibria, [], []
    with np.errstate(all="ignore"):
        if diagram and field:
            pieces = [piece for branch in diagram.branches for piece in branch.pieces()]
            events = [(_threshold(event), field.chart.shown(event.density)) for event in diagram.events]
        lines = CycleLines(along.cycles) if along.cycles else None
    fates = None
    if cycles:
        others = {
            key: value
            for key, value in (parameters or {}).items()
            if find_name(key, model.parameters) != name
        }
        values = checked.value((np.arange(CELLS) + 0.5) * WIDTH / CELLS)
        fates = _Fates(
            values, scan(model, {name: values}, parameters=others, initial=initial, progress=False)
        )

    count = len(names) if len(names) <= MOST_PANELS else 1
    shape = Shape(7.5, 0.65, (60, 240)) if count == 1 else Shape(7.5, 0.36, (40, 125), count)
    sheet = Sheet(style, shape, None if ax is None else list(np.array(ax, dtype=object).ravel()), sharex=True)
    axes, lettering = sheet.panels, sheet.lettering
    is_shared = len(axes) < len(names)
    reaches = {panel: np.zeros(2) for panel in axes}
    for number, state in enumerate(names):
        panel, index = axes[number % len(axes)], searched.index(state)
        pen = palette.species(state) if is_shared else {"color": palette.colour(state)}
        shown = _draw_branches(panel, index, pen, pieces)
        shown += fates.draw_swings(panel, state, pen["color"]) if fates else []
        shown += lines.draw(panel, state, pen["color"]) if lines else []
        marks = [(threshold, density[index]) for threshold, density in events]
        for threshold, height in marks + (lines.marks(state) if lines else []):
            mark = palette.threshold(threshold.kind, threshold.label) if threshold.stable else _FAINT_MARK
            panel.plot(threshold.value, height, zorder=4 + threshold.stable, **mark)
            shown.append(height)
        reaches[panel] = np.maximum(reaches[panel], [-min(shown), max(shown)])

    thresholds = [threshold for threshold, _ in events] + (lines.thresholds if lines else [])
    entries = _key(sheet, palette, pieces, lines, thresholds, fates)
    for panel, (depth, top) in reaches.items():
        panel.set(xscale="log" if checked.is_logarithmic else "linear", xlim=(checked.low, checked.high))
        height = top + depth or 1
        panel.set_ylim(-depth - (0.12 if fates and fates.missing else 0.05) * height, -depth + 1.07 * height)
        for value in {threshold.value for threshold in thresholds if threshold.stable}:
            panel.axvline(value, color=FAINT, linewidth=0.4, zorder=1.7)
        if fates:
            fates.mark_missing(panel, palette)
    sheet.on_resize.append(ThresholdValues(sheet, axes[0], thresholds))
    labels = [described(lettering, model, state) for state in names]
    if is_shared:
        entries += zip([Line2D([], [], **palette.species(state)) for state in names], labels, strict=True)
    sheet.labels.name_axes(described(lettering, model, name), "density" if is_shared else labels)
    sheet.finish(entries)
    return np.array(axes, dtype=object) if len(axes) > 1 else axes[0]


def _threshold(event: Event) -> Threshold:
    values = event.equations.unpack(event.point)[1]
    field, criticality = event.equations.problem.field, ""
    if event.kind == "hopf":
        criticality = birth_of_cycles(field, event.density, values).criticality
    value = float(values[event.equations.spans[0].index])
    return Threshold(value, event.kind, event.label, as_it_rises(event, criticality), event.stable)


class _Fates:
    """What a scan reaches from the start, at these values of the parameter."""

    def __init__(self, values: np.ndarray, found: xr.Dataset) -> None:
        self._values, self._found = values, found
        regime = found["regime"].values
        self.missing = {code: regime == code for code in (Regime.UNDECIDED, Regime.FAILED) if code in regime}
        moving = np.isin(found["attractor"].values, [Attractor.CYCLE, Attractor.IRREGULAR])
        self.moving = moving & is_decided(regime)

    def draw_swings(self, ax: Axes, state: str, ink: str) -> list[float]:
        """Returns the densities that are worth showing."""
        if not self.moving.any():
            return []
        one = self._found.sel(species=state)
        low, high = (
            np.where(self.moving, one[name].values, np.nan) for name in ("density_min", "density_max")
        )
        draw_band(ax, self._values, low, high, ink)
        return [np.nanmin(low), np.nanmax(high)]

    def mark_missing(self, ax: Axes, palette: Palette) -> None:
        """Along the bottom, where they say that an oscillation may be missing from the figure."""
        for code, where in self.missing.items():
            cells = np.flatnonzero(where)
            at = self._values[cells[np.unique(cells * _MOST_MARKS // CELLS, return_index=True)[1]]]
            ax.plot(
                at, np.full(at.size, 0.04), transform=ax.get_xaxis_transform(), **palette.no_verdict(code)
            )


def _draw_branches(ax: Axes, state: int, pen: dict[str, Any], pieces: list[Piece]) -> list[float]:
    """Returns the densities that are worth showing."""
    shown = [0.0]
    for values, density, stable in pieces:
        # Small marks, and on stable branches only, so that none is taken for a threshold's.
        marks = {"markersize": 2.5} if stable else {"marker": ""}
        ax.plot(values, density[:, state], **{**pen, **marks, **_LINES[stable]})
    for stable in (True, False):
        lines = [(values, density[:, state]) for values, density, s in pieces if s == stable]
        shown += [_reach(lines), -_reach([(values, -heights) for values, heights in lines])]
    return shown


def _reach(lines: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The highest density, unless a branch runs off to infinity over a sliver of the span."""
    if not lines:
        return 0.0
    density = np.concatenate([heights[1:] for _, heights in lines])
    widths = np.concatenate([np.abs(np.diff(values)) for values, _ in lines])
    order = np.argsort(density)
    usual = density[order][np.searchsorted(np.cumsum(widths[order]), 0.98 * widths.sum())]
    highest = max(heights.max() for _, heights in lines)
    return max(0.0, float(highest if highest < 5 * usual or usual < 0 else 1.5 * usual))


def _key(
    sheet: Sheet,
    palette: Palette,
    pieces: list[Piece],
    lines: CycleLines | None,
    thresholds: list[Threshold],
    fates: _Fates | None,
) -> list[Entry]:
    entries: list[Entry] = [
        (Line2D([], [], color=INK, **_LINES[stable]), label)
        for stable, label in ((True, "stable"), (False, "unstable"))
        if any(piece[2] == stable for piece in pieces)
    ]
    entries += lines.entries() if lines else []
    if fates and fates.moving.any():
        entries.append((band_swatch(), "oscillation"))
    for style, label in threshold_entries(thresholds, palette, sheet.lettering):
        style.update(linestyle="")
        entries.append((Line2D([], [], **style), label))
    if not all(threshold.stable for threshold in thresholds):
        entries.append((Line2D([], [], **_FAINT_MARK), UNSTABLE))
    for code in fates.missing if fates else ():
        entries.append((Line2D([], [], **palette.no_verdict(code)), LABELS[code]))
    return entries
