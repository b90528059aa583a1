"""Density against one parameter: branches of equilibria, thresholds, and the envelopes of cycles."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanner.analysis.diagram import Diagram
from scanner.analysis.events import Event
from scanner.analysis.problem import WIDTH, Problem
from scanner.codes import Attractor
from scanner.errors import ScannerError
from scanner.model import Model
from scanner.plot.dynamics.style import BESIDE, add_legend, chosen_states, colour, described
from scanner.plot.style import INK, PLAIN
from scanner.sweep.scan import scan

CELLS = 400
MOST_PANELS = 8
_MARKERS = {"transcritical": "s", "hopf": "o", "fold": "^", "singular": "D"}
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
) -> Any:
    """Draw the equilibria along the parameter `name`: stable ones solid, the others dashed.

    Oscillations that `scan` reaches from the start are shaded between their extremes, unless
    `cycles=False`. Each species gets a panel; `ax` is one Axes for them all, or one for each.

    Returns:
        The Axes, or an array of them if there are several.
    """
    problem = Problem.checked(model, parameters, initial)
    field, model, checked = problem.field, problem.field.model, problem.span(name, span)
    names = chosen_states(model, field.names if species is None else species)
    if tallies := [state for state in names if state not in field.names]:
        raise ScannerError(f"{tallies[0]} only keeps count, so it has no equilibrium. Choose other species.")
    if ax is not None and np.size(np.array(ax, dtype=object)) not in (1, len(names)):
        raise ScannerError(f"`ax` must be one Axes, or one for each of the {len(names)} species.")
    with np.errstate(all="ignore"):
        diagram = Diagram(problem, checked)
        pieces = [piece for branch in diagram.branches for piece in branch.pieces()]
        events = [(event, event.stable) for event in diagram.events]
    swings = None
    if cycles:
        others = {key: value for key, value in (parameters or {}).items() if key != name}
        values = checked.value((np.arange(CELLS) + 0.5) * WIDTH / CELLS)
        swings = _swings(
            scan(model, {name: values}, parameters=others, initial=initial, progress=False).sel(
                species=field.names
            ),
            values,
        )

    axes = _panels(len(names)) if ax is None else np.array(ax, dtype=object).ravel()
    reaches = {panel: np.zeros(2) for panel in axes}
    for number, state in enumerate(names):
        panel = axes[number % len(axes)]
        reach = _draw(
            panel, field.names.index(state), colour(model.states.index(state)), pieces, events, swings
        )
        reaches[panel] = np.maximum(reaches[panel], reach)
        panel.set_ylabel(described(model, state, 24) if len(axes) == len(names) else "density", **PLAIN)
    for panel, (depth, top) in reaches.items():
        panel.set(xscale="log" if checked.is_logarithmic else "linear", xlim=(checked.low, checked.high))
        height = top + depth or 1
        panel.set_ylim(-depth - 0.04 * height, -depth + 1.06 * height)
    for panel in axes[-1:] if ax is None else axes:
        panel.set_xlabel(described(model, name, 60), **PLAIN)
    entries = _key(pieces, events, swings)
    if len(axes) < len(names):
        entries += [(Line2D([], [], color=colour(model.states.index(s))), described(model, s)) for s in names]
    add_legend(axes[0], entries, **(BESIDE if ax is None else {"loc": "best"}))
    return axes if len(axes) > 1 else axes[0]


def _panels(count: int) -> np.ndarray:
    rows = count if count <= MOST_PANELS else 1
    size = (7.5, max(4.0, 2.1 * rows))
    return plt.subplots(rows, figsize=size, sharex=True, squeeze=False, layout="constrained")[1].ravel()


def _swings(fates: xr.Dataset, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Parameter values, and the lowest and highest densities: NaN where nothing oscillates."""
    moving = np.isin(fates["attractor"].values, [Attractor.CYCLE, Attractor.IRREGULAR])[:, None]
    if not moving.any():
        return None
    low, high = (
        np.where(moving, fates[extreme].values, np.nan) for extreme in ("density_min", "density_max")
    )
    return values, low, high


def _draw(
    ax: Axes,
    state: int,
    ink: str,
    pieces: list[Piece],
    events: list[tuple[Event, bool]],
    swings: tuple | None,
) -> np.ndarray:
    """Draw one species, and return how far below and above zero it is worth showing."""
    shown = [0.0]
    for values, density, stable in pieces:
        ax.plot(values, density[:, state], color=ink, **_LINES[stable])
    for stable in (True, False):
        lines = [(values, density[:, state]) for values, density, s in pieces if s == stable]
        shown += [_reach(lines), -_reach([(values, -heights) for values, heights in lines])]
    if swings:
        values, low, high = swings
        ax.fill_between(values, low[:, state], high[:, state], color=ink, alpha=0.2, linewidth=0)
        ax.plot(values, low[:, state], values, high[:, state], color=ink, linewidth=0.6)
        shown += [np.nanmin(low[:, state]), np.nanmax(high[:, state])]
    for event, stable in events:
        value = event.equations.spans[0].value(event.point[-1])
        shown.append(event.equations.problem.field.chart.shown(event.density)[state])
        ax.plot(value, shown[-1], **_marker(event.kind, stable))
    return np.array([-min(shown), max(shown)])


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


def _marker(kind: str, stable: bool) -> dict[str, Any]:
    style = {"marker": _MARKERS[kind], "linestyle": "", "markerfacecolor": "white", "zorder": 4 + stable}
    return style | ({"color": INK, "markersize": 5.5} if stable else {"color": "#909090", "markersize": 3.5})


def _key(
    pieces: list[Piece], events: list[tuple[Event, bool]], swings: tuple | None
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=INK, **_LINES[stable]), label)
        for stable, label in ((True, "stable"), (False, "unstable"))
        if any(piece[2] == stable for piece in pieces)
    ]
    if swings:
        entries.append((Patch(color=INK, alpha=0.2, linewidth=0), "oscillation"))
    for kind in _MARKERS:
        if any(event.kind == kind for event, _ in events):
            entries.append((Line2D([], [], **_marker(kind, True)), kind.replace("hopf", "Hopf")))
    return entries
