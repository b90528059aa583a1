"""One panel of each kind: a plane, a line, scattered points, and the basins of a line or of a cell."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from scanner.codes import NOT_COMPUTED, Attractor
from scanner.maps.view import REGIME_CODES, is_decided
from scanner.plot.bands import band_swatch, draw_band
from scanner.plot.maps.key import FILLS, LINES, TEXTURES, Key, finely_hatched
from scanner.plot.maps.marks import Grid
from scanner.plot.maps.regions import Regions
from scanner.plot.style import INK, LABELS, NO_VERDICT, OSCILLATIONS

_STRIP_HEIGHT = 0.08
_MOST_ARROWHEADS = 40
_INFINITE_COLOUR = "#F4C7E8"  # in neither viridis nor the marks of a missing verdict
_ROW_NAMES = 70.0  # points


@dataclass(frozen=True)
class Painter:
    """What the panels of a figure share. With `shading`, colour shows `value` and not the regime."""

    key: Key
    edges: dict[str, np.ndarray]
    hatch: bool
    shading: dict[str, Any] | None
    species: dict[str, str]  # the label of each
    fates: list[str]
    regions: list[Regions] = field(default_factory=list)  # those that have been painted

    def plane(self, ax: Axes, panel: xr.Dataset) -> None:
        panel = panel.transpose("y", "x", ...)
        grid = Grid(ax, self.edges["x"], self.edges["y"], self.key)
        regime, kinds = panel["regime"].values, self.key.kinds(panel)
        if self.shading is None:
            self._regimes(grid, panel, kinds)
            return
        grid.fill(np.ma.masked_invalid(panel["value"].values), **self.shading)
        if (infinite := np.isinf(panel["value"].values)).any():
            grid.fill(np.ma.masked_equal(infinite, False), cmap=ListedColormap([self._infinite_colour()]))
        # A share of starts is known in a cell where most of them have no verdict.
        missing = np.isin(regime, NOT_COMPUTED if self.fates else NO_VERDICT)
        if missing.any():
            grid.regimes(np.where(missing, kinds, -1))
        if not self.fates and min(kinds.shape) > 1:
            for kind in np.unique(kinds[is_decided(regime)]):
                if not (kinds == kind).all():
                    ax.contour(panel["x"], panel["y"], kinds == kind, [0.5], colors="white", linewidths=0.7)
        grid.missing_verdicts(np.where(missing, regime, 0), panel["flags"].values)

    def line(self, ax: Axes, panel: xr.Dataset) -> None:
        """The regimes as a strip, under the curves if there are any."""
        has_curves = "value" in panel
        row = panel.expand_dims("y")
        kinds = self.key.kinds(row)
        strip = Grid(ax, self.edges["x"], np.array([0, _STRIP_HEIGHT if has_curves else 1]), self.key, True)
        self._regimes(strip, row, kinds)
        if not has_curves:
            ax.set_yticks([])
            return
        pale = 255 - (255 - self.key.paint(kinds)) // 6
        pale[kinds < 0] = 0
        Grid(ax, strip.x, np.array([_STRIP_HEIGHT, 1]), self.key, True).fill(pale)
        ax.plot([0, 1], [_STRIP_HEIGHT] * 2, color=INK, linewidth=0.6, transform=ax.transAxes)
        if "species" not in panel["value"].dims:
            ax.plot(panel["x"], panel["value"], color=INK, marker=_dot(panel))
            self._mark_infinite(ax, panel["x"].values, panel["value"].values, INK)
            return
        for j, (name, label) in enumerate(self.species.items()):
            one = panel.isel(species=j)
            style: dict[str, Any] = {"marker": _dot(panel)} | self.key.palette.species(name)
            (curve,) = ax.plot(one["x"], one["value"], linewidth=1.3, **style)
            if np.isfinite(one["value"].values).any():
                self.key.note(LINES, label, curve)
            self._mark_infinite(ax, one["x"].values, one["value"].values, style["color"])
            if "low" in one and (one["high"] > one["low"]).any():
                draw_band(ax, one["x"].values, one["low"].values, one["high"].values, style["color"])
                self.key.note(LINES, "trough to peak", band_swatch(style["color"]), rank=1)

    def _infinite_colour(self) -> str:
        colour = "#FFFFFF" if self.key.palette.grey else _INFINITE_COLOUR
        self.key.note(FILLS, "infinite", Patch(facecolor=colour, edgecolor=INK, linewidth=0.5))
        return colour

    def _mark_infinite(self, ax: Axes, x: np.ndarray, values: np.ndarray, colour: str) -> None:
        """Arrowheads at the edge of the panel, where a curve cannot go."""
        for value, height, marker, label in (
            (np.inf, 0.98, "^", "infinite"),
            (-np.inf, 0.1, "v", "minus infinity"),
        ):
            if (at := x[values == value]).size:
                at = at[:: at.size // _MOST_ARROWHEADS + 1]
                style: dict[str, Any] = {"linestyle": "", "marker": marker, "markersize": 4}
                ax.plot(
                    at, np.full(at.size, height), color=colour, transform=ax.get_xaxis_transform(), **style
                )
                self.key.note(LINES, label, Line2D([], [], color=INK, **style), rank=1)

    def _regimes(self, grid: Grid, panel: xr.Dataset, kinds: np.ndarray) -> None:
        regime = panel["regime"].values
        grid.regimes(kinds)
        if self.hatch and "attractor" in panel:
            grid.oscillations(
                np.where(is_decided(regime), panel["attractor"].values, Attractor.UNKNOWN), kinds
            )
        if self.hatch and "mixed" in panel:
            grid.texture(panel["mixed"].values, kinds, "depends on the start", "\\\\\\\\")
        grid.missing_verdicts(regime, panel["flags"].values)
        self.regions.append(Regions(grid.ax, grid.x, grid.y, grid.is_strip, kinds, grid.textures))

    def points(self, ax: Axes, panel: xr.Dataset) -> None:
        regime, kinds, x = panel["regime"].values, self.key.kinds(panel), panel["x"].values
        y = panel["y"].values if "y" in panel else panel["value"].values if "value" in panel else kinds
        size = float(np.clip(30_000 / max(x.size, 1), 1.5, 36)) * min(1, ax.bbox.width / ax.figure.dpi / 5)
        shapes = {"o": is_decided(regime)}
        textures = {}
        if self.hatch and "attractor" in panel:
            textures = {
                shape: (label, panel["attractor"] == k) for k, (label, _, shape) in OSCILLATIONS.items()
            }
        if self.hatch and "mixed" in panel:
            textures = {"v": ("depends on the start", panel["mixed"])}
        for shape, (label, where) in textures.items():
            if (chosen := shapes["o"] & where.values).any():
                shapes |= {shape: chosen, "o": shapes["o"] & ~chosen}
                self.key.note(TEXTURES, label, Line2D([], [], ls="none", marker=shape, mfc="white", mec=INK))
        for shape, chosen in shapes.items():
            if self.shading is None:
                style: dict[str, Any] = {"c": self.key.paint(kinds[chosen]) / 255}
                self.key.note_kinds(kinds[chosen & np.isfinite(y)])
            else:
                style = {"c": panel["value"].values[chosen], **self.shading}
            rim = (0.3 if size > 8 else 0) if shape == "o" else min(0.5, size / 20)
            style |= {"marker": shape, "edgecolors": INK, "linewidths": rim, "rasterized": x.size > 5000}
            if chosen.any():
                ax.scatter(x[chosen], y[chosen], size, **style)
        if self.shading is not None and (infinite := np.isinf(panel["value"].values)).any():
            style = {"edgecolors": INK, "linewidths": 0.3}
            ax.scatter(x[infinite], y[infinite], size, self._infinite_colour(), **style)
        self._mark_infinite(ax, x, y, INK)
        for bit, code in enumerate(NO_VERDICT):
            if (flagged := (panel["flags"].values >> bit & 1).astype(bool)).any():
                self.key.note_kinds(self.key.kind_of(code))
                places = y[flagged]
                on_axis: dict[str, Any] = {}
                if np.isnan(places).all():  # they have no value to stand at
                    places, on_axis = np.zeros(places.size), {"transform": ax.get_xaxis_transform()}
                ax.plot(x[flagged], places, **self.key.palette.no_verdict(code), **on_axis)

    def name_kinds(self, ax: Axes, layers: xr.Dataset, fontsize: float) -> None:
        """Labels the rows of points that have one column only."""
        kinds = [int(kind) for kind in np.unique(self.key.kinds(layers)) if kind >= 0]
        lettering = self.key.lettering
        names = [lettering.wrapped(self.key.labels[kind], _ROW_NAMES, fontsize, 2) for kind in kinds]
        ax.set_yticks(kinds, names, **lettering.style)

    def stacked_basins(self, ax: Axes, panel: xr.Dataset) -> None:
        shares, edges = panel["shares"].transpose(..., "x").fillna(0).values, self.edges["x"]
        bottom = np.zeros(edges.size - 1)
        for name, share in zip(self.fates, shares.reshape(len(self.fates), -1), strict=True):
            if share.any():
                kind = self.key.kind_of(REGIME_CODES[name])
                style = {"facecolor": self.key.colours[kind], "linewidth": 0, **self.key.pattern(kind)}
                finely_hatched(ax.stairs(bottom + share, edges, baseline=bottom, fill=True, **style))
                self.key.note_kinds(kind)
                bottom = bottom + share
        unfinished = np.where(panel["regime"].values == NOT_COMPUTED, NOT_COMPUTED, 0)
        strip = Grid(ax, edges, np.array([0, 1]), self.key, True)
        strip.hatch(unfinished[None] != 0, **self.key.pattern(self.key.kind_of(NOT_COMPUTED)))
        strip.missing_verdicts(unfinished[None], panel["flags"].values[None])
        ax.set_ylim(0, 1)

    def basin_bars(self, ax: Axes, panel: xr.Dataset, layers: xr.Dataset) -> None:
        """One bar for each regime that occurs in any panel."""
        occurs = (layers["shares"] > 0).any([dim for dim in ("col", "row") if dim in layers.dims])
        shares = zip(self.fates, np.atleast_1d(panel["shares"]), np.atleast_1d(occurs), strict=True)
        found = {REGIME_CODES[name]: share for name, share, shown in shares if shown}
        if (layers["regime"] == NOT_COMPUTED).any():
            found[NOT_COMPUTED] = float(panel["regime"] == NOT_COMPUTED)
        names, colours = (
            [LABELS[code] for code in found],
            [self.key.palette.regime(code)[0] for code in found],
        )
        ax.bar(names, np.nan_to_num(list(found.values())), 0.6, color=colours, edgecolor=INK, linewidth=0.5)
        ax.set(xlim=(-0.8, len(names) - 0.2), ylim=(0, 1))


def make_room_for_strip(ax: Axes, layers: xr.Dataset) -> None:
    """Sets the limits so that every panel's curves clear the strip of regimes."""
    values = np.concatenate(
        [layers[name].values.ravel() for name in ("value", "low", "high") if name in layers]
    )
    values = values[np.isfinite(values)]
    low, high = values.min(initial=0), values.max(initial=0)
    span = high - low or 1.0
    ax.set_ylim(low - 1.6 * _STRIP_HEIGHT * span, low + 1.05 * span)
    ax.set_yticks([tick for tick in ax.get_yticks() if low - 0.02 * span <= tick <= low + 1.05 * span])


def _dot(panel: xr.Dataset) -> str:
    return "." if panel.sizes["x"] <= 25 else ""
