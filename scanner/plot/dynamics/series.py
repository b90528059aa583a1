"""Densities against time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from scanner.errors import ScannerError
from scanner.plot.dynamics.runs import Numbers, Runs, Source, read_runs
from scanner.plot.dynamics.species import chosen_states, described
from scanner.plot.look import Look, LookOptions
from scanner.plot.page.canvas import Shape
from scanner.plot.page.legend import Entry
from scanner.plot.page.sheet import Sheet
from scanner.plot.style import INK, Palette, run_style

_MOST_PANELS = 24
_MOST_STACKED = 6
_WIDTH = 1.1  # points
# A line on a log axis is leaving once it stays under this share of its peak and still halves in a tenth of
# the time. One that is under the second share has left, whatever it does.
_LOW, _GONE = 1e-3, 1e-12


def plot_time_series(
    source: Source,
    *,
    species: str | Iterable[str] | None = None,
    vary: Mapping[str, Any] | None = None,
    until: float | None = None,
    parameters: Numbers | None = None,
    initial: Numbers | Sequence[Numbers] | None = None,
    log: bool = False,
    panels: str | None = None,
    ax: Axes | None = None,
    **look: Unpack[LookOptions],
) -> Any:
    """Draw densities against time, for a result of `integrate` or for a model run to `until` (500).

    `initial` is one start or a list of starts, and `vary` is as in `scan`. Colour tells the species, and
    dashes the run. `panels` is "runs" or "species", to give each its own. With `log`, signed states are left
    out unless `species` names them. `look` holds the size and style, as in `ds.regimes.plot`.

    Returns:
        The Axes, or with `panels` an array of them.
    """
    style = Look.checked(look, ax)
    if panels not in (None, "runs", "species"):
        raise ScannerError(f"`panels` is 'runs' or 'species', not {panels!r}.")
    if panels and ax is not None:
        raise ScannerError("Panels make a figure of their own: leave out ax, or panels.")
    runs = read_runs(source, vary, until, parameters, initial)
    model, names = runs.model, _shown_states(runs, species, log)
    palette = Palette(style, model.states, model.roles)
    count = {"runs": len(runs), "species": len(names), None: 1}[panels]
    sheet = Sheet(style, _shape(count), None if ax is None else [ax], sharex=True, sharey=panels == "runs")

    lines: dict[Axes, list[np.ndarray]] = {panel: [] for panel in sheet.panels}
    seen = {}
    for j, name in enumerate(names):
        for i, path in enumerate(runs.density[:, :, model.states.index(name)]):
            panel = sheet.panels[{"runs": i, "species": j, None: 0}[panels]]
            pen: dict[str, Any] = palette.species(name) | {"linewidth": _WIDTH}
            own = {} if panels == "runs" else run_style(i, len(runs), pen["color"])
            panel.plot(runs.times, path, **pen | own)
            lines[panel].append(path)
            if (path > 0 if log else np.isfinite(path)).any():
                seen[name] = Line2D([], [], **pen)
    for panel in sheet.panels:
        panel.margins(x=0)
        if log:
            _log_axis(panel, list(chain(*lines.values())) if panels == "runs" else lines[panel])

    lettering, labels = sheet.lettering, runs.labels(sheet.lettering)
    entries: list[Entry] = []
    if panels != "species":
        entries += [(line, described(lettering, model, name)) for name, line in seen.items()]
    if panels == "runs":
        sheet.labels.title_panels([[label] for label in labels])
    elif len(runs) > 1:
        ink = palette.colour(names[0]) if len(names) == 1 else INK
        entries += [
            (Line2D([], [], lw=_WIDTH, **run_style(i, len(runs), ink)), labels[i]) for i in runs.listed
        ]
    heights = [described(lettering, model, name) for name in names] if panels == "species" else "density"
    sheet.labels.name_axes("time", heights, runs.title(lettering))
    sheet.finish(entries, on_figure=count > 1)
    return np.array(sheet.panels, dtype=object) if panels else sheet.panels[0]


def _shown_states(runs: Runs, species: str | Iterable[str] | None, log: bool) -> list[str]:
    model = runs.model
    if log and species is None:
        species = [name for name in model.states if name not in model.signed] or None
    names = chosen_states(model, species)
    for name in names:
        if log and (runs.density[:, :, model.states.index(name)] < 0).any():
            raise ScannerError(
                f"{name} goes below zero, which a log axis cannot show. Leave out log, or {name}."
            )
    return names


def _shape(count: int) -> Shape:
    if count > _MOST_PANELS:
        raise ScannerError(f"That makes {count} panels, past the limit of {_MOST_PANELS}. Choose fewer.")
    if count == 1:
        return Shape(7.5, 0.6, (60, 225))
    return Shape(7.5, 0.36, (40, 110), count, math.ceil(count / _MOST_STACKED))


def _log_axis(ax: Axes, lines: list[np.ndarray]) -> None:
    """It reaches down to the deepest trough that a species returns from. A lost one leaves by the bottom."""
    lines = [line[np.isfinite(line)] for line in lines]
    lines = [line for line in lines if (line > 0).any()] or [np.ones(1)]
    low, high = min(map(_lowest_to_show, lines)), max(line.max() for line in lines)
    pad = 10 ** min(1, 0.05 * (math.log10(high) - math.log10(low)) or 0.3)
    ax.set_ylim(max(low / pad, np.finfo(float).tiny), high * pad)
    ax.set_yscale("log", nonpositive="mask")


def _lowest_to_show(line: np.ndarray) -> float:
    peak, tenth = line.max(), max(1, line.size // 10)
    last, before = line[-tenth:].max(), line[-2 * tenth : -tenth].max(initial=0)
    is_lost = line[-1] < _GONE * peak or (line[-1] < _LOW * peak and last < before / 2)
    if is_lost:
        line = np.append(line[: np.flatnonzero(line >= _LOW * peak)[-1] + 1], _LOW * peak)
    return float(line[line > 0].min())
