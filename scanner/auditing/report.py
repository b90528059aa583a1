"""`audit`: a sample of a scan's cells, run again by other means."""

from typing import Any

import numpy as np
import xarray as xr

from scanner.auditing.compare import differences
from scanner.auditing.fates import DENSITIES
from scanner.auditing.sample import sample_cells
from scanner.auditing.stored import read_cells, recipe_of, stored_fates, values_of
from scanner.auditing.trial import CONFIRMED, Findings, try_cells
from scanner.codes import Attractor, Regime
from scanner.errors import ScannerError
from scanner.maps.view import MapView, is_decided
from scanner.model import Model
from scanner.settings import is_whole_number
from scanner.store.location import StorePath
from scanner.store.reader import open_scan

_FOUND_ATTRACTORS = {
    Attractor.EQUILIBRIUM: "equilibrium",
    Attractor.CYCLE: "oscillation",
    Attractor.UNKNOWN: "unknown",
}


def audit(dataset_or_store: xr.Dataset | StorePath, *, samples: int = 200, seed: int = 0) -> xr.Dataset:
    """Check a sample of a scan's cells by plain long integration, with a solver of its own.

    Args:
        dataset_or_store: a result of `scan`, whole or sliced, or its store, finished or not.
        samples: the most cells to check. They are drawn from every regime, attractor and set of survivors.
        seed: chooses the cells.

    Returns:
        Along `point`: each cell's values, its `stored_` and `found_` fate, and the `outcome`, which is
        "confirmed", "contradicted" or "inconclusive". `differs` names what differs, and `reason` says why a
        cell is inconclusive.
    """
    for name, value, least in (("samples", samples, 1), ("seed", seed, 0)):
        if not is_whole_number(value) or value < least:
            raise ScannerError(f"{name} must be a whole number, {least} or above, not {value!r}.")
    view = _view_of(dataset_or_store)
    model, extinct_below = recipe_of(view)
    cells = sample_cells(view, int(samples), int(seed)) if view.regime.size else np.zeros(0, np.int64)
    if not cells.size:
        raise ScannerError("This scan has no computed cell to audit. Run it first, or select more of it.")
    chosen = read_cells(view, model, cells)
    stored = stored_fates(chosen, model)
    findings = try_cells(model, values_of(chosen, model), stored, extinct_below, int(seed))

    variables = _outcomes(model, stored, findings)
    variables |= _fates("stored", stored, {each: each.name.lower() for each in Attractor})
    variables |= _fates("found", findings.fates, _FOUND_ATTRACTORS)
    coordinates: dict[Any, Any] = {"species": list(model.states), "output": list(model.outputs)}
    for column, coordinate in chosen.coords.items():
        if column != "species":
            shown = f"{column}_" if column in variables or column in coordinates else column
            coordinates[shown] = (
                "point",
                np.broadcast_to(coordinate.values, cells.shape).copy(),
                coordinate.attrs,
            )
    attrs = {"kind": "audit", "model": view.dataset.attrs["model"], "seed": int(seed)}
    return xr.Dataset(variables, coordinates, attrs)


def _view_of(source: xr.Dataset | StorePath) -> MapView:
    dataset = source if isinstance(source, xr.Dataset) else open_scan(source)
    if (kind := dataset.attrs.get("kind", "scan")) != "scan":
        raise ScannerError(f"audit checks the result of scan, and this dataset holds {kind}.")
    return MapView(dataset)


def _outcomes(model: Model, stored: np.ndarray, findings: Findings) -> dict[str, Any]:
    compared = (
        is_decided(stored["regime"]) & is_decided(findings.fates["regime"]) & (findings.outcome != CONFIRMED)
    )
    apart = differences(model, stored, findings.fates)
    differs = [
        ", ".join(name for name in apart if apart[name][k] and compared[k]) for k in range(len(stored))
    ]
    return {
        "outcome": ("point", findings.outcome, {"long_name": "what the audit makes of the stored fate"}),
        "differs": ("point", np.array(differs, object), {"long_name": "what differs"}),
        "reason": ("point", findings.reason, {"long_name": "why the cell is inconclusive"}),
    }


def _fates(side: str, fates: np.ndarray, attractors: dict[Attractor, str]) -> dict[str, Any]:
    def flags(names: dict[Any, str]) -> dict[str, Any]:
        return {"flag_values": [int(code) for code in names], "flag_meanings": " ".join(names.values())}

    attrs = {"regime": flags({each: each.name.lower() for each in Regime}), "attractor": flags(attractors)}
    along = dict.fromkeys(("regime", "attractor", "survivors"), ("point",))
    dims = along | dict.fromkeys(DENSITIES, ("point", "species")) | {"outputs": ("point", "output")}
    return {
        f"{side}_{name}": (
            dims[name],
            fates[name].copy(),
            {"long_name": f"{side} {name}", **attrs.get(name, {})},
        )
        for name in dims
    }
