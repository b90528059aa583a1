"""What a scan says of some of its cells, and the values that they were run with."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from scanner.auditing.evidence import Floats
from scanner.auditing.fates import DENSITIES, NOT_KEPT, blank_fates
from scanner.codes import Attractor
from scanner.errors import ScannerError
from scanner.maps.view import MapView, users_name
from scanner.model import Model
from scanner.settings import Settings
from scanner.store.variables import RESERVED

_LABELS = ("regime", "attractor", "survivors")
_DAMAGED = "The attributes of this scan are missing or damaged. Give it as scan or open_scan returned it."


def recipe_of(view: MapView) -> tuple[Model, float | None]:
    """The model and `extinct_below`."""
    if not view.stored("model") or "extinct_below" not in view.stored("settings"):
        raise ScannerError(_DAMAGED)
    settings = Settings(extinct_below=view.stored("settings")["extinct_below"])
    return Model.from_dict(view.stored("model")), settings.extinct_below


def read_cells(view: MapView, model: Model, cells: NDArray[np.int64]) -> xr.Dataset:
    """The cells at these flat positions, in memory and along `point`."""
    wanted = {
        *_LABELS,
        *DENSITIES,
        "period",
        "time_simulated",
        *_by_users_name(view.dataset.data_vars, model.outputs).values(),
    }
    dataset = view.dataset[[name for name in view.dataset.data_vars if name in wanted]]
    if not view.dims:
        return dataset.compute().expand_dims("point")
    places = np.unravel_index(cells, view.regime.shape)
    indexers = {dim: xr.Variable("point", place) for dim, place in zip(view.dims, places, strict=True)}
    return dataset.isel(indexers).compute()


def values_of(chosen: xr.Dataset, model: Model) -> Floats:
    """A row for each cell: the parameters, then the starts."""
    view, names = MapView(chosen), [*model.parameters, *model.states]
    parameters, initial = view.stored("parameters"), view.stored("initial")
    fixed = model.resolve(parameters, initial)
    coordinates = _by_users_name(chosen.coords, names)
    values = np.empty((chosen.sizes["point"], len(names)))
    for k, name in enumerate(names):
        if name in parameters or name in initial:
            values[:, k] = fixed[name]
        else:
            values[:, k] = chosen[coordinates[name]].values if name in coordinates else np.nan
        if not np.isfinite(values[:, k]).all():
            raise ScannerError(f"The values of {name} are missing from this scan. Select without drop=True.")
    return values


def stored_fates(chosen: xr.Dataset, model: Model) -> np.ndarray:
    view, fates = MapView(chosen), blank_fates(model, chosen.sizes["point"])
    for name in _LABELS:
        fates[name] = view.codes(name).values if name in chosen else NOT_KEPT
    if "time_simulated" in chosen:
        fates["time_simulated"] = chosen["time_simulated"].values
    for name in DENSITIES:
        if name in chosen and "species" in chosen.coords:
            for state in set(np.atleast_1d(chosen["species"].values)) & set(model.states):
                fates[name][:, model.states.index(state)] = view.of_state(name, state).values
    for name, shown in _by_users_name(chosen.data_vars, model.outputs).items():
        fates["outputs"][:, list(model.outputs).index(name)] = chosen[shown].values
    with np.errstate(all="ignore"):
        low, high = fates["density_min"], fates["density_max"]
        fates["swing"] = np.fmax.reduce((high - low) / np.maximum(abs(high), abs(low)), axis=1)
    # Without the attractor, any cell may be irregular. A cycle with no period was not measured over a lap.
    no_period = np.isnan(chosen["period"].values) if "period" in chosen else False
    is_cycle = fates["attractor"] == Attractor.CYCLE
    fates["is_rough"] = np.where(is_cycle, no_period, fates["attractor"] != Attractor.EQUILIBRIUM)
    return fates


def _by_users_name(arrays: Mapping[Hashable, xr.DataArray], names: Iterable[str]) -> dict[str, Hashable]:
    """Those of the user's names that are among the arrays, each with the name that it has there."""
    shown_as = {users_name(array): shown for shown, array in arrays.items() if shown not in RESERVED["scan"]}
    return {name: shown_as[name] for name in names if name in shown_as}
