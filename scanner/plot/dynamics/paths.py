"""Trajectories as time series and as phase portraits."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.analysis.equilibria import equilibria
from scanner.analysis.problem import Problem
from scanner.analysis.scope import reads_time
from scanner.errors import ScannerError
from scanner.model import Model, load_model
from scanner.model.tallies import bystanders
from scanner.plot.dynamics.style import BESIDE, add_legend, chosen_states, colour, dashes, described
from scanner.plot.style import INK, PLAIN
from scanner.sweep.integrate import integrate

Source = Model | str | PathLike[str] | xr.Dataset
Numbers = Mapping[str, float]

UNTIL = 500.0
SAMPLES = 10_001
MOST_PATHS = 200


def plot_time_series(
    source: Source,
    *,
    species: str | Iterable[str] | None = None,
    until: float | None = None,
    parameters: Numbers | None = None,
    initial: Numbers | Sequence[Numbers] | None = None,
    log: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw densities against time, for a result of `integrate` or for a model run to `until` (500).

    `initial` is one start or a list of starts. Each start or cell gets one line a species.
    With `log`, signed states are left out unless `species` names them.
    """
    model, times, paths = _paths(source, until, parameters, initial)
    if log and species is None:
        species = [name for name in model.states if name not in model.signed] or None
    names = chosen_states(model, species)
    for name in names:
        if log and (paths[:, :, model.states.index(name)] < 0).any():
            raise ScannerError(
                f"{name} goes below zero, which a log axis cannot show. Leave out log, or {name}."
            )
    is_ours = ax is None
    ax = ax or plt.subplots(figsize=(7.5, 3.8), layout="constrained")[1]
    entries = []
    for name in names:
        index = model.states.index(name)
        lines = ax.plot(
            times, paths[:, :, index].T, color=colour(index), linestyle=dashes(index), linewidth=1.2
        )
        entries.append((lines[0], described(model, name, 26)))
    ax.set(xlabel="time", ylabel="density")
    ax.margins(x=0)
    if log:
        ax.set_yscale("log", nonpositive="mask")
    add_legend(ax, entries, ncols=1 + len(entries) // 16, **(BESIDE if is_ours else {"loc": "upper right"}))
    return ax


def plot_phase_portrait(
    source: Source,
    *,
    species: Iterable[str] | None = None,
    until: float | None = None,
    parameters: Numbers | None = None,
    initial: Numbers | Sequence[Numbers] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw trajectories in the space of two or three `species`: by default, the model's first ones.

    The other arguments are those of `plot_time_series`. Equilibria in view are marked, and a model with two
    states also gets its nullclines. Three species need an `ax` made with `projection="3d"`.
    """
    model, _, paths = _paths(source, until, parameters, initial)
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
    if ax is None:
        ax = plt.figure(figsize=(6, 5), layout="constrained").add_subplot(
            projection="3d" if len(names) == 3 else None
        )
    shown = [model.states.index(name) for name in names]
    for number, path in enumerate(paths[:, :, shown]):
        ax.plot(*path.T, color=colour(number), linewidth=0.9)
        ax.plot(*path[:1].T, color=colour(number), marker="s", markersize=4, linestyle="")
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], color=colour(0), marker="s", markersize=4, linestyle=""), "start")
    ]
    fixed = _shared_parameters(source, model, parameters)
    if fixed is not None and not reads_time(model) and np.isfinite(paths).any():
        problem = Problem.checked(model, fixed, None)
        if not problem.field.scope.totals:  # with a conserved total, each start has equilibria of its own
            entries += _mark_equilibria(ax, equilibria(model, parameters=fixed), shown, paths)
            if len(names) == 2 and set(names) == set(problem.field.names):
                entries += _draw_nullclines(ax, problem, [problem.field.names.index(name) for name in names])
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(described(model, name), **PLAIN)
    if len(names) == 3:
        ax.set_box_aspect(None, zoom=0.88)  # type: ignore[call-arg]
        ax.locator_params(nbins=5)
    add_legend(ax, entries, loc="upper right")
    return ax


def _paths(
    source: Source,
    until: float | None,
    parameters: Numbers | None,
    initial: Numbers | Sequence[Numbers] | None,
) -> tuple[Model, np.ndarray, np.ndarray]:
    """The model, the times, and densities over (path, time, state)."""
    if isinstance(source, xr.Dataset):
        if not (until is None and parameters is None and initial is None):
            raise ScannerError(
                "`until`, `parameters` and `initial` are for a model. Give them to integrate instead."
            )
        return _paths_of(source)
    model, until = load_model(source), UNTIL if until is None else until
    if not isinstance(until, Real) or not 0 < float(until) < math.inf:
        raise ScannerError(f"`until` must be a finite time above zero, not {until!r}.")
    starts = initial if isinstance(initial, Sequence) and len(initial) else [initial or None]
    if not all(start is None or isinstance(start, Mapping) for start in starts):
        raise ScannerError("`initial` is a start such as {state: density}, or a list of such starts.")
    times = np.linspace(0, until, SAMPLES)
    runs = [integrate(model, times=times, parameters=parameters, initial=start) for start in starts]  # type: ignore[arg-type]
    return model, times, np.concatenate([_paths_of(run)[2] for run in runs])


def _paths_of(run: xr.Dataset) -> tuple[Model, np.ndarray, np.ndarray]:
    if (
        "density" not in run
        or "model" not in run.attrs
        or not {"time", "species"} <= set(run["density"].dims)
    ):
        raise ScannerError(
            "Give a model, or a result of scanner.integrate that still has `time` and `species`."
        )
    model = Model.from_dict(json.loads(run.attrs["model"]))
    density = run["density"].reindex(species=list(model.states)).transpose(..., "time", "species")
    if math.prod(density.shape[:-2]) > MOST_PATHS:
        raise ScannerError(f"That is more than {MOST_PATHS} trajectories. Choose some with sel or isel.")
    return model, run["time"].values, density.values.reshape(-1, *density.shape[-2:])


def _shared_parameters(source: Source, model: Model, parameters: Numbers | None) -> Numbers | None:
    """The parameters of the paths, unless they differ between paths."""
    if not isinstance(source, xr.Dataset):
        return parameters or {}
    fixed = json.loads(source.attrs["parameters"])
    for key, coordinate in source.coords.items():
        name = coordinate.attrs.get("scanner_name", key)
        if name in model.parameters and not {"time", "species"} & set(coordinate.dims):
            if len(np.unique(coordinate)) > 1:
                return None
            fixed[name] = float(coordinate.values.flat[0])
    return fixed if set(fixed) >= set(model.parameters) else None


def _mark_equilibria(
    ax: Axes, found: xr.Dataset, shown: list[int], paths: np.ndarray
) -> list[tuple[Artist, str]]:
    density = found["density"].values[:, shown]
    reach = np.where(np.isfinite(paths), np.abs(paths), 0).max(axis=(0, 1))[shown]
    in_view = found["isolated"].values & (np.abs(density) <= 1.5 * reach).all(axis=1)
    entries: list[tuple[Artist, str]] = []
    for stable, fill, label in ((True, INK, "stable equilibrium"), (False, "white", "other equilibrium")):
        chosen = density[in_view & (found["stable"].values == stable)]
        if len(chosen):
            style: dict[str, Any] = {
                "marker": "o",
                "linestyle": "",
                "color": INK,
                "markerfacecolor": fill,
                "zorder": 5,
            }
            entries.append((ax.plot(*chosen.T, **style)[0], label))
    return entries


def _draw_nullclines(ax: Axes, problem: Problem, shown: list[int]) -> list[tuple[Artist, str]]:
    limits = ax.get_xlim(), ax.get_ylim()
    field = problem.field
    spans = [
        (low if field.chart.signed[state] else max(low, 1e-6 * high), high)
        for state, (low, high) in zip(shown, limits, strict=True)
    ]
    grid = np.meshgrid(*(np.linspace(low, high, 150) for low, high in spans))
    density = field.chart.hidden(np.column_stack([grid[shown.index(state)].ravel() for state in range(2)]))
    with np.errstate(all="ignore"):
        growth = field.at(density, problem.values).rates / density
    entries: list[tuple[Artist, str]] = []
    for state, dash in zip(shown, ("--", ":"), strict=True):
        values = np.ma.masked_invalid(growth[:, state].reshape(grid[0].shape))
        if values.count() and values.min() < 0 < values.max():
            ax.contour(*grid, values, [0], colors="#707070", linestyles=dash, linewidths=0.9)
            label = f"nullcline of {described(field.model, field.names[state])}"
            entries.append((Line2D([], [], color="#707070", ls=dash, linewidth=0.9), label))
    ax.set(xlim=limits[0], ylim=limits[1])
    return entries
