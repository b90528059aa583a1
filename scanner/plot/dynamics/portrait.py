"""Trajectories in the space of two or three species."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.analysis.equilibria import equilibria
from scanner.analysis.problem import Problem
from scanner.analysis.scope import has_equilibria
from scanner.errors import ScannerError
from scanner.model.tallies import bystanders
from scanner.plot.dynamics.arrows import draw_arrows
from scanner.plot.dynamics.box import Box
from scanner.plot.dynamics.runs import Numbers, Runs, Source, read_runs
from scanner.plot.dynamics.species import chosen_states, described
from scanner.plot.look import Look, LookOptions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.legend import Entry
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import INK, Palette, run_style

_WIDTH = 0.8  # points
_OFF_THE_AXIS = 1e-6  # of the view: growth per head is 0/0 where a species is absent
_START: dict[str, Any] = {"marker": "s", "markersize": 3.5, "linestyle": ""}
_PATH_INKS = (INK, "#7B3294", "#8C510A", "#B2182B", "#01665E", "#253494")  # no species has one of these


def plot_phase_portrait(
    source: Source,
    *,
    species: Iterable[str] | None = None,
    vary: Mapping[str, Any] | None = None,
    until: float | None = None,
    parameters: Numbers | None = None,
    initial: Numbers | Sequence[Numbers] | None = None,
    ax: Axes | None = None,
    **look: Unpack[LookOptions],
) -> Axes:
    """Draw trajectories in the space of two or three `species`: by default, the model's first ones.

    The other arguments are those of `plot_time_series`. Equilibria in view are marked, and a model with two
    states and no delay also gets its nullclines.
    Three species need an `ax` made with `projection="3d"`.
    """
    style = Look.checked(look, ax)
    runs = read_runs(source, vary, until, parameters, initial)
    model, paths = runs.model, runs.density
    room = 2 if ax is not None and ax.name != "3d" else 3
    counted = [name for name in model.states if name not in bystanders(model)]
    usual = counted if len(counted) > 1 else model.states
    names = chosen_states(model, usual[:room] if species is None else species)
    if len(set(names)) != len(names) or len(names) not in (2, 3):
        raise ScannerError(
            "A phase portrait needs two or three different species. For one, use plot_time_series."
        )
    if ax is not None and len(names) != room:
        raise ScannerError(
            'Three species need an `ax` made with projection="3d", and two need an ordinary one.'
        )
    palette = Palette(style, model.states, model.roles)
    projection = {"projection": "3d"} if len(names) == 3 else {}
    sheet = Sheet(
        style,
        Shape(6.0, 1.0 if projection else 0.9, (60, 320)),
        None if ax is None else [ax],
        subplot_kw=projection,
    )
    ax, shown = sheet.panels[0], [model.states.index(name) for name in names]
    pens, entries = _draw_paths(sheet, runs, shown)
    fixed = runs.shared_parameters
    if fixed is not None and has_equilibria(model) and np.isfinite(paths).any():
        problem = Problem.checked(model, fixed, None)
        if not problem.field.scope.totals:  # with a conserved total, each start has equilibria of its own
            entries += _mark_equilibria(ax, equilibria(model, parameters=fixed), shown, paths)
            # With a delay, the direction of the flow is no function of the place.
            if len(names) == 2 and set(names) == set(problem.field.names) and not model.delays:
                states = [problem.field.names.index(name) for name in names]
                entries += _draw_nullclines(sheet, palette, problem, states)
    draw_arrows(ax, paths[:, :, shown], [pen["color"] for pen in pens], 1.3 * sheet.fontsize)
    x, y, *z = (described(sheet.lettering, model, name) for name in names)
    if z:
        sheet.labels.name_axes("", "", runs.title(sheet.lettering))
        sheet.on_resize.append(Box(sheet, x, y, *z))
    else:
        sheet.labels.name_axes(x, y, runs.title(sheet.lettering))
    sheet.finish(entries)
    return ax


def _draw_paths(sheet: Sheet, runs: Runs, shown: list[int]) -> tuple[list[dict[str, Any]], list[Entry]]:
    """Runs that differ only in their starts are one flow, and share a pen."""
    ax = sheet.panels[0]
    pens: list[dict[str, Any]] = [{"color": INK}] * len(runs)
    entries: list[Entry] = []
    if runs.shared_parameters is None and len(runs) > 1:
        is_inked = len(runs) <= len(_PATH_INKS) and not sheet.look.grey
        pens = [run_style(i, len(runs), _PATH_INKS[i * is_inked]) for i in range(len(runs))]
        labels = runs.labels(sheet.lettering)
        entries = [(Line2D([], [], linewidth=_WIDTH, **pens[i]), labels[i]) for i in runs.listed]
    for path, pen in zip(runs.density[:, :, shown], pens, strict=True):
        ax.plot(*path.T, linewidth=_WIDTH, **pen)
        ax.plot(*path[:1].T, color=pen["color"], **_START)
    return pens, [*entries, (Line2D([], [], color=INK, **_START), "start")]


def _mark_equilibria(ax: Axes, found: xr.Dataset, shown: list[int], paths: np.ndarray) -> list[Entry]:
    density = found["density"].values[:, shown]
    reach = np.where(np.isfinite(paths), np.abs(paths), 0).max(axis=(0, 1))[shown]
    in_view = found["isolated"].values & (np.abs(density) <= 1.5 * reach).all(axis=1)
    entries: list[Entry] = []
    for stable, fill, label in ((True, INK, "stable equilibrium"), (False, "white", "other equilibrium")):
        chosen = density[in_view & (found["stable"].values == stable)]
        if len(chosen):
            style: dict[str, Any] = {
                "marker": "o",
                "linestyle": "",
                "color": INK,
                "markerfacecolor": fill,
                "markersize": 5,
                "zorder": 5,
            }
            entries.append((ax.plot(*chosen.T, **style)[0], label))
    return entries


def _draw_nullclines(sheet: Sheet, palette: Palette, problem: Problem, shown: list[int]) -> list[Entry]:
    ax = sheet.panels[0]
    limits = ax.get_xlim(), ax.get_ylim()
    field = problem.field
    spans = [
        (low if field.chart.signed[state] else max(low, _OFF_THE_AXIS * high), high)
        for state, (low, high) in zip(shown, limits, strict=True)
    ]
    grid = np.meshgrid(*(np.linspace(low, high, 150) for low, high in spans))
    density = field.chart.hidden(np.column_stack([grid[shown.index(state)].ravel() for state in range(2)]))
    with np.errstate(all="ignore"):
        growth = field.at(density, problem.values).rates / density
    entries: list[Entry] = []
    for state in shown:
        dash = ("--", ":")[state]
        values = np.ma.masked_invalid(growth[:, state].reshape(grid[0].shape))
        if values.count() and values.min() < 0 < values.max():
            name = field.names[state]
            ink = palette.colour(name)
            ax.contour(*grid, values, [0], colors=ink, linestyles=dash, linewidths=1.1, zorder=1.5)
            label = f"nullcline of {described(sheet.lettering, field.model, name)}"
            entries.append((Line2D([], [], color=ink, ls=dash, linewidth=1.1), label))
    ax.set(xlim=limits[0], ylim=limits[1])
    return entries
