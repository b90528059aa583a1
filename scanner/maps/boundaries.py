"""The boundaries of a slice of a map, from the model and parameters that the map carries."""

import numpy as np
import xarray as xr

from scanner.analysis.boundaries import boundaries
from scanner.analysis.cycles.flow import obstacle
from scanner.analysis.thresholds import thresholds
from scanner.errors import ScannerError
from scanner.maps.view import MapView, users_name
from scanner.model import Model


def boundaries_of(dataset: xr.Dataset, axes: list[xr.DataArray]) -> xr.Dataset:
    """The curves along two axes, or the thresholds along one, at which an attractor changes."""
    found = all_boundaries(dataset, axes)
    return found.isel({found["stable"].dims[0]: found["stable"].values})


def all_boundaries(dataset: xr.Dataset, axes: list[xr.DataArray], cycles: bool = True) -> xr.Dataset:
    view = MapView(dataset)
    if not view.stored("model"):
        raise ScannerError(
            "This dataset has lost its `model` attribute: pass scanner.boundaries(...) itself."
        )
    model = Model.from_dict(view.stored("model"))
    spans = {users_name(axis): (float(axis.values.min()), float(axis.values.max())) for axis in axes}
    if not spans or not set(spans) <= set(model.parameters):
        raise ScannerError("Boundaries lie along parameters, and an axis of this figure is not one.")

    parameters, initial = view.stored("parameters"), view.stored("initial")
    for coordinate in dataset.coords.values():
        name = users_name(coordinate)
        if name in spans or coordinate.dtype.kind != "f":
            continue
        values = np.unique(coordinate.values)
        if name in model.states and values.size == 1:
            initial[name] = float(values[0])
        elif name in model.parameters:
            if values.size > 1:
                raise ScannerError(f"These cells also differ in {name}, so no one set of boundaries fits.")
            parameters[name] = float(values[0])
    if len(spans) == 1:
        cycles = cycles and not obstacle(model)
        return thresholds(model, *spans.popitem(), parameters=parameters, initial=initial, cycles=cycles)
    return boundaries(model, spans, parameters=parameters, initial=initial, cycles=cycles)
