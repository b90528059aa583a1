"""The share of a map's edges that lie within a cell of a named curve, and the CPU time of `boundaries`."""

import sys
import time
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import scanner
from scanner.codes import Regime

CELLS = 64
# Specks in chaos differ between grids. `boundaries` samples the first one itself, and none of the others.
GRIDS = {
    "ends": np.linspace(0, 1, CELLS),
    "centres": (np.arange(CELLS) + 0.5) / CELLS,
    "shifted": (np.arange(CELLS) + 0.25) / CELLS,
}
Spans = Mapping[str, tuple[float, float]]

FOOD_CHAIN = scanner.Model(
    {
        "x": "x*(1 - x) - a1*x*y/(1 + b1*x)",
        "y": "a1*x*y/(1 + b1*x) - a2*y*z/(1 + b2*y) - d1*y",
        "z": "a2*y*z/(1 + b2*y) - d2*z",
    },
    {"a1": 5, "b1": 2.25, "a2": 0.1, "b2": 2, "d1": 0.4, "d2": 0.01},
    {"x": 0.8, "y": 0.2, "z": 8},
)
ALLEE = scanner.Model(
    {"x": "x*(x - A)*(1 - x) - x*y", "y": "y*(x - m)"}, {"A": 0.2, "m": 0.55}, {"x": 0.7, "y": 0.1}
)
GROUP_DEFENCE = scanner.Model(
    {"x": "x*(1 - x/K) - x*y/(a*x^2 + b*x + 1)", "y": "y*(x/(a*x^2 + b*x + 1) - d)"},
    {"K": 10, "a": 0.43, "b": -0.21, "d": 0.33},
    {"x": 1, "y": 0.5},
)
SEASONAL = scanner.Model(
    {"x": "x*(1 + e*sin(2*pi*t/10) - x) - x*y/(0.3 + x)", "y": "y*(x/(0.3 + x) - d)"},
    {"e": 0.3, "d": 0.5},
    {"x": 0.5, "y": 0.2},
)


def maps() -> Iterator[tuple[str, scanner.Model, Spans, Mapping[str, float]]]:
    for model in map(scanner.load_model, scanner.builtin_models()):
        standard = model.standard_map
        yield model.name, model, {name: ends[:2] for name, ends in standard.axes.items()}, standard.parameters
    yield "allee", ALLEE, {"m": (0.3, 1.1), "A": (0.01, 0.5)}, {}
    yield "group_defence", GROUP_DEFENCE, {"d": (0.1, 1), "K": (0.5, 10)}, {}
    yield "food_chain", FOOD_CHAIN, {"b1": (2, 3.2), "d2": (0.005, 0.015)}, {}
    yield "seasonal", SEASONAL, {"e": (0.02, 1), "d": (0.3, 0.8)}, {}


def gaps_to_curves(fates: xr.Dataset, curves: xr.Dataset) -> np.ndarray:
    """For each two neighbours that differ in survivors or attractor, the cells to the nearest curve."""
    names = curves.attrs["axes"]
    fates = fates.transpose(*names, ...)
    labels = 4 * fates.survivors.values.astype(np.int64) + fates.attractor.values
    labels = np.where(fates.regime.values < Regime.UNDECIDED, labels, np.nan)
    edges = [np.argwhere(np.abs(np.diff(labels, axis=k)) > 0) + np.eye(2)[k] / 2 for k in (0, 1)]
    axes = [fates[name].values for name in names]
    stable = curves.isel(curve=curves.stable.values)
    lines = np.stack([stable[name].values for name in names], axis=-1)
    lines = (lines - [axis[0] for axis in axes]) / [axis[1] - axis[0] for axis in axes]
    dense = np.stack([lines[:, :-1] + share * np.diff(lines, axis=1) for share in np.linspace(0, 1, 40)])
    return KDTree(dense[np.isfinite(dense).all(axis=-1)]).query(np.vstack(edges))[0]


def report(name: str, model: scanner.Model, spans: Spans, parameters: Mapping[str, float]) -> xr.Dataset:
    axes = [{key: low + (high - low) * grid for key, (low, high) in spans.items()} for grid in GRIDS.values()]
    scans = [scanner.scan(model, one, parameters=parameters, workers=1, progress=False) for one in axes]
    started = time.process_time()
    curves = scanner.boundaries(model, spans, parameters=parameters)
    seconds = time.process_time() - started
    gaps = [gaps_to_curves(fates, curves) for fates in scans]
    shares = "".join(f"{(one <= 1).mean():>9.1%}" for one in gaps)
    print(f"{name:<20}{len(gaps[0]):>6}{shares}{seconds:>8.1f} ", *sorted(set(curves.kind.values)))
    return curves


def main(names: list[str]) -> None:
    print(f"edges between labels at {CELLS} x {CELLS}, and their share within a cell of a curve")
    grids = "".join(f"{name:>9}" for name in GRIDS)
    print(f"{'map':<20}{'edges':>6}{grids}{'CPU s':>8}  kinds")
    for entry in maps():
        if entry[0] in names or not names:
            report(*entry)


if __name__ == "__main__":
    main(sys.argv[1:])
